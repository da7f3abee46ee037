use std::collections::BTreeMap;

use crate::engine::Runtime;
use crate::graph::generate::Model;
use crate::graph::{Graph, Link};
use crate::rank::{self, Pair, RankOptions, Rectangle, Selection};
use crate::testing::{self, FLIPPED, Reference, random, runtime, select, top};
use crate::walk::RowGroups;
use crate::{Backend, Error, EvaluateOptions, Index, Training};

const SERIES: [Index; 6] =
    [Index::Katz(0.005), Index::Katz(0.7), Index::Srw(3), Index::Srw(8), Index::Rwr(0.85), Index::Rwr(0.1)];

/// Every pair's score by the definition, with powers of a dense matrix.
fn by_powers(graph: &Graph, index: Index) -> BTreeMap<Link, f64> {
    let (steps, is_random) = match index {
        Index::Katz(_) => (5, false),
        Index::Srw(steps) => (steps as i32, true),
        _ => (20, true),
    };
    let (mut scores, links) = (BTreeMap::new(), graph.link_count() as f64);
    for x in graph.nodes() {
        let mut row: Vec<f64> = graph.nodes().map(|y| f64::from(x == y)).collect();
        for step in 1..=steps {
            let share =
                |&v: &u32| row[v as usize] / if is_random { graph.successors(v).len() as f64 } else { 1.0 };
            row = graph.nodes().map(|y| graph.predecessors(y).iter().map(share).sum()).collect();
            let weight = match index {
                Index::Katz(decay) => decay.powi(step) / if graph.is_directed() { 1.0 } else { 2.0 },
                Index::Rwr(decay) => (1.0 - decay) * decay.powi(step),
                _ => graph.successors(x).len() as f64 / (2.0 * links).max(1.0),
            };
            for y in graph.nodes().filter(|&y| y != x) {
                *scores.entry(graph.ordered((x, y))).or_default() += weight * row[y as usize];
            }
        }
    }
    scores.retain(|&(x, y), _| graph.is_pair(x, y));
    scores
}

fn verified(threads: usize) -> Runtime {
    Runtime { verify: true, ..runtime(Backend::Cpu, threads) }
}

#[test]
fn a_series_has_the_score_of_its_definition_and_the_same_one_in_every_call() {
    let clustered = random(Model::Clustered, 70, 220, 1);
    let chain =
        testing::graph(45, (0..40).map(|x| (x, x + 1)).chain((3..42).step_by(2).map(|leaf| (0, leaf))));
    let graphs = [
        testing::directed(&clustered),
        testing::two_mode(&clustered),
        clustered,
        chain,
        testing::graph(3, []),
    ];
    for (graph, index) in graphs.iter().flat_map(|graph| SERIES.map(|index| (graph, index))) {
        let (pairs, expected): (Vec<Link>, Vec<f64>) = by_powers(graph, index).into_iter().unzip();
        let scores = rank::score(graph, &pairs, &[index], &verified(1)).unwrap().remove(0);
        for ((pair, score), expected) in pairs.iter().zip(&scores).zip(expected) {
            assert!(
                (score - expected).abs() <= (1e-9 * expected).max(1e-15),
                "{index} of {pair:?}: {score} for {expected}"
            );
        }
        // The matrix walks from both ends of each pair.
        let (rectangle, mut matrix) = (Rectangle::new(graph, None, None).unwrap(), Vec::new());
        rank::matrix(graph, &rectangle, index, &Default::default(), &verified(2), |row| {
            matrix.push(row.to_vec());
            Ok(())
        })
        .unwrap();
        for (&(x, y), &score) in pairs.iter().zip(&scores) {
            assert_eq!(matrix[x as usize][(y - graph.targets().start) as usize], score);
            assert!(graph.is_sided() || matrix[y as usize][x as usize] == score);
        }
        let all = pairs.iter().zip(scores).map(|(&(source, target), score)| Pair { source, target, score });
        let mut all: Vec<Pair> = all.filter(|pair| !graph.has_link(pair.source, pair.target)).collect();
        all.sort_by(|a, b| b.score.total_cmp(&a.score));
        let exclude = Some(all.iter().take(30).step_by(2).map(|pair| (pair.source, pair.target)).collect());
        for options in [
            top(index, 20),
            RankOptions { selection: Selection::All, zeros: true, ..top(index, 1) },
            RankOptions { selection: Selection::PerNode(3), exclude, ..top(index, 1) },
            RankOptions {
                nodes: Some(vec![1, 2]),
                targets: Some(graph.targets().step_by(2).collect()),
                ..top(index, 5)
            },
        ] {
            assert!(
                rank::rank(graph, &options, &verified(3)).unwrap() == select(&all, graph.kind(), &options),
                "{options:?}"
            );
        }
    }
}

#[test]
fn verify_sees_a_fault_in_the_long_walks_and_in_the_trees() {
    let graph = random(Model::Clustered, 50, 150, 1);
    for (index, method) in
        [(Index::Rwr(0.85), "repeated sparse products"), (Index::Learned, "trees in blocks")]
    {
        for is_faulty in [false, true] {
            let mut runtime = verified(2);
            runtime.tuning.faulty = is_faulty.then_some(method);
            let evaluation = EvaluateOptions { indices: vec![index], runs: 1, ..EvaluateOptions::default() };
            for outcome in [
                rank::rank(&graph, &top(index, 10), &runtime).map(drop),
                rank::score(&graph, &[(40, 49), (3, 30)], &[index], &runtime).map(drop),
                crate::evaluate(&graph, &evaluation, &runtime).map(drop),
            ] {
                assert!(
                    if is_faulty { matches!(outcome, Err(Error::Mismatch(_))) } else { outcome.is_ok() },
                    "{index}: {outcome:?}"
                );
            }
        }
    }
}

