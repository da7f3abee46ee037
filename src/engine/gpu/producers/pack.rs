//! The panels of bitset rows that the device packs from its neighbour lists. Twin: `shaders/pack.wgsl`.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::{Axis, Numbering};
use crate::engine::gpu::block::TILE;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::lists::{DeviceLists, PIECE_ENTRIES};
use crate::engine::gpu::device::shader::Shader;
use crate::engine::layout::{Layout, Position};
use crate::error::Result;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct PackParams {
    pub first_piece: u32,
    pub words: u32,
}

/// Bitset rows on the device.
pub(in crate::engine) struct RowPanel {
    pub axis: Axis,
    pub words: usize,
    pub bits: Buffer,
    pub ends: Buffer,
}

impl Gpu {
    /// Packs the rows of some nodes, with a bit for each node of `bits`. It takes over the room of a
    /// panel that is done with, if that is large enough. Its axis has the lists of the last portion.
    pub(in crate::engine) fn pack(
        &self,
        (layout, lists): (&Layout, &DeviceLists),
        bits: &Numbering,
        positions: &[Position],
        spent: Option<RowPanel>,
    ) -> Result<RowPanel> {
        let (device, words, strips) = (&self.device, bits.words(), positions.len().div_ceil(TILE));
        let (size, mut commands) = (strips * TILE * words, Commands::default());
        let room = spent.map(|panel| panel.bits).filter(|room| room.size() >= 4 * size as u64);
        room.iter().for_each(|room| commands.clear(room, 0..size));
        let mut panel = RowPanel {
            axis: Axis { positions: positions.to_vec(), lists: Vec::new() },
            words,
            bits: room.map_or_else(|| device.zeros(size), Ok)?,
            ends: device.zeros(strips)?,
        };
        let (mut first, mut entries) = (0, 0);
        while first < positions.len() {
            let nodes = positions[first..].iter().map(|&x| layout.nodes[x]);
            let count = lists.portion(self, &layout.adjacency, nodes.clone());
            panel.axis.lists.clear();
            panel.axis.lists =
                lists.pieces(self, &layout.adjacency, (first as u32..).zip(nodes.take(count)))?;
            first += count;
            for shard in &panel.axis.lists {
                let buffers = [
                    ("pieces", &shard.on_device),
                    ("entries", &shard.entries),
                    ("bit_of", &bits.on_device),
                    ("bits", &panel.bits),
                    ("ends", &panel.ends),
                ];
                for pieces in shard.of(0..positions.len()) {
                    let params = PackParams { first_piece: pieces.start as u32, words: words as u32 };
                    commands.run(Shader::Pack, &params, &buffers, [pieces.len(), 1]);
                }
                // A shard's worth of entries is a few hundredths of a second on a slow device.
                entries += shard.entry_count();
                if entries >= self.tuning().shard_entries.max(PIECE_ENTRIES) {
                    device.run(std::mem::take(&mut commands))?;
                    entries = 0;
                }
            }
        }
        device.run(commands).map(|_| panel)
    }
}
