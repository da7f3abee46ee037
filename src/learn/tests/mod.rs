mod attributes;
mod features;
mod saved;

use super::Training;
use crate::graph::generate::Model;
use crate::graph::{Graph, Link};
use crate::testing::{directed, random, runtime, select, two_mode};
use crate::{
    Backend, EvaluateOptions, Index, Pair, Probe, RankOptions, Runtime, RuntimeOptions, Selection,
    SplitOptions,
};
use crate::{evaluate, rank, score, score_trained, split};

const LEARNED: &[Index] = &[Index::Learned];

fn unlinked(graph: &Graph) -> Vec<Link> {
    let pairs = graph.sources().flat_map(|x| graph.targets().map(move |y| (x, y)));
    pairs.filter(|&(x, y)| x != y && graph.ordered((x, y)) == (x, y) && !graph.has_link(x, y)).collect()
}

fn auc(graph: &Graph, options: EvaluateOptions) -> f64 {
    let options = EvaluateOptions { indices: LEARNED.to_vec(), ..options };
    evaluate(graph, &options, &runtime(Backend::Cpu, 2)).unwrap()[0].estimate.mean
}

/// Scores come from one thread, a pair at a time, and rankings from three, by rows and verified.
#[test]
fn rankings_hold_the_scores_of_their_pairs_in_every_kind_of_network() {
    let plain = random(Model::Clustered, 60, 150, 1);
    // Some nodes lose all their links, and some of those that stay are far apart.
    let sparse = plain.without(&plain.links().step_by(2).collect::<Vec<_>>());
    let verified =
        Runtime::new(RuntimeOptions { threads: Some(3), verify: true, ..RuntimeOptions::default() }).unwrap();
    for (graph, all_pairs_nodes) in
        [(directed(&plain), None), (two_mode(&plain), Some(0)), (sparse.clone(), None), (sparse, Some(0))]
    {
        let (pairs, training) = (unlinked(&graph), Training { all_pairs_nodes, ..Training::default() });
        let scores =
            score_trained(&graph, &pairs, LEARNED, &training, &runtime(Backend::Cpu, 1)).unwrap().remove(0);
        // No round hides more than 22 links.
        assert!(scores.iter().all(|&score| score > 0.0 && score <= 23.0 / 24.0));
        let mut all: Vec<Pair> = pairs
            .iter()
            .zip(scores)
            .map(|(&(source, target), score)| Pair { source, target, score })
            .collect();
        all.sort_by(|a, b| b.score.total_cmp(&a.score));
        let base = RankOptions { index: Index::Learned, training, ..RankOptions::default() };
        for options in [
            RankOptions { selection: Selection::All, zeros: true, ..base.clone() },
            RankOptions {
                selection: Selection::PerNode(3),
                exclude: Some(pairs[..40].to_vec()),
                ..base.clone()
            },
            RankOptions {
                selection: Selection::Top(9),
                nodes: Some(vec![1, 7]),
                targets: Some(graph.targets().step_by(2).collect()),
                ..base
            },
        ] {
            let (found, expected) =
                (rank(&graph, &options, &verified).unwrap(), select(&all, graph.kind(), &options));
            if all_pairs_nodes.is_none() || options.selection == Selection::All {
                assert!(found == expected, "{options:?}");
            }
            let is_scored = |pair: &Pair| {
                all.iter().any(|own| {
                    (own.source, own.target, own.score) == (pair.source, pair.target, pair.score)
                        || (own.target, own.source, own.score) == (pair.source, pair.target, pair.score)
                })
            };
            assert!(found.len() == expected.len() && found.iter().take(200).all(is_scored), "{options:?}");
        }
    }
}

/// Were the model to see the probe, its scores would not be those that the training graph alone gives.
#[test]
fn an_evaluation_measures_the_scores_of_the_training_graph_whatever_the_probe_is() {
    let (graph, runtime) = (random(Model::Clustered, 80, 300, 2), runtime(Backend::Cpu, 2));
    let held = split(&graph, Probe::default(), &SplitOptions::default(), &runtime).unwrap();
    let pairs = unlinked(&held.train);
    let scores = score(&held.train, &pairs, LEARNED, &runtime).unwrap().remove(0);
    let scores: Vec<_> = pairs.iter().zip(scores).map(|(&(x, y), score)| (x, y, score)).collect();
    let given = |links: Vec<Link>| EvaluateOptions {
        probe_links: Some(links),
        scores: Some(scores.clone()),
        indices: LEARNED.to_vec(),
        ..EvaluateOptions::default()
    };
    let aucs = [held.test, pairs.iter().copied().step_by(97).collect()].map(|links| {
        let rows = evaluate(&held.train, &given(links), &runtime).unwrap();
        assert_eq!(rows[0].estimate.mean, rows[1].estimate.mean);
        rows[0].estimate.mean
    });
    assert_eq!(auc(&graph, EvaluateOptions { runs: 1, ..EvaluateOptions::default() }), aucs[0]);
    assert!(aucs[0] > 0.7 && aucs[1] < 0.65, "{aucs:?}");
}

