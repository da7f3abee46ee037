//! Every fault, at every stage: `auto` gives the CPU's bytes, and `gpu` names the cause.

use std::sync::LazyLock;

use wgpu::DeviceType;

use crate::engine::conformance::cramped;
use crate::engine::gpu::device::faults::{Fault, When};
use crate::engine::gpu::{Adapter, Gpu, GpuTuning, TileShape, adapters};
use crate::graph::Graph;
use crate::graph::generate::Model;
use crate::testing::{self, has_gpu, observed, runtime, top};
use crate::{
    Backend, Error, EvaluateOptions, Index, RankOptions, Result, Runtime, Selection, Training, evaluate, rank,
};

#[derive(Debug, Clone, Copy)]
enum Task {
    Top,
    PerNode,
    All,
    Matrix,
    Evaluation,
    /// Each node's best on a sparse network.
    Sparse(Index),
}

impl Task {
    /// The result, as text.
    fn run(self, graph: &Graph, runtime: &Runtime) -> Result<String> {
        let ranking = |index, selection| {
            rank(graph, &RankOptions { selection, ..top(index, 1) }, runtime)
                .map(|pairs| format!("{pairs:?}"))
        };
        match self {
            Self::Top => ranking(Index::Ra, Selection::Top(40)),
            Self::PerNode => ranking(Index::Salton, Selection::PerNode(2)),
            Self::All => ranking(Index::Aa, Selection::All),
            Self::Sparse(index) => {
                let options = RankOptions { selection: Selection::PerNode(2), ..top(index, 1) };
                let (nodes, graph) =
                    (Some((0..12).collect()), testing::random(Model::Clustered, 150, 300, 1));
                let large = testing::graph(6000, graph.links().chain((75..3000).map(|x| (2 * x, 2 * x + 1))));
                static MODEL: LazyLock<crate::Model> = LazyLock::new(|| {
                    let graph = testing::random(Model::Clustered, 70, 260, 1);
                    crate::Model::fit(&graph, &Training::default(), &testing::runtime(Backend::Cpu, 1))
                        .unwrap()
                });
                let training = Training {
                    model: (index == Index::Learned).then(|| MODEL.clone()),
                    ..Training::default()
                };
                let graph = if index == Index::Ra { &large } else { &graph };
                rank(
                    graph,
                    &RankOptions { nodes: nodes.filter(|_| index != Index::Ra), training, ..options },
                    runtime,
                )
                .map(|pairs| format!("{pairs:?}"))
            }
            Self::Matrix => {
                let mut cells = Vec::new();
                let keep = |row: &[f64]| {
                    cells.extend_from_slice(row);
                    Ok(())
                };
                crate::rank::matrix(
                    graph,
                    &crate::rank::Rectangle::new(graph, None, None)?,
                    Index::Cn,
                    &Default::default(),
                    runtime,
                    keep,
                )
                .map(|()| format!("{cells:?}"))
            }
            Self::Evaluation => {
                let options = EvaluateOptions { runs: 2, ..EvaluateOptions::default() };
                evaluate(graph, &options, runtime).map(|rows| format!("{rows:?}"))
            }
        }
    }
}

fn network() -> Graph {
    testing::random(Model::Uniform, 300, 9000, 1)
}

/// Blocks are single tiles, so that results are on the device and with the consumer when the fault comes.
fn faulty(backend: Backend, fault: Fault, when: When) -> (Runtime, impl Fn() -> String) {
    let (runtime, notes) = observed(backend, 1);
    let mut runtime = cramped(runtime);
    runtime.tuning.panel_bytes = 1 << 16;
    let tuning = &mut runtime.tuning.gpu;
    (tuning.fault, tuning.always_pays, tuning.panel_bytes) = (Some((fault, when)), true, 1 << 14);
    (runtime, move || notes.0.lock().unwrap().join("\n"))
}

fn assert_survives(job: Task, fault: Fault, when: When, cause: &str) {
    let (graph, (auto, notes)) = (network(), faulty(Backend::Auto, fault, when));
    let expected = job.run(&graph, &runtime(Backend::CpuSparse, 1)).unwrap();
    assert!(job.run(&graph, &auto).unwrap() == expected, "{job:?}: {fault:?} {when:?}");
    let notes = notes();
    let is_told = notes.contains(cause) && notes.matches("finishing on the CPU").count() == 1;
    assert!(is_told, "{job:?}: {fault:?} {when:?}: {notes}");
}

