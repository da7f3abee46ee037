//! What the cells of one row are tested against, and how a cell becomes a score.

use std::ops::Range;

use super::exact_sum;
use super::kernel::Cell;
use crate::engine::Hit;
use crate::engine::job::Job;
use crate::index::{Evidence, MARGIN, Need, Scale, round, round_within};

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
    /// Partners after this node lose a tie at the cut.
    last_tied: u32,
    /// The relative error of a cell.
    error: f64,
    /// The last cell and degree whose score was sure without an exact sum, and that score.
    known: (C, u32, f64),
    /// The same for the last one that scored just the cut.
    tie: (C, u32, f64),
    /// The threshold of every partner, where degrees have no say.
    flat: Option<C>,
}

impl<'a, C: Cell> Row<'a, C> {
    /// `None` if no partner can reach the cut.
    pub fn new(job: &'a Job<'a>, x: u32, partners: Range<u32>) -> Option<Self> {
        let terms = if job.weights().is_empty() { 0.0 } else { f64::from(job.degree(x)) + 2.0 };
        let (need, error, known) = (job.need(x, 0.0), terms * f64::EPSILON / 2.0, (C::default(), 0, -1.0));
        let mut row = Self {
            job,
            x,
            partners,
            least: 0.0,
            slack: 0.0,

            cut: 0.0,
            need,
            last_tied: u32::MAX,
            error,
            known,
            tie: known,
            flat: None,
        };
        (!row.partners.is_empty() && row.refresh()).then_some(row)
    }

    /// Takes up a cut that has risen, and says whether anything can still reach it.
    pub fn refresh(&mut self) -> bool {
        (self.cut, self.last_tied) = (self.job.cut(self.x), self.job.last_tied(self.x));
        self.need = self.job.need(self.x, self.cut);
        let least = self.job.least_evidence(self.x, self.cut, self.partners.start, self.partners.end - 1);
        self.least = least.unwrap_or(f64::INFINITY);
        if self.known.2 == self.cut {
            self.tie = self.known;
        }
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
        C::at_least(need * (1.0 - self.error) - self.slack)
    }

    #[inline]
    fn need_of(&self, y: u32) -> f64 {
        self.need.of(self.job.factor(y))
    }

    /// The degree of a partner, where the score depends on it.
    #[inline]
    fn degree_key(&self, y: u32) -> u32 {
        if self.job.formula.scale == Scale::Plain { 0 } else { self.job.degree(y) }
    }

    /// Whether a partner is known to tie at the cut at best, and comes too late for that.
    #[inline(always)]
    pub fn loses_tie(&self, y: u32, cell: C) -> bool {
        let (tied_cell, degree, score) = self.tie;
        score == self.cut
            && cell <= tied_cell
            && self.job.order.nodes[y as usize] > self.last_tied
            && degree == self.degree_key(y)
            && self.slack == 0.0
    }

    /// The least cell with which a partner from position `first` to `last` can be wanted.
    #[inline(always)]
    pub fn threshold(&self, first: u32, last: u32) -> C {
        // Labels ascend within one degree, so a whole stretch can come too late.
        if self.loses_tie(first, self.tie.0) && self.job.degree(first) == self.job.degree(last) {
            return self.tie.0.next();
        }
        self.flat
            .unwrap_or_else(|| self.least_cell(self.need_of(first).min(self.need_of(last)).max(self.least)))
    }

    #[inline(always)]
    pub fn may_pass(&self, y: u32, cell: C) -> bool {
        cell.into() >= self.need_of(y) * (1.0 - self.error) && !self.loses_tie(y, cell)
    }

    /// Drops the candidates that are surely not among the best `count`, without rounding any score.
    pub fn keep_best(&self, candidates: &mut Vec<(u32, C)>, count: usize, estimates: &mut Vec<u64>) {
        estimates.clear();
        let (formula, kx) = (self.job.formula, self.job.degree(self.x));
        estimates.extend(
            candidates.iter().map(|&(y, cell)| formula.raw(cell.into(), kx, self.degree_key(y)).to_bits()),
        );
        estimates.extend_from_within(..);
        let (in_order, shuffled) = estimates.split_at_mut(candidates.len());
        let last = f64::from_bits(*shuffled.select_nth_unstable(candidates.len() - count).1);
        let (floor, mut in_order) = ((last * (1.0 - MARGIN - 2.0 * self.error)).to_bits(), in_order.iter());
        candidates.retain(|_| in_order.next().is_some_and(|&estimate| estimate >= floor));
    }

    #[inline(always)]
    pub fn hit(&mut self, y: u32, cell: C) -> Option<Hit> {
        let is_known = (self.known.0, self.known.1) == (cell, self.degree_key(y));
        let score = if is_known { self.known.2 } else { self.score(y, cell) };
        self.job.hit(y, score, self.cut).filter(|hit| score > self.cut || hit.node <= self.last_tied)
    }

    fn score(&mut self, y: u32, cell: C) -> f64 {
        let (job, order) = (self.job, self.job.order);
        let score = match job.formula.evidence {
            Evidence::Sum(weight) => {
                let Some(score) = round_within(cell.into(), self.error) else {
                    let common =
                        order.graph.common_neighbours(order.nodes[self.x as usize], order.nodes[y as usize]);
                    return round(exact_sum(order, weight, common));
                };
                score
            }
            _ => job.formula.score(cell.into(), job.degree(self.x), job.degree(y)),
        };
        self.known = (cell, self.degree_key(y), score);
        if score == self.cut {
            self.tie = self.known;
        }
        score
    }
}
