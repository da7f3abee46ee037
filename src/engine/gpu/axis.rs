//! The rows or the columns of a sweep, as far as every producer and reducer needs them.

use std::ops::Range;

use bytemuck::Zeroable;
use wgpu::Buffer;

use super::Gpu;
use super::block::TILE;
use super::device::lists::Pieces;
use crate::engine::layout::{Layout, Position};
use crate::error::Result;
use crate::simd::tile::WORD_BITS;

/// The number of a node that has none. It stays past the end when a panel's start is taken off.
const NOWHERE: u32 = u32::MAX;

/// Some nodes numbered from 0, with the table from a node to its number.
pub(in crate::engine) struct Numbering {
    /// Ascending.
    pub positions: Vec<Position>,
    pub of_node: Vec<u32>,
    pub on_device: Buffer,
}

/// Some nodes with their neighbour lists. A shader knows a node by its *place* among them.
pub(in crate::engine) struct Axis {
    /// Ascending.
    pub positions: Vec<Position>,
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

impl Axis {
    /// Its places, with the padding of the last strip.
    pub fn places(&self) -> usize {
        self.positions.len().next_multiple_of(TILE)
    }

    /// The positions at some places.
    pub fn at(&self, places: Range<usize>) -> &[Position] {
        &self.positions[places.start..places.end.min(self.positions.len())]
    }

    /// A value for each place of two axes, the rows first.
    pub fn table<T: Zeroable + Clone>(axes: [&Self; 2], value: impl Fn(Position) -> T) -> Vec<T> {
        let mut table = Vec::new();
        for axis in axes {
            table.extend(axis.positions.iter().map(|&x| value(x)));
            table.resize(table.len().next_multiple_of(TILE), T::zeroed());
        }
        table
    }
}
