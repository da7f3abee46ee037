//! Spurious links, the pairs within a side, and rankings as GraphML.

use std::collections::BTreeSet;

use crate::support::{Desk, number};

/// User 1 has the items 1, 2 and 3, user 2 has 1 and 2, user 3 has 3 and 4, and user 4 has 5.
const SHOP: &str = "user,item,weight\n1,1,2\n1,2,1\n1,3,1\n2,1,3\n2,2,1\n3,3,1\n3,4,1\n4,5,1\n";

#[test]
fn within_a_side_nodes_are_compared_by_the_other() {
    let desk = Desk::new();
    desk.write("shop", SHOP);
    desk.write("pairs", "2,1\n3,4\n");
    desk.write("one", "3\n");
    let rows =
        |line: &str| desk.ok(line).out.lines().skip(1).collect::<Vec<_>>().join(" | ").replace('\t', " ");
    for (line, expected) in [
        ("rank shop --within sources --index jaccard", "1 2 0.666666666667 | 1 3 0.25"),
        ("rank shop --within targets --index cn --verify", "1 2 2 | 1 3 1 | 2 3 1 | 3 4 1"),
        ("rank shop --within sources --index wcn", "1 2 7 | 1 3 2"),
        ("rank shop --within sources --index pa --top 3", "1 2 6 | 1 3 6 | 2 3 4"),
        (
            "rank shop --within sources --all --zeros --unsorted",
            "1 2 1 | 1 3 0.5 | 1 4 0 | 2 3 0 | 2 4 0 | 3 4 0",
        ),
        ("rank shop --within sources --per-node 1 --zeros", "1 2 1 | 2 1 1 | 3 1 0.5 | 4 1 0"),
        ("rank shop --within targets --index cn --nodes one --exclude pairs", "1 3 1 | 2 3 1"),
        ("rank shop --within targets --index cn --top 1 --explain", "1 2 2 2 2 2 1,2"),
        ("score shop --within sources --pairs pairs --index cn,jaccard", "2 1 2 0.666666666667 | 3 4 0 0"),
        ("score shop --within targets --pairs pairs --index cn,jaccard", "2 1 2 1 | 3 4 1 0.5"),
    ] {
        assert_eq!(rows(line), expected, "{line}");
    }

    desk.ok("matrix shop --within targets --index cn --nodes one -o row.npy");
    let row = std::fs::read(desk.path("row.npy")).unwrap();
    assert_eq!(row[row.len() - 40..], [1.0f64, 1.0, 0.0, 1.0, 0.0].map(f64::to_ne_bytes).concat());
    desk.ok("matrix shop --within sources -o all.npy");
    assert!(desk.read("all.labels.txt") == "1\n2\n3\n4\n" && !desk.path("all.targets.labels.txt").exists());

    let job = "rank shop --all --zeros --within";
    for (number, side) in [(1, "targets"), (2, "targets"), (2, "sources")] {
        desk.ok(&format!("{job} {side} --shard {number}/2 -o {side}{number}"));
    }
    assert_eq!(desk.ok("merge targets1 targets2").out, desk.ok(&format!("{job} targets")).out);
    desk.fails("merge targets1 sources2", 1, &["within"]);
    desk.fails("rank shop --within sources --index l3", 2, &["--within", "jaccard"]);
    desk.fails("rank shop --within sources --one-mode", 2, &["--within"]);
    desk.write("item", "5\n");
    desk.fails("rank shop --within sources --nodes item", 1, &["item, line 1", "\"5\""]);
}

#[test]
fn a_spurious_link_scores_as_in_the_network_without_it() {
    let desk = Desk::new();
    let links = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 1), (4, 3), (4, 0), (4, 5), (5, 2), (0, 3), (5, 6)];
    // A loop keeps a node in the network.
    let file = |lacking: Option<usize>| {
        let row = |(at, &(x, y)): (usize, &(u32, u32))| match Some(at) == lacking {
            true => format!("{x}\t{x}\t1\n{y}\t{y}\t1\n"),
            false => format!("{x}\t{y}\t{}\n", at + 1),
        };
        format!("source\ttarget\tweight\n{}", links.iter().enumerate().map(row).collect::<String>())
    };
    desk.write("net", file(None));
    for (flags, indices) in
        [("", "jaccard,pa,ra,wra,lp,l3,cold,katz"), ("--directed", "salton,aa,lp,l3,cold,rwr")]
    {
        let lacking = |(at, (x, y)): (usize, &(u32, u32))| {
            desk.write("rest", file(Some(at)));
            desk.write(
                "pair",
                if flags.is_empty() { format!("{} {}", x.min(y), x.max(y)) } else { format!("{x} {y}") },
            );
            desk.ok(&format!("score rest --pairs pair --index {indices} {flags}")).records().remove(0)
        };
        let scored: Vec<_> = links.iter().enumerate().map(lacking).collect();
        for index in indices.split(',') {
            let mut expected: Vec<_> =
                scored.iter().map(|row| (number(row, index), &row["source"], &row["target"])).collect();
            expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
            let found = desk.ok(&format!("spurious net --all --verify --index {index} {flags}")).records();
            let found: Vec<_> =
                found.iter().map(|row| (number(row, "score"), &row["source"], &row["target"])).collect();
            assert_eq!(found, expected, "{index} {flags}");
        }
    }
    let least = desk.ok("spurious net --index l3 --top 1 --explain");
    assert!(
        least.out.ends_with("\n5\t6\t0\t2\t0\t0\t\n")
            && least.err.contains("1 link among those listed cannot be judged")
    );
}

#[test]
fn by_default_a_model_finds_the_links_between_cliques() {
    let desk = Desk::new();
    let pairs = (0..48).flat_map(|x| (0..x).map(move |y| (y, x)));
    let planted = [(0, 8), (9, 16), (17, 40)];
    let links = pairs.filter(|&(x, y)| x / 8 == y / 8 || planted.contains(&(x, y)));
    desk.write("net", links.map(|(x, y)| format!("{x} {y}\n")).collect::<String>());
    let found = desk.ok("spurious net --top 3").records();
    let found = found.iter().map(|row| (number(row, "source") as i32, number(row, "target") as i32));
    assert_eq!(BTreeSet::from_iter(found), planted.into());
}

#[test]
fn graphml_has_the_listed_pairs_among_the_links_of_their_nodes() {
    let desk = Desk::new();
    desk.write("net", "source,target\na&b,hub\n<c>,hub\nhub,d\nd,e\ne,f\n");
    desk.write("two", "a&b\n<c>\n");
    desk.ok("rank net --per-node 1 --nodes two --format graphml -o out.graphml.gz");
    assert_eq!(
        desk.network(std::fs::read(desk.path("out.graphml.gz")).unwrap(), ""),
        "<c>~a&b | <c>~hub | a&b~hub"
    );
    let text = desk.ok("rank net --per-node 1 --nodes two --format graphml").out;
    let counts = [">true<", ">false<", "\"score\">0.333333333333<", "\"rank\">1<"]
        .map(|part| text.matches(part).count());
    assert_eq!(counts, [1, 2, 1, 1]);

    assert!(desk.ok("rank net -o out.graphml").err.contains("--format graphml"));
    desk.fails("stats net --format graphml", 2, &["only for `coldlink rank`"]);
    desk.write("odd", "a\u{7} b\nb c\n");
    desk.fails("rank odd --format graphml", 1, &["would not read back"]);
}
