//! Which pairs of two panels have yet to reach the consumer.
//!
//! Results stay on the device for many submissions, and are lost with it. So a block is struck off only
//! once its pairs have been handed over, and whatever is left after a fault can be done on the CPU.

use std::collections::VecDeque;

use super::block::PairBlock;

#[derive(Clone, Copy)]
pub(super) struct LedgerEntry {
    pub block: PairBlock,
    /// Whether the block stands for its transpose too, so that a pair (x, y) also serves the row of y.
    pub mirrored: bool,
}

impl LedgerEntry {
    /// The block and, if it is mirrored, its transpose, as entries that are not mirrored.
    pub fn plain(self) -> impl Iterator<Item = Self> {
        let blocks = [self.block].into_iter().chain(self.mirrored.then(|| self.block.transposed()));
        blocks.map(|block| Self { block, mirrored: false })
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    /// The blocks that have not been started.
    pub waiting: VecDeque<LedgerEntry>,
    /// The blocks whose results are on the device, or on their way back; the oldest first.
    pub held: VecDeque<LedgerEntry>,
    /// Tiles that have been taken, and all tiles.
    progress: (usize, usize),
}

impl Ledger {
    pub fn add(&mut self, part: LedgerEntry) {
        self.progress.1 += part.block.tiles();
        self.waiting.extend((part.block.pairs() > 0).then_some(part));
    }

    /// Moves at most so many tiles from the front of `waiting` to `held`, and returns them.
    pub fn take(&mut self, tiles: usize) -> Option<LedgerEntry> {
        let LedgerEntry { block, mirrored } = self.waiting.pop_front()?;
        let (block, rest) = block.split(tiles);
        rest.rev().for_each(|block| self.waiting.push_front(LedgerEntry { block, mirrored }));
        self.held.push_back(LedgerEntry { block, mirrored });
        self.progress.0 += block.tiles();
        Some(LedgerEntry { block, mirrored })
    }

    /// Undoes the last [`take`](Self::take).
    pub fn put_back(&mut self) {
        if let Some(part) = self.held.pop_back() {
            self.progress.0 -= part.block.tiles();
            self.waiting.push_front(part);
        }
    }

    /// Replaces the next waiting entry by its [`plain`](LedgerEntry::plain) ones, and returns how many those are.
    pub fn unmirror_next(&mut self) -> usize {
        let parts: Vec<LedgerEntry> =
            self.waiting.pop_front().into_iter().flat_map(LedgerEntry::plain).collect();
        self.progress.1 += parts.iter().skip(1).map(|part| part.block.tiles()).sum::<usize>();
        parts.iter().for_each(|&part| self.waiting.push_front(part));
        parts.len()
    }

    pub fn progress(&self) -> (usize, usize) {
        self.progress
    }

    /// All that has not reached the consumer.
    pub fn undone(&self) -> impl Iterator<Item = PairBlock> {
        self.held.iter().chain(&self.waiting).flat_map(|part| part.plain()).map(|part| part.block)
    }
}