#[test]
fn verify_sees_one_flipped_bit_in_the_walks_or_the_trees() {
    let (graph, runtime) = (random(Model::Clustered, 50, 150, 1), verified(1));
    let model = crate::Model::fit(&graph, &Training::default(), &runtime).unwrap();
    let training = Training { model: Some(model), ..Training::default() };
    let pairs: Vec<Link> = (0..49).map(|node| (49, node)).collect();
    for (place, index) in [
        ("walks", Index::Rwr(0.85)),
        ("walks", Index::Cold),
        ("walks", Index::Learned),
        ("trees", Index::Learned),
    ] {
        let score = || rank::score_trained(&graph, &pairs, &[index], &training, &runtime);
        FLIPPED.set("");
        assert!(score().is_ok());
        FLIPPED.set(place);
        assert!(matches!(score(), Err(Error::Mismatch(_))), "{place} under {index}");
    }
}

#[test]
fn a_parameter_is_parsed_printed_and_checked() {
    for name in ["katz", "katz=0.01", "srw", "srw=5", "rwr", "rwr=0.5"] {
        assert_eq!(name.parse::<Index>().unwrap().to_string(), name);
    }
    for name in ["katz=0", "katz=2", "katz=x", "srw=0", "srw=2.5", "srw=101", "rwr=1", "rwr=nan"] {
        assert!(name.parse::<Index>().unwrap_err().to_string().contains("must be"), "{name}");
    }
    assert!(rank::rank(&testing::graph(2, [(0, 1)]), &top(Index::Srw(0), 1), &verified(1)).is_err());
}

/// The threshold is put exactly on scores that occur, and a hair above them. The networks have rows that are
/// large enough for seeds, cuts and skipped or shared hubs, and their copies of nodes make many partners tie.
#[test]
fn filters_keep_every_pair_that_sits_on_the_threshold() {
    let base = random(Model::Clustered, 260, 1900, 3);
    let copies = base.links().filter(|&(_, y)| y >= 200).map(|(x, y)| (x, y + 60));
    let leaves = (320..420).map(|leaf| (leaf % 3, leaf)).chain((100..260).map(|node| (0, node)));
    let plain = testing::graph(420, base.links().chain(copies).chain(leaves));
    let engines = [Backend::CpuSparse, Backend::CpuDense].map(|backend| runtime(backend, 2));
    for (graph, indices) in [
        (testing::directed(&plain), &[Index::Cold][..]),
        (testing::two_mode(&plain), &[Index::L3]),
        (plain, &[Index::Lp, Index::L3, Index::Cold]),
    ] {
        for &index in indices {
            let all = Reference::new(&graph).all(index);
            let on_scores =
                [0, 9, 200, 5000].into_iter().flat_map(|at| [all[at].score, all[at].score.next_up()]);
            let by_score = on_scores.map(|score| RankOptions {
                selection: Selection::All,
                min_score: Some(score),
                ..top(index, 1)
            });
            let by_count =
                [Selection::Top(3), Selection::Top(300), Selection::PerNode(1), Selection::PerNode(6)];
            for options in
                by_score.chain(by_count.map(|selection| RankOptions { selection, ..top(index, 1) }))
            {
                let expected = select(&all, graph.kind(), &options);
                for runtime in &engines {
                    assert!(
                        rank::rank(&graph, &options, runtime).unwrap() == expected,
                        "{}: {options:?}",
                        runtime.backend
                    );
                }
            }
        }
    }
}

/// The first blocks pull along each list, and the later ones by groups. The threshold sits on a score that occurs. Nodes
/// without links add to the room that groups may take.
#[test]
fn groups_of_rows_give_the_scores_of_single_rows() {
    let plain = testing::communities(500, 2);
    for (graph, index) in
        [(testing::two_mode(&plain), Index::L3), (testing::graph(800, plain.links()), Index::Cold)]
    {
        let every = RankOptions { selection: Selection::All, ..top(index, 1) };
        let all = rank::rank(&graph, &every, &runtime(Backend::CpuSparse, 2)).unwrap();
        let per_node = RankOptions {
            selection: Selection::PerNode(4),
            min_score: Some(all[all.len() / 50].score),
            ..top(index, 1)
        };
        for options in [every, per_node] {
            let found = rank::rank(&graph, &options, &runtime(Backend::CpuDense, 1)).unwrap();
            assert!(RowGroups::were_used(), "{options:?}");
            assert!(found == select(&all, graph.kind(), &options), "{options:?}");
        }
    }
}

/// More partners tie than may wait at a time.
#[test]
fn a_row_with_thousands_of_survivors_loses_none() {
    let graph = testing::graph(6003, [(0, 1), (1, 2)].into_iter().chain((3..6003).map(|leaf| (2, leaf))));
    let options = RankOptions {
        selection: Selection::All,
        min_score: Some(1e-9),
        nodes: Some(vec![0]),
        ..top(Index::L3, 1)
    };
    assert_eq!(rank::rank(&graph, &options, &runtime(Backend::CpuSparse, 1)).unwrap().len(), 6000);
}
