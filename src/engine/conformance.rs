//! Holds every engine, instruction set and tile shape to the naive reference.

use std::sync::LazyLock;

use super::gpu::TileShape;
use super::gpu::tests::sparse::tiny_buffers;
use super::{Backend, Candidates, Consumer, Engine, Hit, ListedBy, NodeSet, Runtime, Sink};
use crate::graph::generate::Model;
use crate::graph::{Form, Graph, Link};
use crate::index::Index;
use crate::rank::{self, Pair, RankOptions, Rectangle, Selection, Shard};
use crate::simd::Kernel;
use crate::testing::{self, Reference, all_indices, has_gpu, runtime, select, shapes, top};
use crate::{Error, EvaluateOptions, Result};
use proptest::collection::vec;
use proptest::prelude::*;

/// Limits so small that every band, panel, row and candidate buffer splits.
pub(super) fn cramped(mut runtime: Runtime) -> Runtime {
    let tuning = &mut runtime.tuning;
    (tuning.panel_bytes, tuning.first_band) = (1, 3);
    (tuning.gpu.chunk_words, tuning.gpu.shard_entries, tuning.gpu.stripe_rows) = (2, 1500, 1);
    runtime
}

/// The ways of a network that is too large for the cache.
fn uncached(mut runtime: Runtime) -> Runtime {
    runtime.tuning.cache_bytes = 0;
    runtime
}

fn sliced(mut runtime: Runtime) -> Runtime {
    runtime.tuning.slices = Some(true);
    runtime
}

/// Bit slices with room for just one panel of a network of so many nodes.
fn streamed(nodes: usize) -> Runtime {
    let mut runtime = sliced(runtime(Backend::CpuDense, 2));
    runtime.tuning.panel_bytes = 24 * nodes;
    runtime
}

fn cpu_engines() -> Vec<(String, Runtime)> {
    let mut engines = vec![
        ("cpu".to_owned(), cramped(runtime(Backend::Cpu, 2))),
        ("sparse".to_owned(), runtime(Backend::CpuSparse, 1)),
        ("sparse, cramped".to_owned(), cramped(runtime(Backend::CpuSparse, 3))),
        ("sparse, uncached".to_owned(), uncached(runtime(Backend::CpuSparse, 2))),
        ("slices, cramped".to_owned(), sliced(cramped(runtime(Backend::CpuDense, 3)))),
        ("recount".to_owned(), Runtime { recounts: true, ..runtime(Backend::Cpu, 2) }),
        ("dense, cramped".to_owned(), cramped(runtime(Backend::CpuDense, 3))),
    ];
    for kernel in Kernel::available() {
        for slices in [false, true] {
            let mut runtime = runtime(Backend::CpuDense, 1);
            (runtime.tuning.kernel, runtime.tuning.slices) = (kernel, Some(slices));
            engines.push((format!("{}, slices: {slices}", kernel.name()), runtime));
        }
    }
    engines
}

/// Each shape in turn has room, is cramped, has the network in many panels, or streams even the lists.
fn gpu_engines(shapes: &[TileShape]) -> Vec<(String, Runtime)> {
    let engine = |(at, &shape): (usize, &TileShape)| {
        let mut runtime =
            if at == 0 { runtime(Backend::GpuDense, 2) } else { cramped(runtime(Backend::GpuDense, 2)) };
        let tuning = &mut runtime.tuning;
        tuning.gpu.shape = Some(shape);
        match at {
            2 => (tuning.gpu.panel_bytes, tuning.gpu.resident_bytes) = (1, 0),
            3 => (tuning.gpu.panel_bytes, tuning.panel_bytes) = (1 << 13, 1 << 16),
            _ => {}
        }
        (format!("gpu {at}, {shape}"), runtime)
    };
    shapes.iter().enumerate().filter(|_| has_gpu()).map(engine).collect()
}