#[test]
fn a_device_that_is_lost_at_any_stage_loses_no_result() {
    // A stage, and the submissions with it that still succeed. `copy` uploads, or reads results back.
    let stages: [(Task, &[(&str, usize)]); 8] = [
        (Task::Top, &[("copy", 0), ("pack", 0), ("pack", 3), ("raise", 8), ("thin", 2), ("sum", 2)]),
        (Task::PerNode, &[("mask_links", 0), ("offer", 12), ("thin", 0), ("copy", 12)]),
        (Task::All, &[("filter_block", 2), ("sum", 9)]),
        (Task::Matrix, &[("count", 14)]),
        (Task::Sparse(Index::Ra), &[("heavy_wedges", 2)]),
        (Task::Sparse(Index::Cold), &[("pull", 0), ("pick", 1)]),
        (Task::Sparse(Index::Learned), &[("trees", 1)]),
        (
            Task::Evaluation,
            &[("hold_out", 0), ("hold_out", 1), ("sum", 0), ("tally", 7), ("gather", 1), ("copy", 14)],
        ),
    ];
    for (job, stages) in stages.into_iter().filter(|_| has_gpu()) {
        for &(stage, spared) in stages {
            assert_survives(job, Fault::Lost, When::At(stage, spared), "lost");
        }
    }
}

const WRONG_HOLD_OUT: Fault = Fault::Miscompiled("hold_out", "at - low;", "at - start;");
const WRONG_PRODUCT: Fault = Fault::Miscompiled("tally", "let low = x * y;", "let low = x + y;");
const WRONG_STRATUM: Fault = Fault::Miscompiled("tally", "- u32(is_on) + own.y", "+ own.y");
const WRONG_PACK: Fault = Fault::Miscompiled("pack", "1u << (bit % 32u)", "1u << (bit % 29u)");
const WRONG_COUNT: Fault = Fault::Miscompiled("count", "var total = amount;", "var total = 2u * amount;");
const WRONG_WEIGHT: Fault = Fault::Miscompiled("count", "* run.z;", "* min(run.z, 1u);");
const WRONG_LOWER_BOUND: Fault = Fault::Miscompiled("count", "* run.w;", "* run.z;");
const WRONG_MASK: Fault = Fault::Miscompiled("mask_links", "column < params.block.columns", "column < 3u");
const WRONG_FILTER: Fault =
    Fault::Miscompiled("filter_block", "highest >= threshold_of", "2u * highest < threshold_of");
const WRONG_SUM: Fault = Fault::Miscompiled("sum", "u32(plain.x < a.x)", "(1u << 28u)");
const WRONG_TALLY: Fault = Fault::Miscompiled("tally", "total - 1u], 1u)", "total - 1u], 2u)");

#[test]
fn auto_survives_each_fault_and_gpu_names_it() {
    let faults = [
        (Task::Top, Fault::Lost, "lost"),
        (Task::All, Fault::OutOfMemory, "out of memory"),
        (Task::Matrix, Fault::TimedOut, "timed out"),
        (Task::PerNode, Fault::Skipped, "ran to their end"),
        (Task::Top, WRONG_PACK, "a wrong count"),
        (Task::Matrix, WRONG_COUNT, "a wrong count"),
        (Task::All, WRONG_FILTER, "wrongly dropped"),
        (Task::Top, WRONG_SUM, "a wrong sum"),
        (Task::Evaluation, WRONG_HOLD_OUT, "a wrong"),
        (Task::Evaluation, WRONG_TALLY, "a wrong histogram"),
    ];
    for (job, fault, cause) in faults.into_iter().filter(|_| has_gpu()) {
        assert_survives(job, fault, When::At("count", 5), cause);
        match job.run(&network(), &faulty(Backend::Gpu, fault, When::At("count", 5)).0) {
            Err(Error::Gpu(message)) => assert!(message.contains(cause), "{fault:?}: {message}"),
            other => panic!("{fault:?} gave {:?}", other.map(|text| text.len())),
        }
    }
}

/// The self-test of a sparse producer comes with its first job.
#[test]
fn a_sparse_producer_that_is_wrong_is_refused() {
    let faults = [
        (Index::Ra, "light_wedges", "[at + 1u], 1u)", "[at + 1u], 2u)"),
        (Index::Ra, "heavy_wedges", "weight.z, carry)", "weight.z, 1024u)"),
        (Index::Ra, "offer_cells", "cell.key - params.slack", "cell.key + 1.0"),
        (Index::Cold, "push", "value.z, carry)", "value.z, 1u << 30u)"),
        (Index::Cold, "pull", "visit == start && ", ""),
        (Index::Cold, "scale", "factors[node])", "factors[node / 2u])"),
        (Index::Learned, "features", "value.y / 10u", "value.y"),
        (Index::Learned, "trees", "vec4(0x10001u)", "vec4(1u)"),
    ];
    for (index, entry, right, wrong) in faults.into_iter().filter(|_| has_gpu()) {
        let mut gpu = runtime(Backend::GpuSparse, 1);
        gpu.tuning.gpu.fault = Some((Fault::Miscompiled(entry, right, wrong), When::Opening));
        let outcome = Task::Sparse(index).run(&network(), &gpu).map(|text| text.len());
        assert!(
            matches!(&outcome, Err(Error::Gpu(message)) if message.contains("wrong")),
            "{entry}: {outcome:?}"
        );
    }
}

