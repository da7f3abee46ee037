//! What an engine may count for an evaluation by itself, in place of handing over each pair.

use crate::index::sums;

/// Products cut to four leading bits: sixteen small values, then eight for each further bit.
pub(crate) const STRATA: usize = 16 + 8 * 60;

/// The stratum of a product kx·ky. Degree matching compares only pairs of one stratum.
#[inline]
pub(crate) fn stratum(product: u64) -> usize {
    let dropped = (u64::BITS - product.leading_zeros()).saturating_sub(4);
    8 * dropped as usize + (product >> dropped) as usize
}

/// All that a [`Tally`](super::Tally) needs to know of the pairs. A pair that is summed up is so in each
/// of these ways.
pub(crate) struct Summary<'a> {
    /// Whether it needs them counted by [`Triple`].
    pub triples: bool,
    /// How to count them by their sum under each weight.
    pub sums: Vec<Binning<'a>>,
}

/// The pairs that have so many common neighbours and these degrees.
pub(crate) struct Triple {
    pub count: u32,
    pub kx: u32,
    pub ky: u32,
    pub pairs: u32,
}

/// The bins of one weight's rounded sums. Edge `i` is bin `2i`, and the gap above it is bin `2i + 1`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Binning<'a> {
    /// They ascend from 0.
    pub edges: &'a [f64],
    /// Whether each bin needs the sum of kx·ky too.
    pub products: bool,
    /// In ascending order; none unless the pairs are to be counted by stratum too.
    pub steps: &'a [Step],
}

/// A bin at which one stratum's coarser histogram has an edge. That has a cell under, on and over each of
/// its steps, and the cells of all strata follow each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Step {
    pub stratum: u32,
    pub bin: u32,
}

/// What has been counted for a [`Binning`]. What it did not ask for is empty.
#[derive(Clone, Copy)]
pub(crate) struct BinCounts<'a> {
    pub pairs: &'a [u32],
    /// The words of each bin's sum, the lowest first.
    pub products: &'a [[u32; 3]],
    /// The pairs in each cell of the strata.
    pub matched: &'a [u32],
}

impl Binning<'_> {
    /// The words of each part of its [`BinCounts`].
    pub fn words(&self) -> [usize; 3] {
        let bins = 2 * self.edges.len();
        let cells = if self.steps.is_empty() { 0 } else { 2 * self.steps.len() + STRATA };
        [bins, if self.products { 3 * bins } else { 0 }, cells]
    }
}

impl Summary<'_> {
    /// The words of all weights' counts together.
    pub fn words(&self) -> usize {
        self.sums.iter().flat_map(Binning::words).sum()
    }
}

impl BinCounts<'_> {
    pub fn product_sums(&self) -> impl Iterator<Item = u128> {
        self.products.iter().map(|words| sums::from_words(words))
    }
}