fn requests(index: Index, graph: &Graph, all: &[Pair]) -> Vec<RankOptions> {
    let some_nodes = Some(graph.sources().filter(|node| node % 5 == 1).collect());
    let targets: Option<Vec<u32>> = Some(graph.targets().filter(|node| node % 3 != 0).collect());
    let rectangle = |selection| RankOptions {
        selection,
        nodes: some_nodes.clone(),
        targets: targets.clone(),
        ..top(index, 1)
    };
    // Many of the best pairs, some of them all of one node's, and a few links.
    let is_excluded = |&(at, pair): &(usize, &Pair)| (at < 300 && at % 3 != 1) || pair.source == 1;
    let excluded = all.iter().enumerate().filter(is_excluded).map(|(_, pair)| (pair.source, pair.target));
    let exclude: Option<Vec<Link>> = Some(excluded.chain(graph.links().take(3)).collect());
    let a_score = all.get(all.len() / 20).map(|pair| pair.score);
    let with = |selection| RankOptions { selection, ..top(index, 1) };
    vec![
        top(index, 1),
        top(index, 37),
        RankOptions { zeros: true, ..top(index, all.len() * 9 / 10 + 1) },
        RankOptions { nodes: some_nodes.clone(), ..top(index, 9) },
        with(Selection::PerNode(2)),
        RankOptions { zeros: true, nodes: some_nodes.clone(), ..with(Selection::PerNode(40)) },
        RankOptions { min_score: a_score, ..with(Selection::PerNode(5)) },
        RankOptions { min_score: a_score, ..with(Selection::All) },
        RankOptions { zeros: true, nodes: some_nodes.clone(), ..with(Selection::All) },
        rectangle(Selection::Top(12)),
        rectangle(Selection::PerNode(3)),
        RankOptions { zeros: true, exclude: exclude.clone(), ..rectangle(Selection::All) },
        RankOptions { exclude: exclude.clone(), ..top(index, 5) },
        RankOptions { exclude, ..with(Selection::PerNode(2)) },
        RankOptions { zeros: true, unsorted: true, ..with(Selection::All) },
    ]
}

fn check(name: &str, graph: &Graph, indices: &[Index], engines: &[(String, Runtime)]) {
    let reference = Reference::new(graph);
    let some_pairs = graph
        .nodes()
        .flat_map(|x| graph.nodes().map(move |y| (x, y)))
        .filter(|&(x, y)| graph.is_pair(x, y) && (7 * x + 3 * y) % 11 < 2);
    let pairs: Vec<Link> = some_pairs.collect();
    for &index in indices {
        let all = reference.all(index);
        let scores: Vec<f64> = pairs.iter().map(|&(x, y)| reference.score(index, x, y)).collect();
        let rankings: Vec<_> = requests(index, graph, &all)
            .into_iter()
            .map(|options| (select(&all, graph.kind(), &options), options))
            .collect();
        for (engine, runtime) in engines {
            let is_for_bitsets = runtime.backend == Backend::GpuDense || runtime.tuning.slices.is_some();
            if (is_for_bitsets && !index.formula().needs_only_neighbours())
                || (runtime.backend.is_gpu() && !index.formula().suits_a_gpu())
            {
                continue;
            }
            for (expected, options) in &rankings {
                let found = rank::rank(graph, options, runtime).unwrap();
                let wrong = found.iter().zip(expected).find(|(found, expected)| found != expected);
                assert_eq!((wrong, found.len()), (None, expected.len()), "{name} on {engine}: {options:?}");
            }
            assert!(
                rank::score(graph, &pairs, &[index], runtime).unwrap()[0] == scores,
                "{name} on {engine}: pairs under {index}"
            );
            let some_targets: Vec<u32> = graph.targets().step_by(2).collect();
            for targets in [None, Some(&some_targets[..])] {
                let (rectangle, mut matrix) = (Rectangle::new(graph, None, targets).unwrap(), Vec::new());
                rank::matrix(graph, &rectangle, index, &Default::default(), runtime, |row| {
                    matrix.push(row.to_vec());
                    Ok(())
                })
                .unwrap();
                let cell =
                    |x: u32, y: u32| Some(matrix[x as usize][rectangle.columns.binary_search(&y).ok()?]);
                let is_right = |(&(x, y), &score): (&Link, &f64)| cell(x, y).is_none_or(|cell| cell == score);
                assert!(
                    pairs.iter().zip(&scores).all(is_right),
                    "{name} on {engine}: the matrix under {index}"
                );
                assert!(graph.sources().all(|node| cell(node, node).is_none_or(|cell| cell == 0.0)));
            }
        }
    }
}