#[test]
fn a_device_that_runs_out_of_memory_goes_on_with_smaller_buffers() {
    let jobs = [(Task::PerNode, "count"), (Task::Evaluation, "tally"), (Task::Sparse(Index::Cold), "pick")];
    for (job, stage) in jobs.into_iter().filter(|_| has_gpu()) {
        let (mut gpu, notes) = observed(Backend::Gpu, 1);
        gpu.tuning.gpu.fault = Some((Fault::OutOfMemory, When::At(stage, 0)));
        assert!(
            job.run(&network(), &gpu).unwrap() == job.run(&network(), &runtime(Backend::Cpu, 1)).unwrap()
        );
        assert!(notes.0.lock().unwrap().iter().any(|note| note.ends_with("going on with smaller buffers")));
        let device = gpu.required_gpu().unwrap();
        assert_eq!(
            2 * device.tuning().panel_bytes,
            gpu.tuning.gpu.panel_bytes.min(device.device.binding_bytes())
        );
    }
}

#[test]
fn the_self_test_refuses_a_device_that_is_wrong_in_any_stage() {
    if !has_gpu() {
        return;
    }
    let adapter = adapters().remove(0);
    for fault in [
        WRONG_HOLD_OUT,
        WRONG_PACK,
        WRONG_WEIGHT,
        WRONG_LOWER_BOUND,
        WRONG_MASK,
        WRONG_FILTER,
        WRONG_SUM,
        WRONG_TALLY,
        WRONG_PRODUCT,
        WRONG_STRATUM,
    ] {
        let tuning = GpuTuning { fault: Some((fault, When::Opening)), ..GpuTuning::within(1 << 30) };
        let refusal = Gpu::open_one(&adapter, &tuning).err().map(|error| error.to_string());
        assert!(refusal.as_ref().is_some_and(|text| text.contains("wrong")), "{fault:?}: {refusal:?}");
    }
    assert_survives(Task::Top, Fault::Lost, When::Opening, "lost");
}

/// The machine's first adapter, passing for another.
fn card(name: &str, kind: DeviceType, fault: Option<Fault>, others: &[Adapter]) -> Adapter {
    let mut card = Adapter { fault, others: others.to_vec(), ..adapters().remove(0) };
    (card.info.name, card.info.device_type) = (name.to_owned(), kind);
    card
}

#[test]
fn an_adapter_that_fails_gives_way_to_its_other_apis_and_then_to_the_next_card() {
    if !has_gpu() {
        return;
    }
    let discrete = |name, fault, others: &[Adapter]| card(name, DeviceType::DiscreteGpu, fault, others);
    let integrated = card("small", DeviceType::IntegratedGpu, None, &[]);
    let software = card("soft", DeviceType::Cpu, None, &[]);
    let with_second_api = |fault| discrete("large", Some(Fault::Lost), &[discrete("again", fault, &[])]);
    let cases = [
        (vec![with_second_api(None), integrated.clone()], Some("again"), &["again"][..]),
        (vec![with_second_api(Some(WRONG_COUNT)), integrated], Some("small"), &["again", "small"]),
        (vec![discrete("large", Some(Fault::Lost), &[]), software], None, &[]),
    ];
    let graph = network();
    let expected = Task::Top.run(&graph, &runtime(Backend::Cpu, 1)).unwrap();
    for (cards, opened, announced) in cases {
        let (runtime, notes) = observed(Backend::Gpu, 1);
        let gpu = Gpu::open(&cards, &runtime.tuning.gpu, &runtime.host).map_err(|error| error.to_string());
        assert_eq!(gpu.as_ref().ok().map(|gpu| gpu.adapter.name()), opened);
        let notes = notes.0.lock().unwrap().clone();
        assert_eq!(notes.len(), announced.len(), "{notes:?}");
        assert!(notes.iter().zip(announced).all(|(note, name)| note.contains(&format!("; trying {name} ("))));
        _ = runtime.shared.gpu.set(gpu);
        match Task::Top.run(&graph, &runtime) {
            Ok(result) => assert_eq!(result, expected),
            Err(error) => assert!(opened.is_none() && error.to_string().contains("large failed"), "{error}"),
        }
    }
}

#[test]
fn a_tile_shape_that_does_not_compile_leaves_the_other() {
    if !has_gpu() {
        return;
    }
    let [first, second] = TileShape::by_promise(adapters()[0].is_software());
    let mut gpu = runtime(Backend::Gpu, 1);
    gpu.tuning.gpu.fault = Some((Fault::BrokenShape(first), When::Opening));
    gpu.required_gpu().unwrap().trial().unwrap();
    assert_eq!(*gpu.required_gpu().unwrap().shapes.lock(), [second; 2]);
    let graph = network();
    assert_eq!(
        Task::Top.run(&graph, &gpu).unwrap(),
        Task::Top.run(&graph, &runtime(Backend::Cpu, 1)).unwrap()
    );
}
