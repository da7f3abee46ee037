//! The faults that tests inject into a device.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;

use super::OUT_OF_MEMORY;
use super::commands::Commands;
use super::shader::{Shader, TileShape};
use crate::engine::gpu::{Adapter, GpuTuning};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Lost,
    OutOfMemory,
    TimedOut,
    /// The driver reports success for work that it never ran.
    Skipped,
    /// In the shader with this entry point, the first text is compiled as the second.
    Miscompiled(&'static str, &'static str, &'static str),
    /// One tile shape does not compile.
    BrokenShape(TileShape),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum When {
    /// From the start, so that the self-test meets it.
    Opening,
    /// With no self-test, and after so many submissions that run this entry point. A submission that
    /// runs none is called `copy`.
    At(&'static str, usize),
}

pub(in crate::engine) struct Saboteur {
    plan: Option<(Fault, When)>,
    seen: AtomicUsize,
    times_out: AtomicBool,
}

impl Saboteur {
    pub fn new(adapter: &Adapter, tuning: &GpuTuning) -> Self {
        let plan = adapter.fault.map(|fault| (fault, When::Opening)).or(tuning.fault);
        Self { plan, seen: AtomicUsize::new(0), times_out: AtomicBool::new(false) }
    }

    pub fn spares_the_opening(&self) -> bool {
        matches!(self.plan, Some((_, When::At(..))))
    }

    pub fn rewrite(&self, shader: Shader, source: String) -> String {
        match self.plan {
            Some((Fault::Miscompiled(entry, right, wrong), _))
                if entry.split(' ').any(|entry| entry == shader.entry()) =>
            {
                assert!(source.contains(right));
                source.replace(right, wrong)
            }
            Some((Fault::BrokenShape(shape), _)) if matches!(shader, Shader::Count(own, _) if own == shape) => {
                source + "}"
            }
            _ => source,
        }
    }

    pub fn before(
        &self,
        mut commands: Commands,
        device: &wgpu::Device,
        failure: &Mutex<Option<String>>,
    ) -> Commands {
        let runs = |entry: &str| match &commands.dispatches[..] {
            [] => entry == "copy",
            dispatches => dispatches.iter().any(|dispatch| dispatch.shader.entry() == entry),
        };
        let is_due = |&(_, when): &(Fault, When)| match when {
            When::Opening => true,
            When::At(entry, spared) => runs(entry) && self.seen.fetch_add(1, Relaxed) == spared,
        };
        match self.plan.filter(is_due) {
            Some((Fault::Lost, _)) => device.destroy(),
            Some((Fault::OutOfMemory, _)) => *failure.lock() = Some(OUT_OF_MEMORY.to_owned()),
            Some((Fault::TimedOut, _)) => self.times_out.store(true, Relaxed),
            Some((Fault::Skipped, _)) => _ = commands.dispatches.pop(),
            _ => {}
        }
        commands
    }

    pub fn times_out(&self) -> bool {
        self.times_out.load(Relaxed)
    }
}
