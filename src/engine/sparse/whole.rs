//! Every score of a row, by wedges, for `matrix` and for rankings of all pairs.
//!
//! Nothing can be pruned, so the aim is few cycles a pair. Sums are kept in 64-bit fixed point, with the
//! point placed for each row so that its largest possible sum just fits. Then the only error is that of
//! rounding each weight once, and unlike that of f64 it does not grow with the number of terms.

use std::ops::Range;

use super::accumulator::{SWEPT_BLOCK, clear_unwanted, collect};
use crate::engine::layout::{Csr, Position, scatter};
use crate::engine::query::{Batch, Query};
use crate::error::Result;
use crate::index::sums::{self, FRACTION_BITS};

/// A count, or a sum in fixed point.
pub(super) trait Integer: Copy + Default + PartialOrd + std::ops::AddAssign + Send {
    fn new(units: u64) -> Self;
    fn to_f64(self) -> f64;
}

impl Integer for u32 {
    fn new(units: u64) -> Self {
        units as Self
    }

    fn to_f64(self) -> f64 {
        self.into()
    }
}

impl Integer for u64 {
    fn new(units: u64) -> Self {
        units
    }

    /// Sums stay under 2^63, and only the signed conversion is one instruction.
    fn to_f64(self) -> f64 {
        self as i64 as f64
    }
}

pub(super) struct WholeRows<C> {
    /// All zero between rows, with one to spare.
    totals: Vec<C>,
    walked: Vec<Range<usize>>,
    found: Vec<(Position, C)>,
    batch: Box<Batch>,
}

/// Where the point lies in one row's totals.
#[derive(Clone, Copy)]
struct FixedPoint {
    /// The bits that are dropped from a widened weight.
    dropped: u32,
    unit: f64,
    /// The relative error of any total. It is largest if all terms are the lightest.
    error: f64,
}

impl FixedPoint {
    const COUNTS: Self = Self { dropped: 0, unit: 1.0, error: 0.0 };

    fn for_sums(query: &Query, x: Position, lightest: Position) -> Self {
        // The bound is under 2^(exponent + 1), and so the sums are at most 2^62 units and the roundings.
        let exponent = (query.upper_bound(x, 0).to_bits() >> 52) as i32 - 1023;
        let dropped = (exponent + 1 + FRACTION_BITS as i32 - 62) as u32;
        let unit = sums::narrow(1 << dropped);
        let lightest = sums::narrow(query.tables.wide_weights[query.degree(lightest) as usize]);
        Self { dropped, unit, error: 0.5 * unit / lightest + f64::EPSILON }
    }

    fn score_in_doubt(self, query: &Query, x: Position, y: Position, numerator: f64) -> f64 {
        let (kx, ky, scorer) = (query.degree(x), query.degree(y), &query.tables.scorer);
        if self.error == 0.0 {
            return scorer.score(numerator, kx, ky);
        }
        // The pair has no more terms than its smaller degree.
        let error = self.error.min(0.5 * self.unit * f64::from(kx.min(ky)) / numerator + f64::EPSILON);
        scorer.score_within(numerator, error, kx, ky).unwrap_or_else(|| query.score_exact_sum(x, y))
    }
}

impl<C: Integer> WholeRows<C> {
    pub fn new(query: &Query) -> Self {
        let totals = vec![C::default(); query.layout.len() + 1];
        Self { totals, walked: Vec::new(), found: Vec::new(), batch: Batch::new() }
    }

    pub fn row(&mut self, query: &Query, lists: &Csr, x: Position) -> Result<()> {
        let (middles, weights) = (lists.before(x, query.layout.middles().end), &query.tables.wide_weights);
        let Some(&lightest) = middles.first() else { return Ok(()) };
        let point =
            if weights.is_empty() { FixedPoint::COUNTS } else { FixedPoint::for_sums(query, x, lightest) };
        let (partners, Self { totals, walked, found, batch }) =
            (query.within_triangle(x, query.columns), self);
        walked.clear();
        for (z, span) in lists.spans(middles) {
            let units = weights
                .get(lists.degree(z, &span))
                .map_or(1, |wide| (wide >> (point.dropped - 1)).div_ceil(2));
            let steps = scatter(
                &mut totals[..=partners.end.index()],
                &lists.entries[span.clone()],
                C::new(units as u64),
            );
            walked.push(span.start..span.start + steps);
        }
        clear_unwanted(totals, query, lists, x, partners.end);
        let mut flush = |found: &mut Vec<(Position, C)>| {
            batch.extend(found.drain(..).map(|(y, total)| (y, total.to_f64() * point.unit)));
            batch.flush(query, x, point.error, |y, numerator| point.score_in_doubt(query, x, y, numerator))
        };
        let walked = walked.iter().map(|stretch| &lists.entries[stretch.clone()]);
        collect(totals, partners.range(), walked, found, |_, found| {
            if found.len() >= SWEPT_BLOCK {
                flush(found)?;
            }
            Ok(C::new(1))
        })?;
        flush(found)
    }
}