fn check_kinds(engines: &[(String, Runtime)]) {
    let chosen = [
        "no links",
        "a path among lone nodes",
        "a star",
        "cliques that touch",
        "overlapping hubs",
        "a sparse graph",
    ];
    let mut graphs = shapes();
    graphs.retain(|(name, _)| chosen.contains(name));
    graphs.push(("a clustered power law", testing::random(Model::Clustered, 140, 700, 2)));
    for (name, graph) in graphs {
        for (graph, indices) in testing::other_kinds(&graph) {
            check(&format!("{name}, {}", graph.kind()), &graph, &indices, engines);
        }
    }
}

/// Sizes on both sides of a quad, a word, a tile, a stripe and the first band, each with two indices.
fn edges() -> impl Iterator<Item = (String, Graph, [Index; 2])> {
    let indices = [Index::Cn, Index::Salton, Index::Jaccard, Index::Aa, Index::Ra, Index::Scaled];
    let sizes = [3, 4, 5, 31, 32, 33, 63, 64, 65, 127, 128, 129, 255, 256, 257, 511, 513];
    sizes.into_iter().enumerate().map(move |(turn, nodes)| {
        let graph = testing::random(Model::Uniform, nodes, (nodes * (nodes - 1) / 3).min(12 * nodes), nodes);
        (format!("{nodes} nodes"), graph, [indices[turn % 6], indices[(turn + 3) % 6]])
    })
}

#[test]
fn cpu_engines_match_the_reference_on_every_shape_of_graph() {
    let engines = cpu_engines();
    shapes().iter().for_each(|(name, graph)| check(name, graph, &all_indices(), &engines));
}

#[test]
fn cpu_engines_match_the_reference_across_every_edge() {
    let engines = cpu_engines();
    edges().for_each(|(name, graph, indices)| check(&name, &graph, &indices, &engines));
}

/// A software adapter is slow, so the indices are spread out: each graph meets each setting, and so does
/// each index.
#[test]
fn cpu_engines_match_the_reference_on_every_kind_of_network() {
    check_kinds(&cpu_engines());
}

#[test]
fn gpu_matches_the_reference_on_every_kind_of_network() {
    check_kinds(&gpu_engines(&[TileShape::ALL[1], TileShape::ALL[1]]));
}

#[test]
fn arcs_both_ways_give_the_undirected_scores() {
    let (graph, runtime) = (testing::random(Model::Clustered, 200, 900, 3), runtime(Backend::Cpu, 2));
    let arcs: Vec<Link> = graph.links().flat_map(|(x, y)| [(x, y), (y, x)]).collect();
    let both_ways = testing::of_form(200, Form::Directed, &arcs);
    for index in all_indices() {
        let options = RankOptions { selection: Selection::PerNode(200), ..top(index, 1) };
        assert!(
            rank::rank(&both_ways, &options, &runtime).unwrap()
                == rank::rank(&graph, &options, &runtime).unwrap(),
            "{index}"
        );
    }
}

#[test]
fn gpu_matches_the_reference_on_every_shape_of_graph() {
    let (engines, shapes) = (gpu_engines(&[TileShape::ALL[1]; 3]), shapes());
    let indices: Vec<Index> =
        all_indices().into_iter().filter(|index| index.formula().is_two_step()).collect();
    for (turn, engine) in engines.chunks(1).enumerate() {
        for at in 0..indices.len().max(shapes.len()) {
            let (name, graph) = &shapes[(at + 5 * turn) % shapes.len()];
            check(name, graph, &[indices[at % indices.len()]], engine);
        }
    }
}

/// The indices take turns, as above.
#[test]
fn gpu_sparse_producers_match_the_reference() {
    if !has_gpu() {
        return;
    }
    let engines = [runtime(Backend::GpuSparse, 2), tiny_buffers(Backend::GpuSparse)]
        .map(|gpu| ("gpu-sparse".to_owned(), gpu));
    let (mut indices, shapes) = (all_indices(), shapes());
    indices.retain(|&index| index != Index::Pa);
    for at in 0..indices.len().max(shapes.len()) {
        let (name, graph) = &shapes[at % shapes.len()];
        check(name, graph, &[indices[at % indices.len()]], &engines[..1]);
    }
    let graph = testing::random(Model::Clustered, 40, 380, 2);
    check("undirected", &graph, &[Index::Ra, Index::Cold], &engines[1..]);
    check(
        "directed",
        &testing::directed(&graph),
        &[Index::Aa, Index::Jaccard, Index::Lp, Index::Cold],
        &engines[..1],
    );
    check("two-mode", &testing::two_mode(&graph), &[Index::L3, Index::Cold], &engines[..1]);
}

