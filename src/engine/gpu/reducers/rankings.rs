//! The running thresholds of a top L, or of each row's top K, on the device. Twin: `shaders/rankings.wgsl`.
//!
//! A *ranking* is the one top L, or one row's top K. Its pairs are hashed into buckets, and each bucket
//! keeps the best key that it has seen. Buckets hold different pairs, so if K of them reach a key then K
//! pairs do, and no pair under that key is wanted. This needs no sorting and no lock, only an atomic
//! maximum. With four buckets or more for each wanted pair, the threshold is close to the true one.
//!
//! A key is the logarithm of a score in f32. It enters a bucket lowered by a slack that is more than
//! all its errors, and is held against a threshold raised by the same. So a tie is never lost.

use std::ops::Range;

use bytemuck::Zeroable;
use wgpu::Buffer;

use super::select::SelectParams;
use crate::engine::gpu::Gpu;
use crate::engine::gpu::block::TILE;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::error::Result;
use crate::index::Scale;

/// The words of a group: its buckets, and the key that its quota of them reach.
const GROUP_WORDS: usize = 65;
/// The most of a ranking's pairs that one group answers for.
const QUOTA: usize = 16;
/// The groups of all rankings together, which take 65 MiB.
const MAX_GROUPS: usize = 1 << 18;

pub(in crate::engine) struct Rankings {
    pub buckets: Buffer,
    pub raised: Buffer,
    /// Of each ranking. There are none where the thresholds cannot rise on the device.
    pub groups: u32,
    quota: u32,
}

impl Rankings {
    /// The most rankings of so many pairs each that the device can keep at once.
    pub fn most(limit: usize) -> usize {
        MAX_GROUPS / limit.div_ceil(QUOTA).max(1)
    }

    /// So many empty rankings, each of `limit` pairs.
    pub fn new(gpu: &Gpu, count: usize, limit: usize) -> Result<Self> {
        let groups = if count <= Self::most(limit) { limit.div_ceil(QUOTA).max(1) } else { 0 };
        Ok(Self {
            buckets: gpu.device.zeros(count * groups * GROUP_WORDS)?,
            raised: gpu.device.zeros(count)?,
            groups: groups as u32,
            quota: if groups == 0 { 0 } else { limit.max(1).div_ceil(groups) as u32 },
        })
    }

    /// Raises the thresholds of some rankings as far as their buckets allow.
    pub fn raise(&self, commands: &mut Commands, rankings: Range<usize>) {
        let [first, end] = [rankings.start, rankings.end].map(|at| at as u32 * self.groups);
        let params =
            SelectParams { groups: self.groups, quota: self.quota, first, end, ..Zeroable::zeroed() };
        commands.clear(&self.raised, rankings);
        let buffers = [("buckets", &self.buckets), ("raised", &self.raised)];
        commands.run(Shader::Raise, &params, &buffers, [((end - first) as usize).div_ceil(TILE), 1]);
    }
}

/// How a key follows from a numerator and the *sizes* of the two ends.
#[derive(Clone, Copy)]
pub(in crate::engine) struct KeyScale {
    pub code: u32,
    /// Makes every key positive. No key, nor any term of one, is larger.
    pub offset: f32,
    lambda: Option<f64>,
}

impl KeyScale {
    /// That of an index whose numerators' logarithms lie within `magnitude` of 0.
    pub fn new(scale: Scale, top_degree: u32, magnitude: f64) -> Self {
        let (code, lambda) = match scale {
            Scale::Plain => (0, None),
            Scale::Power(lambda) => (1, Some(lambda)),
            Scale::Union => (2, None),
            Scale::Mean => (3, None),
            Scale::Smaller => (4, None),
            Scale::Larger => (5, None),
        };
        let of_ends = 2.0 * lambda.unwrap_or(0.0).abs() * f64::from(top_degree.max(1)).log2();
        Self { code, offset: (magnitude + of_ends) as f32, lambda }
    }

    /// The numerator times the sum of the sizes, which the caller sets.
    pub fn times_sum(magnitude: f32) -> Self {
        Self { code: 6, offset: magnitude, lambda: None }
    }

    /// The degree k, or λ·log2(k) under a power.
    pub fn size(self, degree: u32) -> f32 {
        let degree = f64::from(degree.max(1));
        self.lambda.map_or(degree, |lambda| lambda * degree.log2()) as f32
    }

    pub fn key(self, score: f64) -> u32 {
        ((score.log2() + f64::from(self.offset)).max(0.0) as f32).to_bits()
    }

    /// WGSL lets each of the half dozen steps to a key be three units in the last place off, which is 4e-7 of it.
    pub fn slack(self) -> f32 {
        3e-6 * self.offset
    }
}
