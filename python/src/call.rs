//! One call into the library: without the GIL, open to Ctrl-C, and with Python's own exceptions.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use coldlink::{Error, Observer, Runtime, RuntimeOptions};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Running {
    backend: String,
    device: Option<String>,
    threads: Option<usize>,
    memory: Option<String>,
    verify: bool,
}

#[derive(Default)]
struct Listener {
    notes: Mutex<Vec<String>>,
    cancelled: AtomicBool,
}

impl Observer for Listener {
    fn note(&self, message: &str) {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).push(message.to_owned());
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        // Given the number, Python picks the subclass, such as FileNotFoundError.
        Error::Io { source, .. } => PyOSError::new_err((source.raw_os_error(), message)),
        Error::Input { .. } | Error::Invalid(_) | Error::Infeasible(_) => PyValueError::new_err(message),
        Error::Memory(_) => PyMemoryError::new_err(message),
        Error::Cancelled => PyKeyboardInterrupt::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

impl Running {
    /// Runs `job` on a thread of its own, while this one looks out for signals.
    pub fn call<T: Send>(
        &self,
        py: Python,
        job: impl FnOnce(&Runtime) -> coldlink::Result<T> + Send,
    ) -> PyResult<T> {
        let (listener, done, caller) =
            (Arc::new(Listener::default()), AtomicBool::new(false), thread::current());
        let work = || {
            let mut options = RuntimeOptions::default();
            options.backend = self.backend.parse()?;
            options.memory = self.memory.as_deref().map(RuntimeOptions::parse_memory).transpose()?;
            (options.device, options.threads, options.verify) =
                (self.device.clone(), self.threads, self.verify);
            options.observer = Some(listener.clone());
            job(&Runtime::new(options)?)
        };
        let (result, signal) = thread::scope(|scope| {
            let worker = scope.spawn(|| {
                let result = work();
                done.store(true, Relaxed);
                caller.unpark();
                result
            });
            let mut signal = Ok(());
            while signal.is_ok() && !done.load(Relaxed) && !worker.is_finished() {
                py.detach(|| thread::park_timeout(SIGNAL_CHECKS));
                signal = py.check_signals();
            }
            listener.cancelled.store(signal.is_err(), Relaxed);
            (py.detach(|| worker.join()).unwrap_or_else(|panic| resume_unwind(panic)), signal)
        });
        signal?;
        let notes = std::mem::take(&mut *listener.notes.lock().unwrap_or_else(PoisonError::into_inner));
        py.import("coldlink._options")?.call_method1("report", (notes,))?;
        result.map_err(exception)
    }
}
