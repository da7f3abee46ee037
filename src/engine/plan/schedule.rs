//! Who takes the next band, the CPU or a device, and how large it is.
//!
//! Each side's *pace* is the time that its bands took, over their work. Side by
//! side, each takes a band that lasts half of the time that is left at those paces, so neither waits long
//! for the other at the end. Whatever may turn out to be wasted (opening the device, an upload, its first
//! bands) is held to an *exploration budget*, a small share of what the CPU alone would take.
//!
//! Nothing here reads a clock or starts a thread.

use super::choice::MethodChoice;
use super::queue::Queue;
use crate::engine::layout::Position;
use crate::engine::load::Load;
use crate::engine::method::{Job, Method};

/// The exploration budget, as a share of the CPU's time.
const EXPLORATION: f64 = 1.0 / 20.0;
/// A device is not tried beside the CPU if it looks this many times slower.
const TOO_SLOW: f64 = 8.0;
/// A job's first bands may mislead, and a threshold may end it at any time. It is then counted on to last only
/// so many times as long again.
const FORESIGHT: f64 = 8.0;
/// If the CPU takes more than so many times its estimate, the machine is busy and the job no longer for that.
const BUSY: f64 = 4.0;
/// A device's band has at most so many times the rows of all its earlier ones.
const GROWTH: usize = 4;
/// A device is not worth its while for less than so many of its smallest bands.
const FEW_BANDS: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Processor {
    Cpu,
    Device,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sharing {
    /// The CPU works, and stops once the device is worth trying.
    Waiting,
    Shared,
    /// The CPU does all that is left.
    Alone,
}

pub(super) struct Assignment<'a> {
    pub rows: Vec<Position>,
    pub load: Load,
    pub method: &'a dyn Method,
    /// The share of the job that had left the queue before it, and after it.
    pub progress: [f64; 2],
}

#[derive(Default, Clone, Copy)]
struct Pace {
    /// The work of the bands so far, and their seconds. Later ones count for more.
    work: f64,
    measured: f64,
    /// The seconds of all its bands, and of the shortest.
    seconds: f64,
    shortest: f64,
    rows: usize,
}

