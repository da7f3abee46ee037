//! What the cells of one row are tested against, under a cut that all rows share.

use std::ops::Range;

use super::kernel::Cell;
use crate::engine::Hit;
use crate::engine::job::Job;
use crate::engine::score::Scorer;
use crate::index::{Need, Scale};

pub(super) struct Row<'a, C> {
    pub job: &'a Job<'a>,
    pub x: u32,
    pub partners: Range<u32>,
    /// The least evidence that any of the partners needs.
    pub least: f64,
    /// The evidence that the hubs left out could add.
    slack: f64,
    cut: f64,
    need: Need,
    scorer: Scorer<'a, C>,
    /// The threshold of every partner, where degrees have no say.
    flat: Option<C>,
}

impl<'a, C: Cell> Row<'a, C> {
    /// `None` if no partner can reach the cut.
    pub fn new(job: &'a Job<'a>, x: u32, partners: Range<u32>) -> Option<Self> {
        let (need, scorer) = (job.need(x, 0.0), Scorer::new(job, x));
        let mut row = Self { job, x, partners, least: 0.0, slack: 0.0, cut: 0.0, need, scorer, flat: None };
        (!row.partners.is_empty() && row.refresh()).then_some(row)
    }

    /// Takes up a cut that has risen, and says whether anything can still reach it.
    pub fn refresh(&mut self) -> bool {
        self.cut = self.job.cut(self.x);
        self.need = self.job.need(self.x, self.cut);
        let least = self.job.least_evidence(self.x, self.cut, self.partners.start, self.partners.end - 1);
        self.least = least.unwrap_or(f64::INFINITY);
        self.set_slack(self.slack);
        least.is_some()
    }

    pub fn slack(&self) -> f64 {
        self.slack
    }

    pub fn set_slack(&mut self, slack: f64) {
        self.slack = slack;
        self.flat = (self.job.formula.scale == Scale::Plain).then(|| self.least_cell(self.least));
    }

    #[inline]
    fn least_cell(&self, need: f64) -> C {
        C::at_least(need * (1.0 - self.scorer.error) - self.slack)
    }

    #[inline]
    fn need_of(&self, y: u32) -> f64 {
        self.need.of(self.job.factor(y))
    }

    /// The least cell with which a partner from position `first` to `last` can be wanted.
    #[inline(always)]
    pub fn threshold(&self, first: u32, last: u32) -> C {
        match self.flat {
            Some(flat) => flat,
            None => self.least_cell(self.need_of(first).min(self.need_of(last)).max(self.least)),
        }
    }

    #[inline(always)]
    pub fn hit(&mut self, y: u32, cell: C) -> Option<Hit> {
        if cell.into() < self.need_of(y) * (1.0 - self.scorer.error) {
            return None;
        }
        self.job.hit(y, self.scorer.score(y, cell), self.cut)
    }
}
