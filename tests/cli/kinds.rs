//! Two-mode, directed, weighted and timed networks, as a user meets them.

use crate::support::{Desk, number};

/// User 1 and film 1 are different things.
const RATINGS: &str = "userId,movieId,rating,timestamp\n1,1,4,1500000001\n1,2,3,1500000002\n2,1,5,1500000003\n\
                       2,3,1,1500000004\n3,3,2,1500000005\n3,4,2,1500000006\n1,3,4,1500000007\n4,1,4,1500000008\n";

fn rows(desk: &Desk, line: &str) -> Vec<String> {
    desk.ok(line).out.lines().skip(1).map(|row| row.replace('\t', " ")).collect()
}

fn statistic(desk: &Desk, line: &str, name: &str) -> Option<f64> {
    desk.ok(line).records().iter().find(|row| row["statistic"] == name).map(|row| number(row, "value"))
}

#[test]
fn users_get_items_under_the_labels_that_they_have_in_the_file() {
    let desk = Desk::new();
    desk.write("r.csv", RATINGS);
    // User 2 reaches film 2 by 2–1–1–2 and 2–3–1–2, and each path counts 1/√(3·3).
    assert_eq!(rows(&desk, "rank r.csv --per-node 1")[1], "2 2 0.666666666667");
    assert_eq!(rows(&desk, "rank r.csv --all --zeros").len(), 4 * 4 - 8);
    // The two paths from user 3 to film 1 count 1/√(3·2) and 1/√(3·3).
    assert_eq!(rows(&desk, "rank r.csv --top 1 --explain"), ["3 1 0.741581623797 2 3 2 3 > 2,3 > 1"]);
    assert_eq!(
        ["sources", "targets", "nodes"].map(|name| statistic(&desk, "stats r.csv", name)),
        [4.0, 4.0, 8.0].map(Some)
    );
    let indices: Vec<String> =
        desk.ok("evaluate r.csv --runs 2").records().iter().map(|row| row["index"].clone()).collect();
    assert_eq!(indices, ["pa", "lp", "l3", "cold"]);

    desk.ok("matrix r.csv -o m.npy");
    assert_eq!([desk.read("m.labels.txt"), desk.read("m.targets.labels.txt")], ["1\n2\n3\n4\n"; 2]);
    desk.write("pairs.csv", "user,item\n2,2\n");
    assert_eq!(rows(&desk, "score r.csv --pairs pairs.csv"), ["2 2 0.666666666667"]);
}

#[test]
fn a_call_that_was_right_for_one_mode_stays_so_and_one_without_a_meaning_says_what_works() {
    let desk = Desk::new();
    desk.write("r.csv", RATINGS);
    desk.write("apart.csv", "user,item\nann,tea\nbo,tea\n");
    desk.write("pairs.csv", "ann,bo\n");
    for call in ["rank apart.csv --index ra", "score apart.csv --pairs pairs.csv"] {
        let outcome = desk.ok(call);
        assert!(outcome.out.ends_with("ann\tbo\t0.5\n") && outcome.err.contains("--two-mode"), "{call}");
    }
    // User 1 and film 1 become one node only on request.
    desk.write("pairs.csv", "2,4\n");
    for call in ["rank r.csv", "evaluate r.csv", "score r.csv --pairs pairs.csv", "matrix r.csv -o m.npy"] {
        desk.fails(&format!("{call} --index ra"), 2, &["\"1\" stands on both", "within", "--one-mode"]);
    }
    desk.fails("tune r.csv", 2, &["pa, lp, l3 and cold"]);
    desk.fails("rank r.csv --directed", 2, &["leave out --directed", "--one-mode"]);
    assert_eq!(rows(&desk, "score r.csv --pairs pairs.csv --index cn --one-mode"), ["2 4 2"]);
    assert_eq!(statistic(&desk, "stats r.csv --one-mode", "nodes"), Some(4.0));
    desk.fails("rank r.csv --two-mode --index ra", 2, &["pa, lp, l3, cold or learned"]);
    desk.fails("tune r.csv --two-mode", 2, &["pa, lp, l3 and cold"]);
    desk.fails("rank r.csv --directed --index wra", 2, &["undirected", "--directed"]);
    desk.fails("rank r.csv --directed --two-mode", 2, &["--directed"]);
}

#[test]
fn two_sides_without_structure_give_the_auc_of_chance() {
    let desk = Desk::new();
    let ends = desk.ok("generate er --nodes 1000 --links 6000").records();
    let side = |id: f64, size: f64| id % size;
    let links: String = ends
        .iter()
        .map(|row| {
            format!("d{},t{}\n", side(number(row, "source"), 199.0), side(number(row, "target"), 151.0))
        })
        .collect();
    desk.write("links.csv", links);
    let auc = number(&desk.ok("evaluate links.csv --two-mode --index l3 --runs 5").records()[0], "mean");
    assert!((0.45..0.56).contains(&auc), "{auc}");
}