#[test]
fn gpu_shapes_match_the_reference_across_every_edge() {
    let [small, large] = TileShape::ALL;
    let engines = gpu_engines(&[small, large, small, large]);
    for (turn, (name, graph, indices)) in edges().enumerate().filter(|_| !engines.is_empty()) {
        // Cramped settings bring every edge down to small graphs.
        let settings = if graph.node_count() < 200 { vec![0, 1, 2, 3] } else { vec![3 * (turn % 2)] };
        for at in settings {
            check(&name, &graph, &[indices[(at + turn / 2) % 2]], &engines[at..=at]);
        }
    }
}

/// Graphs too large for the reference, where pruning, twins and left-out hubs all come into play.
#[test]
fn pruned_searches_match_the_unpruned_one() {
    let mut engines =
        [Backend::CpuSparse, Backend::CpuDense, Backend::Cpu].map(|backend| runtime(backend, 2)).to_vec();
    engines.extend([uncached(engines[0].clone()), sliced(engines[1].clone())]);
    let [clustered, tree_like] = [(Model::Clustered, 3000, 20_000), (Model::Preferential, 5000, 6000)]
        .map(|(model, nodes, links)| testing::random(model, nodes, links, 5));
    let directed = testing::directed(&testing::random(Model::Clustered, 1500, 12_000, 5));
    for (model, graph) in [("clustered", clustered), ("tree-like", tree_like), ("directed", directed)] {
        for index in all_indices().into_iter().filter(|&index| index != Index::Pa) {
            let with = |selection| RankOptions { selection, ..top(index, 1) };
            let mut all = rank::rank(&graph, &with(Selection::All), &engines[0]).unwrap();
            let follows_walks = index.formula().follows_walks();
            all.truncate(if follows_walks { 500 } else { usize::MAX });
            let per_node = [3, 20].into_iter().filter(|_| !follows_walks).map(Selection::PerNode);
            for options in [10, 500].map(Selection::Top).into_iter().chain(per_node).map(with) {
                let expected = select(&all, graph.kind(), &options);
                for (at, runtime) in engines.iter().enumerate() {
                    assert!(
                        rank::rank(&graph, &options, runtime).unwrap() == expected,
                        "{model} on engine {at}: {options:?}"
                    );
                }
            }
        }
    }
}

/// Each leg ties with all others through the body. Scoring them all would take 10^10 steps.
#[test]
fn a_lone_hub_is_not_walked_for_each_of_its_neighbours() {
    const LEGS: u32 = 100_000;
    let graph = testing::graph(2 * LEGS + 1, (1..=LEGS).flat_map(|leg| [(0, leg), (leg, LEGS + leg)]));
    for (index, score) in [(Index::Ra, 1e-5), (Index::Lhn, 0.25)] {
        let options = RankOptions { selection: Selection::PerNode(1), ..top(index, 1) };
        let found = rank::rank(&graph, &options, &runtime(Backend::CpuSparse, 2)).unwrap();
        let expected =
            (1..=LEGS).map(|source| Pair { source, target: if source == 1 { 2 } else { 1 }, score });
        assert!(found[1..=LEGS as usize].iter().copied().eq(expected), "{index}");
    }
}

/// The same with a weight on each link, which leaves no two legs alike.
#[test]
fn weighted_hubs_are_not_walked_for_each_of_their_neighbours() {
    const LEAVES: u32 = 100_000;
    for hubs in [1, 2] {
        let links = (0..hubs).flat_map(|hub| (hubs..hubs + LEAVES).map(move |leaf| (hub, leaf)));
        let mut graph = testing::graph(hubs + LEAVES, links);
        graph.values.weights = Some(graph.links().map(|(_, leaf)| f64::from(1 + leaf % 10)).collect());
        let options = RankOptions { selection: Selection::PerNode(1), ..top(Index::Wcn, 1) };
        let found = rank::rank(&graph, &options, &runtime(Backend::Cpu, 2)).unwrap();
        let expected = (hubs..hubs + LEAVES).map(|source| Pair {
            source,
            target: if source == 9 { 19 } else { 9 },
            score: f64::from(hubs * (11 + source % 10)),
        });
        assert!(found.into_iter().filter(|pair| pair.source >= hubs).eq(expected), "{hubs} hubs");
    }
}