pub(super) struct Schedule<'a> {
    job: &'a Job<'a>,
    pub queue: Queue<'a>,
    pub sharing: Sharing,
    /// The seconds that the CPU has worked since a device was last tried, in earlier jobs too.
    pub worked: f64,
    choice: MethodChoice<'a>,
    device: Option<&'a dyn Method>,
    paces: [Pace; 2],
    workers: usize,
    progress: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(
        job: &'a Job<'a>,
        rows: &'a [Position],
        (methods, device): (&'a [&'a dyn Method], Option<&'a dyn Method>),
        workers: usize,
        worked: f64,
    ) -> Self {
        let queue = Queue::new(job.query, rows, job.engine.runtime.tuning.first_band);
        let (choice, paces) = (MethodChoice::new(job, methods), Default::default());
        let mut schedule = Self {
            job,
            queue,
            sharing: Sharing::Alone,
            worked,
            choice,
            device,
            paces,
            workers,
            progress: 0.0,
        };
        if device.is_some() && schedule.is_worth_trying(BUSY * schedule.estimate(Processor::Cpu, job.whole)) {
            schedule.sharing = Sharing::Waiting;
        }
        schedule
    }

    fn estimate(&self, side: Processor, load: Load) -> f64 {
        match side {
            Processor::Cpu => self.choice.least_seconds(load) / self.workers as f64,
            Processor::Device => {
                self.device.map_or(f64::INFINITY, |device| device.cost(self.job, load).seconds)
            }
        }
    }

    /// A device spends the same on every pair, and the CPU follows the links.
    fn work(&self, side: Processor, load: Load) -> f64 {
        if side == Processor::Cpu { self.estimate(side, load) } else { load.pairs }
    }

    /// What a load would take at one side's pace, or by its estimate until it has one.
    fn seconds(&self, side: Processor, load: Load) -> f64 {
        let Pace { work, measured, .. } = self.paces[side as usize];
        if work > 0.0 { self.work(side, load) * measured / work } else { self.estimate(side, load) }
    }

    /// The rows by which a side's bands grow. They fill a panel of bit slices, or a tile of the device.
    fn step(&self, side: Processor) -> usize {
        let rows = self.job.engine.runtime.tuning.first_band;
        if side == Processor::Cpu { 2 * rows } else { rows.div_ceil(4) }
    }

    fn smallest_band(&self, side: Processor) -> f64 {
        self.seconds(side, self.queue.estimate(self.step(side))).max(self.paces[side as usize].shortest)
    }

    /// The seconds until the device has shown its pace, which takes a few bands.
    fn trial(&self) -> f64 {
        let setup = self.device.map_or(0.0, |device| device.cost(self.job, self.job.whole).setup);
        setup + FEW_BANDS * self.smallest_band(Processor::Device)
    }

    /// The seconds that the CPU alone would surely take for the rows that are left.
    fn sure_seconds(&self, rest: Load) -> f64 {
        let seconds = self.seconds(Processor::Cpu, rest).min(BUSY * self.estimate(Processor::Cpu, rest));
        let is_open_ended = self.sharing == Sharing::Waiting || self.job.query.is_top_of_triangle();
        if is_open_ended { seconds.min(FORESIGHT * self.worked) } else { seconds }
    }

    /// Whether the budget covers a trial, if the CPU has `sure` seconds ahead. A trial takes one core from
    /// it, and keeps the job waiting if it turns out to take twice as long.
    fn is_worth_trying(&self, sure: f64) -> bool {
        #[cfg(test)]
        if self.job.engine.runtime.tuning.gpu.always_pays {
            return true;
        }
        let (trial, whole) = (self.trial(), self.job.whole);
        let risk = (trial / self.workers as f64).max(2.0 * trial - sure);
        let slowest = if self.workers == 1 { 1.0 } else { TOO_SLOW };
        risk <= EXPLORATION * (self.worked + sure)
            && FEW_BANDS * self.smallest_band(Processor::Device) < sure
            && self.seconds(Processor::Device, whole)
                < slowest * self.seconds(Processor::Cpu, whole).max(sure)
    }

    /// The seconds that a side's next band may take, or `None` if it should take none.
    fn allowance(&self, side: Processor) -> Option<f64> {
        if self.sharing == Sharing::Alone {
            return (side == Processor::Cpu).then_some(f64::INFINITY);
        }
        let rest = self.queue.estimate(usize::MAX);
        if self.sharing == Sharing::Waiting {
            let until_next_look = self.worked.max(self.trial() / 4.0);
            return (!self.is_worth_trying(self.sure_seconds(rest))).then_some(until_next_look);
        }
        #[cfg(test)]
        if self.job.engine.runtime.tuning.gpu.always_pays {
            return Some(if self.workers > 1 { 0.0 } else { f64::INFINITY });
        }
        let [by_cpu, by_device] = [Processor::Cpu, Processor::Device].map(|side| self.seconds(side, rest));
        let (smallest, device) = (self.smallest_band(side), self.paces[Processor::Device as usize]);
        let mut allowance = 0.5 / (1.0 / by_cpu + 1.0 / by_device);
        if side == Processor::Cpu {
            // A device's first bands are short, and understate its pace.
            let allowance = allowance.min(device.seconds.max(self.trial() / 4.0));
            return (device.rows == 0 || smallest < by_device).then_some(allowance);
        }
        if self.job.query.is_top_of_triangle() {
            allowance = allowance.min((self.worked + device.seconds) / FORESIGHT);
        }
        // Shorter bands would be mostly overhead.
        let (allowance, sure) = (allowance.max(2.0 * device.shortest), self.sure_seconds(rest));
        if by_device < by_cpu {
            Some(allowance)
        } else if self.workers > 1 {
            (FEW_BANDS * smallest < sure).then_some(allowance)
        } else {
            // With one thread the two take turns, so a slower device only costs time.
            let budget = EXPLORATION * (self.worked + sure) / 2.0 - device.seconds;
            (smallest < budget).then_some(allowance.min(budget))
        }
    }

    pub fn take(&mut self, side: Processor) -> Option<Assignment<'a>> {
        let (allowance, step, favourite) = (self.allowance(side)?, self.step(side), self.choice.favourite);
        let most = match side {
            Processor::Device if allowance.is_finite() => step.max(GROWTH * self.paces[side as usize].rows),
            Processor::Device => usize::MAX,
            Processor::Cpu => favourite.band_rows(self.workers),
        };
        let mut queue = self.queue;
        let taken =
            queue.take(most, step, |load| allowance.is_finite() && self.seconds(side, load) >= allowance);
        self.queue = queue;
        let (rows, load) = taken?;
        let method =
            self.device.filter(|_| side == Processor::Device).unwrap_or_else(|| self.choice.pick(load));
        let [passed, whole] =
            [queue.passed, self.job.whole].map(|load| favourite.cost(self.job, load).seconds);
        let before = self.progress;
        self.progress = (passed / whole).max(before).min(1.0);
        Some(Assignment { rows, load, method, progress: [before, self.progress] })
    }

    /// Learns how long a band took.
    pub fn record(&mut self, side: Processor, load: Load, seconds: f64) {
        let (work, pace) = (self.work(side, load), &mut self.paces[side as usize]);
        pace.shortest = if pace.rows == 0 { seconds } else { seconds.min(pace.shortest) };
        pace.work = pace.work / 2.0 + work;
        pace.measured = pace.measured / 2.0 + seconds;
        pace.seconds += seconds;
        pace.rows += load.rows as usize;
        if side == Processor::Cpu {
            self.worked += seconds.min(BUSY * work);
        }
    }
}
