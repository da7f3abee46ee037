//! A sparse matrix on the device, and stretches of its entries. Twin: `shaders/stretches.wgsl`.
//!
//! The entries lie in *shards*, each of which fits a binding. A matrix beyond the device's budget stays on the
//! host, and each shard goes up when it is needed.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::recorder::Recorder;
use crate::engine::gpu::block::TILE;
use crate::error::Result;

/// The visits of a thread that takes every 64th.
pub(in crate::engine) const STRIDES: usize = 16;
/// A line has at most so many visits, so that no sum of two overflows in a shader.
const MAX_VISITS: usize = 1 << 30;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct Stretch {
    pub end: u32,
    pub shift: u32,
    pub owner: u32,
    pub extra: u32,
}

/// Stretches of one shard, laid end to end. There is at least one.
pub(in crate::engine) struct StretchLine {
    shard: usize,
    pub on_device: Buffer,
    pub stretches: u32,
    pub visits: u32,
}

pub(in crate::engine) struct DeviceMatrix<'a> {
    pub entries: &'a [u32],
    /// One for each entry, or none.
    pub weights: &'a [u32],
    shard_entries: usize,
    /// The entries and the weights of each shard, if they stay on the device.
    shards: Vec<[Buffer; 2]>,
}

/// The threads that take every 64th of so many visits.
pub(in crate::engine) fn strided_threads(visits: usize) -> usize {
    visits.div_ceil(TILE * STRIDES) * TILE
}

impl<'a> DeviceMatrix<'a> {
    /// It stays on the device if it fits in `room` bytes, which it then takes off.
    pub fn new(
        recorder: &mut Recorder,
        [entries, weights]: [&'a [u32]; 2],
        room: &mut usize,
    ) -> Result<Self> {
        let (tuning, left) =
            (recorder.gpu.tuning(), room.checked_sub(size_of_val(entries) + size_of_val(weights)));
        let shard_entries = if left.is_some() { tuning.panel_bytes / 4 } else { 0 }.max(tuning.shard_entries);
        let mut matrix = Self { entries, weights, shard_entries, shards: Vec::new() };
        if let Some(left) = left {
            let shards =
                (0..entries.len().div_ceil(shard_entries)).map(|shard| matrix.upload(recorder, shard));
            (matrix.shards, *room) = (shards.collect::<Result<_>>()?, left);
        }
        Ok(matrix)
    }

    /// The entries stand in for weights that are not there, since a shader must be given some buffer.
    fn upload(&self, recorder: &mut Recorder, shard: usize) -> Result<[Buffer; 2]> {
        let (gpu, start) = (recorder.gpu, shard * self.shard_entries);
        let mut send = |all: &[u32]| {
            let own = &all[start..all.len().min(start + self.shard_entries)];
            let buffer = gpu.device.zeros(own.len())?;
            for (at, part) in own.chunks(gpu.tuning().shard_entries).enumerate() {
                // Each submission frees the copy that the last part was staged in, and the last shard that was sent.
                if all.len() > gpu.tuning().shard_entries {
                    recorder.flush()?;
                }
                gpu.device.write(&buffer, at * gpu.tuning().shard_entries, part)?;
            }
            Result::Ok(buffer)
        };
        let entries = send(self.entries)?;
        let weights = if self.weights.is_empty() { entries.clone() } else { send(self.weights)? };
        Ok([entries, weights])
    }

    pub fn is_one_shard(&self) -> bool {
        self.entries.len() <= self.shard_entries
    }

    /// Whether a span of the entries lies in more than one shard.
    pub fn splits(&self, span: &Range<usize>) -> bool {
        span.start / self.shard_entries < span.end.saturating_sub(1) / self.shard_entries
    }

    /// The entries and the weights that a line refers to.
    pub fn buffers(&self, recorder: &mut Recorder, line: &StretchLine) -> Result<[Buffer; 2]> {
        self.shards.get(line.shard).cloned().map_or_else(|| self.upload(recorder, line.shard), Ok)
    }

    /// Lines up some spans of the entries, each with its owner and its extra.
    pub fn line_up(
        &self,
        recorder: &Recorder,
        spans: impl Iterator<Item = (Range<usize>, [u32; 2])>,
    ) -> Result<Vec<StretchLine>> {
        let (device, size) = (&recorder.gpu.device, self.shard_entries);
        let most_stretches = device.binding_bytes() / size_of::<Stretch>();
        let (mut open, mut lines) =
            (vec![Vec::<Stretch>::new(); self.entries.len().div_ceil(size)], Vec::new());
        let mut close = |shard: usize, stretches: &mut Vec<Stretch>| {
            if let Some(last) = stretches.last() {
                let on_device = device.upload(stretches)?;
                lines.push(StretchLine {
                    shard,
                    on_device,
                    stretches: stretches.len() as u32,
                    visits: last.end,
                });
            }
            stretches.clear();
            Result::Ok(())
        };
        for (mut span, [owner, extra]) in spans {
            while !span.is_empty() {
                let shard = if span.start < size { 0 } else { span.start / size };
                let (start, stretches) = (span.start - shard * size, &mut open[shard]);
                let length = span.len().min(size - start);
                let visits = |stretches: &[Stretch]| stretches.last().map_or(0, |last| last.end);
                if visits(stretches) as usize + length > MAX_VISITS || stretches.len() == most_stretches {
                    close(shard, stretches)?;
                }
                let first = visits(stretches);
                stretches.push(Stretch {
                    end: first + length as u32,
                    shift: (start as u32).wrapping_sub(first),
                    owner,
                    extra,
                });
                span.start += length;
            }
        }
        open.iter_mut().enumerate().try_for_each(|(shard, stretches)| close(shard, stretches))?;
        Ok(lines)
    }
}
