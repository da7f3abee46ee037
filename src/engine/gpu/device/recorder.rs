//! Cuts a long series of dispatches into submissions that each end in time.
//!
//! Work is counted in loads of 16 bytes, at the most that a thread can do. The pace is learnt from what was
//! really done, so one that was learnt where most nodes were passed over still holds on hubs.

use std::ops::Range;

use bytemuck::Pod;
use wgpu::Buffer;

use super::commands::{Bindings, Commands, MAX_GROUPS};
use super::shader::Shader;
use crate::engine::gpu::Gpu;
use crate::error::Result;
use crate::host::Host;

/// The work that a product saves for each sixteen entries that it passes over.
const SAVED_WORK: usize = 12;
/// The words that are cleared in the time of a load.
const CLEARED_WORDS: usize = 16;

pub(in crate::engine) struct Recorder<'a> {
    pub gpu: &'a Gpu,
    host: &'a Host,
    pub commands: Commands,
    work: usize,
}

impl<'a> Recorder<'a> {
    pub fn new(gpu: &'a Gpu, host: &'a Host) -> Self {
        Self { gpu, host, commands: Commands::default(), work: 0 }
    }

    pub fn clear(&mut self, buffer: &Buffer, words: usize) {
        self.commands.clear(buffer, 0..words);
        self.work += words / CLEARED_WORDS;
    }

    /// Runs so many threads, each of which does at most so much work. The parameters begin with two words that
    /// are set here: the first thread of a dispatch, and how many it has.
    pub fn run<P: Pod>(
        &mut self,
        shader: Shader,
        mut params: P,
        buffers: &Bindings,
        [threads, work]: [usize; 2],
    ) -> Result<()> {
        let (size, mut first) = (shader.threads() as usize, 0);
        while first < threads {
            let allowed = self.gpu.paces.lock().loaded.items(1);
            if self.work > 0 && self.work + (threads - first) * work > allowed {
                self.flush()?;
                continue;
            }
            let count = ((allowed / (size * work)).clamp(1, MAX_GROUPS) * size).min(threads - first);
            let span = [first as u32, count as u32];
            bytemuck::bytes_of_mut(&mut params)[..size_of_val(&span)]
                .copy_from_slice(bytemuck::bytes_of(&span));
            self.commands.run(shader, &params, buffers, [count.div_ceil(size), 1]);
            (first, self.work) = (first + count, self.work + count * work);
        }
        Ok(())
    }

    /// Submits all that has been recorded, and returns what that reads.
    pub fn flush(&mut self) -> Result<Vec<u32>> {
        self.host.check_cancelled()?;
        let output = self.gpu.device.run(std::mem::take(&mut self.commands))?;
        let sized = std::mem::take(&mut self.work);
        let done = sized.saturating_sub(SAVED_WORK * output.counted as usize);
        self.gpu.paces.lock().loaded.learn([sized, done], output.seconds);
        Ok(output.words)
    }

    /// The same with a last read.
    pub fn read(&mut self, buffer: &Buffer, words: Range<usize>) -> Result<Vec<u32>> {
        self.commands.read(buffer, words);
        self.flush()
    }
}
