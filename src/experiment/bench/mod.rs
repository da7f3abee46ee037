//! The engines against each other, and against their ceilings, on this machine.

mod jobs;

use std::sync::Arc;
use std::time::{Duration, Instant};

use jobs::GpuTimes;
pub(crate) use jobs::JobTimes;
use parking_lot::Mutex;

use crate::engine::gpu::{Traffic, find_adapters};
use crate::engine::measure::{self, KernelRate};
use crate::engine::{Backend, Runtime, RuntimeOptions};
use crate::error::{Error, Result, counted};
use crate::graph::Graph;
use crate::host::{Host, Observer, Parallel};
use crate::index::Index;
use crate::note::NoteKind;
use crate::rank::{RankOptions, Selection, rank};

const TOP: usize = 1000;
/// An engine that takes longer on one network is stopped.
const PATIENCE: Duration = Duration::from_secs(20);
/// Quick rankings are repeated for this long, and the fastest counts.
const REPEATING: Duration = Duration::from_millis(500);
/// A first run may have compiled shaders, so one that took less than this is repeated too.
const COMPILING: Duration = Duration::from_secs(5);

#[derive(Default, Clone)]
pub(crate) struct Measurement {
    /// The network's name, nodes and links; `None` for a kernel by itself.
    pub network: Option<(String, usize, usize)>,
    pub engine: String,
    /// `None` for a kernel, and for a ranking that was stopped.
    pub seconds: Option<f64>,
    /// Bit-pairs, or wedges, a second: those of the whole job, pruned or not.
    pub rate: Option<(f64, &'static str)>,
    pub ceiling_share: Option<f64>,
    pub transfer_seconds: Option<f64>,
    /// The share of all pairs that came back from the GPU.
    pub returned_share: Option<f64>,
    pub auto_choice: Option<Backend>,
    pub agrees: Option<bool>,
}

struct Deadline(Mutex<Option<Instant>>);

impl Observer for Deadline {
    fn cancelled(&self) -> bool {
        self.0.lock().is_some_and(|deadline| Instant::now() > deadline)
    }
}

struct GpuSide {
    runtime: Runtime,
    name: &'static str,
    ceiling: f64,
}

/// The fastest of a job's repeats.
struct Timed<T> {
    seconds: f64,
    answer: T,
    traffic: Traffic,
}

pub(crate) struct Bench {
    runtime: Runtime,
    deadline: Arc<Deadline>,
    cpu_ceiling: f64,
    gpu: Option<GpuSide>,
    pub measurements: Vec<Measurement>,
    /// What a report should say of the machine, a line each.
    pub machine: Vec<String>,
}

fn kernel_rows(prefix: &str, rates: &[KernelRate], ceiling: f64) -> Vec<Measurement> {
    let row = |kernel: &KernelRate| Measurement {
        engine: format!("{prefix}/{}", kernel.name),
        rate: Some((kernel.rate, "bit-pairs/s")),
        ceiling_share: Some(kernel.rate / ceiling),
        ..Measurement::default()
    };
    rates.iter().map(row).collect()
}

fn processor() -> String {
    let kinds = sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing());
    let system = sysinfo::System::new_with_specifics(kinds);
    system
        .iter()
        .flat_map(sysinfo::System::cpus)
        .next()
        .map_or("unknown", |cpu| cpu.brand().trim())
        .to_owned()
}

impl Bench {
    /// Times the kernels by themselves. Notes go to `host`.
    pub fn new(options: RuntimeOptions, host: &Host) -> Result<Self> {
        let deadline = Arc::new(Deadline(Mutex::new(None)));
        let adapters = (options.backend == Backend::Auto || options.backend.is_gpu())
            .then(|| find_adapters(options.device.as_deref()));
        let needs_gpu = options.backend.is_gpu();
        let runtime = Runtime::new(RuntimeOptions {
            observer: Some(deadline.clone()),
            backend: Backend::Auto,
            ..options
        })?;
        let kernels = measure::cpu_kernels(&runtime)?;
        let cpu_ceiling = kernels[0].rate;
        let (version, threads) = (env!("CARGO_PKG_VERSION"), counted(runtime.host.threads(), "thread"));
        let (system, kernel) = ([std::env::consts::OS, std::env::consts::ARCH].join(" "), &kernels[2].name);
        let mut bench = Self {
            machine: vec![
                format!("coldlink {version} on {system}"),
                format!("CPU: {}, {threads}, {kernel}", processor()),
            ],
            runtime,
            deadline,
            cpu_ceiling,
            gpu: None,
            measurements: kernel_rows("cpu", &kernels, cpu_ceiling),
        };
        match adapters {
            Some(Ok(_)) => bench.add_gpu(host)?,
            Some(Err(error)) if needs_gpu => return Err(error),
            Some(Err(error)) => host.note(NoteKind::Backend, format!("the GPU is left out: {error}")),
            None => {}
        }
        Ok(bench)
    }

