//! From a row's numerators in f64 to its exact scores.

use crate::engine::layout::Position;
use crate::engine::query::{Batch, Query};
use crate::error::Result;

/// Partners that wait to be scored.
pub(super) struct Pending {
    pub batch: Box<Batch>,
    /// The highest degree among them, which sets the error of them all.
    pub top_degree: u32,
}

impl Pending {
    pub fn new() -> Self {
        Self { batch: Batch::new(), top_degree: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, y: Position, degree: u32, numerator: f64) {
        self.batch.extend([(y, numerator)]);
        self.top_degree = self.top_degree.max(degree);
    }

    /// Hands them to the consumer. `error` bounds the relative error of a numerator by its partner's degree,
    /// and `exact` gives one whose rounding depends on that.
    #[inline(never)]
    pub fn flush(
        &mut self,
        query: &Query,
        x: Position,
        error: impl Fn(u32) -> f64,
        mut exact: impl FnMut(Position) -> f64,
    ) -> Result<()> {
        let is_near =
            |(y, estimate): (Position, f64)| (exact(y) - estimate).abs() <= error(query.degree(y)) * estimate;
        debug_assert!(self.batch.first().is_none_or(is_near));
        let settle = |y: Position, estimate: f64| {
            let (kx, ky) = (query.degree(x), query.degree(y));
            let score = query.tables.scorer.score_within(estimate, error(ky), kx, ky);
            score.unwrap_or_else(|| query.score(exact(y), x, y))
        };
        self.batch.flush(query, x, error(std::mem::take(&mut self.top_degree)), settle)
    }
}
