//! The panels of bitset rows that the device packs from its neighbour lists. Twin: `shaders/pack.wgsl`.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::Gpu;
use super::block::TILE;
use super::commands::Commands;
use super::lists::{Lists, PIECE_ENTRIES, Pieces};
use super::shader::Shader;
use crate::engine::layout::{Layout, Position};
use crate::error::Result;
use crate::simd::tile::WORD_BITS;

/// The number of a node that has none. It stays past the end when a panel's start is taken off.
const NOWHERE: u32 = u32::MAX;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(super) struct Params {
    pub first_piece: u32,
    pub words: u32,
}

/// Some nodes numbered from 0, with the table from a node to its number.
pub(super) struct Numbering {
    /// Ascending.
    pub positions: Vec<Position>,
    pub of_node: Vec<u32>,
    pub on_device: Buffer,
}

/// Bitset rows on the device.
pub(super) struct Panel {
    /// Ascending.
    pub positions: Vec<Position>,
    pub words: usize,
    pub bits: Buffer,
    pub ends: Buffer,
    pub lists: Vec<Pieces>,
}

impl Numbering {
    pub fn new(gpu: &Gpu, layout: &Layout, positions: Vec<Position>) -> Result<Self> {
        let mut of_node = vec![NOWHERE; layout.len()];
        (0..).zip(&positions).for_each(|(number, &x)| of_node[layout.nodes[x] as usize] = number);
        Ok(Self { on_device: gpu.device.upload(&of_node)?, positions, of_node })
    }

    /// The words of a row that has a bit for each of these nodes.
    pub fn words(&self) -> usize {
        self.positions.len().div_ceil(WORD_BITS).max(1)
    }
}

impl Panel {
    /// Its places, with the padding of the last strip.
    pub fn places(&self) -> usize {
        self.positions.len().next_multiple_of(TILE)
    }

    /// The positions at some places.
    pub fn at(&self, places: Range<usize>) -> &[Position] {
        &self.positions[places.start..places.end.min(self.positions.len())]
    }

    /// A value for each place of two panels, the rows first.
    pub fn table<T: Zeroable + Clone>(panels: [&Self; 2], value: impl Fn(Position) -> T) -> Vec<T> {
        let mut table = Vec::new();
        for panel in panels {
            table.extend(panel.positions.iter().map(|&x| value(x)));
            table.resize(table.len().next_multiple_of(TILE), T::zeroed());
        }
        table
    }
}

impl Gpu {
    /// Packs the rows of some nodes, with a bit for each node of `bits`. It takes over the room of a
    /// panel that is done with, if that is large enough.
    pub(super) fn pack(
        &self,
        (layout, lists): (&Layout, &Lists),
        bits: &Numbering,
        positions: &[Position],
        spent: Option<Panel>,
    ) -> Result<Panel> {
        let (device, words, strips) = (&self.device, bits.words(), positions.len().div_ceil(TILE));
        let (size, mut commands) = (strips * TILE * words, Commands::default());
        let room = spent.map(|panel| panel.bits).filter(|room| room.size() >= 4 * size as u64);
        room.iter().for_each(|room| commands.clear(room, 0..size));
        let panel = Panel {
            positions: positions.to_vec(),
            words,
            bits: room.map_or_else(|| device.zeros(size), Ok)?,
            ends: device.zeros(strips)?,
            lists: lists.pieces(self, &layout.adjacency, positions.iter().map(|&x| layout.nodes[x]))?,
        };
        let mut entries = 0;
        for shard in &panel.lists {
            let buffers = [
                ("pieces", &shard.on_device),
                ("entries", &shard.entries),
                ("bit_of", &bits.on_device),
                ("bits", &panel.bits),
                ("ends", &panel.ends),
            ];
            for pieces in shard.of(0..positions.len()) {
                let params = Params { first_piece: pieces.start as u32, words: words as u32 };
                commands.run(Shader::Pack, &params, &buffers, [pieces.len(), 1]);
            }
            // A shard's worth of entries is a few hundredths of a second on a slow device.
            entries += shard.entry_count();
            if entries >= self.tuning.shard_entries.max(PIECE_ENTRIES) {
                device.run(std::mem::take(&mut commands))?;
                entries = 0;
            }
        }
        device.run(commands).map(|_| panel)
    }
}
