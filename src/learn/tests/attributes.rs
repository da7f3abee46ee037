//! The learned index with node attributes, and the probe of new nodes.

use super::{LEARNED, auc, unlinked};
use crate::graph::Graph;
use crate::probe::Sampler;
use crate::random::mix;
use crate::testing::{self, directed, observed, runtime, two_mode};
use crate::{
    Attributes, Backend, EvaluateOptions, Index, Metric, Model, Probe, RankOptions, Runtime, RuntimeOptions,
    Selection, SplitOptions, Training, evaluate, rank, score_trained,
};

const NODES: u32 = 120;
const GROUPS: u32 = 7;

fn draw(x: u32, y: u32) -> u64 {
    mix(u64::from(x) << 32 | u64::from(y))
}

/// Nodes link within their groups alone, and so sparsely that the links tell little of those.
fn grouped() -> Graph {
    let pairs = (0..NODES).flat_map(|x| (0..x).map(move |y| (y, x)));
    testing::graph(NODES, pairs.filter(|&(x, y)| x % GROUPS == y % GROUPS && draw(x, y).is_multiple_of(4)))
}

/// Each node's group, as a category, in a number and in an embedding.
fn described(graph: &Graph, runtime: &Runtime) -> Graph {
    let group = |node: u32| graph.label(node).parse::<u32>().unwrap() % GROUPS;
    let sides = [graph.sources(), if graph.is_two_mode() { graph.targets() } else { 0..0 }].map(|side| {
        let row = |node: u32| {
            let size = f64::from(group(node)) + (draw(node, 0) % 100) as f64 / 50.0;
            [graph.label(node).to_owned(), format!("group {}", group(node)), size.to_string()]
        };
        let cell = |(at, node): (u32, u32)| {
            let value =
                move |column: u32| (draw(group(node), column) % 9 + draw(node, column + 99) % 9) as f32 - 8.0;
            (0..16).map(move |column| (at, column, value(column)))
        };
        let table = Attributes::from_rows(["node", "kind", "size"].map(str::to_owned), side.clone().map(row));
        let labels = side.clone().map(|node| graph.label(node));
        let matrix = Attributes::from_matrix(labels, 16, (0..).zip(side.clone()).flat_map(cell));
        if side.is_empty() { Vec::new() } else { vec![table.unwrap(), matrix.unwrap()] }
    });
    graph.with_attributes(&sides[0], &sides[1], runtime).unwrap()
}

fn for_new_nodes() -> Training {
    Training { probe: Probe::NewNodes(0.1), ..Training::default() }
}

#[test]
fn attributes_find_the_links_of_new_nodes() {
    let options =
        EvaluateOptions { probes: vec![Probe::NewNodes(0.1)], runs: 2, ..EvaluateOptions::default() };
    let (plain, runtime) = (grouped(), runtime(Backend::Cpu, 2));
    // Whoever knows the groups ties with the tenth of the negatives that are inside one, and so has about 0.95.
    let (with, without) = (auc(&described(&plain, &runtime), options.clone()), auc(&plain, options));
    assert!(with > 0.9 && without < 0.65, "{with} {without}");
}

#[test]
fn a_pair_has_one_score_by_rows_by_pairs_and_by_a_plain_recount() {
    let (plain, alone) = (grouped(), runtime(Backend::Cpu, 1));
    let verified =
        Runtime::new(RuntimeOptions { threads: Some(3), verify: true, ..RuntimeOptions::default() }).unwrap();
    let shortlisted = Training { all_pairs_nodes: Some(0), ..for_new_nodes() };
    let lone = plain.without(&Vec::from_iter(plain.links().filter(|&(x, _)| x < 3)));
    for (graph, training) in [
        (directed(&plain), Training::default()),
        (two_mode(&plain), Training::default()),
        (lone, shortlisted),
    ] {
        let graph = described(&graph, &alone);
        let options = RankOptions {
            index: Index::Learned,
            selection: Selection::PerNode(4),
            training,
            ..RankOptions::default()
        };
        let ranking = rank(&graph, &options, &verified).unwrap();
        let pairs: Vec<_> = ranking.iter().map(|pair| (pair.source, pair.target)).collect();
        let scores = score_trained(&graph, &pairs, LEARNED, &options.training, &alone).unwrap().remove(0);
        assert!(ranking.iter().map(|pair| pair.score).eq(scores));
        // The shortlist of a node without links comes from its attributes.
        if options.training.all_pairs_nodes.is_some() {
            assert!(
                pairs[..12].iter().all(|&(x, y)| x < 3 && x % GROUPS == y % GROUPS),
                "{:?}",
                &pairs[..12]
            );
        }
    }
}