    /// Times the shaders of the adapter that opens, which need not be the first in the list.
    fn add_gpu(&mut self, host: &Host) -> Result<()> {
        let runtime = self.runtime.on_timed_gpu();
        let adapter = &runtime.open_required_gpu(host)?.adapter;
        let (name, kind, caveat) = match adapter.is_software() {
            true => (
                "gpu-software",
                "a software adapter",
                ", a software adapter: its figures say nothing of a real GPU",
            ),
            false => ("gpu", adapter.kind(), ""),
        };
        let (model, api, driver) = (adapter.name(), adapter.api(), adapter.driver());
        host.note(NoteKind::Backend, format!("{name} is {model} ({api}){caveat}"));
        let shaders = measure::gpu_kernels(&runtime)?;
        let ceiling = shaders.iter().map(|shader| shader.rate).fold(0.0, f64::max);
        self.measurements.extend(kernel_rows(name, &shaders, ceiling));
        self.machine.push(format!("GPU: {model} ({kind}), {api}, {driver}, {ceiling:.1e} bit-pairs/s"));
        self.gpu = Some(GpuSide { runtime, name, ceiling });
        Ok(())
    }

    /// Repeats a job, unless it takes too long.
    fn time<T>(&self, runtime: &Runtime, job: impl Fn(&Runtime) -> Result<T>) -> Result<Option<Timed<T>>> {
        let (first, mut fastest) = (Instant::now(), None::<Timed<T>>);
        let traffic = || runtime.gpu_traffic().unwrap_or_default();
        for run in 0.. {
            if run > 0
                && first.elapsed() > if run == 1 && runtime.backend.is_gpu() { COMPILING } else { REPEATING }
            {
                break;
            }
            let (before, started) = (traffic(), Instant::now());
            *self.deadline.0.lock() = Some(started + PATIENCE);
            let answer = match job(runtime) {
                Err(Error::Cancelled) => return Ok(None),
                answer => answer?,
            };
            let seconds = started.elapsed().as_secs_f64();
            if fastest.as_ref().is_none_or(|fastest| seconds < fastest.seconds) {
                fastest = Some(Timed { seconds, answer, traffic: traffic().since(before) });
            }
        }
        Ok(fastest)
    }

    /// Times the top 1,000 of a network on every engine.
    pub fn measure(&mut self, name: &str, graph: &Graph, index: Index, progress: Parallel) -> Result<()> {
        let options = RankOptions { index, selection: Selection::Top(TOP), ..RankOptions::default() };
        let nodes = graph.node_count() as f64;
        let pairs = nodes * (nodes - 1.0) / 2.0;
        let wedges: f64 =
            graph.nodes().map(|node| f64::from(graph.degree(node))).map(|k| k * (k - 1.0) / 2.0).sum();
        let on_cpu = [Backend::Auto, Backend::CpuSparse, Backend::CpuDense]
            .map(|backend| (backend.to_string(), self.runtime.on(backend)));
        let mut engines = on_cpu.to_vec();
        engines.push(("cpu-popcount".to_owned(), self.runtime.on_popcount()));
        if let Some(GpuSide { runtime, name, .. }) = &self.gpu {
            engines.push((name.to_string(), runtime.clone()));
            engines.push((name.replacen("gpu", "gpu-sparse", 1), runtime.with_backend(Backend::GpuSparse)));
        }
        let mut expected = None;
        for (done, (engine, runtime)) in engines.iter().enumerate() {
            progress.report(done, engines.len())?;
            let gpu = self.gpu.as_ref().filter(|_| runtime.backend.is_gpu());
            let timed = self.time(runtime, |runtime| rank(graph, &options, runtime))?;
            let mut row = Measurement {
                network: Some((name.to_owned(), graph.node_count(), graph.link_count())),
                engine: engine.clone(),
                auto_choice: Some(on_cpu[0].1.main_engine()),
                ..Measurement::default()
            };
            if let Some(Timed { seconds, answer: ranking, traffic }) = timed {
                row.seconds = Some(seconds);
                row.agrees = Some(*expected.get_or_insert_with(|| ranking.clone()) == ranking);
                if matches!(runtime.backend, Backend::CpuSparse | Backend::GpuSparse) {
                    row.rate = Some((wedges / seconds, "wedges/s"));
                } else if runtime.backend != Backend::Auto {
                    row.rate = Some((pairs * nodes / seconds, "bit-pairs/s"));
                    row.ceiling_share =
                        Some(pairs * nodes / seconds / gpu.map_or(self.cpu_ceiling, |gpu| gpu.ceiling));
                }
                if gpu.is_some() {
                    row.transfer_seconds = Some(GpuTimes::new(seconds, traffic).transfer);
                    row.returned_share = Some(traffic.returned_pairs as f64 / pairs);
                }
            }
            self.measurements.push(row);
        }
        Ok(())
    }
}