#[test]
fn targets_and_exclusions_narrow_a_ranking_and_a_matrix() {
    let desk = Desk::new();
    desk.write("n.txt", "a b\na c\nb d\nc d\nd e\nb f\n");
    desk.write("from.txt", "d\nf\n");
    desk.write("to.txt", "a\nd\n");
    desk.write("no.txt", "d a\nzz a\n");
    assert_eq!(
        rows(&desk, "rank n.txt --index cn --nodes from.txt --targets to.txt"),
        ["a d 2", "a f 1", "d f 1"]
    );
    assert_eq!(
        rows(&desk, "rank n.txt --index cn --nodes from.txt --targets to.txt --per-node 1"),
        ["d a 2", "f a 1"]
    );
    let outcome = desk.ok("rank n.txt --index cn --top 1 --exclude no.txt");
    assert!(outcome.out.ends_with("b\tc\t2\n") && outcome.err.contains("no.txt, line 2"), "{}", outcome.err);
    desk.ok("matrix n.txt --index cn --nodes from.txt --targets to.txt -o m.npy");
    let cells: Vec<u8> = [2.0f64, 0.0, 1.0, 1.0].iter().flat_map(|cell| cell.to_ne_bytes()).collect();
    assert!(std::fs::read(desk.path("m.npy")).unwrap().ends_with(&cells));
}

#[test]
fn arcs_are_followed_and_a_declared_direction_is_pointed_out() {
    let desk = Desk::new();
    desk.write("n.net", "*Vertices 4\n*Arcs\n3 2\n2 1\n*Edges\n2 4\n");
    assert!(desk.ok("rank n.net").err.contains("--directed"));
    assert_eq!(statistic(&desk, "stats n.net --directed", "links"), Some(4.0));
    assert_eq!(
        rows(&desk, "rank n.net --directed --index cn --explain"),
        ["3 1 1 1 1 1 2", "3 4 1 1 1 1 2", "4 1 1 1 1 1 2"]
    );
    desk.write("half.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n");
    assert_eq!(statistic(&desk, "stats half.mtx --directed", "links"), Some(4.0));
}

#[test]
fn weights_add_up_by_direction_in_any_order() {
    let desk = Desk::new();
    // a–z weighs 0.1 + 0.2 + 0.3 one way and 0.5 the other, and z–b has no weight.
    let lines = ["a z 0.1", "a z 0.2", "z a 0.5", "a z 0.3", "z b", "z c 2.4"];
    for turn in 0..lines.len() {
        desk.write("w.txt", [&lines[turn..], &lines[..turn]].concat().join("\n"));
        assert_eq!(rows(&desk, "rank w.txt --index wcn"), ["b c 3.4", "a c 3", "a b 1.6"]);
        assert_eq!(rows(&desk, "rank w.txt --index wra"), ["b c 0.85", "a c 0.75", "a b 0.4"]);
    }
    for (file, line) in [("a b 1\nb c -2\n", "line 2"), ("*Vertices 3\n*Edges\n1 2 1\n2 3 0\n", "line 4")] {
        desk.write("bad", file);
        desk.fails("rank bad --index waa", 1, &[line, "--min-weight"]);
        desk.ok("rank bad --index waa --min-weight 1");
    }
}

#[test]
fn a_probe_by_time_holds_out_the_last_links_of_nodes_that_are_known() {
    let desk = Desk::new();
    let log = |dates: [&str; 7]| {
        let ends = ["a,b", "b,c", "c,d", "a,c", "b,d", "d,new", "b,a"];
        format!(
            "from,to,when\n{}",
            ends.iter().zip(dates).map(|(ends, date)| format!("{ends},{date}\n")).collect::<String>()
        )
    };
    desk.write(
        "log.csv",
        log(["1/2/2020", "13/2/2020", "1/3/2020", "2/3/2020", "2/3/2020", "5/3/2020", "9/9/2020"]),
    );
    for probe in ["latest=0.5", "after=2020-03-01"] {
        let said = desk.ok(&format!("split log.csv --probe {probe} --train train.tsv --test test.tsv")).err;
        assert!(said.contains("holds out 2 links later than 2020-03-01, and leaves out 1 more"), "{said}");
        assert_eq!(desk.read("test.tsv"), "# source\ttarget\na\tc\nb\td\n");
        let mean = |line: &str| {
            desk.ok(&format!("{line} --index cn --metric auc,mrr"))
                .records()
                .iter()
                .map(|row| (row["mean"].clone(), row["runs"].clone()))
                .collect::<Vec<_>>()
        };
        assert_eq!(
            mean(&format!("evaluate log.csv --probe {probe}")),
            mean("evaluate train.tsv --probe-file test.tsv")
        );
    }
    // The link at the cut has the time of the next, so both stay.
    desk.fails("evaluate log.csv --probe latest=0.34", 1, &["no earlier link"]);
    desk.ok("tune log.csv --probe latest=0.5");

    desk.write(
        "log.csv",
        log(["1/2/2020", "3/2/2020", "1/3/2020", "2/3/2020", "2/3/2020", "5/3/2020", "9/9/2020"]),
    );
    desk.fails("evaluate log.csv --probe latest=0.5", 1, &["log.csv, line 2", "day-first or month-first"]);
    desk.write("log.csv", log(["1", "2", "soon", "4", "5", "6", "7"]));
    desk.fails("evaluate log.csv --probe latest=0.5", 1, &["log.csv, line 4", "\"soon\""]);
    desk.fails("evaluate kitchen.csv --probe latest=0.5", 1, &["--time-column"]);
}

