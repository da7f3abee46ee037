//! From a row's counts, or its sums in f64, to exact scores.
//!
//! A sum of k terms in f64 is at most k + 2 half-units in the last place off. That seldom reaches the
//! twelfth digit, and where it might, the pair is added up again in fixed point.

use super::Query;
use crate::engine::layout::Position;

/// The relative error of a total of row `x`.
#[inline]
pub(in crate::engine) fn total_error(query: &Query, x: Position) -> f64 {
    if query.weights().is_empty() { 0.0 } else { (f64::from(query.degree(x)) + 2.0) * f64::EPSILON / 2.0 }
}

/// A score that follows from a total and a partner's degree alone.
#[derive(Default)]
struct Known<C> {
    total: C,
    degree: u32,
    score: f64,
}

pub(in crate::engine) struct RowScorer<'a, C> {
    query: &'a Query<'a>,
    x: Position,
    /// The relative error of a total.
    pub error: f64,
    /// Equal scores come in runs, and rounding is dear.
    last: Known<C>,
}

impl<'a, C: Copy + Default + PartialEq + Into<f64>> RowScorer<'a, C> {
    pub fn new(query: &'a Query<'a>, x: Position) -> Self {
        Self { query, x, error: total_error(query, x), last: Known::default() }
    }

    #[inline(always)]
    pub fn score(&mut self, y: Position, total: C) -> f64 {
        let (query, scorer) = (self.query, &self.query.tables.scorer);
        debug_assert!(total.into() <= query.upper_bound(self.x, query.degree(y)) * (1.0 + self.error));
        let degree = if query.formula.is_plain() { 0 } else { query.degree(y) };
        if (self.last.total, self.last.degree) != (total, degree) {
            let score = if self.error == 0.0 {
                scorer.score(total.into(), query.degree(self.x), degree)
            } else {
                let score = scorer.score_within(total.into(), self.error, query.degree(self.x), degree);
                let Some(score) = score else { return query.score_exact_sum(self.x, y) };
                score
            };
            self.last = Known { total, degree, score };
        }
        self.last.score
    }
}
