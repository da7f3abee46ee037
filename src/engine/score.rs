//! From a row's counts, or its sums in f64, to exact scores.

use super::Order;
use super::job::Job;
use crate::index::{Evidence, Scale, Weight, round, round_within, sums};

/// A score that follows from a cell and a partner's degree alone.
struct Known<C> {
    cell: C,
    degree: u32,
    score: f64,
}

pub(super) struct Scorer<'a, C> {
    job: &'a Job<'a>,
    x: u32,
    /// The relative error of a cell.
    pub error: f64,
    /// Equal scores come in runs, and rounding is dear.
    last: Known<C>,
}

impl<'a, C: Copy + Default + PartialEq + Into<f64>> Scorer<'a, C> {
    pub fn new(job: &'a Job<'a>, x: u32) -> Self {
        let terms = if job.weights().is_empty() { 0.0 } else { f64::from(job.degree(x)) + 2.0 };
        let last = Known { cell: C::default(), degree: 0, score: 0.0 };
        Self { job, x, error: terms * f64::EPSILON / 2.0, last }
    }

    #[inline(always)]
    pub fn score(&mut self, y: u32, cell: C) -> f64 {
        let degree = if self.job.formula.scale == Scale::Plain { 0 } else { self.job.degree(y) };
        if (self.last.cell, self.last.degree) != (cell, degree) {
            let score = match self.job.formula.evidence {
                Evidence::Sum(_) => match round_within(cell.into(), self.error) {
                    Some(score) => score,
                    None => return self.summed_exactly(y),
                },
                _ => self.job.formula.score(cell.into(), self.job.degree(self.x), degree),
            };
            self.last = Known { cell, degree, score };
        }
        self.last.score
    }

    #[cold]
    fn summed_exactly(&self, y: u32) -> f64 {
        let order = self.job.order;
        let common = order.graph.common_neighbours(order.nodes[self.x as usize], order.nodes[y as usize]);
        round(exact_sum(order, self.job.weights()[0], common))
    }
}

/// The sum of a term for each entry, in f64. Taking four at a time shortens the chain of additions.
#[inline(always)]
pub(super) fn rough_sum(list: &[u32], term: impl Fn(u32) -> f64) -> f64 {
    let (fours, rest) = list.as_chunks::<4>();
    let by_fours: f64 = fours.iter().map(|&[a, b, c, d]| (term(a) + term(b)) + (term(c) + term(d))).sum();
    by_fours + rest.iter().copied().map(term).sum::<f64>()
}

/// The sum of the weights of these nodes.
pub(super) fn exact_sum(order: &Order, weight: Weight, nodes: impl Iterator<Item = u32>) -> f64 {
    let wide = order.wide(weight);
    sums::narrow(nodes.map(|z| wide[order.graph.degree(z) as usize]).sum())
}
