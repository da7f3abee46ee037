//! The running thresholds of a top L, or of each row's top K, on the device.
//! Twin: `shaders/select.wgsl`.
//!
//! A *ranking* is the one top L, or one row's top K. Its pairs are hashed into buckets, and each bucket
//! keeps the best key that it has seen. Buckets hold different pairs, so if K of them reach a key then K
//! pairs do, and no pair under that key is wanted. This needs no sorting and no lock, only an atomic
//! maximum. With four buckets or more for each wanted pair, the threshold is close to the true one.
//!
//! A key is the logarithm of a score in f32. It enters a bucket lowered by a slack that is more than
//! all its errors, and is held against a threshold raised by the same. So a tie is never lost.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::survivors::SurvivorList;
use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::Axis;
use crate::engine::gpu::block::{PairBlock, TILE};
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::engine::gpu::producers::Encoding;
use crate::engine::layout::Position;
use crate::engine::query::{Consumer, Query};
use crate::error::Result;
use crate::index::Scale;

/// The words of a group: its buckets, and the key that its quota of them reach.
const GROUP_WORDS: usize = 65;
/// The most of a ranking's pairs that one group answers for.
const QUOTA: usize = 16;
/// The groups of all rankings together, which take 65 MiB.
const MAX_GROUPS: usize = 1 << 18;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct SelectParams {
    pub block: PairBlock,
    pub scale: u32,
    pub column_sides: u32,
    pub lower: u32,
    pub mirrored: u32,
    pub per_row: u32,
    pub groups: u32,
    pub quota: u32,
    pub first: u32,
    pub end: u32,
    pub offset: f32,
    pub slack: f32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct KeyTerm {
    pub size: f32,
    pub least: u32,
}

pub(in crate::engine) struct Select {
    encoding: Encoding,
    params: SelectParams,
    sides: Buffer,
    buckets: Buffer,
    raised: Buffer,
}

fn scale_code(scale: Scale) -> u32 {
    match scale {
        Scale::Plain => 0,
        Scale::Power(_) => 1,
        Scale::Union => 2,
        Scale::Mean => 3,
        Scale::Smaller => 4,
        Scale::Larger => 5,
    }
}

/// The most rows whose rankings the device can keep at once.
pub(in crate::engine) fn most_rows(query: &Query) -> usize {
    match query.consumer {
        Consumer::PerRow(tops) => MAX_GROUPS / tops.limit().div_ceil(QUOTA).max(1) / TILE * TILE,
        _ => usize::MAX,
    }
}

impl Select {
    /// Empty rankings, which start from the host's thresholds. Rows that `is_wanted` denies keep nothing.
    pub fn new(
        gpu: &Gpu,
        query: &Query,
        axes: [&Axis; 2],
        encoding: Encoding,
        is_wanted: impl Fn(Position) -> bool,
    ) -> Result<Self> {
        let lambda = if let Scale::Power(lambda) = query.formula.scale { Some(lambda) } else { None };
        // No key, nor any term of one, is larger than this. WGSL lets each of the half dozen steps
        // to a key be three units in the last place off, which is 4e-7 of it.
        let magnitude =
            40.0 + 2.0 * lambda.unwrap_or(0.0).abs() * f64::from(query.layout.top_degree()).log2();
        let offset = magnitude as f32;
        let side = |x: Position| {
            let degree = f64::from(query.degree(x));
            KeyTerm { size: lambda.map_or(degree, |lambda| lambda * degree.log2()) as f32, least: u32::MAX }
        };
        let mut sides = Axis::table(axes, side);
        for (side, &x) in sides.iter_mut().zip(&axes[0].positions).filter(|&(_, &x)| is_wanted(x)) {
            let threshold = query.threshold(x);
            let threshold = if query.formula.is_integer() { threshold.ceil() } else { threshold };
            side.least =
                (((threshold.log2() + encoding.unit.log2() + f64::from(offset)).max(0.0)) as f32).to_bits();
        }

        let per_row = matches!(query.consumer, Consumer::PerRow(_));
        let (rankings, limit) = (if per_row { axes[0].places() } else { 1 }, query.limit(1).max(1));
        let groups =
            Some(limit.div_ceil(QUOTA)).filter(|groups| groups.saturating_mul(rankings) <= MAX_GROUPS);
        let params = SelectParams {
            scale: scale_code(query.formula.scale),
            column_sides: axes[0].places() as u32,
            per_row: per_row.into(),
            groups: groups.unwrap_or(0) as u32,
            quota: groups.map_or(0, |groups| limit.div_ceil(groups)) as u32,
            offset,
            slack: 3e-6 * offset,
            ..SelectParams::zeroed()
        };
        Ok(Self {
            encoding,
            params,
            sides: gpu.device.upload(&sides)?,
            buckets: gpu.device.zeros(rankings * groups.unwrap_or(0) * GROUP_WORDS)?,
            raised: gpu.device.zeros(rankings)?,
        })
    }

    /// Whether thresholds rise on the device.
    pub fn rises(&self) -> bool {
        self.params.groups > 0
    }

    /// Raises the thresholds by a block's pairs, and appends those that may still reach them.
    pub fn filter(
        &self,
        commands: &mut Commands,
        block: PairBlock,
        mirrored: bool,
        totals: &Buffer,
        into: &SurvivorList,
    ) {
        let params = SelectParams {
            block,
            lower: self.encoding.lower(block),
            mirrored: mirrored.into(),
            ..self.params
        };
        let (totals, sides) = (("totals", totals), ("sides", &self.sides));
        let (buckets, raised) = (("buckets", &self.buckets), ("raised", &self.raised));
        if self.rises() {
            commands.run(Shader::Offer, &params, &[totals, sides, buckets], block.groups());
            let own = if params.per_row == 1 { block.row_range() } else { 0..1 };
            for rankings in [own].into_iter().chain(mirrored.then(|| block.column_range())) {
                let [first, end] = [rankings.start, rankings.end].map(|at| at as u32 * params.groups);
                commands.clear(&self.raised, rankings);
                let groups = [((end - first) as usize).div_ceil(TILE), 1];
                commands.run(
                    Shader::Raise,
                    &SelectParams { first, end, ..params },
                    &[buckets, raised],
                    groups,
                );
            }
        }
        commands.run(
            Shader::Filter,
            &params,
            &[totals, sides, raised, ("survivors", &into.buffer)],
            block.groups(),
        );
    }

    /// Appends to `into` the survivors that may still reach their thresholds.
    pub fn thin(&self, commands: &mut Commands, earlier: &SurvivorList, into: &SurvivorList) {
        let buffers = [
            ("sides", &self.sides),
            ("raised", &self.raised),
            ("survivors", &into.buffer),
            ("earlier", &earlier.buffer),
        ];
        let params = SelectParams { end: earlier.count as u32, ..self.params };
        commands.run(Shader::Thin, &params, &buffers, [earlier.count.div_ceil(TILE), 1]);
    }
}
