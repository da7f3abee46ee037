//! Runs a query band by band: on the CPU's threads, on the GPU, or on both from one queue.
//!
//! Beside the CPU, the GPU has a thread of its own, the *feeder*, which mostly sleeps. With one thread
//! there is no feeder, and all the host's work stays on the caller's. Whatever a failed device leaves
//! undone is done on the CPU at the end.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

use parking_lot::Mutex;

use super::choice::Planner;
use super::cost::Load;
use super::deal::{Deal, Device, History, Sides};
use super::dealer::Dealer;
use super::queue::Band;
use super::try_by;
use crate::engine::backend::{Backend, Method};
use crate::engine::gpu::{self, Gpu, Rectangle, Residence};
use crate::engine::layout::{Position, Positions};
use crate::engine::query::Query;
use crate::engine::runtime::{Runtime, SpareGpu};
use crate::engine::slices::Slices;
use crate::engine::sparse::Sparse;
use crate::engine::{bitset, dense};
use crate::error::Result;
use crate::host::Parallel;

/// The name of the feeder's thread.
pub(in crate::engine) const FEEDER: &str = "coldlink-gpu";

struct Job<'a> {
    runtime: &'a Runtime,
    residence: &'a Residence<'a>,
    query: &'a Query<'a>,
    parallel: Parallel<'a>,
    dealer: Mutex<Dealer<'a>>,
    /// What the progress bar measures, and how much of that there is.
    progress: (fn(&Load) -> f64, f64),
    /// Tells the feeder to stop after its band.
    is_recalled: AtomicBool,
    undone: Mutex<Vec<Rectangle>>,
}

/// The CPU's engines, with what they keep from band to band.
struct Cpu<'a> {
    planner: Planner<'a>,
    sparse: Sparse,
    slices: Slices,
}

type Feeder<'scope> = Option<ScopedJoinHandle<'scope, Result<bool>>>;

pub(super) fn run(
    runtime: &Runtime,
    (residence, history): (&Residence, &mut History),
    query: &Query,
    rows: &[Position],
    parallel: Parallel,
) -> Result<()> {
    let dealer = Dealer::new(runtime, query, rows, *history, parallel.workers);
    let whole = dealer.queue.whole;
    if runtime.backend == Backend::Gpu {
        runtime.required_gpu()?.prepare_for(whole.pairs * query.layout.middles().len() as f64)?;
    }
    let mut cpu = Cpu {
        planner: Planner::new(runtime, query, whole),
        sparse: Sparse::default(),
        slices: Slices::default(),
    };
    let measure: fn(&Load) -> f64 =
        if cpu.planner.overall == Method::Wedges { |load| load.meetings } else { |load| load.pairs };
    let job = Job {
        runtime,
        residence,
        query,
        parallel,
        dealer: Mutex::new(dealer),
        progress: (measure, measure(&whole)),
        is_recalled: AtomicBool::new(false),
        undone: Mutex::default(),
    };
    thread::scope(|scope| {
        let mut feeder = None;
        let outcome = job.work_off_queue(&mut cpu, scope, &mut feeder);
        outcome.and(job.recall(&mut feeder))
    })?;
    *history = job.dealer.into_inner().history;

    for Rectangle { rows, columns } in job.undone.into_inner() {
        if columns == query.columns {
            // The runtime has given the device up by now.
            run(runtime, (residence, history), query, &rows, parallel.silent())?;
        } else {
            try_by(runtime, Method::Tiles, || run_tiles(runtime, query, &rows, columns, parallel.silent()))?;
        }
    }
    Ok(())
}

fn run_tiles(
    runtime: &Runtime,
    query: &Query,
    rows: &[Position],
    within: Positions,
    parallel: Parallel,
) -> Result<()> {
    let bands = bitset::bands(query.layout, rows, runtime.tuning.panel_bytes);
    bands.iter().enumerate().try_for_each(|(at, rows)| {
        let parallel = parallel.step(at, bands.len());
        let band = bitset::Band::new(query.layout, rows, parallel)?;
        let mut columns = band.columns(query);
        columns.retain(|y| within.range().contains(&y.index()));
        dense::run(query, &band, &columns, runtime.tuning.kernel, parallel)
    })
}

impl<'a> Job<'a> {
    /// There is no deal once the queue is empty.
    fn deal(&self) -> Option<Deal> {
        let (runtime, dealer) = (self.runtime, self.dealer.lock());
        let device = match runtime.spare_gpu() {
            _ if dealer.queue.len() == 0 => return None,
            _ if runtime.backend == Backend::Gpu => return Some(Deal::unlimited(Sides::Gpu)),
            SpareGpu::Absent => Device::Absent,
            #[cfg(test)]
            _ if runtime.tuning.gpu.always_pays => {
                let in_steps = Deal { sides: Sides::Both, cpu_seconds: 0.0, gpu_seconds: 0.0 };
                return Some(if self.parallel.workers > 1 { in_steps } else { Deal::unlimited(Sides::Gpu) });
            }
            SpareGpu::Closed => Device::Closed(runtime.counting_seconds()),
            SpareGpu::Opening => Device::Opening,
            SpareGpu::Open(_, speeds) => Device::Open(speeds),
        };
        Some(dealer.deal(device, self.residence.is_loaded()))
    }

