//! What only the GPU needs beside the conformance suite: the f32 filter, overflows, long rows and traffic.

mod evaluation;
mod faults;
mod shaders;
mod sharing;
pub(in crate::engine) mod sparse;

use super::{TileShape, Total, Traffic};
use crate::engine::gpu::device::adapter::first_of_card;
use crate::engine::gpu::device::faults::{Fault, When};
use crate::graph::generate::Model;
use crate::testing::{self, all_indices, has_gpu, runtime, top};
use crate::{
    Backend, EvaluateOptions, Index, Metric, RankOptions, Runtime, Selection, evaluate, rank, score,
};

#[test]
fn the_filter_drops_nothing_under_the_error_that_wgsl_allows() {
    if !has_gpu() {
        return;
    }
    let (mut gpu, cpu) = (runtime(Backend::GpuDense, 2), runtime(Backend::CpuSparse, 2));
    let skewed = "score * (1.0 + 1.2e-6 * (f32((row + column) % 3u) - 1.0)) + params.offset";
    let fault = Fault::Miscompiled("offer filter_block thin", "score + params.offset", skewed);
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
        assert!(rank(&graph, &options, &runtime(Backend::GpuDense, 2)).unwrap() == expected, "{options:?}");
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
    let mut gpu = runtime(Backend::GpuDense, 2);
    assert_eq!(rank(&graph, &options, &gpu).unwrap()[0].score, f64::from(SHARED));
    assert_eq!(score(&graph, &[(0, 1)], &[Index::Ra], &gpu).unwrap()[0][0], f64::from(SHARED / 2));

    gpu = runtime(Backend::GpuDense, 2);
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
    let runtime = runtime(Backend::GpuDense, 2);
    let gpu = runtime.required_gpu().unwrap();
    let rates = runtime.host.parallel().map(2, |_| gpu.trial()).unwrap();
    assert!(rates[0] > 0.0 && rates[0] == rates[1]);
    for total in Total::ALL {
        let suits = |shape: TileShape| shape.suits(total, gpu.adapter.is_software());
        assert!(TileShape::ALL.into_iter().all(|shape| gpu.is_right(shape, total).unwrap() == suits(shape)));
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
    let gpu = runtime(Backend::GpuDense, 1);
    let graphs = [500, 1500].map(|nodes| testing::random(Model::Uniform, nodes, 25 * nodes, 1));
    for index in [Index::Lambda(1.5), Index::Ra] {
        let rankings =
            [Selection::Top(100), Selection::PerNode(5)].map(|selection| (Some(selection), vec![]));
        let by_degree = vec![Metric::Auc, Metric::AucDegree, Metric::AucMatched];
        for (selection, metrics) in rankings.into_iter().chain([(None, vec![Metric::Auc]), (None, by_degree)])
        {
            let [small, large] = graphs.each_ref().map(|graph| {
                let metrics = metrics.clone();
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
            assert!(large < 4 * small, "{index}, {selection:?}, {metrics:?}: {small} bytes and then {large}");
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
