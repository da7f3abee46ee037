//! The score that a row's partners must reach, from what is known of them so far.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A longer list of the best is not worth keeping for one row.
const LONGEST: usize = 1 << 12;

/// The k-th best of some lower bounds on the scores of different partners, or a threshold if that is higher.
#[derive(Default, Clone)]
pub(super) struct Bar {
    pub score: f64,
    /// How many are kept, or 0 if the threshold alone counts.
    pub count: usize,
    /// The bits of a number that is not negative are in its order.
    best: BinaryHeap<Reverse<u64>>,
}

impl Bar {
    /// Starts on a row of which the best `count` are wanted.
    pub fn reset(&mut self, threshold: f64, count: usize) {
        (self.score, self.count) = (threshold, if count <= LONGEST { count } else { 0 });
        self.best.clear();
    }

    /// Notes that one more partner has at least this score.
    #[inline]
    pub fn raise(&mut self, score: f64) {
        if score <= self.score || self.count == 0 {
            return;
        }
        if self.best.len() < self.count {
            self.best.push(Reverse(score.to_bits()));
        } else if let Some(mut worst) = self.best.peek_mut() {
            worst.0 = score.to_bits();
        }
        if self.best.len() == self.count {
            self.score = self.best.peek().map_or(0.0, |worst| f64::from_bits(worst.0)).max(self.score);
        }
    }
}
