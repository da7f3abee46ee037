//! Takes the pairs that are no candidates out of a block's totals. Twin: `shaders/mask.wgsl`.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::{Axis, Numbering};
use crate::engine::gpu::block::PairBlock;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::engine::layout::Position;
use crate::engine::query::{Candidates, ListedBy, Query};
use crate::error::Result;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct MaskParams {
    pub block: PairBlock,
    pub listing: u32,
    pub column_members: u32,
    pub first_piece: u32,
    pub panel_start: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct Member {
    pub node: u32,
    pub position: u32,
    pub sets: u32,
}

pub(in crate::engine) struct Mask<'a> {
    rows: &'a Axis,
    members: Buffer,
    /// Unless links are in question too.
    column_of: Option<&'a Buffer>,
    params: MaskParams,
}

/// Twin: `shaders/listing.wgsl`.
pub(super) fn listing_code(candidates: &Candidates, is_mirrored: bool) -> u32 {
    match candidates.listed_by {
        ListedBy::EachRow => 0,
        ListedBy::OneRow if is_mirrored => 4,
        ListedBy::OneRow if candidates.is_triangle() => 1,
        ListedBy::OneRow => 2,
        ListedBy::FirstLabel => 3,
    }
}

impl<'a> Mask<'a> {
    /// The second axis holds a stretch of `all_columns`.
    pub fn new(gpu: &Gpu, query: &Query, axes: [&'a Axis; 2], all_columns: &'a Numbering) -> Result<Self> {
        // Every field is named, so that a new way to leave pairs out cannot be missed here. The shard
        // and the batch only pick the rows, and the query drops exclusions from what comes back.
        let Candidates {
            rows,
            columns,
            with_links,
            listed_by: _,
            excluded: _,
            ends: _,
            shard: _,
            batch: _,
            shortlist: _,
        } = query.candidates;
        let member = |position: Position| {
            let node = query.layout.nodes[position];
            Member {
                node,
                position: position.0,
                sets: u32::from(rows.has(node)) | u32::from(columns.has(node)) << 1,
            }
        };
        let params = MaskParams {
            listing: listing_code(&query.candidates, query.is_mirrored),
            column_members: axes[0].places() as u32,
            panel_start: all_columns.of_node[query.layout.nodes[axes[1].positions[0]] as usize],
            ..MaskParams::zeroed()
        };
        Ok(Self {
            rows: axes[0],
            members: gpu.device.upload(&Axis::table(axes, member))?,
            column_of: (!with_links).then_some(&all_columns.on_device),
            params,
        })
    }

    pub fn apply(&self, commands: &mut Commands, block: PairBlock, totals: &Buffer) {
        let (params, totals) = (MaskParams { block, ..self.params }, ("totals", totals));
        commands.run(Shader::MaskUnlisted, &params, &[totals, ("members", &self.members)], block.groups());
        let Some(column_of) = self.column_of else { return };
        for shard in &self.rows.lists {
            let buffers =
                [totals, ("pieces", &shard.on_device), ("entries", &shard.entries), ("column_of", column_of)];
            for pieces in shard.of(block.row_range()) {
                let params = MaskParams { first_piece: pieces.start as u32, ..params };
                commands.run(Shader::MaskLinks, &params, &buffers, [pieces.len(), 1]);
            }
        }
    }
}

/// Whether the mask leaves a pair's total as it is.
pub(in crate::engine) fn keeps(query: &Query, x: Position, y: Position) -> bool {
    let layout = query.layout;
    query.lists(x, y)
        && (query.candidates.with_links || !layout.adjacency.has(layout.nodes[x], layout.nodes[y]))
}
