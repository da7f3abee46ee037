//! Producers turn a network into the numerators of pairs, or into bounds of those.
//!
//! Popcount gives a *total* for each pair of a block. The sparse producers give *cells* for whole rows.
//!
//! | part | its job |
//! | --- | --- |
//! | `trees` | `learned` |
//! | `walks` | the other indices that follow walks |
//! | `product` | the steps of the walk programs of both |
//! | `wedges` | the two-step indices on sparse networks |
//! | `popcount` | those on dense networks, from bitset rows |
//! | `pairs` | the same for given pairs |
//! | `pack`, `count`, `sum` | their stages: the rows, the totals of a block, and exact sums |
//! | `baseline` | the obvious kernel, for benchmarks |

mod baseline;
pub(super) mod count;
pub(super) mod pack;
mod pairs;
pub(super) mod popcount;
pub(super) mod product;
pub(super) mod sum;
pub(super) mod trees;
pub(super) mod walks;
pub(super) mod wedges;

use wgpu::Buffer;

use super::Total;
use super::block::{PairBlock, PairPlace};
use super::device::Readback;
use super::device::commands::Commands;
use super::device::recorder::Recorder;
use super::reducers::sieve::Sifted;
use crate::engine::layout::{Layout, Position};
use crate::engine::query::Overlap;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::sums;

/// The pairs of each submission that the CPU counts again.
pub(super) const SPOT_CHECKS: usize = 4;

/// A survivor, with the number of its row in the batch.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Found {
    pub row: usize,
    pub overlap: Overlap,
}

/// Serves batches of whole rows. The host takes back `most` pairs at a time.
pub(in crate::engine) trait RowProducer {
    /// Puts rows that go well together side by side.
    fn arrange(&self, _rows: &mut [Position]) {}

    /// How many of some rows it takes as the next batch; at least one.
    fn plan(&mut self, recorder: &Recorder, rows: &[Position], most: usize) -> usize;

    /// The pairs of that batch that may be wanted, with their exact numerators.
    fn run(&mut self, recorder: &mut Recorder, rows: &[Position], most: usize) -> Result<Sifted<Vec<Found>>>;
}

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

/// A pair's overlap from the two neighbour lists, on the CPU. Each weighting has its weights by degree.
fn recount_overlap(layout: &Layout, by_degree: &[Vec<u128>], x: Position, y: Position) -> Overlap {
    let (mut count, mut wide) = (0, [0; Overlap::MAX_WEIGHTS]);
    for z in layout.adjacency.common(layout.nodes[x], layout.nodes[y]) {
        count += 1;
        let weights = by_degree.iter().map(|table| table[layout.degree_of(z) as usize]);
        wide.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += weight);
    }
    Overlap { partner: y, count, sums: wide.map(sums::narrow) }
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
