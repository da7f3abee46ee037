//! What a job has from the machine and its caller: threads, memory and someone to report to.

mod forecast;
mod helpers;
pub(crate) mod memory;
mod parallel;
mod per_thread;

use std::cmp::Ordering;
use std::collections::HashSet;
use std::fmt::Display;
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use parking_lot::Mutex;

pub(crate) use parallel::Parallel;
pub(crate) use per_thread::PerThread;

use crate::error::{Error, Result, require};
use crate::note::{Note, NoteKind};
use forecast::Forecast;
use helpers::Helpers;

const MAX_THREADS: usize = 4096;

/// Follows a running job. The library never prints; it tells the observer.
pub trait Observer: Send + Sync {
    /// Something that the user should know, such as links that were dropped.
    fn note(&self, _message: &str) {}

    /// The same with its kind. Unless this is overridden, it passes the note's text to
    /// [`note`](Self::note).
    fn notice(&self, note: &Note) {
        self.note(&note.to_string());
    }

    /// The share of the job that is done, from 0 to 1. Called often, from any thread.
    fn progress(&self, _done: f64) {}

    /// Asked often, from any thread. `true` ends the job with [`Error::Cancelled`].
    fn cancelled(&self) -> bool {
        false
    }
}

struct Unobserved;

impl Observer for Unobserved {}

#[derive(Clone)]
pub(crate) struct Host {
    helpers: Arc<Helpers>,
    /// Bytes that the whole job may use.
    pub budget: u64,
    /// Whether the process's own limit has lowered the budget.
    is_limited: bool,
    observer: Arc<dyn Observer>,
    /// The part of the progress bar that a job fills.
    stretch: (f64, f64),
    has_forecast: bool,
    said: Arc<Mutex<HashSet<Note>>>,
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

impl Host {
    pub fn new(
        threads: Option<usize>,
        budget: Option<u64>,
        observer: Option<Arc<dyn Observer>>,
    ) -> Result<Self> {
        let threads = threads.unwrap_or_else(cores);
        require!(
            (1..=MAX_THREADS).contains(&threads),
            "`threads` must be from 1 to {MAX_THREADS}, not {threads}"
        );
        let wanted = budget.unwrap_or_else(memory::default_budget);
        let limit = memory::address_limit(threads).filter(|&limit| limit < wanted);
        Ok(Self {
            helpers: Arc::new(Helpers::new(threads - 1)?),
            budget: limit.unwrap_or(wanted),
            is_limited: limit.is_some(),
            observer: observer.unwrap_or_else(|| Arc::new(Unobserved)),
            stretch: (0.0, 1.0),
            has_forecast: false,
            said: Arc::default(),
        })
    }

    /// The same threads and observer under another budget.
    pub fn with_budget(&self, budget: u64) -> Self {
        Self { budget, ..self.clone() }
    }

    /// The same for a job that is one of `steps` equal steps of another.
    pub fn step(&self, step: usize, steps: usize) -> Self {
        let (start, end) = self.stretch;
        let at = |step: usize| start + (end - start) * step as f64 / steps as f64;
        Self { stretch: (at(step), at(step + 1)), ..self.clone() }
    }

    /// The same for one job, which tells the user early if it will take long. `remedies` would shorten it.
    pub fn forecasting(&self, remedies: &[&str]) -> Self {
        if self.has_forecast {
            return self.clone();
        }
        // Asking reads the control groups' files, which takes longer than a small job.
        static CORES: LazyLock<usize> = LazyLock::new(cores);
        let more = if *CORES > self.threads() { "raise `threads`" } else { "use a machine with more cores" };
        let remedy = remedies.iter().copied().chain([more]).collect::<Vec<_>>().join(", or ");
        let started = Instant::now();
        Self {
            observer: Arc::new(Forecast::new(self.observer.clone(), remedy, move || started.elapsed())),
            has_forecast: true,
            ..self.clone()
        }
    }

    pub fn threads(&self) -> usize {
        self.helpers.count() + 1
    }

    pub fn parallel(&self) -> Parallel<'_> {
        Parallel::new(self)
    }

    /// Sorts by cutting the items at their medians until each thread has a part.
    pub fn sort<T: Send>(&self, items: &mut [T], order: impl Fn(&T, &T) -> Ordering + Sync) {
        let parts = self.threads().min(items.len() >> 13).next_power_of_two();
        for round in 0..=parts.ilog2() {
            let size = items.len().div_ceil(parts).max(1) * (parts >> round);
            self.helpers.serve(
                &mut items.chunks_mut(size).collect::<Vec<_>>(),
                || (),
                |part| {
                    if 1 << round == parts {
                        part.sort_unstable_by(&order);
                    } else if part.len() > size / 2 {
                        part.select_nth_unstable_by(size / 2, &order);
                    }
                },
            );
        }
    }

    pub fn tell(&self, note: Note) {
        self.observer.notice(&note);
    }

    /// Tells a note that repeated runs would otherwise repeat.
    pub fn tell_once(&self, note: Note) {
        if self.said.lock().insert(note.clone()) {
            self.tell(note);
        }
    }

    pub fn note(&self, kind: NoteKind, message: impl Display) {
        self.tell(Note::new(kind, message));
    }

    pub fn warn_once(&self, kind: NoteKind, message: impl Display) {
        self.tell_once(Note::warning(kind, message));
    }

    pub fn warn(&self, kind: NoteKind, message: impl Display) {
        self.tell(Note::warning(kind, message));
    }

    pub fn check_cancelled(&self) -> Result<()> {
        if self.observer.cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Refuses a job that needs more than the budget, or returns the bytes left over.
    pub fn reserve(&self, bytes: u64, job: &str, remedy: &str) -> Result<u64> {
        self.budget.checked_sub(bytes).ok_or_else(|| self.refusal(bytes, job, remedy))
    }

    /// The error for a job that needs a budget of so many bytes. The figure that it names can be given as it is.
    pub fn refusal(&self, bytes: u64, job: &str, remedy: &str) -> Error {
        let enough = memory::rounded_up(bytes);
        let (needed, budget) = (memory::describe(enough), memory::describe(self.budget));
        let raised = match self.is_limited {
            true => {
                let limit = memory::addresses_for(enough, self.threads()).div_ceil(1024);
                format!("the limit that ulimit sets to {limit}")
            }
            false => format!("`memory` to {}", needed.replace(".0", "").replace(' ', "").replace("iB", "")),
        };
        Error::Memory(format!(
            "{job} needs about {needed} of memory, and the budget is {budget}: raise {raised}{remedy}"
        ))
    }
}