#[test]
fn the_cosine_and_the_gaps_are_those_of_their_definitions() {
    let (plain, runtime) = (grouped(), runtime(Backend::Cpu, 1));
    let terms = |node: u32| [node % GROUPS, GROUPS + node % GROUPS / 2, 20 + (draw(node, 0) % 5) as u32];
    let row = |node: u32| [node.to_string(), terms(node).map(|term| format!("t{term}")).join("|")];
    let table = Attributes::from_rows(["node", "terms"].map(str::to_owned), plain.nodes().map(row)).unwrap();
    let (graph, pairs) = (plain.with_attributes(&[table], &[], &runtime).unwrap(), unlinked(&plain));
    let rarity = |term: u32| {
        (f64::from(NODES) / plain.nodes().filter(|&node| terms(node).contains(&term)).count() as f64).ln_1p()
    };
    let dot = |x: u32, y: u32| {
        terms(x).iter().filter(|term| terms(y).contains(term)).map(|&term| rarity(term).powi(2)).sum::<f64>()
    };
    let cosine = |x: u32, y: u32| dot(x, y) / (dot(x, x) * dot(y, y)).sqrt();
    let around = |x: u32, y: u32| {
        plain.neighbours(y).iter().map(|&z| cosine(x, z) / f64::from(plain.degree(y))).sum::<f64>()
    };
    let features = |graph: &Graph| {
        Model::fit(graph, &Training::default(), &runtime).unwrap().features(graph, &pairs, &runtime).unwrap()
    };
    let (of_terms, of_groups) = (features(&graph), features(&described(&plain, &runtime)));
    for (at, &(x, y)) in pairs.iter().enumerate().step_by(13) {
        let (first, second) = if (plain.degree(x), x) < (plain.degree(y), y) { (x, y) } else { (y, x) };
        for (features, name, expected) in [
            (&of_terms, "cosine", cosine(x, y)),
            (&of_terms, "first_cosine_around", around(first, second)),
            (&of_terms, "second_cosine_around", around(second, first)),
            (&of_groups, "kind_gap", if x % GROUPS == y % GROUPS { 1.0 } else { 2.0 }),
        ] {
            let found = features.iter().find(|(own, _)| own == name).unwrap().1[at];
            // Features are given to three digits, from a logarithm of ten bits.
            assert!(
                (found - expected).abs() <= 0.006 * expected,
                "{name} of ({x}, {y}): {found} for {expected}"
            );
        }
    }
}

#[test]
fn noise_changes_no_score() {
    let (plain, (runtime, notes)) =
        (testing::random(crate::graph::generate::Model::Clustered, 200, 600, 1), observed(Backend::Cpu, 2));
    let row =
        |node: u32| [node.to_string(), format!("c{}", draw(node, 1) % 5), (draw(node, 2) % 50).to_string()];
    let noise =
        Attributes::from_rows(["node", "one", "other"].map(str::to_owned), plain.nodes().map(row)).unwrap();
    let score = |graph: &Graph| {
        score_trained(graph, &unlinked(&plain)[..500], LEARNED, &Training::default(), &runtime).unwrap()
    };
    assert_eq!(score(&plain.with_attributes(&[noise], &[], &runtime).unwrap()), score(&plain));
    assert!(notes.0.lock().unwrap().iter().any(|note| note.contains("no more alike")));
}

