//! `--index learned`.

use crate::networks::desk_with_networks;
use crate::support::{Desk, number};

#[test]
fn a_ranking_says_why_and_how_many_are_real_in_any_order_of_lines_and_in_shards() {
    let desk = Desk::new();
    let job = "--index learned --top 20 --explain";
    let whole = desk.ok(&format!("rank kitchen.csv {job}"));
    let total: f64 = whole.records().iter().map(|row| number(row, "score")).sum();
    let decimals = usize::from(total < 10.0);
    let note = format!(
        "about {total:.decimals$} of the 20 listed are expected to be real links, if a random 10% of the true links"
    );
    assert!(whole.err.contains(&note) && whole.err.contains("--train-probe"), "{}", whole.err);
    assert!(whole.records().iter().all(|row| (1..=3).contains(&row["features"].split(", ").filter(|name| !name.is_empty()).count())));

    let text = desk.read("kitchen.csv");
    let (header, rows) = text.split_once("source,target\n").unwrap();
    desk.write(
        "turned.csv",
        format!("{header}source,target\n{}\n", rows.lines().rev().collect::<Vec<_>>().join("\n")),
    );
    assert_eq!(desk.ok(&format!("rank turned.csv {job} --threads 1")).out, whole.out);
    assert_ne!(desk.ok(&format!("rank kitchen.csv {job} --seed 1")).out, whole.out);

    for number in 1..=2 {
        desk.ok(&format!("rank kitchen.csv {job} --shard {number}/2 -o s{number}"));
    }
    let merged = desk.ok("merge s?");
    assert!(merged.out == whole.out && merged.err.contains(&note), "{}", merged.err);
    desk.ok(&format!("rank kitchen.csv {job} --shard 2/2 --train-probe cold -o s2"));
    desk.fails("merge s1 s2", 1, &["foreign", "train-probe"]);
}

#[test]
fn what_cannot_be_learnt_is_refused_with_a_way_out() {
    let desk = Desk::new();
    desk.write("few", desk.ok("generate er --nodes 10 --links 19").out);
    desk.fails("rank few --index learned", 1, &["20 links", "--index ra"]);
    desk.fails("rank kitchen.csv --train-probe cold", 2, &["--index learned"]);
    desk.fails("rank kitchen.csv --index learned --train-probe snowball", 2, &["whole nodes"]);
    desk.write("many", desk.ok("generate er --nodes 20000 --links 40000").out);
    desk.fails("rank many --index learned --memory 20M", 1, &["learning from this network"]);
}

/// Networks in which every link is a bridge, or no pair is left.
#[test]
fn stars_paths_and_cliques_can_be_learnt_from() {
    let desk = Desk::new();
    let lines = |links: Vec<(u32, u32)>| links.iter().map(|(x, y)| format!("{x} {y}\n")).collect::<String>();
    let clique = (0..8).flat_map(|x| (0..x).map(move |y| (x, y))).collect();
    for (links, rows) in
        [((1..30).map(|y| (0, y)).collect(), 5), ((1..30).map(|y| (y - 1, y)).collect(), 5), (clique, 0)]
    {
        desk.write("n", lines(links));
        for probe in ["random", "cold"] {
            let ranking = desk.ok(&format!("rank n --index learned --train-probe {probe} --top 5")).records();
            assert!(ranking.len() == rows && ranking.iter().all(|row| number(row, "score") <= 1.0));
        }
    }
}

#[test]
fn it_is_ahead_of_a_graph_neural_network_on_standard_splits() {
    let Some(desk) = desk_with_networks("learning from the standard splits") else { return };
    // SEAL's AUCs, quoted from Zhang and Chen (2018).
    for (name, seal) in [("USAir", 0.966), ("Celegans", 0.903), ("Power", 0.876)] {
        let [train, test, negatives] =
            ["train", "test", "negatives"].map(|part| format!("@splits/{name}/1.{part}.txt"));
        let line = format!("evaluate {train} --probe-file {test} --negatives {negatives} --index learned");
        assert!(number(&desk.ok(&line).records()[0], "mean") > seal, "{name}");
    }
}

/// These models were saved by version 1 of the format, and must give the same scores in every later release.
#[test]
fn saved_models_keep_their_scores() {
    let desk = Desk::new();
    desk.write("papers.csv", include_str!("../../examples/papers.csv"));
    for (network, model, ranking) in [
        (
            "kitchen.csv",
            include_str!("../saved/kitchen.model"),
            include_str!("../saved/kitchen-by-model.tsv"),
        ),
        (
            "papers.csv --directed",
            include_str!("../saved/papers.model"),
            include_str!("../saved/papers-by-model.tsv"),
        ),
    ] {
        desk.write("model", model);
        assert_eq!(desk.ok(&format!("rank {network} --model model --per-node 2 --verify")).out, ranking);
    }
}
