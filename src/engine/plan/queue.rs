//! The rows that no engine has taken yet. They leave in *bands*, a stretch of rows at a time.
//!
//! Rows that can no longer reach the threshold are dropped as a band is gathered. Under one threshold the
//! first bands are small, so that it has risen before the bulk of the work.

use crate::engine::layout::Position;
use crate::engine::load::Load;
use crate::engine::query::{Memo, Query};

/// The rows that stand for all others in an estimate.
const SAMPLE: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Queue<'a> {
    query: &'a Query<'a>,
    pending: &'a [Position],
    /// The most rows of the next band.
    size: usize,
    /// The rows that have left the queue, as if nothing were pruned.
    pub passed: Load,
}

impl<'a> Queue<'a> {
    pub fn new(query: &'a Query<'a>, rows: &'a [Position], first_band: usize) -> Self {
        let size = if query.is_top_of_triangle() { first_band } else { usize::MAX };
        Self { query, pending: rows, size, passed: Load::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.pending.is_empty()
    }

    /// No pending row has had the chance to raise a threshold of its own.
    fn threshold(&self) -> f64 {
        self.pending.first().map_or(0.0, |&x| self.query.threshold(x))
    }

    /// The load of the next so many rows under today's threshold, from a sample of them.
    pub fn estimate(&self, rows: usize) -> Load {
        let (rows, threshold) = (&self.pending[..rows.min(self.pending.len())], self.threshold());
        let (mut load, mut memo) = (Load::default(), Memo::default());
        for alike in rows.chunks(rows.len().div_ceil(SAMPLE).max(1)) {
            let x = alike[alike.len() / 2];
            let partners = self.query.partners(x, threshold, &mut memo);
            if !partners.is_empty() {
                load.add(self.query.layout, x, partners, alike.len());
            }
        }
        load
    }

    /// Takes at most `most` rows that can still reach the threshold, `step` at a time until the band
    /// `is_full`. There is no band once there are no such rows.
    pub fn take(
        &mut self,
        most: usize,
        step: usize,
        is_full: impl Fn(Load) -> bool,
    ) -> Option<(Vec<Position>, Load)> {
        let (query, unseen, threshold) = (self.query, self.pending, self.threshold());
        let (mut rows, mut load, mut memo) = (Vec::new(), Load::default(), Memo::default());
        while rows.len() < most.min(self.size)
            && let Some(&x) = self.pending.split_off_first()
        {
            let partners = query.partners(x, threshold, &mut memo);
            if !partners.is_empty() {
                load.add(query.layout, x, partners, 1);
                rows.push(x);
                if rows.len().is_multiple_of(step) && is_full(load) {
                    break;
                }
            }
        }
        self.passed.add_unpruned(query, &unseen[..unseen.len() - self.pending.len()]);
        self.size = self.size.saturating_mul(2);
        (!rows.is_empty()).then_some((rows, load))
    }
}
