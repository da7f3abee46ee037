//! Any label in any table that coldlink writes reads back, or is refused when it is written.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::select;
use serde_json::json;

use crate::seeded::seeded;
use crate::support::{Desk, Outcome};

/// What means something to some reader.
#[rustfmt::skip]
const PIECES: [&str; 44] = [
    "// ", "//", "#", "%", "=", "@", "-", "'", "\"", ",", ";", "\t", " ", "\n", "\r", "\\n", "\0", "\u{1a}", "\u{feff}",
    "sep=", "source", "target", "node", "NA", "null", "#N/A", "1", "2", ".0", "007", "e+1", "(", "{'", "}", "[", "graph {",
    "*Vertices", "<graph>", "::", "BZh9", "PK\u{3}\u{4}", "# end ", "é", "x",
];

type Links = BTreeSet<[String; 2]>;

fn pairs(outcome: &Outcome) -> Vec<[String; 2]> {
    let end = |row: &serde_json::Value, name: &str| row[name].as_str().unwrap().to_owned();
    outcome.json().iter().map(|row| [end(row, "source"), end(row, "target")]).collect()
}

/// Writes a ring of these labels as each kind of table, and reads that back. Returns the files that were refused.
fn refused_files(labels: &[String]) -> Vec<&'static str> {
    let (desk, count) = (Desk::new(), labels.len());
    let nodes: Vec<_> = labels.iter().map(|label| json!({ "id": label })).collect();
    let links: Vec<_> =
        (0..count).map(|at| json!({ "source": labels[at], "target": labels[(at + 1) % count] })).collect();
    desk.write("ring.json", json!({ "nodes": nodes, "links": links }).to_string());
    let read = |line: String| pairs(&desk.ok(&format!("{line} --index cn --format json --threads 1")));
    let mut refused = Vec::new();
    let mut is_written = |line: String, file: &'static str| {
        let Outcome { code, err, .. } = desk.run(&format!("{line} --threads 1"));
        if code != Some(0) {
            assert!(err.contains("would not read back") && !desk.path(file).exists(), "{line}: {err}");
            refused.push(file);
        }
        code == Some(0)
    };
    let (ranking, job) =
        (read("rank ring.json --all --zeros".into()), "rank ring.json --all --zeros --index cn");
    for file in ["r.tsv", "r.csv.gz", "r.json", "r.parquet"] {
        if is_written(format!("{job} --explain -o {file}"), file) {
            assert_eq!(read(format!("score ring.json --pairs {file}")), ranking, "{file}");
        }
    }
    if is_written(format!("{job} --shard 1/1 -o r.shard"), "r.shard") {
        assert_eq!(pairs(&desk.ok("merge r.shard --format json")), ranking);
    }
    if is_written("matrix ring.json -o m.npy".into(), "m.labels.txt") {
        desk.ok("matrix ring.json --nodes m.labels.txt -o n.npy");
        assert_eq!(desk.read("n.labels.txt"), desk.read("m.labels.txt"));
    }
    // A ring without one link is a path, which has the ring's unlinked pairs and that link.
    for [train, test] in
        [["a.tsv", "b.tsv"], ["a.csv.gz", "b.csv.gz"], ["a.json", "b.json"], ["a.parquet", "b.parquet"]]
    {
        if is_written(format!("split ring.json --probe random=0.2 --train {train} --test {test}"), train) {
            let held_out = read(format!("score {train} --pairs {test}"));
            let expected: Links = ranking.iter().chain(&held_out).cloned().collect();
            assert_eq!(expected.len(), ranking.len() + 1, "{test}");
            assert_eq!(Links::from_iter(read(format!("rank {train} --all --zeros"))), expected, "{train}");
        }
    }
    refused
}

#[test]
fn a_label_is_refused_only_where_it_cannot_be_kept() {
    let (texts, long) =
        (["r.tsv", "r.csv.gz", "r.shard", "m.labels.txt", "a.tsv", "a.csv.gz"], "a\n".repeat(101) + "a");
    for (labels, refused) in [
        (["// a", "// b", "#c", "graph {", "NA"], &[][..]),
        (["BZh91AY&SY", "a", "b", "c", "d"], &[]),
        (["1", "2", "3", "4", "NA"], &[]),
        (["#N/A", "a", "b", "c", "d"], &["a.csv.gz", "a.json", "a.parquet"]),
        (["@ann", "-bo", "=1+1", "x", "y"], &["a.csv.gz"]),
        (["'=1", "a", "b", "c", "d"], &["r.csv.gz", "a.csv.gz"]),
        (["1", "2", "3", "4", "1.0"], &["a.csv.gz", "a.json", "a.parquet"]),
        (["a\0b", "a", "b", "c", "d"], &texts),
        ([&long, "a", "b", "c", "d"], &texts),
    ] {
        assert_eq!(refused_files(&labels.map(String::from)), refused, "{labels:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(12) })]

    #[test]
    fn any_label_reads_back_or_is_refused(
        labels in prop::collection::btree_set(
            prop::collection::vec(select(&PIECES[..]), 1..4)
                .prop_map(|pieces| pieces.concat())
                .prop_filter("a blank label names no node", |label| !label.trim().is_empty()),
            5,
        )
    ) {
        let refused = refused_files(&Vec::from_iter(labels));
        prop_assert!(!refused.contains(&"r.json") && !refused.contains(&"r.parquet"));
    }
}
