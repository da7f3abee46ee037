//! The threads that work beside the caller's.
//!
//! Waking a sleeping thread can take a millisecond, above all in a virtual machine, and a small
//! ranking is a dozen parallel steps of less than that. So after a step the helpers stay awake for
//! a moment, and the caller waits for them without going to sleep.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::error::{Error, Result};

const AWAKE: Duration = Duration::from_millis(2);

pub(super) struct Helpers {
    pool: Option<ThreadPool>,
    lingering: Arc<AtomicUsize>,
}

impl Helpers {
    pub fn new(count: usize) -> Result<Self> {
        let pool = (count > 0).then(|| ThreadPoolBuilder::new().num_threads(count).build()).transpose();
        let pool =
            pool.map_err(|error| Error::Infeasible(format!("cannot start {} threads: {error}", count + 1)))?;
        Ok(Self { pool, lingering: Arc::default() })
    }

    pub fn count(&self) -> usize {
        self.pool.as_ref().map_or(0, ThreadPool::current_num_threads)
    }

    /// Calls `work` on all the states at once; on the first in this thread.
    pub fn serve<S: Send>(&self, states: &mut [S], work: impl Fn(&mut S) + Sync) {
        let (Some(pool), [own, others @ ..]) =
            (self.pool.as_ref().filter(|_| states.len() > 1), &mut *states)
        else {
            return states.iter_mut().for_each(work);
        };
        let (wanted, working) = (others.len(), AtomicUsize::new(others.len()));
        pool.in_place_scope(|scope| {
            for state in others {
                scope.spawn(|_| {
                    work(state);
                    working.fetch_sub(1, Relaxed);
                });
            }
            self.linger(pool, wanted);
            work(own);
            let since = Instant::now();
            while working.load(Relaxed) > 0 && since.elapsed() < AWAKE {
                std::thread::yield_now();
            }
        });
    }

    /// Has so many helpers look for work, until they have found none for a moment.
    fn linger(&self, pool: &ThreadPool, count: usize) {
        for _ in self.lingering.fetch_max(count, Relaxed)..count {
            let lingering = Arc::clone(&self.lingering);
            pool.spawn(move || {
                let mut since = Instant::now();
                while since.elapsed() < AWAKE {
                    if rayon::yield_now() == Some(Yield::Executed) {
                        since = Instant::now()
                    } else {
                        std::thread::yield_now()
                    }
                }
                lingering.fetch_sub(1, Relaxed);
            });
        }
    }
}
