//! Which pairs of two panels have yet to reach the consumer.
//!
//! Results stay on the device for many submissions, and are lost with it. So a block is struck off only
//! once its pairs have been handed over, and whatever is left after a fault can be done on the CPU.

use std::collections::VecDeque;

use super::block::Block;

#[derive(Clone, Copy)]
pub(super) struct Part {
    pub block: Block,
    /// Whether each pair also stands for the same pair in its column's row.
    pub mirrored: bool,
}

impl Part {
    /// The same pairs, each in one row only.
    pub fn plain(self) -> impl Iterator<Item = Self> {
        let blocks = [self.block].into_iter().chain(self.mirrored.then(|| self.block.transposed()));
        blocks.map(|block| Self { block, mirrored: false })
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    pub waiting: VecDeque<Part>,
    /// The parts whose results are on the device, or on their way back; the oldest first.
    pub held: VecDeque<Part>,
    /// Tiles that have been taken, and all tiles.
    progress: (usize, usize),
}

impl Ledger {
    pub fn add(&mut self, part: Part) {
        self.progress.1 += part.block.tiles();
        self.waiting.extend((part.block.pairs() > 0).then_some(part));
    }

    /// Holds the next part, of at most so many tiles.
    pub fn take(&mut self, tiles: usize) -> Option<Part> {
        let Part { block, mirrored } = self.waiting.pop_front()?;
        let (block, rest) = block.split(tiles);
        rest.rev().for_each(|block| self.waiting.push_front(Part { block, mirrored }));
        self.held.push_back(Part { block, mirrored });
        self.progress.0 += block.tiles();
        Some(Part { block, mirrored })
    }

    /// Undoes the last [`take`](Self::take).
    pub fn put_back(&mut self) {
        if let Some(part) = self.held.pop_back() {
            self.progress.0 -= part.block.tiles();
            self.waiting.push_front(part);
        }
    }

    /// Has the next part wait with each of its pairs in one row only. Returns how many parts it now is.
    pub fn unmirror_next(&mut self) -> usize {
        let parts: Vec<Part> = self.waiting.pop_front().into_iter().flat_map(Part::plain).collect();
        self.progress.1 += parts.iter().skip(1).map(|part| part.block.tiles()).sum::<usize>();
        parts.iter().for_each(|&part| self.waiting.push_front(part));
        parts.len()
    }

    pub fn progress(&self) -> (usize, usize) {
        self.progress
    }

    pub fn undone(&self) -> impl Iterator<Item = Block> {
        self.held.iter().chain(&self.waiting).flat_map(|part| part.plain()).map(|part| part.block)
    }
}