/// Weights that tie, that tie only once a score is rounded, and none at all.
#[test]
fn reading_hubs_by_weight_finds_what_walking_them_does() {
    let spokes = (0..3)
        .flat_map(|hub| (3..1000).filter(move |leaf| leaf % (3 + hub) > 0).map(move |leaf| (hub, leaf)));
    let plain = testing::graph(1000, spokes.chain(testing::random(Model::Uniform, 1000, 400, 1).links()));
    let (weighted, runtime) = (testing::weighted(&plain), runtime(Backend::Cpu, 2));
    let mut close = plain.clone();
    close.values.weights = Some(plain.links().map(|(x, y)| 1.0 + f64::from((x + y) % 7) * 1e-13).collect());
    for (graph, index) in
        [(&plain, Index::Wra), (&weighted, Index::Wcn), (&weighted, Index::Waa), (&close, Index::Wcn)]
    {
        let with = |selection| RankOptions { selection, ..top(index, 1) };
        let all = rank::rank(graph, &with(Selection::All), &runtime).unwrap();
        for options in [
            with(Selection::PerNode(1)),
            RankOptions { min_score: Some(all[2000].score), ..with(Selection::PerNode(4)) },
            RankOptions { targets: Some((0..1000).step_by(2).collect()), ..with(Selection::PerNode(2)) },
        ] {
            assert!(
                rank::rank(graph, &options, &runtime).unwrap() == select(&all, graph.kind(), &options),
                "{options:?}"
            );
        }
    }
}

#[test]
fn bit_slices_that_are_packed_again_for_each_band_give_the_same() {
    let graph = testing::random(Model::Clustered, 1100, 9000, 4);
    for (graph, vertices) in [(testing::directed(&graph), 3300), (graph, 1100)] {
        let runtimes = [runtime(Backend::CpuSparse, 2), streamed(vertices)];
        for (index, selection) in [
            (Index::Salton, Selection::PerNode(3)),
            (Index::Ra, Selection::PerNode(3)),
            (Index::Lhn, Selection::All),
        ] {
            let options = RankOptions { selection, ..top(index, 1) };
            let [expected, found] =
                runtimes.each_ref().map(|runtime| rank::rank(&graph, &options, runtime).unwrap());
            assert!(found == expected, "{options:?}");
        }
        let options =
            EvaluateOptions { indices: vec![Index::Cn, Index::Lhn], runs: 1, ..EvaluateOptions::default() };
        let [expected, found] =
            runtimes.each_ref().map(|runtime| crate::evaluate(&graph, &options, runtime).unwrap());
        assert_eq!(found, expected);
    }
}

/// Loops that are written once are compiled for each width of vector.
#[test]
fn every_width_of_vector_matches_the_reference() {
    let (graph, engines) =
        (testing::random(Model::Clustered, 140, 700, 2), [Backend::CpuSparse, Backend::CpuDense]);
    for bits in [128, 256, 512] {
        let engines = engines.map(|backend| (format!("{backend}, {bits} bits"), runtime(backend, 1)));
        crate::simd::with_vectors_of(bits, || check("a power law", &graph, &all_indices(), &engines));
    }
}

/// Rows past a 16-bit count, and degrees whose powers do not fit in an f32.
#[test]
fn per_node_holds_at_extreme_degrees() {
    let reach = [70_000, 66_000, 65_535, 300, 40, 7];
    let links = (0..).zip(reach).flat_map(|(hub, reach)| (0..reach).map(move |node| (hub, 10 + node)));
    let graph = testing::graph(70_010, links);
    let runtime = runtime(Backend::CpuSparse, 2);
    for index in [Index::Cn, Index::Ra, Index::Jaccard, Index::Lambda(20.0), Index::Lambda(-20.0)] {
        let nodes = Some(vec![0, 1, 2, 5, 10, 30, 200, 65_600, 70_000]);
        let options = RankOptions { selection: Selection::PerNode(2), nodes, ..top(index, 1) };
        let all = rank::rank(&graph, &RankOptions { selection: Selection::All, ..options.clone() }, &runtime)
            .unwrap();
        assert_eq!(
            rank::rank(&graph, &options, &runtime).unwrap(),
            select(&all, graph.kind(), &options),
            "{index}"
        );
    }
}

