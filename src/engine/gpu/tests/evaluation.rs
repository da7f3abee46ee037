//! The stages that only an evaluation has: holding links out, and counting pairs by their degrees.

use bytemuck::Zeroable;

use super::traffic_of;
use crate::engine::gpu::device::commands::{Commands, PARAMS_BYTES};
use crate::engine::gpu::device::faults::{Fault, When};
use crate::engine::gpu::device::shader::Shader;
use crate::engine::gpu::reducers::tally;
use crate::engine::gpu::{HeldOut, Original};
use crate::engine::{Engine, stratum};
use crate::graph::generate::Model;
use crate::random::{Purpose, Random};
use crate::testing::{self, has_gpu, runtime};
use crate::{Backend, EvaluateOptions, Index, RankOptions, Selection, evaluate, rank};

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
    let mut runtime = runtime(Backend::GpuDense, 1);
    let fault =
        Fault::Miscompiled("gather", "fn gather(@builtin(global_invocation_id) id: vec3<u32>) {", entry);
    runtime.tuning.gpu.fault = Some((fault, When::At("none", 0)));
    let device = &runtime.required_gpu().unwrap().device;
    let mut random = Random::new(1, Purpose::Generate, 0);
    let mut degree = |bits: u32| 1 + random.below((1 << (1 + bits % 31)) - 1) as u32;
    let degrees: Vec<[u32; 2]> = (0..4096).map(|at| [degree(at), degree(at / 31)]).collect();
    let [table, bins, bounds] = [3 * degrees.len(), 4, 2].map(|words| device.zeros(words).unwrap());
    let mut params = tally::TallyParams::zeroed();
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
    let (graph, gpu) = (testing::random(Model::Uniform, 600, 90_000, 1), runtime(Backend::GpuDense, 1));
    let [two, four] = [2, 4].map(|runs| {
        let options = EvaluateOptions { indices: vec![Index::Salton], runs, ..EvaluateOptions::default() };
        traffic_of(&gpu, |gpu| _ = evaluate(&graph, &options, gpu).unwrap())
    });
    let (sent, submissions) = ((four.to_device_bytes - two.to_device_bytes) / 2, four.submissions / 4);
    // A held-out link goes up in the lists of its two ends, and as a pair to be scored.
    let (links, places) = (12 * graph.link_count() as u64 / 10, 640);
    // A node has a start, two numbers and two pieces. A band has a strip of rows or more, and a member and a degree for
    // each of its rows and columns. A submission has five dispatches at most.
    let tables = (4 + 2 * 4 + 2 * 16) * places + (12 + 8) * (places + places / 64 * places);
    assert!(two.to_device_bytes > 8 * graph.link_count() as u64);
    assert!(sent <= links + tables + 5 * PARAMS_BYTES as u64 * submissions, "{two:?} and then {four:?}");
}

#[test]
fn lists_that_do_not_fit_go_up_twice_at_most() {
    if !has_gpu() {
        return;
    }
    let (graph, mut gpu) = (testing::random(Model::Uniform, 600, 90_000, 1), runtime(Backend::GpuDense, 1));
    let (tuning, lists) = (&mut gpu.tuning.gpu, 8 * graph.link_count());
    (tuning.resident_bytes, tuning.panel_bytes, tuning.shard_entries) = (lists / 4, lists / 4, 1 << 14);
    let options = RankOptions { selection: Selection::PerNode(1), ..testing::top(Index::Salton, 1) };
    let expected = rank(&graph, &options, &runtime(Backend::Cpu, 1)).unwrap();
    let traffic = traffic_of(&gpu, |gpu| assert!(rank(&graph, &options, gpu).unwrap() == expected));
    // Once for the columns and once for the rows. The tables are less than a third time.
    assert_eq!(traffic.to_device_bytes as usize / lists, 2, "{traffic:?}");
}

#[test]
fn a_device_that_shares_the_memory_keeps_to_what_an_evaluation_leaves() {
    if !has_gpu() {
        return;
    }
    let (graph, runtime) = (testing::random(Model::Uniform, 3000, 9000, 1), runtime(Backend::Gpu, 1));
    let (gpu, room) = (runtime.required_gpu().unwrap(), 16 << 20);
    let engine = Engine::new(&graph, &runtime, runtime.host.parallel()).unwrap().with_gpu_room(room);
    drop(gpu.claim(&engine.residence));
    assert_eq!(gpu.tuning().device_bytes(3000, 9000) as u64 <= room, gpu.adapter.shares_memory());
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
        let mut runtime = runtime(Backend::GpuDense, 1);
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
