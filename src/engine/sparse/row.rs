//! What the totals of one row are tested against: the threshold, turned into a least total.

use super::accumulator::Accumulator;
use crate::engine::layout::{Position, Positions};
use crate::engine::query::{Hit, Query, RowScorer};
use crate::error::Result;
use crate::index::MinOverlap;

pub(super) struct RowBounds<'a, C> {
    pub query: &'a Query<'a>,
    pub x: Position,
    pub partners: Positions,
    /// The least numerator that any of the partners needs.
    pub least: f64,
    /// The numerator that the skipped hubs could add.
    slack: f64,
    threshold: f64,
    min_overlap: MinOverlap,
    scorer: RowScorer<'a, C>,
    /// The least total of every partner, where degrees have no say.
    flat: Option<C>,
}

impl<'a, C: Accumulator> RowBounds<'a, C> {
    /// `None` if no partner can reach the threshold.
    pub fn new(query: &'a Query<'a>, x: Position, partners: Positions) -> Option<Self> {
        let (min_overlap, scorer) = (query.min_overlap(x, 0.0), RowScorer::new(query, x));
        let mut row = Self {
            query,
            x,
            partners,
            least: 0.0,
            slack: 0.0,
            threshold: 0.0,
            min_overlap,
            scorer,
            flat: None,
        };
        (!row.partners.is_empty() && row.refresh()).then_some(row)
    }

    /// Takes up a threshold that has risen, and says whether anything can still reach it.
    pub fn refresh(&mut self) -> bool {
        self.threshold = self.query.threshold(self.x);
        self.min_overlap = self.query.min_overlap(self.x, self.threshold);
        let least = self.query.min_overlap_among(self.x, self.threshold, self.partners);
        self.least = least.unwrap_or(f64::INFINITY);
        self.set_slack(self.slack);
        least.is_some()
    }

    pub fn slack(&self) -> f64 {
        self.slack
    }

    pub fn set_slack(&mut self, slack: f64) {
        debug_assert!(slack < self.least, "a partner could reach the threshold through skipped hubs alone");
        self.slack = slack;
        self.flat = (self.query.formula.is_plain()).then(|| self.least_total(self.least));
    }

    #[inline]
    fn least_total(&self, min_overlap: f64) -> C {
        C::at_least(min_overlap * (1.0 - self.scorer.error) - self.slack)
    }

    #[inline]
    fn min_overlap_of(&self, y: Position) -> f64 {
        self.min_overlap.of(self.query.factor(y))
    }

    /// The least total with which one of these partners can be wanted.
    #[inline(always)]
    pub fn least_total_among(&self, partners: Positions) -> C {
        match self.flat {
            Some(flat) => flat,
            None => {
                let at_ends = self.min_overlap_of(partners.start).min(self.min_overlap_of(partners.last()));
                self.least_total(at_ends.max(self.least))
            }
        }
    }

    /// Scores what was found, and hands over what reaches the threshold. `hits` is scratch space.
    pub fn offer(&mut self, found: &mut Vec<(Position, C)>, hits: &mut Vec<Hit>) -> Result<()> {
        hits.extend(found.drain(..).filter_map(|(y, total)| self.hit(y, total)));
        self.query.offer(self.x, hits)
    }

    #[inline(always)]
    fn hit(&mut self, y: Position, total: C) -> Option<Hit> {
        if total.into() < self.min_overlap_of(y) * (1.0 - self.scorer.error) {
            return None;
        }
        self.query.hit(y, self.scorer.score(y, total), self.threshold)
    }
}
