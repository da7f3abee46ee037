//! What only the GPU needs beside the conformance suite: the f32 filter, overflows, long rows and traffic.

mod faults;
mod shaders;
mod sharing;

use bytemuck::Zeroable;

use super::adapter::first_of_card;
use super::commands::Commands;
use super::faults::{Fault, When};
use super::shader::Shader;
use super::{HeldOut, Original, Shape, Total, Traffic, tally};
use crate::engine::stratum;
use crate::graph::generate::Model;
use crate::random::{Purpose, Random};
use crate::testing::{self, all_indices, has_gpu, runtime, top};
use crate::{
    Backend, EvaluateOptions, Index, Metric, RankOptions, Runtime, Selection, evaluate, rank, score,
};

#[test]
fn the_filter_drops_nothing_under_the_error_that_wgsl_allows() {
    if !has_gpu() {
        return;
    }
    let (mut gpu, cpu) = (runtime(Backend::Gpu, 2), runtime(Backend::CpuSparse, 2));
    let skewed = "score * (1.0 + 1.2e-6 * (f32((row + column) % 3u) - 1.0)) + params.offset";
    let fault = Fault::Miscompiled("offer sift thin", "score + params.offset", skewed);
    gpu.tuning.gpu.fault = Some((fault, When::Opening));
    let small = testing::random(Model::Clustered, 400, 6000, 3);
    // The product of two hubs' degrees is past 2^32, and they share some leaves.
    let hubs = testing::graph(
        210_003,
        (0..3).flat_map(|hub| (0..70_000 + hub).map(move |leaf| (hub, 3 + 69_000 * hub + leaf))),
    );
    let lambdas = (-10..=10).step_by(5).map(|lambda| Index::Lambda(f64::from(lambda) * 0.999));
    for index in all_indices()
        .into_iter()
        .filter(|index| !matches!(index, Index::Lp | Index::L3 | Index::Cold))
        .chain(lambdas)
    {
        let is_extreme =
            matches!(index, Index::Lambda(lambda) if lambda.abs() > 9.0) || index == Index::Jaccard;
        for (graph, nodes) in
            [(&small, None)].into_iter().chain(is_extreme.then(|| (&hubs, Some(vec![0, 1]))))
        {
            // A threshold that is exactly some pair's score is the hardest to meet.
            let best = rank(
                graph,
                &RankOptions { nodes: nodes.clone(), ..top(index, if nodes.is_some() { 2 } else { 300 }) },
                &cpu,
            )
            .unwrap();
            let (min_score, per_node) = (best.last().map(|pair| pair.score), Selection::PerNode(1));
            for (selection, min_score) in [(Selection::All, min_score), (per_node, None)] {
                let options = RankOptions { selection, min_score, nodes: nodes.clone(), ..top(index, 1) };
                assert!(
                    rank(graph, &options, &gpu).unwrap() == rank(graph, &options, &cpu).unwrap(),
                    "{index}"
                );
            }
        }
    }
}

#[test]
fn millions_of_ties_at_the_cut_overflow_the_buffer_and_lose_nothing() {
    if !has_gpu() {
        return;
    }
    // The first tiles hold few pairs that pass, so buffers are small when the leaves' ties arrive.
    let core = testing::random(Model::Uniform, 700, 7000, 2);
    let graph = testing::graph(3000, core.links().chain((701..3000).map(|leaf| (700, leaf))));
    let ties = RankOptions { selection: Selection::All, min_score: Some(1.0 / 2299.0), ..top(Index::Ra, 1) };
    let late = RankOptions { selection: Selection::All, min_score: Some(1.0), ..top(Index::Lambda(0.4), 1) };
    for options in [ties, late, top(Index::Hpi, 50)] {
        let expected = rank(&graph, &options, &runtime(Backend::CpuSparse, 2)).unwrap();
        assert!(expected.len() == 50 || expected.len() > 2_000_000);
        assert!(rank(&graph, &options, &runtime(Backend::Gpu, 2)).unwrap() == expected, "{options:?}");
    }
}

