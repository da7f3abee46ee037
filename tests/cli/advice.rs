//! Every flag that a message about a file advises, tried on the file that drew the message.

use std::collections::BTreeSet;

use crate::arrays::npy;
use crate::columns::pairs;
use crate::support::Desk;

/// Asserts that a call says `words`, advises each of the flags, and with them reads so many nodes and links.
fn check(desk: &Desk, (bytes, call, words): (impl AsRef<[u8]>, &str, &str), advice: &[(&str, [u32; 2])]) {
    desk.write("input", bytes);
    let said = desk.run(&format!("rank input {call}")).err;
    let message =
        said.lines().find(|line| line.contains(words)).unwrap_or_else(|| panic!("no {words:?} in {said}"));
    for (flags, [nodes, links]) in advice {
        assert!(flags.split("--").all(|flag| message.contains(flag.trim())), "no {flags} in {message}");
        assert_eq!(desk.counts(&format!("input {flags}")), format!("{nodes} {links}"), "{said}: {flags}");
    }
}

fn rows(pairs: impl IntoIterator<Item = (u64, u64)>, row: impl Fn(u64, u64) -> String) -> String {
    pairs.into_iter().map(|(x, y)| row(x, y) + "\n").collect()
}

#[test]
fn advice_on_sides_gives_the_right_network() {
    let desk = Desk::new();
    let marks = || {
        (0..).zip(pairs(1000, 150)).map(|(at, (_, y))| (at % 12, y % 40)).collect::<BTreeSet<_>>().into_iter()
    };
    let items = marks().map(|(_, item)| item).collect::<BTreeSet<_>>().len() as u32;
    let whole = [12 + items, marks().count() as u32];
    let of_user = |user: u64| {
        marks().filter(|mark| mark.0 == user).map(|(_, item)| item.to_string()).collect::<Vec<_>>()
    };
    let lists = |row: fn(u64, Vec<String>) -> String| {
        (0..12).map(|user| row(user, of_user(user))).collect::<Vec<_>>()
    };
    let either_way = |x: u64, y: u64| {
        if (x + y).is_multiple_of(3) { format!("{} {x}", 100 + y) } else { format!("{x} {}", 100 + y) }
    };
    for (text, words) in [
        (rows(marks(), |x, y| format!("{x} {y} 4")), "as chance would have it"),
        (rows(marks(), |x, y| format!("{} {y}", 20 + x)), "as chance would have it"),
        (lists(|user, items| format!("{user} {}\n", items.join(" "))).concat(), "as chance would have it"),
        (
            format!("{{{}}}", lists(|user, items| format!("\"{user}\": [{}]", items.join(","))).join(",")),
            "second kind of node",
        ),
        (rows(marks(), |x, y| format!("u{x} i{y}")), "share no label"),
        ("drug,disease\n".to_owned() + &rows(marks(), |x, y| format!("{x},{y}")), "its ends are named"),
        (rows(marks(), either_way), "it is bipartite"),
    ] {
        check(&desk, (text, "", words), &[("--two-mode", whole)]);
    }
    let ratings = "user,item\n1,1\n1,2\n2,1\n";
    check(&desk, (ratings, "--index ra", "stands on both"), &[("--one-mode", [2, 1])]);
    check(&desk, ("drug,disease\n1,1\n1,2\n", "", "its ends are named"), &[("--one-mode", [2, 1])]);
    check(&desk, ("% bip\n1 1\n2 1\n", "--index ra", "declares two sides"), &[("--two-mode", [3, 2])]);
    check(&desk, (",a,b,c\na,0,1,0\nx,1,0,1\n", "", "share their names"), &[("--two-mode", [5, 3])]);
    check(&desk, (",a,b,c\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "", "only numbered"), &[("--two-mode", [6, 4])]);
    check(&desk, ("a: b\nb: a, c\nc: b, d\n", "", "it is bipartite"), &[("--two-mode", [4, 3])]);
    // Too few cycles prove nothing, so the advice has a condition and the flag a warning.
    desk.says("a x\nx b\nb y\n", "", &["once every row has the same side first"]);
    desk.says("a x\nx b\nb y\n", "--two-mode", &["warning", "a node on each side"]);
}

#[test]
fn an_attribute_gives_the_sides_where_the_links_alone_would_turn_one_round() {
    let desk = Desk::new();
    let (nodes, links) =
        ([("a", 0), ("b", 0), ("x", 1), ("y", 1), ("z", 1)], [("a", "x"), ("y", "b"), ("z", "b")]);
    let all = |node: fn(&str, u8) -> String, link: fn(&str, &str) -> String, joint: &str| {
        (nodes.map(|(id, side)| node(id, side)).join(joint), links.map(|(x, y)| link(x, y)).join(joint))
    };
    let gml = all(
        |id, side| format!("node [ id \"{id}\" bipartite {side} ]"),
        |x, y| format!("edge [ source \"{x}\" target \"{y}\" ]"),
        " ",
    );
    let xml = all(
        |id, side| format!("<node id='{id}'><data key='k'>{side}</data></node>"),
        |x, y| format!("<edge source='{x}' target='{y}'/>"),
        "",
    );
    let json = all(
        |id, side| format!(r#"{{"id": "{id}", "bipartite": {side}}}"#),
        |x, y| format!(r#"["{x}", "{y}"]"#),
        ",",
    );
    for text in [
        format!("graph [ {} {} ]", gml.0, gml.1),
        format!(
            "<graphml><key id='k' for='node' attr.name='bipartite'/><graph>{}{}</graph></graphml>",
            xml.0, xml.1
        ),
        format!(r#"{{"nodes": [{}], "links": [{}]}}"#, json.0, json.1),
    ] {
        check(&desk, (&text, "", "it is bipartite"), &[("--two-mode", [5, 3])]);
        desk.says(text, "--two-mode", &["2 sources such as \"a\" and 3 targets such as \"x\""]);
    }
    desk.write("alike", format!("graph [ {} edge [ source \"a\" target \"b\" ] ]", gml.0));
    desk.fails("stats alike --two-mode", 1, &["linked and marked alike"]);
}

#[test]
fn advice_on_rows_and_columns_gives_the_right_network() {
    let desk = Desk::new();
    let (edges, matrix, lists) =
        ("--input-format edgelist", "--input-format matrix", "--input-format adjlist");
    let biogrid = "BioGRID ID Interactor A,BioGRID ID Interactor B,Official Symbol Interactor A,Official Symbol Interactor B\n1,2,p,q\n3,2,p,q\n";
    let cases: [(&str, &str, &[_]); 19] = [
        ("*Vertices 2\n*Arcs\n1 2\n2 1\n", "dropped direction", &[("--directed", [2, 2])]),
        ("payer,payee\nann,bo\nbo,cy\ncy,di\ndi,ann\n", "never come again", &[("--header", [4, 4])]),
        ("u v\n1 2\n2 3\n", "taken for a header", &[("--no-header", [5, 3])]),
        (
            "n m\n1 2 3\n2 3 4\n3 4\n4\n",
            "as a node's list",
            &[("--no-header --input-format adjlist", [6, 6])],
        ),
        ("5 5\n0 1\n1 2\n2 3\n3 0\n0 2\n", "taken for a count", &[("--no-header", [5, 5])]),
        ("5 4\n1 2\n2 3\n3 4\n4 5\n", "may count the nodes and links", &[("--header", [5, 4])]),
        ("0 1 2\n1 0 3\n2 3 0\n", "an edge list or a matrix", &[(edges, [4, 2]), (matrix, [3, 3])]),
        ("0 1 0 0 1\n1 0 1 0 0\n0 1 0 1 0\n", "if it is a two-mode network", &[(matrix, [8, 6])]),
        ("a,b,c,d,e\n1,0,0,1,0\n0,1,0,0,0\n", "if it is a two-mode network", &[(matrix, [7, 3])]),
        (
            r#"[{"a":0,"b":1,"c":0},{"a":1,"b":0,"c":1},{"a":0,"b":1,"c":0},{"a":0,"b":0,"c":1}]"#,
            "an edge list or a matrix",
            &[(matrix, [7, 5])],
        ),
        ("a b c\nd e f\n", "three words or more", &[("--input-format sif", [4, 2]), (lists, [6, 4])]),
        ("1 2\n2 3\n3\n", "a node alone", &[(lists, [3, 2])]),
        ("a,b\nb,c\nb,d,e\nc,a\n", "fields where the others", &[(lists, [5, 5])]),
        (
            "1 2 3\n2 3\n3 4 1\n4 5\n5 1 2\n",
            "may list a node's neighbours",
            &[(lists, [5, 7]), (edges, [5, 5])],
        ),
        (
            "# 1\n2 5\n3 1\n# 2\n3 4\n# 3\n4 2\n",
            "may be LGL",
            &[("--input-format lgl", [4, 4]), (edges, [5, 4])],
        ),
        ("*nodedata x\nx y\n", "which is not read", &[(edges, [3, 2])]),
        (biogrid, "share the symbol", &[("--columns 1,2", [3, 2])]),
        (
            "a,b,sign,when\n1,2,1,5\n2,3,-1,6\n",
            "holds signs",
            &[("--weight-column 3 --min-weight 1", [3, 1])],
        ),
        ("u,v,label\n1,2,1\n2,3,0\n", "are non-links", &[("--weight-column 3 --min-weight 0", [3, 2])]),
    ];
    for (text, words, advice) in cases {
        check(&desk, (text, "", words), advice);
    }
    check(&desk, ("a b 1\nb c 0\n", "", "only 1 and 0"), &[("--weight-column 3 --min-weight 1", [3, 1])]);
    check(
        &desk,
        ("a b c\nb c a\na c b\nc a b\n", "--input-format edgelist", "look like labels"),
        &[(lists, [3, 3])],
    );
    let links = pairs(20, 150);
    let layered = rows(links.iter().copied(), |x, y| format!("{x} {0} {y} {0}", (x + y) % 8));
    check(&desk, (layered, "", "could be meant"), &[("--columns 1,3", [20, links.len() as u32])]);
    let cut = format!("20 999\n{}", rows(links.iter().copied(), |x, y| format!("{x} {y}")));
    check(&desk, (cut, "", "of which"), &[("--header", [20, links.len() as u32])]);
    let nodes = rows((1..1200).map(|id| (id, id)), |id, _| format!("{id} n{id}"));
    let tgf = format!("{}#\n1 2\n", nodes.replace('\n', &format!("{}\n", "x".repeat(250))));
    check(&desk, (tgf, "", "a lone #"), &[("--input-format tgf", [1199, 1])]);
    let cells: Vec<u8> = (0..9).flat_map(|row| [row, row + 1, 0, 0]).collect();
    check(
        &desk,
        (npy("|u1", "9, 4", &cells), "", "a link on each row"),
        &[(edges, [10, 9]), (matrix, [13, 17])],
    );
}
