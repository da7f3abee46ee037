//! Notes and the progress bar, on standard error.
//!
//! A command goes through *stages*, such as reading, computing and writing. Each has a bar of its own.

use std::fmt;
use std::io::{IsTerminal, Write, stderr};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use parking_lot::Mutex;

use super::spelling::with_flags;
use crate::host::Observer;
use crate::note::Note;
use crate::report::printable;

const STEPS: u64 = 10_000;
/// A command that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(400);
/// The clock moves so often, even where the bar does not.
const TICK: Duration = Duration::from_millis(250);
/// Threads report a little out of order. A fall by more than this is another pass, such as that of `--verify`.
const NEW_PASS: u64 = STEPS / 4;

pub(super) struct Console {
    quiet: bool,
    shows_bar: bool,
    started: Instant,
    /// The last report, which spares the lock for those that would not move the bar.
    position: AtomicU64,
    /// The rows that the stage of writing will write, or 0 in any other stage.
    rows: AtomicU64,
    stage: Mutex<Option<Stage>>,
}

struct Stage {
    name: &'static str,
    /// When and where the pass began, and how far it has come.
    pass: Option<(Instant, u64, u64)>,
    bar: Option<ProgressBar>,
}

impl Stage {
    fn clear(&mut self) {
        self.bar.take().iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// The time left goes by the mean pace since the pass began, which the jumps between parts of a job do not upset.
fn new_bar(name: &'static str, (since, from, position): (Instant, u64, u64)) -> ProgressBar {
    let left = move |state: &ProgressState, text: &mut dyn fmt::Write| {
        _ = match state.pos().saturating_sub(from) {
            0 => write!(text, "?"),
            done => {
                let ratio = STEPS.saturating_sub(state.pos()) as f64 / done as f64;
                write!(text, "{:#}", HumanDuration(since.elapsed().mul_f64(ratio)))
            }
        };
    };
    let style =
        ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%  {elapsed} gone, about {left} left")
            .unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::new(STEPS).with_style(style.with_key("left", left)).with_message(name);
    let bar = bar.with_position(position).with_elapsed(since.elapsed());
    bar.enable_steady_tick(TICK);
    bar
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self {
            quiet,
            shows_bar: !quiet && stderr().is_terminal(),
            started: Instant::now(),
            position: AtomicU64::new(u64::MAX),
            rows: AtomicU64::new(0),
            stage: Mutex::new(None),
        }
    }

    /// Shows the reports that follow under this name, unless it does so already.
    pub fn begin_progress(&self, name: &'static str) {
        let mut stage = self.stage.lock();
        if stage.as_ref().is_none_or(|stage| stage.name != name) {
            stage.replace(Stage { name, pass: None, bar: None }).iter_mut().for_each(Stage::clear);
            self.position.store(u64::MAX, Relaxed);
            self.rows.store(0, Relaxed);
        }
    }

    /// Begins the stage of writing, whose bar goes by the rows that are [written](Self::wrote).
    pub fn begin_writing(&self, rows: u64) {
        self.begin_progress("writing");
        self.rows.store(rows, Relaxed);
    }

    pub fn wrote(&self, rows: u64) {
        if let all @ 1.. = self.rows.load(Relaxed) {
            self.show(rows as f64 / all as f64);
        }
    }

    /// Whether the last report was that all is done.
    pub fn is_complete(&self) -> bool {
        self.position.load(Relaxed) == STEPS
    }

    /// Takes the bar away until another stage begins, so that results can be printed.
    pub fn end_progress(&self) {
        self.stage.lock().take().iter_mut().for_each(Stage::clear);
    }

    /// Prints a line, unless `--quiet` is given. A closed standard error is no reason to fail.
    pub fn say(&self, line: &str) {
        let print = || _ = writeln!(stderr(), "{}", printable(line));
        match self.stage.lock().as_ref().and_then(|stage| stage.bar.as_ref()) {
            _ if self.quiet => {}
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    fn show(&self, done: f64) {
        let position = ((done * STEPS as f64).round() as u64).min(STEPS);
        let is_due = || self.started.elapsed() >= DELAY;
        if !self.shows_bar || self.position.swap(position, Relaxed) == position {
            return;
        }
        let Some(stage) = &mut *self.stage.lock() else { return };
        if stage.pass.take_if(|&mut (_, _, reached)| position + NEW_PASS < reached).is_some() {
            stage.clear();
        }
        let pass = stage.pass.get_or_insert_with(|| (Instant::now(), position, position));
        pass.2 = pass.2.max(position);
        if is_due() {
            let bar = stage.bar.get_or_insert_with(|| new_bar(stage.name, *pass));
            let is_next_percent = pass.2 * 100 / STEPS > bar.position() * 100 / STEPS;
            bar.set_position(pass.2);
            if is_next_percent {
                bar.force_draw();
            }
        }
    }
}

impl Observer for Console {
    fn notice(&self, note: &Note) {
        let level = if note.is_warning() { "warning" } else { "note" };
        self.say(&format!("{level}: {}", with_flags(&note.message())));
    }

    fn progress(&self, done: f64) {
        if self.rows.load(Relaxed) == 0 {
            self.show(done);
        }
    }
}
