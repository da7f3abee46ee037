//! Published networks, from the directory that `COLDLINK_DATA` names.

use std::collections::BTreeMap;

use crate::skip::say_skipped;
use crate::support::{Desk, Record, networks, number, published, records};

const PAPER: [(&str, &str); 4] = [
    ("USAir", "@paper/USAir97.net"),
    ("NS", "@paper/netscience.gml"),
    ("CE", "@paper/celegansneural.gml"),
    ("PB", "@paper/polblogs.gml"),
];

pub fn desk_with_networks(what: &str) -> Option<Desk> {
    (networks().is_some() || say_skipped(what, "COLDLINK_DATA is not set")).then(Desk::new)
}

fn table(path: &str) -> Vec<Record> {
    records(&std::fs::read_to_string(published(path)).unwrap())
}

#[test]
fn every_published_file_gives_its_counts() {
    let Some(desk) = desk_with_networks("reading published files") else { return };
    let manifest = table("MANIFEST.tsv");
    assert!(manifest.len() > 80);
    for file in manifest {
        let mut words = format!("@{}", file["path"]);
        if file["path"].ends_with("sample_directed.mat") {
            desk.fails(&format!("stats {words}"), 1, &["--member", "CIJall", "CIJctx"]);
            words += " --member CIJall";
        }
        assert_eq!(desk.counts(&words), expected_counts(&file), "{words}");
    }
}

fn expected_counts(file: &Record) -> String {
    format!("{} {}", file["nodes"], file["links"])
}

#[test]
fn every_file_from_the_field_gives_its_counts_or_names_the_flag_that_does() {
    let Some(desk) = desk_with_networks("reading files from the field") else { return };
    let manifest = table("FIELD.tsv");
    assert!(manifest.len() > 8);
    for file in manifest {
        let mut words = format!("@{}", file["path"]);
        let said = desk.ok(&format!("rank {words} --index pa --top 1")).err;
        let warns = |word: &str| said.lines().any(|line| line.starts_with("warning") && line.contains(word));
        assert_eq!(warns("--two-mode"), file["or a message that names"] == "--two-mode", "{said}");
        assert_eq!(warns("\"sign\""), file["quirks"].contains("negative sign"), "{said}");
        if warns("--two-mode") {
            words += " --two-mode";
        }
        let said = desk.ok(&format!("rank {words} --index pa --top 1")).err;
        let counts = format!("read {} nodes and {} undirected links", file["nodes"], file["links"]);
        assert!(said.contains(&counts), "{words}: {said}");
    }
}

#[test]
fn every_file_of_further_formats_and_kinds_gives_its_counts() {
    let Some(desk) = desk_with_networks("reading further published files") else { return };
    // These have no header, and their rows alone do not tell what the columns mean.
    let doubtful: [(&str, &[&str]); 2] = [
        ("gatne-example.valid.txt", &["--columns 2,3", "--weight-column 4", "--min-weight 1"]),
        ("hippie_test.txt", &["--columns 1,3"]),
    ];
    let manifest = table("MORE.tsv");
    assert!(manifest.len() > 50);
    for file in manifest {
        let mut words = format!("@{}", file["path"]);
        if let Some((_, advice)) = doubtful.iter().find(|(name, _)| words.ends_with(name)) {
            let said = desk.run(&format!("stats {words}")).err;
            assert!(advice.iter().all(|flag| said.contains(flag)), "{words}: {said}");
            words = format!("{words} {}", advice.join(" "));
        }
        assert_eq!(desk.counts(&words), expected_counts(&file), "{words}");
    }
}

#[test]
fn the_best_thousand_scores_sum_as_in_other_programs() {
    let Some(desk) = desk_with_networks("ranking published networks") else { return };
    let sums = [
        ("facebook", "ra", 854.5496),
        ("facebook", "lhn", 661.0),
        ("ddi", "ra", 2246.174),
        ("ddi", "lhn", 556.25),
        ("blogcatalog", "ra", 3491.219),
        ("enron", "ra", 1086.339),
        ("ndwww", "ra", 22431.58),
    ];
    for (name, index, expected) in sums {
        let line = format!("rank @bench/{name}.txt.gz --index {index} --top 1000 --memory 400M --threads 2");
        let sum: f64 =
            desk.ok(&format!("{line} --verify")).records().iter().map(|row| number(row, "score")).sum();
        assert!((sum / expected - 1.0).abs() < 1e-6, "{name} {index}: {sum}");
    }
    let on = |backend: &str| {
        desk.ok(&format!("rank @big/ogbl-ddi.edge.csv.gz --lambda 0.5 --top 1000 --backend {backend}")).out
    };
    assert!(on("cpu-dense") == on("cpu-sparse") && (!desk.has_gpu() || on("gpu") == on("cpu")));
}

