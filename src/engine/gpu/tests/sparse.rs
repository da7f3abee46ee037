//! What only the sparse producers need beside the conformance suite: long walks, models, hubs and traffic.

use super::traffic_of;
use crate::engine::conformance::cramped;
use crate::graph::generate::Model;
use crate::graph::{Graph, Link};
use crate::rank::{Rectangle, matrix};
use crate::testing::{self, has_gpu, runtime, top};
use crate::{
    Attributes, Backend, EvaluateOptions, Index, RankOptions, Runtime, Selection, Training, evaluate, rank,
    score,
};

/// Frontiers of one vector, lists in several shards that are sent anew for each step, and overflows.
pub(in crate::engine) fn tiny_buffers(backend: Backend) -> Runtime {
    let mut runtime = cramped(runtime(backend, 2));
    let tuning = &mut runtime.tuning.gpu;
    (tuning.panel_bytes, tuning.resident_bytes, tuning.shard_entries) = (1, 0, 700);
    runtime
}

fn per_node(index: Index, count: usize, nodes: impl Iterator<Item = u32>) -> RankOptions {
    RankOptions { selection: Selection::PerNode(count), nodes: Some(nodes.collect()), ..top(index, 1) }
}

fn assert_same(graph: &Graph, options: &RankOptions, gpu: &Runtime) {
    let (expected, found) =
        (rank(graph, options, &runtime(Backend::Cpu, 2)).unwrap(), rank(graph, options, gpu).unwrap());
    let wrong = found.iter().zip(&expected).find(|(found, expected)| found != expected);
    assert!(!expected.is_empty());
    assert_eq!((wrong, found.len()), (None, expected.len()), "{}: {options:?}", graph.kind());
}

fn kinds(graph: Graph) -> [Graph; 3] {
    [testing::directed(&graph), testing::two_mode(&graph), graph]
}

#[test]
fn long_walks_give_the_bytes_of_the_cpu() {
    if !has_gpu() {
        return;
    }
    let (gpus, cpu) = ([runtime(Backend::Gpu, 2), tiny_buffers(Backend::Gpu)], runtime(Backend::Cpu, 2));
    for graph in kinds(testing::random(Model::Clustered, 90, 400, 1)) {
        let pairs: Vec<Link> = graph.targets().skip(9).flat_map(|y| [(2, y), (7, y)]).collect();
        let indices =
            [Index::Katz(0.005), Index::Katz(1e-9), Index::Katz(1.0), Index::Srw(3), Index::Rwr(0.85)];
        for index in indices {
            for options in [top(index, 7), per_node(index, 3, graph.sources().step_by(4))] {
                assert_same(&graph, &options, &gpus[0]);
            }
            assert_same(&graph, &per_node(index, 2, 3..5), &gpus[1]);
            let rows = |runtime: &Runtime| {
                let (rectangle, mut cells) =
                    (Rectangle::new(&graph, Some(&[0, 5, 8]), None).unwrap(), Vec::new());
                let keep = |row: &[f64]| {
                    cells.extend_from_slice(row);
                    Ok(())
                };
                matrix(&graph, &rectangle, index, &Default::default(), runtime, keep).unwrap();
                (cells, score(&graph, &pairs, &[index], runtime).unwrap())
            };
            assert!(rows(&gpus[0]) == rows(&cpu), "{index}");
        }
    }
}

#[test]
fn the_shortest_series_give_the_bytes_of_the_cpu() {
    if !has_gpu() {
        return;
    }
    let graph = testing::random(Model::Clustered, 40, 120, 1);
    let links: Vec<Link> = graph.links().collect();
    let runtimes = [Backend::Cpu, Backend::Auto, Backend::Gpu].map(|backend| runtime(backend, 1));
    for index in [Index::Srw(1), Index::Srw(2)] {
        let [cpu, auto, gpu] = runtimes.each_ref().map(|runtime| {
            (
                rank(&graph, &top(index, 5), runtime).unwrap(),
                score(&graph, &links, &[index], runtime).unwrap(),
            )
        });
        assert!(cpu.1[0].iter().all(|&score| score > 0.0) && auto == cpu && gpu == cpu, "{index}");
    }
}

/// A ring has long distances, so its model searches for them.
#[test]
fn a_model_gives_the_bytes_of_the_cpu() {
    if !has_gpu() {
        return;
    }
    let (gpu, cpu) = (runtime(Backend::Gpu, 2), runtime(Backend::Cpu, 2));
    let ring = testing::graph(130, (0..120).flat_map(|x| [(x, (x + 1) % 120), (x, (x + 2 + x % 2) % 120)]));
    for graph in kinds(testing::random(Model::Clustered, 110, 330, 1)).into_iter().chain([ring]) {
        let model = crate::Model::fit(&graph, &Training::default(), &cpu).unwrap();
        let training = Training { model: Some(model), ..Training::default() };
        let some = || graph.sources().step_by(17);
        let all = RankOptions { selection: Selection::All, ..per_node(Index::Learned, 1, some()) };
        let best = RankOptions { selection: Selection::Top(5), ..all.clone() };
        for options in [per_node(Index::Learned, 3, some()), best, all] {
            assert_same(&graph, &RankOptions { training: training.clone(), ..options }, &gpu);
        }
        let (training, exclude) = (
            Training { all_pairs_nodes: Some(0), ..training },
            graph.targets().skip(9).step_by(4).map(|y| (0, y)),
        );
        let shortlisted =
            RankOptions { training, exclude: Some(exclude.collect()), ..per_node(Index::Learned, 1, some()) };
        assert_same(&graph, &shortlisted, &gpu);
    }
}

