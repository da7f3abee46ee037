//! Says early that a job will take long, and what would shorten it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Observer;
use crate::note::{Note, NoteKind};

/// The pace is taken over at least so long.
const WATCHED: Duration = Duration::from_secs(4);
const LONG: Duration = Duration::from_secs(600);

/// Stands between a job and its observer.
pub(super) struct Forecast<C> {
    observer: Arc<dyn Observer>,
    remedy: String,
    clock: C,
    /// The time and the progress of the first report.
    first: OnceLock<(Duration, f64)>,
    has_spoken: AtomicBool,
}

impl<C> Forecast<C> {
    pub fn new(observer: Arc<dyn Observer>, remedy: String, clock: C) -> Self {
        Self { observer, remedy, clock, first: OnceLock::new(), has_spoken: AtomicBool::new(false) }
    }
}

fn in_words(seconds: f64) -> String {
    match seconds / 60.0 {
        minutes @ ..120.0 => format!("{minutes:.0} minutes"),
        minutes @ ..2880.0 => format!("{:.0} hours", minutes / 60.0),
        minutes => format!("{:.0} days", minutes / 1440.0),
    }
}

impl<C: Fn() -> Duration + Send + Sync> Observer for Forecast<C> {
    fn notice(&self, note: &Note) {
        self.observer.notice(note);
    }

    fn progress(&self, done: f64) {
        self.observer.progress(done);
        let now = (self.clock)();
        let &(since, from) = self.first.get_or_init(|| (now, done));
        let watched = now.saturating_sub(since);
        let seconds = watched.as_secs_f64() * (1.0 - from) / (done - from);
        let is_long = watched >= WATCHED && done > from && seconds > LONG.as_secs_f64();
        if is_long && !self.has_spoken.swap(true, Relaxed) {
            let (time, remedy) = (in_words(seconds), &self.remedy);
            let message = format!("at its pace so far, this job takes about {time}. To shorten it, {remedy}");
            self.notice(&Note::new(NoteKind::Backend, message));
        }
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}

#[cfg(test)]
mod tests {
    use parking_lot::Mutex;

    use super::*;

    #[derive(Default)]
    struct Listener(Mutex<Vec<String>>);

    impl Observer for Listener {
        fn note(&self, message: &str) {
            self.0.lock().push(message.to_owned());
        }
    }

    /// The notes on a job that reports these seconds and shares.
    fn notes(reports: &[(u64, f64)]) -> Vec<String> {
        let (listener, now) = (Arc::new(Listener::default()), Mutex::new(Duration::ZERO));
        let forecast = Forecast::new(listener.clone(), "lower `runs`".to_owned(), || *now.lock());
        for &(seconds, done) in reports {
            *now.lock() = Duration::from_secs(seconds);
            forecast.progress(done);
        }
        listener.0.lock().clone()
    }

    #[test]
    fn a_long_job_says_so_once_and_a_shorter_one_never() {
        let said =
            |time| [format!("at its pace so far, this job takes about {time}. To shorten it, lower `runs`")];
        assert_eq!(notes(&[(0, 0.0), (1, 1e-5), (6, 0.005), (12, 0.01)]), said("20 minutes"));
        assert_eq!(notes(&[(90, 0.5), (95, 0.5), (99, 0.50025)]), said("5 hours"));
        assert!(notes(&[(0, 0.0), (3, 1e-6), (5, 0.01), (590, 1.0)]).is_empty());
    }
}