#[test]
fn the_papers_tables_match_an_independent_computation() {
    let Some(desk) = desk_with_networks("rerunning the paper") else { return };
    let mut jobs: BTreeMap<(String, String), Vec<Record>> = BTreeMap::new();
    for row in table("../reference.tsv") {
        jobs.entry((row["network"].clone(), row["probe"].clone())).or_default().push(row);
    }
    let mut misses = Vec::new();
    for ((network, probe), rows) in &jobs {
        let listed = |column: &str| {
            let mut names: Vec<&str> = rows
                .iter()
                .map(|row| row[column].as_str())
                .chain((column == "index").then_some("cn"))
                .filter(|&name| name != "-")
                .collect();
            names.sort_unstable();
            names.dedup();
            names.join(",")
        };
        let file = PAPER.iter().find(|(name, _)| name == network).unwrap().1;
        let runs = if probe.starts_with("path") { 20 } else { 100 };
        let found = desk
            .ok(&format!(
                "evaluate {file} --giant --probe {probe} --index {} --metric {} --runs {runs}",
                listed("index"),
                listed("metric")
            ))
            .records();
        for row in rows {
            let ours = found
                .iter()
                .find(|ours| (&ours["index"], &ours["metric"]) == (&row["index"], &row["metric"]))
                .unwrap();
            let expected = number(row, "independent");
            let tolerance =
                4.5 * number(row, "sem").hypot(number(ours, "sem")) + (0.002 * expected).max(0.002);
            if (number(ours, "mean") - expected).abs() > tolerance {
                misses.push(format!(
                    "{network} {probe} {} {}: {}, not {expected}",
                    row["index"], row["metric"], ours["mean"]
                ));
            }
        }
    }
    assert!(jobs.len() > 30 && misses.is_empty(), "{misses:#?}");
}

#[test]
fn cold_beats_the_papers_best_and_matching_takes_away_what_pa_has() {
    let Some(desk) = desk_with_networks("judging cold and PA") else { return };
    for ((name, file), claimed) in PAPER.into_iter().zip([0.928, 0.993, 0.821, 0.777]) {
        let rows = desk.ok(&format!("evaluate {file} --giant --probe cold,random --index cold,pa --metric auc,auc-matched --runs 30")).records();
        assert!(number(&rows[0], "mean") > claimed, "{name}: {:?}", rows[0]);
        assert!(
            [&rows[3], &rows[7]].iter().all(|row| (0.45..0.55).contains(&number(row, "mean"))),
            "{name}: {rows:?}"
        );
    }
}

#[test]
fn the_statistics_are_those_of_table_2() {
    let Some(desk) = desk_with_networks("the paper's Table 2") else { return };
    let expected = [
        [332.0, 0.749, -0.208, 2.74, 3.46],
        [379.0, 0.798, -0.082, 6.04, 1.66],
        [297.0, 0.308, -0.163, 2.46, 1.80],
        [1222.0, 0.360, -0.221, 2.74, 2.97],
    ];
    for ((name, file), values) in PAPER.into_iter().zip(expected) {
        let stats = desk.ok(&format!("stats {file} --giant")).records();
        assert!(
            [0, 3, 4, 6, 7]
                .iter()
                .zip(values)
                .all(|(&row, value)| (number(&stats[row], "value") - value).abs() < 0.005),
            "{name}: {stats:?}"
        );
    }
}

#[test]
fn a_cold_group_of_bridges_is_refused_with_a_way_out() {
    let Some(desk) = desk_with_networks("the router network") else { return };
    desk.fails("evaluate @small/Router.txt --probe cold", 1, &["0 of", "--allow-disconnect", "use group="]);
    desk.ok("evaluate @small/Router.txt --probe cold --allow-disconnect --runs 2");
}