#[test]
fn a_model_with_attributes_gives_the_bytes_of_the_cpu() {
    if !has_gpu() {
        return;
    }
    let (gpu, cpu) = (runtime(Backend::Gpu, 2), runtime(Backend::Cpu, 2));
    // Links follow the group and the size. The last nodes have no link, and there are more tokens than nodes.
    let links = (0..70).flat_map(|x| [5, 10, 15, 31].map(|step| (x, (x + step) % 70)));
    let cells = |x: u32| {
        [format!("g{}", x % 5), (x % 70 * 3).to_string(), format!("t{}|u{}|v{}", x / 2, x % 31, x / 3)]
    };
    let plain = testing::graph(80, links);
    let rows = (0..80).map(|x| [plain.label(x).to_owned()].into_iter().chain(cells(x)));
    let attributes = Attributes::from_rows(["id", "group", "size", "tags"].map(String::from), rows).unwrap();
    let graph = plain.with_attributes(&[attributes], &[], &cpu).unwrap();
    for (probe, all_pairs_nodes) in [("random=0.1", Some(0)), ("new-nodes=0.2", None)] {
        let training = Training { probe: probe.parse().unwrap(), all_pairs_nodes, ..Training::default() };
        assert_same(
            &graph,
            &RankOptions { training, ..per_node(Index::Learned, 5, (0..80).step_by(5)) },
            &gpu,
        );
    }
}

#[test]
fn evaluations_give_the_bytes_of_the_cpu() {
    if !has_gpu() {
        return;
    }
    let (gpu, cpu) = (runtime(Backend::GpuSparse, 2), runtime(Backend::Cpu, 2));
    for graph in kinds(testing::random(Model::Clustered, 60, 240, 2)) {
        let mut indices = vec![Index::Salton, Index::Aa, Index::Ra, Index::L3, Index::Srw(3)];
        indices.retain(|index| index.check_kind(graph.kind()).is_ok());
        indices.extend((!graph.is_sided()).then_some(Index::Learned));
        let options = EvaluateOptions { indices, runs: 1, ..EvaluateOptions::default() };
        assert_eq!(evaluate(&graph, &options, &gpu).unwrap(), evaluate(&graph, &options, &cpu).unwrap());
    }
}

/// The hubs' lists are longer than lavapipe lets a loop run, and their sums pass 64 bits.
#[test]
fn the_rows_of_hubs_are_counted_on_the_device() {
    if !has_gpu() {
        return;
    }
    let hubs = (0..3).flat_map(|hub| (0..70_000 + hub).map(move |leaf| (hub, 3 + 35_000 * hub + leaf)));
    let (graph, gpu) = (testing::graph(140_010, hubs), runtime(Backend::GpuSparse, 2));
    for (index, node) in [(Index::Aa, 1), (Index::Salton, 0), (Index::Cold, 1), (Index::Srw(4), 0)] {
        let options =
            RankOptions { targets: Some(vec![0, 1, 2, 9, 140_000]), ..per_node(index, 2, node..node + 1) };
        assert!(traffic_of(&gpu, |gpu| assert_same(&graph, &options, gpu)).returned_pairs > 0);
    }
}

#[test]
fn what_comes_back_follows_the_result_and_not_the_pairs() {
    if !has_gpu() {
        return;
    }
    let (graph, gpu) = (testing::random(Model::Clustered, 600, 4000, 1), runtime(Backend::GpuSparse, 2));
    for index in [Index::Ra, Index::Cold, Index::Katz(0.005)] {
        let options = per_node(index, 5, 0..100);
        let traffic = traffic_of(&gpu, |gpu| assert_same(&graph, &options, gpu));
        // A row keeps seven, to show a tie and for a twin. The rest are ties, and pairs that share a bucket.
        assert!(traffic.returned_pairs < 2 * 7 * 100, "{index}: {traffic:?}");
    }
}

#[test]
fn the_cheaper_producer_is_picked() {
    if !has_gpu() {
        return;
    }
    let runtimes = [Backend::Gpu, Backend::GpuDense, Backend::GpuSparse].map(|backend| runtime(backend, 1));
    for (nodes, links, like) in [(200, 9000, 1), (1000, 1000, 2)] {
        let (graph, options) = (
            testing::random(Model::Uniform, nodes, links, 1),
            RankOptions { nodes: None, ..per_node(Index::Cn, 1, 0..0) },
        );
        let sent = runtimes
            .each_ref()
            .map(|gpu| traffic_of(gpu, |gpu| assert_same(&graph, &options, gpu)).to_device_bytes);
        assert!(sent[0] == sent[like] && sent[1] != sent[2], "{sent:?}");
    }
}
