//! Parallel loops that hand out work in order, report progress and can be cancelled.
//!
//! Rayon's iterators split a range in halves, which would start one thread in the middle. A
//! running threshold rises fastest when the most promising rows go first, so these loops use a counter.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::Host;
use crate::error::{Error, Result};

/// Some of a host's threads, and the stretch of the progress bar that their work fills.
#[derive(Clone, Copy)]
pub(crate) struct Parallel<'a> {
    pub host: &'a Host,
    pub workers: usize,
    stretch: Option<(f64, f64)>,
    /// Takes the progress in the observer's place, for one of several jobs that run side by side.
    tally: Option<&'a (dyn Fn(f64) + Sync)>,
}

impl<'a> Parallel<'a> {
    pub(super) fn new(host: &'a Host) -> Self {
        Self { host, workers: host.threads(), stretch: Some(host.stretch), tally: None }
    }

    /// The same threads, for work that does not move the progress bar.
    pub fn silent(self) -> Self {
        Self { stretch: None, ..self }
    }

    /// At most `workers` of the threads.
    pub fn at_most(self, workers: usize) -> Self {
        Self { workers: self.workers.min(workers).max(1), ..self }
    }

    /// The same threads, for the steps `from..to` of `total`.
    pub fn part(self, from: f64, to: f64, total: f64) -> Self {
        let at =
            |(start, end): (f64, f64), step: f64| start + (end - start) * step / total.max(f64::MIN_POSITIVE);
        Self { stretch: self.stretch.map(|stretch| (at(stretch, from), at(stretch, to))), ..self }
    }

    /// The same threads, for one of `steps` equal steps.
    pub fn step(self, step: usize, steps: usize) -> Self {
        self.part(step as f64, step as f64 + 1.0, steps as f64)
    }

    pub fn report(self, done: usize, total: usize) -> Result<()> {
        self.show(done as f64 / total.max(1) as f64);
        self.host.check_cancelled()
    }

    fn show(self, share: f64) {
        if let Some(done) = self.stretch.map(|(start, end)| start + (end - start) * share) {
            self.tally.map_or_else(|| self.host.observer.progress(done), |tally| tally(done));
        }
    }

    /// One scratch value for each thread.
    pub fn states<S>(self, make: impl FnMut() -> S) -> Vec<S> {
        std::iter::repeat_with(make).take(self.workers).collect()
    }

    /// Calls `work` on each item, with one of `states` for each thread. Of several errors, that of
    /// the earliest item is returned, whatever the timing.
    pub fn each<S: Send, I: Send>(
        self,
        states: &mut [S],
        items: impl ExactSizeIterator<Item = I> + Send,
        work: impl Fn(&mut S, I) -> Result<()> + Sync,
    ) -> Result<()> {
        self.each_beside(|| (), states, items, work)
    }

    /// The same, but the caller's thread runs an `errand` before it joins the others.
    pub fn each_beside<S: Send, I: Send>(
        self,
        errand: impl FnOnce(),
        states: &mut [S],
        items: impl ExactSizeIterator<Item = I> + Send,
        work: impl Fn(&mut S, I) -> Result<()> + Sync,
    ) -> Result<()> {
        let total = items.len();
        let queue = Mutex::new(items.enumerate());
        let failed_at = AtomicUsize::new(usize::MAX);
        let failure = Mutex::new(None::<Error>);
        let serve = |state: &mut S| {
            while failed_at.load(Relaxed) == usize::MAX {
                let Some((at, item)) = queue.lock().next() else { break };
                if let Err(error) = self.report(at, total).and_then(|()| work(state, item)) {
                    let mut failure = failure.lock();
                    if at < failed_at.fetch_min(at, Relaxed) {
                        *failure = Some(error);
                    }
                }
            }
        };
        let busy = self.workers.min(states.len()).min(total);
        self.host.helpers.serve(&mut states[..busy], errand, serve);
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// As [`Self::each`], for work that needs no scratch space.
    pub fn for_each<I: Send>(
        self,
        items: impl ExactSizeIterator<Item = I> + Send,
        work: impl Fn(I) -> Result<()> + Sync,
    ) -> Result<()> {
        self.each(&mut self.states(|| ()), items, |(), item| work(item))
    }

    /// The results of two pieces of work, done side by side.
    pub fn both<A: Send + Default, B: Send + Default>(
        self,
        first: impl Fn() -> A + Sync,
        second: impl Fn() -> B + Sync,
    ) -> Result<(A, B)> {
        let (mut a, mut b) = Default::default();
        let pieces: [&mut (dyn FnMut() + Send); 2] = [&mut || a = first(), &mut || b = second()];
        self.for_each(pieces.into_iter(), |piece| {
            piece();
            Ok(())
        })?;
        Ok((a, b))
    }

    /// The results of `work` on `0..count`, in order.
    pub fn map<T: Send>(self, count: usize, work: impl Fn(usize) -> Result<T> + Sync) -> Result<Vec<T>> {
        let mut results: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
        self.for_each(results.iter_mut().enumerate(), |(at, result)| {
            *result = Some(work(at)?);
            Ok(())
        })?;
        Ok(results.into_iter().flatten().collect())
    }

    /// As [`Self::map`], for long jobs. Each gets one thread, and the bar shows the sum of their progress.
    pub fn side_by_side<T: Send>(
        self,
        count: usize,
        work: impl Fn(usize, Parallel) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        const UNITS: usize = 1 << 10;
        let all = AtomicUsize::new(0);
        self.silent().map(count, |at| {
            let own = AtomicUsize::new(0);
            let tally = |done: f64| {
                let units = (done * UNITS as f64) as usize;
                if let gain @ 1.. = units.saturating_sub(own.fetch_max(units, Relaxed)) {
                    self.show((all.fetch_add(gain, Relaxed) + gain) as f64 / (count * UNITS) as f64);
                }
            };
            let stretch = self.stretch.map(|_| (0.0, 1.0));
            work(at, Parallel { host: self.host, workers: 1, stretch, tally: Some(&tally) })
                .inspect(|_| tally(1.0))
        })
    }

    /// The results that `work` appends for each chunk of the items, in order.
    pub fn map_chunks<I: Sync, S: Send, T: Send>(
        self,
        items: &[I],
        scratch: impl FnMut() -> S,
        work: impl Fn(&mut S, &[I], &mut Vec<T>) + Sync,
    ) -> Result<Vec<T>> {
        let chunks = items.chunks(items.len().div_ceil(8 * self.workers).clamp(16, 1 << 13));
        let mut parts: Vec<Vec<T>> = chunks.clone().map(|chunk| Vec::with_capacity(chunk.len())).collect();
        let mut states = self.at_most(parts.len()).states(scratch);
        self.each(&mut states, chunks.zip(&mut parts), |state, (chunk, part)| {
            work(state, chunk, part);
            Ok(())
        })?;
        Ok(parts.into_iter().flatten().collect())
    }

    /// The values of a cheap function on `0..count`.
    pub fn tabulate<T: Send + Default + Clone>(
        self,
        count: usize,
        value: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut values = vec![T::default(); count];
        let step = count.div_ceil(16 * self.workers).max(256);
        self.silent().for_each(values.chunks_mut(step).enumerate(), |(chunk, values)| {
            for (at, slot) in (chunk * step..).zip(values) {
                *slot = value(at);
            }
            Ok(())
        })?;
        Ok(values)
    }
}
