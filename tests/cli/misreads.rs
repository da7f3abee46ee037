//! Tables that would give a wrong network if their first two columns were simply taken for links.

use std::fmt::Write;

use crate::support::Desk;

const PATH: &str = "1~2 | 2~3 | 3~4";

#[test]
fn a_time_in_the_first_column_is_no_end() {
    let desk = Desk::new();
    for text in [
        "1600000000 1 2\n1600000020 2 3\n1600000020 3 4\n1600000060 1 2\n",
        "2024-01-05,1,2\n2024-01-06,2,3\n2024-01-06,3,4\n",
        "0.5 1 2\n1.25 2 3\n2.0 3 4\n2.5 1 2\n",
        "100\t1\t2\tA\tB\n120\t1\t2\tA\tB\n120\t1\t2\tA\tB\n140\t2\t3\tB\tB\n160\t3\t4\tB\tA\n180\t2\t3\tB\tB\n",
        "time,i,j\n5,1,2\n6,2,3\n7,3,4\n",
    ] {
        assert_eq!(desk.network(text, ""), PATH, "{text}");
    }
    let typed: String = (1..30).map(|node| format!("{} {node} {}\n", 1 + node % 2, node * 7 % 31)).collect();
    desk.says(typed, "", &["ends in columns 2 and 3", "--columns 1,2"]);
    desk.says("time,i,j\n5,1,2\n6,2,3\n", "", &["an edge list with the ends in columns \"i\" and \"j\""]);
}

#[test]
fn steps_that_share_their_numbers_with_the_ids_are_told_from_a_sorted_end() {
    let desk = Desk::new();
    let links = || (0..30).flat_map(|x| [1, 3, 7].map(|step| (x, (x + step) % 30)));
    let expected = desk.network(links().map(|(x, y)| format!("{x} {y}\n")).collect::<String>(), "");
    let contacts = links().cycle().step_by(7).zip(0..300).map(|((x, y), at)| format!("{} {x} {y}\n", at / 4));
    assert_eq!(desk.network(contacts.collect::<String>(), ""), expected);
    let weighted: String = links().map(|(x, y)| format!("{x} {y} {}\n", 1 + (x * x + 5 * y) % 29)).collect();
    assert_eq!(desk.network(weighted, ""), expected);
    let years = links().map(|(x, y)| format!("{} {x} {y}\n", 1990 + x * y % 23));
    desk.says(years.collect::<String>(), "", &["ends in columns 2 and 3", "--columns 1,2"]);
}

#[test]
fn users_and_items_stay_apart_where_their_numbers_coincide() {
    let desk = Desk::new();
    let ratings = "userId,movieId,rating\n1,1,5\n1,2,3\n2,1,4\n";
    desk.says(ratings, "", &["4 nodes and 3 undirected links", "two-mode"]);
    desk.says(ratings, "--one-mode", &["2 nodes and 1 undirected link"]);
    desk.says("1,1\n1,2\n2,1\n", "--two-mode", &["4 nodes and 3 undirected links"]);
    let mut bare = String::new();
    for (user, item) in (1..=20).flat_map(|user| (1..=60).map(move |item| (user, item))) {
        if (user * user * 31 + item * 17 + user * item) % 7 < 2 {
            _ = writeln!(bare, "{user} {item}");
        }
    }
    desk.says(bare, "", &["warning", "--two-mode", "--one-mode"]);
    desk.says("drug,disease\na,x\nb,x\n", "", &["warning", "--two-mode"]);
}

