//! Where and how jobs run.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use parking_lot::Mutex;

use super::backend::Backend;
use super::gpu::{Gpu, GpuTuning, Traffic, find_adapters};
use super::method::Method;
use crate::error::{Error, Result, require};
use crate::graph::Graph;
use crate::host::{Host, Observer, memory};
use crate::note::NoteKind;
use crate::simd::Kernel;

/// The settings of a [`Runtime`]. None of them changes a result.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct RuntimeOptions {
    /// Which engines may run.
    pub backend: Backend,
    /// A GPU, by its number in `coldlink devices` or by a part of its name.
    pub device: Option<String>,
    /// The number of threads; by default one for each core.
    pub threads: Option<usize>,
    /// The memory budget in bytes; by default three quarters of what is available.
    pub memory: Option<u64>,
    /// Compute each result again, plainly from the definitions, and fail if the two differ.
    pub verify: bool,
    /// Takes notes and progress, and can cancel.
    pub observer: Option<Arc<dyn Observer>>,
}

impl RuntimeOptions {
    /// Reads a size for [`memory`](Self::memory), such as `512M` or `1.5G`.
    pub fn parse_memory(size: &str) -> Result<u64> {
        memory::parse(size)
    }
}

impl fmt::Debug for RuntimeOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RuntimeOptions")
            .field("backend", &self.backend)
            .field("device", &self.device)
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .field("verify", &self.verify)
            .finish_non_exhaustive()
    }
}

/// How many times the bytes of a band are set aside: for its bits and its strips of columns, or for what comes back
/// from a GPU, which is held three times. An engine that has neither may use them otherwise.
pub(super) const PANELS: usize = 3;

/// Sizes that tests shrink, to put small graphs across every edge.
#[derive(Clone)]
pub(super) struct EngineTuning {
    pub kernel: Kernel,
    /// The most that the bits of a band, or of a panel of strips, take.
    pub panel_bytes: usize,
    /// Arrays beyond this size miss the cache when read at random, and are handled with that in mind.
    pub cache_bytes: usize,
    /// The rows of the first band. Later ones double, once the threshold has had time to rise.
    pub first_band: usize,
    /// Whether `cpu-dense` takes bit slices wherever it can, or never; `None` goes by cost.
    pub slices: Option<bool>,
    pub gpu: GpuTuning,
    /// The name of a method whose results are lost.
    #[cfg(test)]
    pub faulty: Option<&'static str>,
}

impl EngineTuning {
    /// What the bits of a band take at most, on a layout of so many vertices.
    pub fn band_bytes(&self, vertices: usize) -> usize {
        self.panel_bytes.min(vertices.saturating_mul(vertices) / 8)
    }
}

/// How long a method has worked.
struct Usage {
    name: &'static str,
    backend: Option<Backend>,
    seconds: f64,
}

fn panel_bytes(budget: u64) -> usize {
    (budget / 32).min(16 << 20) as usize
}

#[derive(Default)]
pub(super) struct SharedState {
    pub gpu: OnceLock<std::result::Result<Gpu, String>>,
    gpu_failed: AtomicBool,
    /// Whether some thread has set out to open the GPU for `auto`.
    gpu_wanted: AtomicBool,
    usage: Mutex<Vec<Usage>>,
    /// The seconds that the CPU has worked since a GPU was last tried, which pay for the next try.
    pub worked: Mutex<f64>,
}

/// The hardware GPU that `auto` may add to the CPU.
pub(super) enum SpareGpu<'a> {
    /// There is none, it has failed, or the backend is another.
    Absent,
    /// Nobody has looked for one yet.
    Closed,
    Opening,
    /// With the bit-pairs that it counts in a second.
    Open(&'a Gpu, f64),
}

/// The threads, memory budget and GPU that jobs run with. Make one and use it for many calls.
#[derive(Clone)]
pub struct Runtime {
    pub(crate) host: Arc<Host>,
    pub(crate) backend: Backend,
    pub(crate) verify: bool,
    /// Whether this is the second run of `verify`, in which no engine takes part.
    pub(crate) recounts: bool,
    pub(super) device: Option<String>,
    pub(super) tuning: EngineTuning,
    pub(super) shared: Arc<SharedState>,
}

impl fmt::Debug for Runtime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime")
            .field("backend", &self.backend)
            .field("threads", &self.host.threads())
            .finish_non_exhaustive()
    }
}