/// Rows of 2.2 million bits need more loop passes than lavapipe allows one shader run.
#[test]
fn rows_longer_than_the_loop_budget_are_right_or_refused() {
    if !has_gpu() {
        return;
    }
    const SHARED: u32 = 2_200_000;
    let graph = testing::graph(SHARED + 2, (2..SHARED + 2).flat_map(|node| [(0, node), (1, node)]));
    let options = RankOptions { nodes: Some(vec![0]), min_score: Some(3.0), ..top(Index::Cn, 1) };
    let mut gpu = runtime(Backend::Gpu, 2);
    assert_eq!(rank(&graph, &options, &gpu).unwrap()[0].score, f64::from(SHARED));
    assert_eq!(score(&graph, &[(0, 1)], &[Index::Ra], &gpu).unwrap()[0][0], f64::from(SHARED / 2));

    gpu = runtime(Backend::Gpu, 2);
    gpu.tuning.gpu.chunk_words = 1 << 20;
    match rank(&graph, &options, &gpu) {
        Ok(pairs) => assert_eq!(pairs[0].score, f64::from(SHARED)),
        Err(error) => assert!(error.to_string().contains("ran to their end"), "{error}"),
    }
}

#[test]
fn threads_that_ask_at_once_share_one_trial() {
    if !has_gpu() {
        return;
    }
    let runtime = runtime(Backend::Gpu, 2);
    let gpu = runtime.required_gpu().unwrap();
    let rates = runtime.host.parallel().map(2, |_| gpu.trial().map(|speeds| speeds.bit_pairs)).unwrap();
    assert!(rates[0] > 0.0 && rates[0] == rates[1]);
    for total in Total::ALL {
        assert!(Shape::ALL.into_iter().all(|shape| gpu.is_right(shape, total).unwrap()));
    }
    assert!(gpu.baseline_rate(0.001).unwrap() > 0.0);
}

fn traffic_of(gpu: &Runtime, job: impl FnOnce(&Runtime)) -> Traffic {
    let before = gpu.gpu_traffic().unwrap_or_default();
    job(gpu);
    gpu.gpu_traffic().unwrap().since(before)
}

#[test]
fn traffic_grows_with_the_links_and_the_result_and_not_with_the_pairs() {
    if !has_gpu() {
        return;
    }
    let gpu = runtime(Backend::Gpu, 1);
    let graphs = [500, 1500].map(|nodes| testing::random(Model::Uniform, nodes, 25 * nodes, 1));
    for index in [Index::Lambda(1.5), Index::Ra] {
        for selection in [Some(Selection::Top(100)), Some(Selection::PerNode(5)), None] {
            let [small, large] = graphs.each_ref().map(|graph| {
                let metrics = vec![Metric::Auc, Metric::AucDegree, Metric::AucMatched];
                let evaluation =
                    EvaluateOptions { indices: vec![index], metrics, runs: 1, ..EvaluateOptions::default() };
                let traffic = traffic_of(&gpu, |gpu| match selection {
                    Some(selection) => {
                        _ = rank(graph, &RankOptions { selection, ..top(index, 1) }, gpu).unwrap()
                    }
                    None => _ = evaluate(graph, &evaluation, gpu).unwrap(),
                });
                traffic.to_device_bytes + traffic.from_device_bytes
            });
            // Three times the links, and nine times the pairs.
            assert!(large < 4 * small, "{index}, {selection:?}: {small} bytes and then {large}");
        }
    }
}

