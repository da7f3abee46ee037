//! The indices that add up the walks of every length up to some limit: `katz`, `srw` and `rwr`.
//!
//! Each is a weighted sum of W(t), the walks of t steps between the two ends. For a random walker, a walk
//! counts 1 over the product of its inner nodes' degrees, so that W(t) is kx times the probability of
//! getting from x to y. Either way W(t) is the same from both ends.
//!
//! W(t) is defined in 128-bit fixed point, where the two ends differ only far below the last digit of a score.

use super::round::round_to_ten_digits;
use super::sums::to_float;
use crate::graph::{Graph, Link};
use crate::walk::Q63;

/// A random walk's score is 0 below this, where fixed point would run out of digits.
const LEAST_SCORE: f64 = 1e-15;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct WalkSeries {
    /// The length of the longest walk.
    pub steps: u32,
    /// What each step multiplies a walk by.
    decay: f64,
    start: Start,
}

/// How much an end counts as the start of the walks.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Start {
    /// There is no walker: walks are counted.
    Count,
    /// A walker starts there in proportion to its degree.
    Stationary,
    /// One walker starts there, and stops at each step with the probability 1 − decay.
    Restart,
}

impl WalkSeries {
    /// Katz 1953.
    pub fn katz(decay: f64) -> Self {
        Self { steps: 5, decay, start: Start::Count }
    }

    /// The superposed random walk of Liu and Lü 2010.
    pub fn superposed(steps: u32) -> Self {
        Self { steps, decay: 1.0, start: Start::Stationary }
    }

    /// The random walk with restart, or rooted PageRank.
    pub fn with_restart(decay: f64) -> Self {
        Self { steps: 20, decay, start: Start::Restart }
    }

    pub fn decay(self) -> f64 {
        self.decay
    }

    pub fn is_random_walk(self) -> bool {
        self.start != Start::Count
    }

    /// What an inner node with so many links onward multiplies a random walk by.
    pub fn inner_factor(degree: u32) -> Q63 {
        Q63((1 << Q63::BITS) / u64::from(degree.max(1)))
    }

    /// The number that stands for 1 in the walks from a node of this degree. A random walk's W(t) is at most
    /// that degree. A count of walks is under 2^124, as it has at most four inner nodes.
    pub fn one(self, degree: u32) -> u128 {
        if self.is_random_walk() { 1 << (94 + degree.leading_zeros()) } else { 1 }
    }

    /// The weights of W(1), W(2) and so on.
    pub fn weights(self) -> impl Iterator<Item = f64> {
        std::iter::successors(Some(self.decay), move |weight| Some(weight * self.decay))
            .take(self.steps as usize)
    }

    /// What an exact W(t) adds to a pair's total. The terms are added in the order of t.
    #[inline]
    pub fn term(weight: f64, walks: u128, one: u128) -> f64 {
        weight * (to_float(walks) / to_float(one))
    }

    /// What each of the two ends multiplies the total by. In a directed network, only the source has walkers.
    #[inline]
    pub fn end_factors(self, graph: &Graph, pair: Link) -> [f64; 2] {
        let of_end = |degree: u32| match self.start {
            Start::Count if graph.is_directed() => 1.0,
            Start::Count => 0.5,
            Start::Stationary => 0.5 / graph.link_count().max(1) as f64,
            Start::Restart => (1.0 - self.decay) / f64::from(degree.max(1)),
        };
        let (kx, ky) = graph.degrees(pair);
        [of_end(kx), if graph.is_directed() { 0.0 } else { of_end(ky) }]
    }

    /// The score of a pair with this total. It has ten digits and not twelve, so that an estimate in f64
    /// nearly always settles it, though its error grows with every step.
    #[inline]
    pub fn score(self, graph: &Graph, pair: Link, total: f64) -> f64 {
        let [source, target] = self.end_factors(graph, pair);
        let score = total * (source + target);
        if self.is_random_walk() && score < LEAST_SCORE { 0.0 } else { round_to_ten_digits(score) }
    }
}