impl Runtime {
    /// Starts the threads. A GPU is opened only once a job needs it.
    pub fn new(options: RuntimeOptions) -> Result<Self> {
        let RuntimeOptions { backend, device, threads, memory, verify, observer } = options;
        if let Some(device) = &device {
            require!(
                backend == Backend::Auto || backend.is_gpu(),
                "`device` picks a GPU, which `backend={backend}` does not use"
            );
            find_adapters(Some(device))?;
        }
        let host = Arc::new(Host::new(threads, memory, observer)?);
        let tuning = EngineTuning {
            kernel: Kernel::available()[0],
            panel_bytes: panel_bytes(host.budget),
            cache_bytes: 4 << 20,
            first_band: 256,
            slices: None,
            gpu: GpuTuning::within(host.budget),
            #[cfg(test)]
            faulty: None,
        };
        Ok(Self { host, backend, verify, recounts: false, device, tuning, shared: Arc::default() })
    }

    /// Refuses a job that needs more than the budget, or returns the bytes left over.
    pub(crate) fn reserve(&self, job: &str, remedy: &str, bytes: impl Fn(&Self) -> u64) -> Result<u64> {
        let spare = self.host.budget.checked_sub(bytes(self));
        spare.ok_or_else(|| self.host.refusal(self.budget_for(bytes), job, remedy))
    }

    /// The first budget from this one up that a job fits in. The engines' buffers grow with the budget, so
    /// the job is asked again under each.
    pub(crate) fn budget_for(&self, bytes: impl Fn(&Self) -> u64) -> u64 {
        let mut tried = self.clone();
        while let needed = bytes(&tried)
            && needed > tried.host.budget
        {
            tried.host = Arc::new(self.host.with_budget(memory::rounded_up(needed)));
            tried.tuning.panel_bytes = panel_bytes(tried.host.budget);
        }
        tried.host.budget
    }

    /// The same for a job that is one of `steps` equal steps of another.
    pub(crate) fn step(&self, step: usize, steps: usize) -> Self {
        Self { host: Arc::new(self.host.step(step, steps)), ..self.clone() }
    }

    /// The same for one job, which tells the user early if it will take long.
    pub(crate) fn forecasting(&self, remedies: &[&str]) -> Self {
        Self { host: Arc::new(self.host.forecasting(remedies)), ..self.clone() }
    }

    /// The same threads with another backend, and a fresh record of what ran.
    pub(crate) fn on(&self, backend: Backend) -> Self {
        Self { backend, verify: false, shared: Arc::default(), ..self.clone() }
    }

    /// The same threads and the same open GPU, with another backend.
    pub(crate) fn with_backend(&self, backend: Backend) -> Self {
        Self { backend, ..self.clone() }
    }

    /// The same on `cpu-dense`, with popcount even where bit slices would be faster.
    pub(crate) fn on_popcount(&self) -> Self {
        let mut runtime = self.on(Backend::CpuDense);
        runtime.tuning.slices = Some(false);
        runtime
    }

    /// The same on the GPU's popcount. The device times its shaders.
    pub(crate) fn on_timed_gpu(&self) -> Self {
        let mut runtime = self.on(Backend::GpuDense);
        runtime.tuning.gpu.timestamps = true;
        runtime
    }

    /// The best adapter that opens and passes its self-test. `host` is told of those that do not.
    fn open_gpu(&self, software_too: bool, host: &Host) -> &std::result::Result<Gpu, String> {
        self.shared.gpu.get_or_init(|| {
            let cards = find_adapters(self.device.as_deref()).map_err(|error| error.to_string())?;
            if cards[0].is_software() {
                if !software_too {
                    return Err("there is no hardware GPU".to_owned());
                }
                let (name, how) =
                    (cards[0].name(), "it runs the shaders on the CPU, slower than `backend=cpu`");
                self.host.note(NoteKind::Backend, format!("{name} is a software adapter: {how}"));
            }
            let opened = Gpu::open(&cards, &self.tuning.gpu, host);
            opened.inspect_err(|error| self.give_up_gpu(error)).map_err(|error| error.to_string())
        })
    }

    /// What the GPU has done since its self-test, if one is open.
    pub(crate) fn gpu_traffic(&self) -> Option<Traffic> {
        self.shared.gpu.get()?.as_ref().ok().map(Gpu::traffic)
    }

    pub(crate) fn required_gpu(&self) -> Result<&Gpu> {
        self.open_required_gpu(&self.host)
    }

    pub(crate) fn open_required_gpu(&self, host: &Host) -> Result<&Gpu> {
        self.open_gpu(true, host).as_ref().map_err(|message| Error::Gpu(message.clone()))
    }

