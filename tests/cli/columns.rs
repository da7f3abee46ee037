//! Which columns of a table are the ends, and what the others tell.

use crate::containers::gzip;
use crate::support::Desk;

/// Distinct pairs among so many nodes from 1, sorted and with the smaller first.
pub fn pairs(nodes: u64, count: u64) -> Vec<(u64, u64)> {
    let node = |at: u64| {
        1 + (at.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 33)
            % nodes
    };
    let mut pairs: Vec<_> = (0..count).map(|at| (node(2 * at), node(2 * at + 1))).collect();
    pairs = pairs.into_iter().filter(|(x, y)| x != y).map(|(x, y)| (x.min(y), x.max(y))).collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

fn said(desk: &Desk, bytes: impl AsRef<[u8]>) -> String {
    desk.write("table", bytes);
    desk.ok("rank table --index pa --top 1").err
}

#[test]
fn the_evidence_picks_the_ends_and_only_a_close_call_warns() {
    type Row = fn(u64, u64, u64) -> String;
    let tables: [(&str, Row, &str, bool); 15] = [
        (
            "gene_a,gene_b,one,other\n",
            |x, y, _| format!("{},{},p{x},p{y}", name(x), name(y)),
            "\"one\" and \"other\"",
            true,
        ),
        ("", |x, y, at| format!("p{x},{y}.5,{}", 1 + at % 40), "1 and 3", true),
        ("", |x, y, at| format!("{x},{y},{}", 1 + at * at % 59), "1 and 2", false),
        ("", |x, y, at| format!("{x},{y},{at},{}", at + 9), "1 and 2", false),
        ("", |x, y, _| format!("{x},{y},k{},k{}", x % 7, y % 7), "1 and 2", false),
        ("", |x, y, at| format!("{},{},{}", x % 20, 100 + y, 1 + at % 5), "1 and 2", false),
        ("", |x, y, at| format!("{},{x},{y},1", 1 + at % 3), "2 and 3", false),
        ("", |x, y, at| format!("{at},{x},{y}"), "2 and 3", false),
        ("", |x, y, _| format!("g{x},{x},g{y},{y},0.5"), "1 and 3", false),
        ("", |x, y, at| format!("L{0},50{0},p{x},{x},p{y},{y},0", at % 9), "3 and 5", false),
        ("", |x, y, at| format!("{x},{},{y},{},3", 1 + at % 8, 1 + (at + at % 11 / 10) % 8), "1 and 3", true),
        (
            "gene,alias,drug,score\n",
            |x, y, at| format!("G{x},{}{x},d{y},0.5", if at % 5 == 0 { 'g' } else { 'G' }),
            "\"gene\" and \"drug\"",
            true,
        ),
        (
            "one,other,gene_a,gene_b\n",
            |x, y, _| format!("p{x},p{y},{},{}", name(x), name(y)),
            "\"one\" and \"other\"",
            true,
        ),
        (
            "one,other,gene_a,gene_b\n",
            |x, y, _| format!("p{x},p{y},g{x},g{y}"),
            "\"gene_a\" and \"gene_b\"",
            false,
        ),
        (
            "head_id:token,relation_id:token,tail_id:token\n",
            |x, y, _| format!("e{x},r,e{y}"),
            "\"head_id:token\" and \"tail_id:token\"",
            false,
        ),
    ];
    fn name(node: u64) -> String {
        if node.is_multiple_of(2) { format!("g{node}") } else { String::new() }
    }
    let desk = Desk::new();
    for (header, row, ends, is_close) in tables {
        let rows: String = (0..).zip(pairs(60, 400)).map(|(at, (x, y))| row(x, y, at) + "\n").collect();
        let said = said(&desk, format!("{header}{rows}"));
        let warns =
            said.lines().any(|line| line.starts_with("warning") && line.matches("--columns").count() == 2);
        assert!(
            said.contains(&format!("ends in columns {ends}")) && warns == is_close,
            "{}: {said}",
            row(1, 2, 3)
        );
    }
}

#[test]
fn the_first_two_columns_of_a_tiny_log_are_its_ends() {
    let desk = Desk::new();
    for rows in [
        "1 2 1|1 3 1|1 2 2|1 2 2|1 2 3|1 2 3|1 2 4|1 2 4|1 2 5",
        "1 4 1|1 2 2|1 2 3|1 4 4|1 2 5|1 2 6",
        "0 2 2|1 0 3|1 2 0|3 2 1",
        "1 3 0|1 3 2|1 3 3|2 3 1|2 3 4|2 3 5",
        "1 1 5|1 2 4|1 3 1|2 2 1|2 3 1|2 5 3",
    ] {
        desk.says(rows.replace('|', "\n"), "", &["ends in columns 1 and 2"]);
    }
}

#[test]
fn ids_that_are_scattered_over_one_range_show_whether_they_are_two_sides() {
    let desk = Desk::new();
    let mix = |word: u64| (word ^ word >> 29).wrapping_mul(0x94d0_49bb_1331_11eb);
    let id = |node: u64| (mix(mix(mix(node))) >> 33) % 50_000;
    let warns = |offset: u64| {
        let rows = pairs(300, 2000).into_iter().map(|(x, y)| if (x + y) % 2 == 0 { (x, y) } else { (y, x) });
        let rows: String = rows.map(|(x, y)| format!("{} {}\n", id(x), id(y + offset))).collect();
        said(&desk, rows).contains("only as chance would have it")
    };
    assert_eq!([warns(1000), warns(0)], [true, false]);
}

#[test]
fn a_wide_table_behind_row_numbers_is_no_matrix() {
    let rows =
        (0..).zip(pairs(60, 200)).map(|(at, (x, y))| format!("{},{x},{y},{},0.5,7\n", 3 * at, 1 + at % 5));
    Desk::new().says(format!(",p,q,a,b,c\n{}", rows.collect::<String>()), "", &["columns \"p\" and \"q\""]);
}

/// For 300 KB the table looks like links with a weight. Only then do its layers show.
#[test]
fn a_file_is_sampled_all_over_and_a_stream_is_checked_at_its_end() {
    let desk = Desk::new();
    let start = pairs(40, 300)
        .into_iter()
        .cycle()
        .take(3000)
        .map(|(x, y)| format!("{x},{y},{},{:<90}\n", 41 + x * y % 3000, 0.5));
    let rest =
        (0..).zip(pairs(3000, 30_000)).map(|(at, (x, y))| format!("{},{x},{y},{:<90}\n", 1 + at / 9000, 0.5));
    let table: String = start.chain(rest).collect();
    assert!(said(&desk, &table).contains("ends in columns 2 and 3"));
    let said = said(&desk, gzip(table.as_bytes()));
    assert!(said.contains("ends in columns 1 and 2") && said.contains("the whole file better"), "{said}");
    assert!(said.contains("--columns 2,3 reads those"), "{said}");
}

#[test]
fn a_filter_finds_the_weight_that_an_index_would() {
    let desk = Desk::new();
    let ratings = "from,to,rating,timestamp\na,b,5,1500000000\nb,c,2,1500000009\n";
    assert_eq!(desk.network(ratings, "--min-weight 4"), "a~b | c");
    assert_eq!(desk.network("from,to,year\na,b,2001\nb,c,1999\n", "--min-weight 2000"), "a~b | c");
}

#[test]
fn labels_that_look_alike_are_pointed_out() {
    let desk = Desk::new();
    for (x, y, difference) in [
        ("TP53", "Tp53", "case"),
        ("caf\u{e9}", "cafe\u{301}", "their Unicode form"),
        ("12", "１２", "their width"),
        ("ｶ", "カ", "their width"),
    ] {
        desk.says(
            format!("from,to\n{x},a\na,{y}\n"),
            "",
            &["3 nodes", &format!("differ only in {difference}")],
        );
    }
    assert!(!said(&desk, "user,item\nBo,bo\nann,bo\n").contains("differ only"));
}

#[test]
fn a_line_inside_quotes_is_no_comment_and_headings_are_no_cells() {
    let desk = Desk::new();
    desk.write("quoted", "source,target\n\"a\n# b\",m\nm,z\n");
    assert_eq!(desk.counts("quoted"), "3 2");
    let grouped = ",,,Left,,Right\n,,,a,b,c\nAll,Left,a,0,1,0\n,,b,1,0,1\n,Right,c,0,1,0\n";
    assert_eq!(desk.network(grouped, ""), "a~b | b~c");
    desk.says(grouped, "", &["warning", "without the headings"]);
}

#[test]
fn the_times_of_a_web_log_keep_their_zones() {
    let desk = Desk::new();
    desk.write("log", "a b [14/Mar/2021:09:00:00 +0000]\nb c [14/Mar/2021:13:00:00 +0200]\na c [14/Mar/2021:08:00:00 -0700]\n");
    desk.ok("split log --probe after=20210314T1200Z --train train --test test");
    assert_eq!(desk.read("test"), "# source\ttarget\na\tc\n");
}