#[test]
fn nothing_is_learnt_from_a_uniform_random_network() {
    // 4 runs of 250 positives have a standard error of 0.009.
    let found =
        auc(&random(Model::Uniform, 250, 2500, 3), EvaluateOptions { runs: 4, ..EvaluateOptions::default() });
    assert!((found - 0.5).abs() < 0.03, "{found}");
}

#[test]
fn training_on_cold_links_finds_cold_links() {
    let graph = random(Model::Clustered, 300, 1500, 4);
    let [own, other] = [None, Some(Probe::default())].map(|train_probe| {
        auc(
            &graph,
            EvaluateOptions {
                probes: vec![Probe::Group(1)],
                train_probe,
                runs: 2,
                ..EvaluateOptions::default()
            },
        )
    });
    assert!(own > other + 0.02, "{own} against {other}");
}

#[test]
fn the_probabilities_add_up_to_the_links_that_are_taken_to_be_missing() {
    let (graph, runtime) = (random(Model::Clustered, 200, 1200, 5), runtime(Backend::Cpu, 2));
    for (share, missing) in [(0.1, 1200.0 / 9.0), (0.25, 400.0)] {
        let training = Training { probe: Probe::Random(share), ..Training::default() };
        let total: f64 =
            score_trained(&graph, &unlinked(&graph), LEARNED, &training, &runtime).unwrap()[0].iter().sum();
        assert!((total / missing - 1.0).abs() < 0.15, "{total} for {missing}");
    }
}

#[test]
fn a_shortlist_holds_nearly_all_the_probability_of_each_true_top_ten() {
    let (graph, runtime) = (random(Model::Clustered, 900, 3600, 6), runtime(Backend::Cpu, 2));
    let model = Some(crate::Model::fit(&graph, &Training::default(), &runtime).unwrap());
    let [all, listed] = [None, Some(0)].map(|all_pairs_nodes| {
        let training = Training { model: model.clone(), all_pairs_nodes, ..Training::default() };
        let (selection, nodes) = (Selection::PerNode(10), Some(graph.nodes().step_by(5).collect()));
        let options =
            RankOptions { index: Index::Learned, selection, nodes, training, ..RankOptions::default() };
        rank(&graph, &options, &runtime).unwrap().iter().map(|pair| pair.score).sum::<f64>()
    });
    assert!((0.98 * all..=all).contains(&listed), "{listed} of {all}");
}

/// Links come at random among the few nodes that are active at the time, so only their times tell.
#[test]
fn a_model_for_the_latest_links_goes_by_recency() {
    let mut random = crate::random::Random::new(1, crate::random::Purpose::Generate, 0);
    let mut times = std::collections::BTreeMap::new();
    for time in 0..3000 {
        let [x, y] = [(); 2].map(
            |()| if time < 1500 { random.index(300) } else { (time / 8 + random.index(60)) % 300 } as u32,
        );
        times.entry((x.min(y), x.max(y))).or_insert(time as f64);
    }
    times.retain(|(x, y), _| x != y);
    let mut graph = crate::testing::graph(300, times.keys().copied());
    graph.values.times = Some(times.into_values().collect());
    let [own, timeless] = [None, Some(Probe::default())].map(|train_probe| {
        auc(
            &graph,
            EvaluateOptions { probes: vec![Probe::Latest(0.04)], train_probe, ..EvaluateOptions::default() },
        )
    });
    // With the last 60 of 300 nodes known, 96% of the pairs are ruled out; a fifth of the probe has a newcomer.
    assert!(own > 0.85 && own > timeless, "{own} against {timeless}");
}

#[test]
fn later_links_teach_the_model_and_set_its_probabilities() {
    let (graph, runtime) = (random(Model::Clustered, 200, 900, 7), runtime(Backend::Cpu, 2));
    // They join nodes of the lowest degrees, as no hiding of links would have it.
    let is_cold = |&(x, y): &Link| graph.degree(x).max(graph.degree(y)) <= 4;
    let (cold, others): (Vec<Link>, Vec<Link>) = unlinked(&graph).into_iter().partition(is_cold);
    let later: Vec<Link> = cold.iter().copied().step_by(9).collect();
    let training = Training { later_links: Some(later.clone()), ..Training::default() };
    let [cold, others] = [cold, others].map(|pairs| {
        score_trained(&graph, &pairs, LEARNED, &training, &runtime).unwrap()[0].iter().sum::<f64>()
    });
    assert!(
        cold > 4.0 * others && ((cold + others) / later.len() as f64 - 1.0).abs() < 0.15,
        "{cold} + {others} for {}",
        later.len()
    );
}

#[test]
fn a_group_of_bridges_gives_way_to_the_first_that_can_be_held_out() {
    let core = random(Model::Clustered, 100, 400, 8);
    let graph = crate::testing::graph(
        155,
        core.links().chain((100..153).map(|leaf| (leaf % 3, leaf))).chain([(153, 154)]),
    );
    let (runtime, notes) = crate::testing::observed(Backend::Cpu, 2);
    let model =
        crate::Model::fit(&graph, &Training { probe: Probe::Group(1), ..Training::default() }, &runtime)
            .unwrap();
    assert_eq!(model.trained_for(), "group=2");
    assert!(notes.0.lock().unwrap()[0].contains("so learned trains on group=2"));
}
