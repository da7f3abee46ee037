//! One node against a panel, under that node's threshold. Scores are symmetric, so it does not matter
//! whether the query has it as a row or as a partner.

use super::totals::{AT_ONCE, SlicedTotals};
use super::weights::RoundedWeights;
use crate::engine::layout::{BitPanel, Position, Positions};
use crate::engine::query::{Batch, Hit, Overlap, Query, total_error};
use crate::error::Result;
use crate::index::sums;
use crate::simd::adder::{Adder, Adding, BitVector};
use crate::simd::ones;

pub(super) struct SliceScratch {
    pub totals: SlicedTotals,
    pub hits: Vec<Hit>,
    pub overlaps: Vec<Overlap>,
    pub batch: Box<Batch>,
}

impl SliceScratch {
    pub fn new() -> Self {
        Self { totals: SlicedTotals::ZERO, hits: Vec::new(), overlaps: Vec::new(), batch: Batch::new() }
    }
}

pub(super) struct PanelRow<'a> {
    pub query: &'a Query<'a>,
    pub weights: &'a RoundedWeights,
    pub panel: &'a BitPanel,
    pub y: Position,
    /// The neighbours of degree 2 or more.
    pub middles: &'a [Position],
    pub scratch: &'a mut SliceScratch,
}

/// The node as a partner in a triangle: only the later columns list it.
impl Adding for PanelRow<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(mut self, adder: impl Adder) -> Result<()> {
        let Some(least) = self.least_total(self.query.threshold(self.y), self.panel.span()) else {
            return Ok(());
        };
        self.add_up(adder);
        let mut passed = self.scratch.totals.upper_bounds(self.weights).at_least(adder, least);
        passed = passed.without(self.panel.vectors[self.y.index()]);
        if self.panel.columns[0] <= self.y {
            passed = passed.without(BitVector::first(self.panel.columns.partition_point(|&x| x <= self.y)));
        }
        self.offer(adder, passed, least)
    }
}

impl PanelRow<'_> {
    #[inline(always)]
    pub fn add_up(&mut self, adder: impl Adder) {
        self.scratch.totals.add_up(adder, self.weights, &self.panel.vectors, self.middles);
    }

    /// The least total with which one of these columns can reach the threshold.
    #[inline]
    pub fn least_total(&self, threshold: f64, columns: Positions) -> Option<u64> {
        let numerator = self.query.min_overlap_among(self.y, threshold, columns)?;
        Some(((numerator * self.weights.unit) as u64).max(1))
    }

    /// Hands over those of the `passed` columns, whose totals are at least `least`, that reach the threshold.
    #[inline(always)]
    pub fn offer(&mut self, adder: impl Adder, passed: BitVector, least: u64) -> Result<()> {
        let threshold = self.query.threshold(self.y);
        for (word, columns) in
            self.panel.columns.chunks(64).enumerate().filter(|&(word, _)| passed.0[word] != 0)
        {
            // A word has a narrower range of degrees than the panel.
            let Some(own_least) = self.least_total(threshold, Positions::spanning(columns)) else { continue };
            let mut passed = passed.0[word];
            if own_least > least {
                passed &= self.scratch.totals.upper_bounds(self.weights).at_least(adder, own_least).0[word];
            }
            self.gather(threshold, word, passed);
        }
        if self.scratch.batch.len() == 0 { Ok(()) } else { self.score() }
    }

    /// Puts those of some columns of one word in the batch whose numerators may reach the threshold.
    #[inline(never)]
    fn gather(&mut self, threshold: f64, word: usize, passed: u64) {
        let (query, SliceScratch { totals, batch, .. }) = (self.query, &mut *self.scratch);
        let (min_overlap, error) = (query.min_overlap(self.y, threshold), total_error(query, self.y));
        let (mut bits, mut passed) = ([0; AT_ONCE], ones(passed).map(|at| 1 << at));
        while let count @ 1.. = bits.iter_mut().zip(&mut passed).map(|(slot, bit)| *slot = bit).count() {
            let numerators =
                totals.numerators(self.weights, &self.panel.vectors, self.middles, (word, &bits[..count]));
            batch.extend_where(bits[..count].iter().zip(numerators).map(|(bit, numerator)| {
                let x = self.panel.columns[64 * word + bit.trailing_zeros() as usize];
                (x, numerator, numerator >= min_overlap.of(query.factor(x)) * (1.0 - error))
            }));
        }
    }

    #[inline(never)]
    fn score(&mut self) -> Result<()> {
        let Self { query, weights, panel, y, middles, .. } = *self;
        self.scratch.batch.flush(query, y, total_error(query, y), |x, count| {
            if weights.exact.is_empty() {
                return query.score(count, y, x);
            }
            let column = panel.columns.partition_point(|&other| other < x);
            let weight = |z: Position| query.tables.wide_weights[query.degree(z) as usize];
            let term = |&z: &Position| weight(z) * u128::from(panel.vectors[z.index()].has(column));
            query.score(sums::narrow(middles.iter().map(term).sum()), y, x)
        })
    }
}