#[test]
fn a_saved_model_knows_its_columns_and_takes_new_nodes_and_tokens() {
    let (plain, (runtime, notes)) = (grouped(), observed(Backend::Cpu, 2));
    let with = |header: [&str; 2], nodes: u32, prefix: &str| {
        let row = |node: u32| [node.to_string(), format!("{prefix} {}", node % GROUPS)];
        let table = Attributes::from_rows(header.map(str::to_owned), (0..nodes).map(row)).unwrap();
        plain.with_attributes(&[table], &[], &runtime).unwrap()
    };
    let model =
        Model::fit(&with(["node", "the \"kind\""], NODES, "old"), &for_new_nodes(), &runtime).unwrap();
    assert_eq!(
        (Model::from_bytes(&model.to_bytes()).unwrap(), model.attributes()),
        (model.clone(), vec!["the \"kind\""])
    );
    let training = Training { model: Some(model), ..Training::default() };
    let options = RankOptions {
        index: Index::Learned,
        selection: Selection::PerNode(5),
        nodes: Some(vec![NODES]),
        training,
        ..RankOptions::default()
    };
    let said = |words: &str| notes.0.lock().unwrap().iter().any(|note| note.contains(words));
    for prefix in ["old", "unseen"] {
        let ranking = rank(&with(["node", "the \"kind\""], NODES + 1, prefix), &options, &runtime).unwrap();
        assert!(ranking.len() == 5 && ranking.iter().all(|pair| pair.target % GROUPS == NODES % GROUPS));
        assert_eq!(said("values such as \"old"), prefix == "unseen");
    }
    let refusal = |graph: &Graph| rank(graph, &options, &runtime).unwrap_err().to_string();
    assert!(
        refusal(&with(["node", "sort"], NODES + 1, "old"))
            .contains("needs the attribute \"the \"kind\"\", and is given \"sort\"")
    );
    assert!(refusal(&plain).contains("give them with `attributes`"));
    assert!(!said("`train_probe=new-nodes`"));
    rank(
        &with(["node", "kind"], NODES + 1, "old"),
        &RankOptions { training: Training::default(), ..options },
        &runtime,
    )
    .unwrap();
    assert!(said("about 1 node without links") && said("`train_probe=new-nodes`"));
}

#[test]
fn new_nodes_meet_just_the_unlinked_pairs_with_an_end_among_them() {
    let (plain, runtime, probe) = (grouped(), runtime(Backend::Cpu, 2), Probe::NewNodes(0.2));
    for (graph, nodes) in [
        (plain.clone(), None),
        (plain.clone(), Some(Vec::from_iter(0..50))),
        (two_mode(&plain), None),
        (directed(&plain), None),
    ] {
        let (graph, split) = (described(&graph, &runtime), SplitOptions::default());
        let new = Sampler::new(&graph, &split, 1).new_nodes(0.2, 0);
        let has_new_end = |(x, y): &(u32, u32)| new.contains(x) || new.contains(y);
        let held = crate::split(&graph, probe, &split, &runtime).unwrap();
        assert!(
            new.len() == (0.2 * graph.node_count() as f64).round() as usize
                && held.test.iter().copied().eq(graph.links().filter(has_new_end))
        );
        let mut metrics = vec![Metric::Auc, Metric::Precision(20)];
        metrics.extend(
            ["ap", "mrr", "node-recall@5"]
                .map(|name| name.parse::<Metric>().unwrap())
                .into_iter()
                .take(if graph.is_sided() { 3 } else { 1 }),
        );
        let base = EvaluateOptions {
            indices: vec![Index::Learned, Index::L3, Index::Pa],
            metrics,
            nodes,
            runs: 1,
            train_probe: Some(probe),
            ..EvaluateOptions::default()
        };
        let drawn =
            evaluate(&graph, &EvaluateOptions { probes: vec![probe], ..base.clone() }, &runtime).unwrap();
        let negatives = Some(unlinked(&graph).into_iter().filter(has_new_end).collect());
        let given = evaluate(
            &held.train,
            &EvaluateOptions { probe_links: Some(held.test), negatives, ..base },
            &runtime,
        )
        .unwrap();
        for (drawn, given) in drawn.iter().zip(&given) {
            assert!((drawn.estimate.mean - given.estimate.mean).abs() < 1e-12, "{drawn:?} {given:?}");
        }
    }
}
