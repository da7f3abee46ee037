//! A list on the device that shaders append to. Twin: `SurvivorList` in `shaders/common.wgsl`.

use std::ops::Range;

use wgpu::Buffer;

use crate::engine::gpu::device::GpuDevice;
use crate::engine::gpu::device::commands::Commands;
use crate::error::Result;

/// The count and the capacity.
const HEAD_WORDS: usize = 2;

pub(in crate::engine) struct SurvivorList {
    pub buffer: Buffer,
    pub capacity: usize,
    /// The entries that the host knows to be there.
    pub count: usize,
}

impl SurvivorList {
    pub fn new(device: &GpuDevice, capacity: usize) -> Result<Self> {
        let buffer = device.zeros(HEAD_WORDS + 2 * capacity)?;
        device.write(&buffer, 0, &[0, capacity as u32])?;
        Ok(Self { buffer, capacity, count: 0 })
    }

    /// Asks for the device's count, and returns where that will be in the output.
    pub fn read_count(&self, commands: &mut Commands) -> usize {
        commands.read(&self.buffer, 0..1).start
    }

    /// The same for the entries, of two words each.
    pub fn read(&self, commands: &mut Commands) -> Range<usize> {
        commands.read(&self.buffer, HEAD_WORDS..HEAD_WORDS + 2 * self.count)
    }

    /// Forgets all but the first so many entries.
    pub fn truncate(&mut self, device: &GpuDevice, count: usize) -> Result<()> {
        self.count = count;
        device.write(&self.buffer, 0, &[count as u32])
    }
}
