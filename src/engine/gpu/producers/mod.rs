//! Producers turn a network into a *total* for each pair of a block: its numerator, or bounds of that.
//!
//! | part | its job |
//! | --- | --- |
//! | `popcount` | the producer for bitset rows |
//! | `pairs` | the same for given pairs |
//! | `pack`, `count`, `sum` | their stages: the rows, the totals of a block, and exact sums |
//! | `baseline` | the obvious kernel, for benchmarks |

mod baseline;
pub(super) mod count;
pub(super) mod pack;
mod pairs;
pub(super) mod popcount;
pub(super) mod sum;

use wgpu::Buffer;

use super::Total;
use super::block::{PairBlock, PairPlace};
use super::device::Readback;
use super::device::commands::Commands;
use crate::engine::layout::Position;
use crate::engine::query::Overlap;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::sums;

/// The pairs of each submission that the CPU counts again.
pub(super) const SPOT_CHECKS: usize = 4;

/// Serves the blocks of one sweep.
pub(in crate::engine) trait Producer: Sync {
    fn encoding(&self) -> Encoding;

    /// The words of a pair's exact result, as [`read_overlap`] takes it.
    fn stride(&self) -> usize;

    /// The most tiles of the next block, by time and by room.
    fn most_tiles(&self, is_summed: bool) -> usize;

    /// Learns from the time that a block took.
    fn learn(&self, block: PairBlock, is_summed: bool, output: &Readback);

    /// Writes the totals of a block.
    fn count(&self, commands: &mut Commands, block: PairBlock, totals: &Buffer);

    /// Writes to `sums` the exact result of each pair of a block whose total is not 0.
    fn sum(&self, commands: &mut Commands, block: PairBlock, totals: &Buffer, sums: &Buffer);

    /// The exact overlaps of listed pairs.
    fn overlaps(&self, pairs: &[PairPlace], parallel: Parallel) -> Result<Vec<Overlap>>;

    /// A pair's total as the CPU finds it, for spot checks.
    fn total(&self, x: Position, y: Position) -> u32;

    /// The same for its overlap.
    fn recount(&self, x: Position, y: Position) -> Overlap;
}

/// How totals stand for numerators.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Encoding {
    pub total: Total,
    /// The total of a numerator of 1.
    pub unit: f64,
}

impl Encoding {
    /// Where a block's lower bounds begin among its totals; 0 for a count, which is its own bound.
    pub fn lower(self, block: PairBlock) -> u32 {
        if self.total == Total::Bounds { block.pairs() as u32 } else { 0 }
    }

    /// The words that a block's totals take, with their lower bounds.
    pub fn words(self, block: PairBlock) -> usize {
        self.lower(block) as usize + block.pairs()
    }
}

/// Reads a pair's exact result: its count, and four words for each sum.
#[inline]
pub(super) fn read_overlap(partner: Position, words: &[u32]) -> Overlap {
    let mut overlap = Overlap::of_count(partner, words[0]);
    for (sum, wide) in overlap.sums.iter_mut().zip(words[1..].as_chunks::<4>().0) {
        *sum = sums::narrow(sums::from_words(wide));
    }
    overlap
}
