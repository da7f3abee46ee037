//! What becomes of the scores.
//!
//! A consumer is a reduction of a known kind, so an engine can run it where the scores are, in its
//! registers or on the device, and hand over only the result. An engine that has no such way for some
//! kind hands over each pair, which is always right.

use super::summary::{BinCounts, Summary, Triple};
use super::top_k::Hit;
use crate::engine::layout::Position;
use crate::error::Result;
use crate::index::{Numerator, Weight};

/// The relative error of an estimate that a [`Sink`] takes in place of a score, with the score's rounding.
pub(crate) const ROUGH: f64 = 1e-9;

#[derive(Clone, Copy)]
pub(crate) enum Consumer<'a> {
    /// The best pairs of all, under one threshold.
    Top(&'a dyn Sink),
    /// The best pairs of each row.
    PerRow(&'a dyn RowSink),
    /// Histograms of the overlaps, which serve many indices at once.
    Histograms(&'a dyn Tally),
    /// Every score in its place.
    InPlace(&'a dyn ScoreRows),
}

impl Consumer<'_> {
    /// The lowest score that is still wanted in a node's row.
    #[inline]
    pub(in crate::engine) fn threshold(self, node: impl FnOnce() -> u32) -> f64 {
        match self {
            Self::Top(sink) => sink.threshold(),
            Self::PerRow(tops) => tops.threshold(node()),
            Self::Histograms(_) | Self::InPlace(_) => 0.0,
        }
    }

    #[inline]
    pub(in crate::engine) fn take(self, node: u32, hits: &[Hit]) -> Result<()> {
        match self {
            Self::Top(sink) => sink.offer(node, hits)?,
            Self::PerRow(tops) => tops.offer(node, hits),
            Self::InPlace(rows) => rows.place(node, hits),
            Self::Histograms(_) => unreachable!("histograms take overlaps"),
        }
        Ok(())
    }
}

/// Takes the pairs that score above 0 and reach a threshold, from any thread and in any order.
pub(crate) trait Sink: Sync {
    /// The lowest score that is still wanted. It may rise, and never falls.
    fn threshold(&self) -> f64;

    /// How many pairs are kept at most.
    fn limit(&self) -> usize {
        usize::MAX
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()>;

    /// Takes the pairs of which it needs only an estimate within [`ROUGH`] of the score. It writes the places of
    /// the others to `left` and returns their number, and they are then offered. `None` takes no pair.
    fn take_estimates(&self, _estimates: &[f64], _left: &mut [u16]) -> Option<usize> {
        None
    }
}

/// The same with a threshold for each row, which only that row's own hits raise.
pub(crate) trait RowSink: Sync {
    fn threshold(&self, node: u32) -> f64;

    /// How many of a row's best pairs are kept, with ties going to the first labels.
    fn limit(&self) -> usize;

    fn offer(&self, node: u32, hits: &[Hit]);
}

/// What two nodes have in common.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Overlap {
    pub partner: Position,
    pub count: u32,
    /// The exact sum under each weight that was asked for, in that order.
    pub sums: [f64; Self::MAX_WEIGHTS],
}

impl Overlap {
    /// The weights that one pass can sum.
    pub const MAX_WEIGHTS: usize = 2;

    #[inline]
    pub fn of_count(partner: Position, count: u32) -> Self {
        Self { partner, count, ..Self::default() }
    }

    /// What stands for a pair whose numerator does not come from common neighbours.
    #[inline]
    pub fn of_numerator(partner: Position, numerator: f64) -> Self {
        Self { partner, count: 0, sums: [numerator, 0.0] }
    }

    /// Reads one numerator from overlaps that were summed under these weights.
    #[inline]
    pub fn reader(numerator: Numerator, weights: &[Weight]) -> impl Fn(&Self) -> f64 + Copy + use<> {
        let sum = weights.iter().position(|&weight| numerator == Numerator::Sum(weight));
        let sum = sum.or((numerator != Numerator::Count).then_some(0));
        move |overlap| sum.map_or(overlap.count.into(), |at| overlap.sums[at])
    }
}

/// Counts the pairs that have a common neighbour, from any thread and in any order.
pub(crate) trait Tally: Sync {
    /// The weights whose sums are needed, at most [`Overlap::MAX_WEIGHTS`].
    fn weights(&self) -> &[Weight];

    fn add_overlaps(&self, x: Position, overlaps: &[Overlap]);

    /// Takes the rounded sums under its only weight in place of the overlaps, and says whether they were enough.
    fn take_sums(&self, _hits: &[Hit]) -> bool {
        false
    }

    /// What an engine may count by itself and hand over through the next two, in place of the pairs.
    /// `None` if each pair has to be seen.
    fn summary(&self) -> Option<Summary<'_>>;

    fn add_triples(&self, triples: &mut dyn Iterator<Item = Triple>);

    /// Takes the histogram of one of the weights.
    fn add_bins(&self, weight: usize, counts: BinCounts);
}

/// Rows of the score matrix, with their columns in label order. They hold zeros at first.
pub(crate) trait ScoreRows: Sync {
    fn place(&self, node: u32, hits: &[Hit]);
}
