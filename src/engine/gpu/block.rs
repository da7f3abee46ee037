//! A block of pairs, which is what one submission works on, and the pace that sizes it.
//! Twin: `shaders/common.wgsl`.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

pub(super) const TILE: usize = 64;
pub(super) const TILE_PAIRS: usize = TILE * TILE;

/// Some rows of one panel against some columns of another, in whole tiles.
#[repr(C)]
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
pub(super) struct PairBlock {
    pub first_row: u32,
    pub rows: u32,
    pub first_column: u32,
    pub columns: u32,
}

impl PairBlock {
    /// The tiles that hold these places.
    pub fn covering(rows: Range<usize>, columns: Range<usize>) -> Self {
        let whole = |places: Range<usize>| {
            let first = places.start / TILE * TILE;
            (first as u32, (places.end.next_multiple_of(TILE) - first) as u32)
        };
        let ((first_row, rows), (first_column, columns)) = (whole(rows), whole(columns));
        Self { first_row, rows, first_column, columns }
    }

    pub fn row_range(self) -> Range<usize> {
        self.first_row as usize..(self.first_row + self.rows) as usize
    }

    pub fn column_range(self) -> Range<usize> {
        self.first_column as usize..(self.first_column + self.columns) as usize
    }

    pub fn pairs(self) -> usize {
        self.rows as usize * self.columns as usize
    }

    pub fn tiles(self) -> usize {
        self.pairs() / TILE_PAIRS
    }

    /// A workgroup for each tile.
    pub fn groups(self) -> [usize; 2] {
        [self.columns as usize / TILE, self.rows as usize / TILE]
    }

    pub fn transposed(self) -> Self {
        Self::covering(self.column_range(), self.row_range())
    }

    /// A first part of at most so many tiles, but at least one, and the parts that are left, in order.
    pub fn split(self, tiles: usize) -> (Self, impl DoubleEndedIterator<Item = Self>) {
        let ([across, down], rows, columns) = (self.groups(), self.row_range(), self.column_range());
        let row_cut = rows.start + TILE * (tiles / across).clamp(1, down);
        let column_cut = columns.start + TILE * tiles.clamp(1, across);
        let rest = [
            Self::covering(rows.start..row_cut, column_cut..columns.end),
            Self::covering(row_cut..rows.end, columns.clone()),
        ];
        let first = Self::covering(rows.start..row_cut, columns.start..column_cut);
        (first, rest.into_iter().filter(|block| block.pairs() > 0))
    }
}

/// A pair by its places in two panels, as the shaders name it.
#[repr(transparent)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
pub(super) struct PairPlace(u32);

impl PairPlace {
    /// The most nodes of a panel. A place then fits 16 bits, and a count of two panels' pairs 32.
    pub const PLACES: usize = (1 << 16) - TILE;

    pub fn new(row: usize, column: usize) -> Self {
        Self((row << 16 | column) as u32)
    }

    pub fn row(self) -> usize {
        (self.0 >> 16) as usize
    }

    pub fn column(self) -> usize {
        (self.0 & 0xffff) as usize
    }
}

/// How much work a submission may take on, learnt from the time that earlier ones took.
#[derive(Clone, Copy)]
pub(super) struct SubmissionSize {
    allowed: f64,
    target_seconds: f64,
}

impl SubmissionSize {
    /// `first` is so little work that the slowest device does it in time.
    pub fn new(first: usize, target_seconds: f64) -> Self {
        Self { allowed: first as f64, target_seconds }
    }

    /// How many items fit, if each may take so much work; at least one.
    pub fn items(self, work: usize) -> usize {
        ((self.allowed / work.max(1) as f64) as usize).max(1)
    }

    /// Takes note of the work that a submission was `sized` for, and of that which was really done. A short one is
    /// mostly overhead, so it may raise the pace but never lowers it.
    pub fn learn(&mut self, [sized, work]: [usize; 2], seconds: f64) {
        let fitting = work as f64 * self.target_seconds / seconds;
        self.allowed = if seconds > self.target_seconds {
            fitting.max(self.allowed * self.target_seconds / seconds).min(self.allowed)
        } else {
            fitting.min(4.0 * sized as f64).max(self.allowed)
        };
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn the_parts_of_a_block_hold_each_tile_once(down in 1..9usize, across in 1..9usize, tiles in 0..90usize) {
            let block = PairBlock::covering(TILE..TILE * (1 + down), 2 * TILE..TILE * (2 + across));
            let corners = |block: PairBlock| {
                let of_row = move |row| block.column_range().step_by(TILE).map(move |column| (row, column));
                block.row_range().step_by(TILE).flat_map(of_row)
            };
            let (first, rest) = block.split(tiles);
            prop_assert!((1..=tiles.max(1)).contains(&first.tiles()));
            prop_assert!([first].into_iter().chain(rest).flat_map(corners).eq(corners(block)));
        }
    }

    #[test]
    fn the_pace_settles_at_its_target_and_follows_a_device_that_slows_down() {
        let mut pace = SubmissionSize::new(10, 0.1);
        for rate in [1e9, 1e6] {
            (0..20).for_each(|_| pace.learn([pace.items(1); 2], 1e-4 + pace.items(1) as f64 / rate));
            assert!((0.09..0.11).contains(&(pace.items(1) as f64 / rate)));
        }
    }

    #[test]
    fn a_pace_that_was_learnt_on_light_work_holds_for_the_heaviest() {
        let (mut pace, rate) = (SubmissionSize::new(1000, 0.1), 1e9);
        for _ in 0..30 {
            let done = pace.items(1) / 33;
            pace.learn([pace.items(1), done], 1e-5 + done as f64 / rate);
        }
        assert!((0.09..=0.1).contains(&(pace.items(1) as f64 / rate)));
    }
}