    /// The bytes of the host's memory that a GPU may take for a network. All of Apple's ARM machines have
    /// such a GPU, which is known before `auto` opens it.
    pub(crate) fn shared_with_gpu(&self, graph: &Graph) -> usize {
        let shares_memory = match self.spare_gpu() {
            _ if self.backend.is_gpu() => self.required_gpu().is_ok_and(|gpu| gpu.adapter.shares_memory()),
            SpareGpu::Absent => false,
            SpareGpu::Open(gpu, _) => gpu.adapter.shares_memory(),
            SpareGpu::Closed | SpareGpu::Opening => cfg!(all(target_os = "macos", target_arch = "aarch64")),
        };
        if shares_memory { self.tuning.gpu.device_bytes(graph.node_count(), graph.link_count()) } else { 0 }
    }

    /// Never waits, so that the CPU works on while another thread opens the device.
    pub(super) fn spare_gpu(&self) -> SpareGpu<'_> {
        match self.shared.gpu.get() {
            _ if self.backend != Backend::Auto || self.shared.gpu_failed.load(Relaxed) => SpareGpu::Absent,
            _ if !self.shared.gpu_wanted.load(Relaxed) => SpareGpu::Closed,
            None => SpareGpu::Opening,
            Some(Ok(gpu)) => gpu.rate().map_or(SpareGpu::Opening, |rate| SpareGpu::Open(gpu, rate)),
            Some(Err(_)) => SpareGpu::Absent,
        }
    }

    /// A hardware GPU, which the first call opens and times. Other calls do not wait for that.
    pub(super) fn open_spare_gpu(&self) -> Option<&Gpu> {
        let is_first = !self.shared.gpu_wanted.swap(true, Relaxed);
        #[cfg(test)]
        if is_first {
            self.open_gpu(self.tuning.gpu.always_pays, &self.host);
        }
        if is_first
            && let Ok(gpu) = self.open_gpu(false, &self.host)
            && let Err(error) = gpu.trial()
        {
            self.give_up_gpu(&error);
        }
        if let SpareGpu::Open(gpu, _) = self.spare_gpu() { Some(gpu) } else { None }
    }

    /// Under `auto`, gives up a GPU that has failed.
    pub(super) fn give_up_gpu(&self, error: &Error) {
        let is_failure = self.backend == Backend::Auto && matches!(error, Error::Gpu(_));
        if is_failure && !self.shared.gpu_failed.swap(true, Relaxed) {
            self.host.warn(NoteKind::Backend, format!("{error}; finishing on the CPU"));
        }
    }

    /// Does some work by a method, and notes how long that took. Tests can make a method lose its results.
    pub(super) fn timed<T: Default>(
        &self,
        method: &dyn Method,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        #[cfg(test)]
        if self.tuning.faulty == Some(method.name()) && !self.recounts {
            return Ok(T::default());
        }
        let (started, result) = (Instant::now(), work());
        let (seconds, mut usage) = (started.elapsed().as_secs_f64(), self.shared.usage.lock());
        match usage.iter_mut().find(|known| known.name == method.name()) {
            Some(known) => known.seconds += seconds,
            // A GPU that was looked for in vain has done nothing.
            None if result.is_err() && self.gpu_traffic().is_none() => {}
            None => usage.push(Usage { name: method.name(), backend: method.backend(), seconds }),
        }
        result
    }

    /// The engine that has worked longest.
    pub(crate) fn main_engine(&self) -> Backend {
        let usage = self.shared.usage.lock();
        let engines = usage.iter().filter_map(|usage| Some((usage.backend?, usage.seconds)));
        match (engines.max_by(|a, b| a.1.total_cmp(&b.1)), self.backend) {
            (Some((engine, _)), _) => engine,
            (None, Backend::Auto | Backend::Cpu) => Backend::CpuSparse,
            (None, backend) => backend,
        }
    }

    /// Runs `job`, and under `verify` runs it again as a [recount](super::recount) and compares.
    pub(crate) fn verified<T: PartialEq>(&self, mut job: impl FnMut(&Self) -> Result<T>) -> Result<T> {
        if !self.verify {
            return job(self);
        }
        self.shared.usage.lock().clear();
        let result = job(self)?;
        let names: Vec<&str> = self.shared.usage.lock().iter().map(|usage| usage.name).collect();
        let by = if names.is_empty() { String::new() } else { format!(" by {}", names.join(" and ")) };
        if job(&Self { recounts: true, ..self.on(Backend::Cpu) })? != result {
            let cause = format!("verification failed: the result{by} differs from a plain recount");
            return Err(Error::Mismatch(cause));
        }
        self.host.note(NoteKind::Backend, format!("verified: the result{by} equals a plain recount"));
        Ok(result)
    }
}
