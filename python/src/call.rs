//! One call into the library: without the GIL, open to Ctrl-C, and with Python's own exceptions.
//!
//! The job runs on a thread of its own and never runs Python code. The caller's thread waits for it,
//! looks out for signals, runs its errands, and passes its progress and notes on to Python's `Call`.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use coldlink::{Error, Note, Observer, Runtime, RuntimeOptions};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::spelling::with_keywords;

const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// Work that a job leaves to the caller's thread, where Ctrl-C and a notebook's output reach it.
pub type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Running {
    backend: String,
    device: Option<String>,
    threads: Option<usize>,
    memory: Option<String>,
    verify: bool,
}

impl Running {
    pub fn runtime(self, listener: Arc<Listener>) -> coldlink::Result<Runtime> {
        let mut options = RuntimeOptions::default();
        options.backend = self.backend.parse()?;
        options.memory = self.memory.as_deref().map(RuntimeOptions::parse_memory).transpose()?;
        (options.device, options.threads, options.verify) = (self.device, self.threads, self.verify);
        options.observer = Some(listener);
        Runtime::new(options)
    }
}

#[derive(Default)]
pub struct Listener {
    notes: Mutex<Vec<Note>>,
    /// The bits of the share that is done.
    done: AtomicU64,
    cancelled: AtomicBool,
}

impl Listener {
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }
}

impl Observer for Listener {
    fn notice(&self, note: &Note) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(note.clone());
    }

    fn progress(&self, done: f64) {
        self.done.store(done.to_bits(), Relaxed);
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

pub fn exception(error: Error) -> PyErr {
    let message = with_keywords(&error.to_string());
    match error {
        // Given the number, Python picks the subclass, such as FileNotFoundError.
        Error::Io { source, .. } => PyOSError::new_err((source.raw_os_error(), message)),
        Error::Input { .. } | Error::Invalid(_) | Error::Infeasible(_) => PyValueError::new_err(message),
        Error::Memory(_) => PyMemoryError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

#[pyfunction]
pub fn parse_memory(size: &str) -> PyResult<u64> {
    RuntimeOptions::parse_memory(size).map_err(exception)
}

/// A `coldlink._call.Call`.
#[derive(FromPyObject)]
pub struct Call<'py>(Bound<'py, PyAny>);

impl<'py> Call<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub fn skips_unknown(&self) -> PyResult<bool> {
        self.0.getattr("skips_unknown")?.extract()
    }

    pub fn running(&self) -> PyResult<Running> {
        self.0.getattr("running")?.extract()
    }

    pub fn run<T: Send>(&self, job: impl FnOnce(&Runtime) -> coldlink::Result<T> + Send) -> PyResult<T> {
        self.run_with_errands(|runtime, _| job(runtime))
    }

    /// The same for a job that sends errands. The first that fails ends the job with its exception.
    pub fn run_with_errands<T: Send>(
        &self,
        job: impl FnOnce(&Runtime, &Sender<Errand>) -> coldlink::Result<T> + Send,
    ) -> PyResult<T> {
        let (running, listener) = (self.running()?, Arc::new(Listener::default()));
        // The channel closes when the job ends, by a panic too.
        let (sender, mut errands) = channel::<Errand>();
        let (result, waited) = thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let sender = sender;
                job(&running.runtime(listener.clone())?, &sender)
            });
            let waited = std::iter::from_fn(|| self.receive(&mut errands, &listener).transpose())
                .try_for_each(|errand| errand?(self.py()));
            drop(errands);
            listener.cancel();
            (self.py().detach(|| worker.join()).unwrap_or_else(|panic| resume_unwind(panic)), waited)
        });
        self.0.call_method0("end_progress")?;
        waited?;
        self.tell(&listener)?;
        result.map_err(exception)
    }

    /// Waits for a job's next message, or for none once the job has ended.
    pub fn receive<T: Send>(&self, messages: &mut Receiver<T>, listener: &Listener) -> PyResult<Option<T>> {
        loop {
            let messages = &mut *messages;
            let received = self.py().detach(move || messages.recv_timeout(SIGNAL_CHECKS));
            let done = f64::from_bits(listener.done.load(Relaxed));
            if done > 0.0 {
                self.0.call_method1("advance", (done,))?;
            }
            self.tell(listener)?;
            match received {
                Err(RecvTimeoutError::Timeout) => self.py().check_signals()?,
                received => return Ok(received.ok()),
            }
        }
    }

    /// Passes on the notes that have come so far.
    pub fn tell(&self, listener: &Listener) -> PyResult<()> {
        let notes = std::mem::take(&mut *listener.notes.lock().unwrap_or_else(PoisonError::into_inner));
        notes.iter().try_for_each(|note| {
            let (kind, message) = (format!("{:?}", note.kind()), with_keywords(&note.message()));
            self.0.call_method1("hear", (kind, note.is_warning(), message)).map(drop)
        })
    }
}