#[test]
fn a_row_after_the_cut_adds_nothing_to_a_training_weight() {
    let desk = Desk::new();
    desk.write("log.csv", "from,to,year,weight\na,b,1,1\na,b,2,2\nb,a,3,40\nb,c,1,1\nb,c,3,5\na,c,3,1\n");
    desk.ok("split log.csv --probe after=2 --weighted --train train.tsv --test test.tsv");
    assert!(desk.read("train.tsv").ends_with("weight\na\tb\t3\nb\tc\t1\n"));
    desk.write("papers.csv", include_str!("../../examples/papers.csv"));
    let auc = number(&desk.ok("evaluate papers.csv --probe after=2022 --index wra").records()[0], "mean");
    assert!((auc - 0.8526).abs() < 5e-5, "{auc}");
}

#[test]
fn a_later_snapshot_is_a_probe_and_negatives_may_name_new_nodes() {
    let desk = Desk::new();
    desk.write("old.txt", "1 2\n2 3\n3 4\n");
    desk.write("new.txt", "1 2\n2 3\n3 4\n1 3\n");
    desk.write("new.net", "*Vertices 4\n*Edges\n1 2\n2 3\n3 4\n1 3\n");
    desk.write("negatives.txt", "0 2\n2 4\n");
    for snapshot in ["new.txt", "new.net"] {
        let outcome = desk
            .ok(&format!("evaluate old.txt --probe-file {snapshot} --negatives negatives.txt --index cn"));
        assert!(outcome.err.contains("3 links that the training graph has too"), "{}", outcome.err);
        assert_eq!(outcome.records()[0]["mean"], "0.75");
    }
}

#[test]
fn splits_and_shards_read_back_as_the_kind_that_they_were_made_from() {
    let desk = Desk::new();
    let links = desk.ok("generate clustered --nodes 60 --links 300").records();
    let turned = |(at, row): (usize, &crate::support::Record)| {
        let [x, y] = if at % 3 == 0 { ["target", "source"] } else { ["source", "target"] };
        format!("{} {} {}\n", row[x], row[y], 1 + at % 7)
    };
    desk.write("n.txt", links.iter().enumerate().map(turned).collect::<String>());
    for (kind, index) in [("--two-mode", "l3"), ("--directed", "ra"), ("", "wra")] {
        let keep = if kind.is_empty() { "--weighted" } else { kind };
        desk.ok(&format!("split n.txt {keep} --probe acquaintance=0.3 --train train.tsv --test test.tsv"));
        let mean =
            |line: &str| desk.ok(&format!("evaluate {line} --index {index}")).records()[0]["mean"].clone();
        assert_eq!(
            mean("train.tsv --probe-file test.tsv"),
            mean(&format!("n.txt {kind} --probe acquaintance=0.3 --runs 1")),
            "{index}"
        );

        let rank = format!("rank n.txt {kind} --index {index} --top 40");
        (1..=2).for_each(|shard| _ = desk.ok(&format!("{rank} --shard {shard}/2 -o {shard}.tsv")));
        assert_eq!(desk.ok("merge 1.tsv 2.tsv").out, desk.ok(&rank).out);
    }
    desk.ok("rank n.txt --top 40 --shard 1/2 -o 1.tsv");
    desk.ok("rank n.txt --directed --top 40 --shard 2/2 -o 2.tsv");
    desk.fails("merge 1.tsv 2.tsv", 1, &["foreign"]);
}

#[test]
fn saved_files_of_version_2_open() {
    let desk = Desk::new();
    desk.write("train.tsv", include_str!("../saved/two-mode-train.tsv"));
    assert_eq!(
        ["sources", "targets", "links"].map(|name| statistic(&desk, "stats train.tsv", name)),
        [4.0, 5.0, 7.0].map(Some)
    );
    desk.write("shard.tsv", include_str!("../saved/directed-shard.tsv"));
    assert_eq!(rows(&desk, "merge shard.tsv"), ["c a 0.5"]);
}

#[test]
fn a_study_of_two_sides_has_the_indices_that_apply() {
    let desk = Desk::new();
    let links = desk.ok("generate clustered --nodes 80 --links 400").out;
    desk.write("n.tsv", links);
    desk.ok("study n.tsv --two-mode --runs 2 --groups 2 -o study");
    let page = desk.read("study/index.html");
    assert!(
        page.contains(">l3<")
            && !page.contains(">ra<")
            && !page.contains("Figure 2")
            && !desk.path("study/figure2.svg").exists()
    );
}