#[test]
fn rows_that_are_marked_as_non_links_give_only_nodes() {
    let desk = Desk::new();
    for text in
        ["u,v,label\n1,2,1\n2,3,1\n1,4,0\n", ",source,target,y\n0,1,2,True\n1,2,3,True\n2,1,4,False\n"]
    {
        assert_eq!(desk.network(text, ""), "1~2 | 2~3 | 4", "{text}");
    }
    assert_eq!(desk.network("u,v,label\n1,2,1\n2,3,NA\n1,4,0\n", ""), "1~2 | 2~3 | 4");
    let unnamed = "a b 1\nb c 1\na d 0\n";
    desk.says(unnamed, "", &["warning", "--weight-column 3 with --min-weight 1"]);
    assert_eq!(desk.network(unnamed, "--weight-column 3 --min-weight 1"), "a~b | b~c | d");
    assert_eq!(desk.network("u,v,label\n1,2,1\n2,3,0\n3,4,2\n", ""), PATH);
}

#[test]
fn one_table_with_a_label_column_gives_the_probe_and_the_negatives() {
    let desk = Desk::new();
    desk.write("train", "a b\nb c\nc d\nd e\n");
    desk.write("test", "source,target,label\na,c,1\na,e,0\nb,e,0\n");
    desk.write("model", "source,target,label,probability\na,c,1,0.6\na,e,0,0.7\nb,e,0,0.1\n");
    let rows =
        desk.ok("evaluate train --probe-file test --negatives test --scores model --index cn").records();
    let auc = |index: &str| rows.iter().find(|row| row["index"] == index).unwrap()["mean"].parse::<f64>();
    assert_eq!((auc("cn"), auc("scores")), (Ok(1.0), Ok(0.5)));
}

#[test]
fn a_whole_number_is_one_node_however_it_is_written() {
    let desk = Desk::new();
    assert_eq!(desk.network("1,2.0\n2,3.0\n3,4.0\n", ""), PATH);
    assert_eq!(desk.network("7 2e+05\n200000 8\n", ""), "7~200000 | 8~200000");
    assert_eq!(desk.network("1.0 1.5\n1.5 1\n", ""), "1~1.5 | 1.0~1.5");
    desk.says("007 8\n8 7\n", "", &["3 nodes", "warning", "\"007\""]);
    desk.says("a\u{a0}b,c\nc,a b\n", "", &["3 nodes", "warning", "spaces"]);
    desk.says("1.23457E+14,1\n1,2\n", "", &["warning", "lost its last digits"]);
}

#[test]
fn a_missing_end_is_no_node() {
    let desk = Desk::new();
    for text in ["\"from\",\"to\"\n\"a\",\"b\"\n\"c\",NA\n\"d\",NA\n", "from,to\na,b\nc,\n,d\n"] {
        assert_eq!(desk.network(text, ""), "a~b | c | d", "{text}");
        desk.says(text, "", &["warning", "2 rows", "line 3"]);
    }
    assert_eq!(desk.network("2 1\n1 2\n3 NA\n", ""), "1~2 | 3");
    assert_eq!(desk.network("u,v,w\n,9,5\n1,2,5\n1,3,5\n2,3,5\n", ""), "1~2 | 1~3 | 2~3 | 9");
    assert_eq!(desk.network("EU,NA\nAS,EU\n", ""), "AS~EU | EU~NA");
    desk.says("a,.\nb,.\nc,.\na,b\n", "", &["warning", "the most links is \".\""]);
}

#[test]
fn labels_may_hold_the_delimiter_where_something_shows_it() {
    let desk = Desk::new();
    assert_eq!(
        desk.network("(1, 'a') (2, 'b') {}\n(2, 'b') (3, 'c') {}\n", ""),
        "(1, 'a')~(2, 'b') | (2, 'b')~(3, 'c')"
    );
    assert_eq!(desk.network("from to when\n1 2 \"3, 4\"\n2 3 \"5, 6\"\n3 4 \"7, 8\"\n", ""), PATH);
    assert_eq!(desk.network("1::2::5\n2::3::4\n3::4::1\n", ""), PATH);
    let spaced = "San Jose Santa Fe {}\nSanta Fe El Paso {}\n";
    desk.refuses(spaced, &["line 1", "labels hold spaces"]);
    desk.fails("stats bad-input --input-format edgelist", 1, &["labels hold spaces"]);
    assert_eq!(desk.network("a b {'w': 3}\nb c {'w': 1}\n", "--min-weight 2 --weight-column w"), "a~b | c");
}