#[test]
fn shards_hold_the_whole_ranking_and_nothing_twice() {
    let runtimes = [runtime(Backend::CpuSparse, 2), runtime(Backend::CpuDense, 1)];
    let others = testing::other_kinds(&testing::random(Model::Clustered, 90, 300, 1))
        .map(|(graph, indices)| ("a further kind", graph, indices));
    let plain = shapes()
        .into_iter()
        .map(|(name, graph)| (name, graph, vec![Index::Lhn, Index::Ra, Index::Pa, Index::L3]));
    for (name, graph, indices) in plain.chain(others) {
        for index in indices {
            let all = Reference::new(&graph).all(index);
            for options in requests(index, &graph, &all) {
                let shard = |number: u32| {
                    let options =
                        RankOptions { shard: Some(Shard::new(number, 3).unwrap()), ..options.clone() };
                    rank::rank(&graph, &options, &runtimes[number as usize % 2]).unwrap()
                };
                let mut joined = [shard(1), shard(2), shard(3)].concat();
                let by_source =
                    options.in_label_order() || matches!(options.selection, Selection::PerNode(_));
                joined.sort_by_key(|pair| {
                    if by_source {
                        (0, pair.source, 0)
                    } else {
                        (!pair.score.to_bits(), pair.source, pair.target)
                    }
                });
                if let Selection::Top(count) = options.selection {
                    joined.truncate(count);
                }
                assert!(joined == select(&all, graph.kind(), &options), "{name}: {options:?}");
            }
        }
    }
}

/// Two hubs share 200,000 neighbours. Added one by one in f64, their AA would be off in the twelfth digit.
#[test]
fn long_sums_are_exact() {
    let graph = testing::graph(200_002, (2..200_002).flat_map(|node| [(0, node), (1, node)]));
    let expected: f64 = format!("{:.11e}", 200_000.0 / std::f64::consts::LN_2).parse().unwrap();
    for backend in [Backend::CpuSparse, Backend::CpuDense, Backend::GpuDense, Backend::GpuSparse]
        .into_iter()
        .filter(|backend| !backend.is_gpu() || has_gpu())
    {
        let runtime = runtime(backend, 2);
        assert_eq!(
            rank::rank(&graph, &top(Index::Aa, 2), &runtime).unwrap()[0],
            Pair { source: 0, target: 1, score: expected },
            "{backend}"
        );
        assert_eq!(
            rank::score(&graph, &[(1, 0)], &[Index::Aa, Index::Cn], &runtime).unwrap(),
            [[expected], [200_000.0]],
            "{backend}"
        );
    }
}

struct Everything(std::sync::Mutex<Vec<(u32, u32, f64)>>);

impl Sink for Everything {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        self.0.lock().unwrap().extend(hits.iter().map(|hit| (node, hit.node, hit.score)));
        Ok(())
    }
}

