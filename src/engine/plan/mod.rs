//! Runs a query band by band from one queue: on the CPU's threads, on a GPU, or on both.
//!
//! Beside the CPU, a GPU has a *driver thread*, which mostly sleeps. With one thread there is none, and the
//! two take turns on the caller's. Whatever a failed device leaves undone is done on the CPU at the end.
//!
//! | part | its job |
//! | --- | --- |
//! | `schedule` | which side takes the next band, and how large that is |
//! | `choice` | which of the CPU's methods takes a band |
//! | `methods` | the list of all methods |
//! | `queue` | the rows that are left |

mod choice;
mod methods;
mod queue;
mod schedule;
#[cfg(test)]
mod tests;

pub(super) use methods::METHODS;

use std::thread;
use std::time::Instant;

use parking_lot::Mutex;

use super::backend::Backend;
use super::layout::Position;
use super::load::Load;
use super::method::{Job, Method, Remainder};
use super::query::Query;
use super::{Engine, dense};
use crate::error::{Error, Result};
use crate::host::Parallel;
use crate::index::Formula;
use schedule::{Assignment, Processor, Schedule, Sharing};

/// The name of the driver thread.
pub(super) const DRIVER: &str = "coldlink-gpu";

/// The first method that serves a formula: on a device if the backend `is_gpu`, or else on the CPU. It takes given
/// pairs, and that of the CPU sets the order of the rows.
pub(super) fn first_method(is_gpu: bool, formula: Formula) -> &'static dyn Method {
    let is_allowed = |method: &dyn Method| method.backend() != Some(Backend::Gpu) || is_gpu;
    let found = METHODS.iter().find(|&&method| method.serves(formula) && is_allowed(method));
    *found.expect("each formula has a method")
}

/// Scores some rows of a query by the methods that the backend allows.
pub(super) fn run(engine: &Engine, query: &Query, rows: &[Position], parallel: Parallel) -> Result<()> {
    let (runtime, mut whole) = (engine.runtime, Load::default());
    whole.add_unpruned(query, rows);
    let job = Job { engine, query, whole, undone: Mutex::default() };
    let serving = METHODS.iter().copied().filter(|method| method.serves(query.formula));
    let is_allowed = |method: &&dyn Method| match (method.backend(), runtime.backend) {
        (_, backend) if backend.is_gpu() => method.name() == first_method(true, query.formula).name(),
        (Some(own), Backend::Auto | Backend::Cpu) => own != Backend::Gpu,
        (own, backend) => own.is_none_or(|own| own == backend),
    };
    let (methods, others): (Vec<_>, Vec<_>) = serving.partition(is_allowed);
    let device = others.first().copied().filter(|_| runtime.backend == Backend::Auto);
    let stopwatch = || {
        let started = Instant::now();
        move || started.elapsed().as_secs_f64()
    };
    share(&job, rows, (&methods, device), stopwatch, parallel)?;

    for Remainder { rows, columns } in job.undone.into_inner() {
        if columns == query.columns {
            // By now the runtime has given the device up, or it has smaller buffers.
            run(engine, query, &rows, parallel.silent())?;
        } else {
            let by_tiles = || dense::run(runtime, query, &rows, columns, parallel.silent());
            runtime.timed(&dense::Popcount, by_tiles)?;
        }
    }
    Ok(())
}

/// Works off the rows on the CPU, joined by a device once that is worth trying. Each thread times its bands by a
/// `stopwatch` of its own.
fn share<S: Fn() -> f64 + Send>(
    job: &Job,
    rows: &[Position],
    (methods, device): (&[&dyn Method], Option<&dyn Method>),
    stopwatch: impl Fn() -> S,
    parallel: Parallel,
) -> Result<()> {
    let worked = &job.engine.runtime.shared.worked;
    let earlier = std::mem::take(&mut *worked.lock());
    let schedule = Mutex::new(Schedule::new(job, rows, (methods, device), parallel.workers, earlier));
    let dispatcher = &Dispatcher { job, schedule };
    dispatcher.on_cpu(stopwatch(), parallel)?;
    let Some(device) = device.filter(|_| !dispatcher.schedule.lock().queue.is_empty()) else {
        *worked.lock() += dispatcher.schedule.lock().worked;
        return Ok(());
    };

    dispatcher.schedule.lock().sharing = Sharing::Shared;
    if parallel.workers == 1 {
        dispatcher.on_device(device, stopwatch(), parallel)?;
    } else {
        let (own, drivers) = (stopwatch(), stopwatch());
        thread::scope(|scope| {
            let drive = move || dispatcher.on_device(device, drivers, parallel.silent().at_most(1));
            // Where no thread can be had, the CPU does it all.
            let driver = thread::Builder::new().name(DRIVER.to_owned()).spawn_scoped(scope, drive);
            let outcome = dispatcher.on_cpu(own, parallel).inspect_err(|_| dispatcher.dismiss_device());
            let joined = driver.map_or(Ok(Ok(())), |driver| driver.join());
            outcome.and(joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
    }
    dispatcher.on_cpu(stopwatch(), parallel)
}

/// Hands the schedule's bands to the methods, and their times back to the schedule.
struct Dispatcher<'a> {
    job: &'a Job<'a>,
    schedule: Mutex<Schedule<'a>>,
}

impl<'a> Dispatcher<'a> {
    fn on_cpu(&self, stopwatch: impl Fn() -> f64, parallel: Parallel) -> Result<()> {
        let mut next = self.schedule.lock().take(Processor::Cpu);
        while let Some(method) = next.as_ref().map(|band| band.method) {
            self.feed(Processor::Cpu, method, &mut next, &stopwatch, parallel)?;
        }
        Ok(())
    }

    /// A device that is missing, busy or broken is no error, since the CPU goes on.
    fn on_device(&self, device: &dyn Method, stopwatch: impl Fn() -> f64, parallel: Parallel) -> Result<()> {
        let outcome = self.feed(Processor::Device, device, &mut None, &stopwatch, parallel);
        self.dismiss_device();
        if let Err(Error::Gpu(_)) = outcome { Ok(()) } else { outcome }
    }

    fn dismiss_device(&self) {
        self.schedule.lock().sharing = Sharing::Alone;
    }

    /// Runs a method for as long as a side's bands are meant for it. One that is not is left in `next`.
    fn feed(
        &self,
        side: Processor,
        method: &dyn Method,
        next: &mut Option<Assignment<'a>>,
        stopwatch: &dyn Fn() -> f64,
        parallel: Parallel,
    ) -> Result<()> {
        let (runtime, mut running) = (self.job.engine.runtime, None);
        let mut bands = std::iter::from_fn(|| {
            let mut schedule = self.schedule.lock();
            if let Some((load, started)) = running.take() {
                schedule.record(side, load, stopwatch() - started);
            }
            *next = next.take().or_else(|| schedule.take(side));
            let Assignment { rows, load, progress: [from, to], .. } =
                next.take_if(|band| band.method.name() == method.name())?;
            running = Some((load, stopwatch()));
            Some((rows, parallel.part(from, to, 1.0)))
        });
        #[cfg(test)]
        if runtime.tuning.faulty == Some(method.name()) && !runtime.recounts {
            bands.by_ref().for_each(drop);
        }
        runtime.timed(method, || method.run(self.job, &mut bands, parallel.silent()))
    }
}