#[test]
fn a_first_row_that_counts_or_names_is_no_link() {
    let desk = Desk::new();
    let ring = "0 1\n1 2\n2 3\n3 0\n0 2\n";
    for top in ["5 5\n", "5\n5\n"] {
        assert_eq!(desk.network(format!("{top}{ring}"), ""), "0~1 | 0~2 | 0~3 | 1~2 | 2~3 | 4", "{top}");
    }
    assert_eq!(desk.network(format!("5 4\n{ring}"), ""), "0~1 | 0~2 | 0~3 | 1~2 | 2~3");
    assert_eq!(desk.network(format!("5 9\n{ring}"), ""), "0~1 | 0~2 | 0~3 | 1~2 | 2~3 | 5~9");
    desk.says(
        "payer,payee\nF1,F2\nF2,F3\nF3,F4\nF4,F1\nF1,F3\n",
        "",
        &["4 nodes", "a header", "--no-header"],
    );
    desk.says("payer,payee\nann,bo\nbo,cy\ncy,di\ndi,ann\n", "", &["warning", "line 1", "--header"]);
}

#[test]
fn matrices_and_adjacency_lists_are_no_edge_lists() {
    let desk = Desk::new();
    let matrix = "gene1,gene2,gene3\n0,1,0\n1,0,1\n0,1,0\n";
    assert_eq!(desk.network(matrix, ""), "gene1~gene2 | gene2~gene3");
    assert_eq!(desk.network("\"a\" \"b\" \"c\"\n\"1\" 0 1 0\n\"2\" 1 0 1\n\"3\" 0 1 0\n", ""), "a~b | b~c");
    desk.refuses(",a,b,c\na,0,1,1\nb,1,0,one\nc,1,1,0\n", &["line 3", "\"one\" is not a number"]);
    desk.says("a,b,c,d,\n0,1,1,0,a\n1,0,1,0,b\n1,1,0,1,c\n0,0,1,0,d\n", "", &["warning", "only 0 and 1"]);
    let lists = "1 2 3\n2 3 4\n3 4\n4\n";
    assert_eq!(desk.network(lists, ""), "1~2 | 1~3 | 2~3 | 2~4 | 3~4");
    assert_eq!(desk.network("a\tb,c\nb\tc\nc\t[a, d]\nd\t\n", ""), "a~b | a~c | b~c | c~d");
    assert_eq!(desk.network("a\tDoe, J\nb\tDoe, J\n", ""), "Doe, J~a | Doe, J~b");
    desk.refuses("1 2\n2 3\n3\n", &["line 3", "--input-format adjlist"]);
    desk.says("1 2 3\n2 3 4\n3 4\n", "--columns 1,2 --input-format adjlist", &["warning", "--columns"]);
    desk.says("a b c d\nb c e\nc d\nd a\ne a\n", "--columns 1,2", &["warning", "--input-format adjlist"]);
}

#[test]
fn a_ranking_reads_back_in_every_format() {
    let desk = Desk::new();
    desk.ok("split kitchen.csv --train train --test test");
    let read_back = |name: &str, flags: &str| {
        desk.ok(&format!("rank train --all --explain -o {name} {flags}"));
        ["score train --pairs", "evaluate train --probe-file test --scores"]
            .map(|job| desk.ok(&format!("{job} {name}")).out)
    };
    let expected = read_back("a.tsv", "");
    for (name, flags) in
        [("a.csv", "--format csv"), ("a.json", ""), ("a.parquet", ""), ("a.json.zst", ""), ("a.csv.gz", "")]
    {
        assert!(read_back(name, flags) == expected, "{name}");
    }
}