    fn work_off_queue<'scope>(
        &'scope self,
        cpu: &mut Cpu,
        scope: &'scope Scope<'scope, '_>,
        feeder: &mut Feeder<'scope>,
    ) -> Result<()> {
        while let Some(deal) = self.deal() {
            if deal.sides == Sides::Gpu || feeder.as_ref().is_some_and(ScopedJoinHandle::is_finished) {
                self.recall(feeder)?;
            }
            if deal.sides == Sides::Gpu && self.feed(Sides::Gpu)? {
                continue;
            }
            if deal.sides == Sides::Both && feeder.is_none() {
                // Where no thread can be had, the CPU does it all.
                let thread = thread::Builder::new().name(FEEDER.to_owned());
                *feeder = thread.spawn_scoped(scope, || self.feed(Sides::Both)).ok();
            }
            self.run_on_cpu(cpu, deal.cpu_seconds, feeder.is_some())?;
        }
        Ok(())
    }

    /// Waits for the feeder to end its band.
    fn recall(&self, feeder: &mut Feeder) -> Result<()> {
        let Some(feeder) = feeder.take() else { return Ok(()) };
        self.is_recalled.store(true, Relaxed);
        let outcome = feeder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.is_recalled.store(false, Relaxed);
        outcome.map(drop)
    }

    /// The threads, for a band's stretch of the progress bar.
    fn stretch(&self, band: &Band) -> Parallel<'a> {
        let (measure, whole) = self.progress;
        let [before, after] = band.passed.map(|load| measure(&load).min(whole));
        self.parallel.part(before, after, whole)
    }

    fn run_on_cpu(&self, cpu: &mut Cpu, seconds: f64, has_feeder: bool) -> Result<()> {
        let Some(band) = self.dealer.lock().take_for_cpu(seconds) else { return Ok(()) };
        let (&Self { runtime, query, .. }, parallel) = (self, self.stretch(&band));
        let (method, bytes) = (cpu.planner.choose(band.load), runtime.tuning.panel_bytes);
        let started = Instant::now();
        try_by(runtime, method, || match method {
            Method::Wedges => cpu.sparse.run(query, &band.rows, bytes, parallel),
            Method::Slices => cpu.slices.run(query, &band.rows, runtime.tuning.kernel, bytes, parallel),
            _ => run_tiles(runtime, query, &band.rows, query.columns, parallel),
        })?;
        self.dealer.lock().learn_of_cpu(&band, started.elapsed().as_secs_f64(), has_feeder);
        Ok(())
    }

    /// Opens the device if need be, and gives it bands: as the feeder for [`Sides::Both`], and with all
    /// threads for [`Sides::Gpu`]. Returns whether it got anywhere; another job may have the device.
    fn feed(&self, sides: Sides) -> Result<bool> {
        let runtime = self.runtime;
        if runtime.backend == Backend::Gpu {
            let gpu = runtime.required_gpu()?;
            return self.run_on_gpu(gpu, gpu.claim(self.residence), sides).map(|_| true);
        }
        let has_opened = runtime.open_spare_gpu();
        let SpareGpu::Open(gpu, _) = runtime.spare_gpu() else { return Ok(has_opened) };
        let Some(claim) = gpu.try_claim(self.residence) else { return Ok(has_opened) };
        self.run_on_gpu(gpu, claim, sides).or_else(|error| runtime.survive(error).map(|()| true))
    }

    fn run_on_gpu(&self, gpu: &Gpu, claim: gpu::Claim, sides: Sides) -> Result<bool> {
        let (runtime, is_alone) = (self.runtime, sides == Sides::Gpu);
        let bytes = runtime.tuning.panel_bytes / if is_alone { 1 } else { 3 };
        let (mut search, mut has_run) = (gpu::Search::new(claim, self.query, bytes), false);
        let threads = if is_alone { self.parallel.workers } else { 1 };
        let goes_on = |deal: &Deal| match deal.sides {
            Sides::Cpu => false,
            Sides::Both => !is_alone,
            Sides::Gpu => true,
        };
        while let Some(deal) = self.deal().filter(|deal| goes_on(deal) && !self.is_recalled.load(Relaxed)) {
            if !search.is_prepared() {
                runtime.timed(Method::Gpu, || search.prepare())?;
                self.dealer.lock().history.note_upload();
                // The CPU has moved on in the meantime.
                continue;
            }
            let seconds = if is_alone { deal.gpu_seconds } else { deal.feeder_seconds() };
            let Some(band) = self.dealer.lock().take_for_gpu(seconds, gpu.speeds(), threads) else { break };
            let parallel = if is_alone { self.stretch(&band) } else { self.parallel.silent().at_most(1) };
            let (started, waited) = (Instant::now(), gpu.traffic().waiting_seconds);
            try_by(runtime, Method::Gpu, || search.run(&band.rows, &mut self.undone.lock(), parallel))?;
            let seconds = [started.elapsed().as_secs_f64(), gpu.traffic().waiting_seconds - waited];
            gpu.speeds()
                .into_iter()
                .for_each(|speeds| self.dealer.lock().learn_of_gpu(&band, speeds, threads, seconds));
            has_run = true;
        }
        Ok(has_run)
    }
}