proptest! {
    #![proptest_config(testing::seeded(60))]

    #[test]
    fn a_rectangle_holds_its_pairs_and_no_others(
        links in vec((0..40u32, 0..40u32), 0..200),
        (rows, columns) in (vec(any::<bool>(), 40), vec(any::<bool>(), 40)),
        index in prop::sample::select(all_indices()),
    ) {
        let graph = testing::graph(40, links);
        let spans = |x: u32, y: u32| rows[x as usize] && columns[y as usize];
        let all = Reference::new(&graph).all(index);
        static GPUS: LazyLock<Vec<(String, Runtime)>> = LazyLock::new(|| {
            let sparse = has_gpu().then(|| ("gpu-sparse".to_owned(), runtime(Backend::GpuSparse, 2)));
            gpu_engines(&[TileShape::ALL[1]; 3]).into_iter().chain(sparse).collect()
        });
        let gpus = GPUS.iter().filter(|(_, gpu)| gpu.backend == Backend::GpuSparse || index.formula().is_two_step());
        for (_, runtime) in cpu_engines().iter().chain(gpus) {
            let parallel = runtime.host.parallel();
            let engine = Engine::new(&graph, runtime, parallel).unwrap();
            for listed_by in [ListedBy::EachRow, ListedBy::OneRow, ListedBy::FirstLabel] {
                let (rows, columns) = (NodeSet(Some(&rows)), NodeSet(Some(&columns)));
                let candidates = Candidates { rows, columns, listed_by, ..Candidates::default() };
                let (search, sink) = (engine.search(index.formula(), parallel).unwrap(), Everything(Default::default()));
                search.run(candidates, Consumer::Top(&sink), parallel).unwrap();
                let mut found: Vec<Pair> = sink.0.into_inner().unwrap().into_iter()
                    .map(|(x, y, score)| Pair { source: x.min(y), target: x.max(y), score })
                    .collect();
                found.sort_by_key(|pair| (!pair.score.to_bits(), pair.source, pair.target));
                let expected = all.iter().filter(|pair| pair.score > 0.0).flat_map(|&pair| {
                    let times = usize::from(spans(pair.source, pair.target)) + usize::from(spans(pair.target, pair.source));
                    std::iter::repeat_n(pair, if listed_by == ListedBy::EachRow { times } else { times.min(1) })
                });
                prop_assert_eq!(found, expected.collect::<Vec<_>>());
            }
        }
    }
}

/// Were the faulty method to run a second time as its own check, both results would be wrong alike.
#[test]
fn verify_passes_sound_engines_and_fails_each_faulty_one() {
    let graph = testing::random(Model::Clustered, 120, 600, 1);
    let pairs: Vec<Link> = (1..120).map(|node| (0, node)).collect();
    let mut cases = vec![
        (Backend::CpuSparse, "wedge counting", vec![Index::Cn, Index::Ra]),
        (Backend::CpuDense, "popcount", vec![Index::Salton, Index::Aa]),
        (Backend::CpuDense, "bit slices", vec![Index::Salton, Index::Aa]),
        (Backend::Cpu, "sparse products", vec![Index::Lp, Index::L3, Index::Cold]),
        (Backend::Cpu, "the degree order", vec![Index::Pa]),
        (Backend::Cpu, "weighted wedges", vec![Index::Wra]),
    ];
    cases.extend(has_gpu().then_some((Backend::Gpu, "the GPU", vec![Index::Jaccard])));
    for (backend, method, indices) in cases {
        for (index, is_faulty) in indices.into_iter().flat_map(|index| [(index, false), (index, true)]) {
            let (mut runtime, notes) = testing::observed(backend, 2);
            (runtime.verify, runtime.tuning.slices, runtime.tuning.faulty) =
                (true, Some(method == "bit slices"), is_faulty.then_some(method));
            let per_node = RankOptions { selection: Selection::PerNode(3), ..top(index, 1) };
            let ranking = |options: &RankOptions| rank::rank(&graph, options, &runtime).map(drop);
            let mut outcomes = vec![ranking(&top(index, 10)), ranking(&per_node)];
            if method != "bit slices" || index == Index::Salton {
                let whole = Rectangle::new(&graph, None, None).unwrap();
                outcomes.push(rank::matrix(&graph, &whole, index, &Default::default(), &runtime, |_| Ok(())));
            }
            // On the CPU, given pairs are never packed into bits.
            if backend != Backend::CpuDense {
                let evaluation =
                    EvaluateOptions { indices: vec![index], runs: 2, ..EvaluateOptions::default() };
                outcomes.push(rank::score(&graph, &pairs, &[index], &runtime).map(drop));
                outcomes.push(crate::evaluate(&graph, &evaluation, &runtime).map(drop));
            }
            for outcome in &outcomes {
                let is_right =
                    if is_faulty { matches!(outcome, Err(Error::Mismatch(_))) } else { outcome.is_ok() };
                assert!(is_right, "{index} by {method}: {outcomes:?}");
            }
            let is_told =
                |note: &&String| note.starts_with("verified: the result by") && note.contains(method);
            let told = notes.0.lock().unwrap().iter().filter(is_told).count();
            assert_eq!(told, if is_faulty { 0 } else { outcomes.len() }, "{index} by {method}");
        }
    }
}
