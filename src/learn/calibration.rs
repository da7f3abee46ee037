//! From the model's log-odds to the probability that a pair is a missing link.

use super::examples::Examples;
use super::logarithm::Level;
use super::rates::{CERTAIN, log_odds_of};
use super::trees::{LogOdds, RUN, Tree, UNIT_ODDS, add_trees};
use crate::index::round;

/// A straight line from the trees' log-odds to those of a missing link, and a curve from those to a
/// probability. Both keep the order of the pairs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Calibration {
    pub slope: f64,
    pub start: f64,
    /// Whether the pairs that the model took for no links hold the truly missing ones, about as many as were
    /// hidden. Then a sure link has even odds, and it is the odds that estimate the probability.
    pub by_odds: bool,
    /// No probability reaches this.
    pub ceiling: f64,
}

impl Calibration {
    /// Hiding random links or nodes again mimics the first loss well, and the latest links are as new as the next. Any
    /// other probe has used up the links that it likes best, so the second hiding is only a likeness of the first,
    /// and the trees are too sure.
    pub const SLOPE_OF_A_LIKENESS: f64 = 0.75;

    /// Even if so many held-out links were all told from the other pairs, the next one might not be. This is
    /// Laplace's rule of succession.
    pub fn ceiling_after(links: usize) -> f64 {
        (links + 1) as f64 / (links + 2) as f64
    }

    /// Moves the line until the probabilities of the pairs that `sample` stands for add up to the links that are
    /// `missing` among them. That takes out a drift: the trees have seen the network only with more links
    /// gone, where every feature is a little weaker.
    pub fn shifted(mut self, trees: &[Tree<Level>], sample: &Examples, missing: f64) -> Self {
        let (mut log_odds, mut columns) = (Vec::new(), vec![[0; RUN]; sample.width]);
        for (first, rates) in (0..).step_by(RUN).zip(sample.rates.chunks(RUN)) {
            let mut sums = [0; RUN];
            for (at, &rate) in rates.iter().enumerate() {
                sums[at] = log_odds_of(rate);
                columns
                    .iter_mut()
                    .zip(sample.levels(first + at))
                    .for_each(|(column, &level)| column[at] = level);
            }
            add_trees(trees, &columns, &mut sums);
            log_odds.extend(&sums[..rates.len()]);
        }
        // The total rises no faster than the odds do, so each step falls short and none overshoots.
        for _ in 0..5 {
            let rate = |at: usize| if sample.are_links[at] { CERTAIN } else { sample.rates[at] };
            let each = log_odds.iter().enumerate().map(|(at, &own)| self.probability(own) / rate(at) as f64);
            let step = libm::log(missing / (each.sum::<f64>() * CERTAIN as f64));
            self.start += if step.is_finite() { step } else { 0.0 };
        }
        self
    }

    /// It is above 0. Odds that stand for a probability are bent smoothly at 1.
    #[inline]
    pub fn probability(self, log_odds: LogOdds) -> f64 {
        let log_odds = (self.slope * f64::from(log_odds) / f64::from(UNIT_ODDS) + self.start).max(-100.0);
        let inverse = if self.by_odds {
            (1.0 + libm::exp(-4.0 * log_odds)).sqrt().sqrt()
        } else {
            1.0 + libm::exp(-log_odds)
        };
        round(self.ceiling / inverse)
    }

    /// Log-odds under which no pair has this probability.
    pub fn least_log_odds(self, probability: f64) -> LogOdds {
        let log_odds = Some(libm::log(probability)).filter(|&log_odds| log_odds > -99.0);
        log_odds.map_or(LogOdds::MIN, |log_odds| {
            ((log_odds - 1e-3 - self.start) / self.slope * f64::from(UNIT_ODDS) - 1.0) as LogOdds
        })
    }
}
