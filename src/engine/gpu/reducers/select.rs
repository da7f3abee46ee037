//! Keeps the pairs of a block that may be among the best. Twin: `shaders/select.wgsl`.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::rankings::{KeyScale, Rankings};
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
    rankings: Rankings,
}

/// The most rows whose rankings the device can keep at once.
pub(in crate::engine) fn most_rows(query: &Query) -> usize {
    match query.consumer {
        Consumer::PerRow(tops) => Rankings::most(tops.limit()) / TILE * TILE,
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
        let scale = KeyScale::new(query.formula.scale, query.layout.top_degree(), 40.0);
        let side = |x: Position| KeyTerm { size: scale.size(query.degree(x)), least: u32::MAX };
        let mut sides = Axis::table(axes, side);
        for (side, &x) in sides.iter_mut().zip(&axes[0].positions).filter(|&(_, &x)| is_wanted(x)) {
            let threshold = query.threshold(x);
            let threshold = if query.formula.is_integer() { threshold.ceil() } else { threshold };
            side.least = scale.key(threshold * encoding.unit);
        }
        let per_row = matches!(query.consumer, Consumer::PerRow(_));
        let rankings = Rankings::new(gpu, if per_row { axes[0].places() } else { 1 }, query.limit(1))?;
        let params = SelectParams {
            scale: scale.code,
            column_sides: axes[0].places() as u32,
            per_row: per_row.into(),
            groups: rankings.groups,
            offset: scale.offset,
            slack: scale.slack(),
            ..SelectParams::zeroed()
        };
        Ok(Self { encoding, params, sides: gpu.device.upload(&sides)?, rankings })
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
        let (buckets, raised) = (("buckets", &self.rankings.buckets), ("raised", &self.rankings.raised));
        if self.rises() {
            commands.run(Shader::Offer, &params, &[totals, sides, buckets], block.groups());
            let own = if params.per_row == 1 { block.row_range() } else { 0..1 };
            for rankings in [own].into_iter().chain(mirrored.then(|| block.column_range())) {
                self.rankings.raise(commands, rankings);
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
            ("raised", &self.rankings.raised),
            ("survivors", &into.buffer),
            ("earlier", &earlier.buffer),
        ];
        let params = SelectParams { end: earlier.count as u32, ..self.params };
        commands.run(Shader::Thin, &params, &buffers, [earlier.count.div_ceil(TILE), 1]);
    }
}