/// A network with such degrees would take the software adapter hours, so the functions get an entry of their own.
#[test]
fn products_of_degrees_and_their_strata_are_right_up_to_62_bits() {
    if !has_gpu() {
        return;
    }
    let entry = "fn gather(@builtin(global_invocation_id) id: vec3<u32>) {
        let product = multiply(degrees[id.x].x, degrees[id.x].y);
        count_in(0u, params.first, product);
        atomicStore(&table[3u * id.x], product.x);
        atomicStore(&table[3u * id.x + 1u], product.y);
        atomicStore(&table[3u * id.x + 2u], stratum(product));
        finish(true);
    }
    fn unused(id: vec3<u32>) {";
    let mut runtime = runtime(Backend::Gpu, 1);
    let fault =
        Fault::Miscompiled("gather", "fn gather(@builtin(global_invocation_id) id: vec3<u32>) {", entry);
    runtime.tuning.gpu.fault = Some((fault, When::At("none", 0)));
    let device = &runtime.required_gpu().unwrap().device;
    let mut random = Random::new(1, Purpose::Generate, 0);
    let mut degree = |bits: u32| 1 + random.below((1 << (1 + bits % 31)) - 1) as u32;
    let degrees: Vec<[u32; 2]> = (0..4096).map(|at| [degree(at), degree(at / 31)]).collect();
    let [table, bins, bounds] = [3 * degrees.len(), 4, 2].map(|words| device.zeros(words).unwrap());
    let mut params = tally::Params::zeroed();
    params.first.products = 1;
    let (on_device, mut commands) = (device.upload(&degrees).unwrap(), Commands::default());
    let buffers = [("degrees", &on_device), ("table", &table), ("bins", &bins), ("bounds", &bounds)];
    commands.run(Shader::Gather, &params, &buffers, [degrees.len() / 64, 1]);
    commands.read(&table, 0..3 * degrees.len());
    commands.read(&bins, 1..4);

    let products = degrees.iter().map(|&[x, y]| u64::from(x) * u64::from(y));
    let sum: u128 = products.clone().map(u128::from).sum();
    let each = products.flat_map(|product| [product as u32, (product >> 32) as u32, stratum(product) as u32]);
    let expected: Vec<u32> = each.chain([0, 32, 64].map(|shift| (sum >> shift) as u32)).collect();
    assert!(sum >> 64 > 0 && device.run(commands).unwrap().words == expected);
}

#[test]
fn further_runs_send_only_the_links_that_they_hold_out() {
    if !has_gpu() {
        return;
    }
    let (graph, gpu) = (testing::random(Model::Uniform, 600, 90_000, 1), runtime(Backend::Gpu, 1));
    let [two, four] = [2, 4].map(|runs| {
        let options = EvaluateOptions { indices: vec![Index::Salton], runs, ..EvaluateOptions::default() };
        traffic_of(&gpu, |gpu| _ = evaluate(&graph, &options, gpu).unwrap()).to_device_bytes
    });
    let lists = 8 * graph.link_count() as u64;
    assert!(two > lists && (four - two) / 2 < lists / 2, "{two} bytes and then {four}");
}

#[test]
fn held_out_links_leave_the_same_lists_as_on_the_host_whatever_the_shards() {
    if !has_gpu() {
        return;
    }
    // The hub's list has two pieces and crosses shards. Some nodes have no link, and some lose all.
    let core = testing::random(Model::Preferential, 300, 3000, 4);
    let hub = (310..20_000).filter(|leaf| leaf % 50 != 0).map(|leaf| (305, leaf));
    let graph = testing::graph(20_010, core.links().chain(hub));
    for shard_entries in [997, 1 << 14, 1 << 20] {
        let mut runtime = runtime(Backend::Gpu, 1);
        runtime.tuning.gpu.shard_entries = shard_entries;
        let (gpu, original) = (runtime.required_gpu().unwrap(), Original::new(&graph));
        for (first, step, count) in [(0, 1, 0), (0, 2, usize::MAX), (3, 7, usize::MAX), (0, 1, 9000)] {
            let links: Vec<_> = graph.links().skip(first).step_by(step).take(count).collect();
            let train = graph.without(&links);
            let made = HeldOut { original: &original, links: &links }.lists(gpu, train.lists()).unwrap();
            let expected = &train.lists().entries;
            assert!(made.read(gpu, expected.len()).unwrap() == *expected, "{shard_entries}, {step}");
        }
    }
}

#[test]
fn a_card_is_listed_once_and_two_like_cards_twice() {
    use wgpu::Backend::{Dx12, Gl, Vulkan};
    let info = |name: &str, device, backend| wgpu::AdapterInfo {
        name: name.to_owned(),
        device,
        ..wgpu::AdapterInfo::new(wgpu::DeviceType::DiscreteGpu, backend)
    };
    let adapters = [
        info("card", 7, Vulkan),
        info("card", 7, Vulkan),
        info("other", 0, Vulkan),
        info("card (TM)", 7, Dx12),
        info("card (TM)", 7, Dx12),
        info("other", 0, Gl),
        info("third", 0, Gl),
    ];
    assert_eq!(first_of_card(&adapters.each_ref()), [0, 1, 2, 0, 1, 2, 6]);
}
