//! The metrics, from where the positives stand among the negatives.

use super::Metric;
use super::census::{Census, Group, STRATA, Scale};
use super::discount::discounts;

/// The pairs that share the score of some positive, or score 0.
#[derive(Clone, Copy, Default)]
struct Rung {
    positives: u64,
    popularity: u128,
    /// The negatives that tie with it, and those that beat it.
    tied: u64,
    above: u64,
}

pub(crate) struct Standing {
    /// The best first.
    rungs: Vec<Rung>,
    /// The place of each positive in `rungs`.
    places: Vec<u32>,
    negatives: u64,
    degree_auc: Option<f64>,
    matched_auc: Option<f64>,
    /// The positives that `auc-matched` leaves out for want of a negative.
    pub unmatched: u64,
    /// The pairs and popularity at each of the best scores, the best first.
    top: Vec<(u64, u128)>,
}

/// The AUC of weighted negatives by bin against positives by rung, both in ascending order.
fn auc(negatives: impl Iterator<Item = [u128; 2]>, positives: impl Iterator<Item = u64>) -> Option<f64> {
    let (mut below, mut half_wins, mut count) = (0, 0, 0);
    for ([tied, gap], positives) in negatives.zip(positives) {
        half_wins += u128::from(positives) * (2 * below + tied);
        below += tied + gap;
        count += u128::from(positives);
    }
    (below > 0).then(|| half_wins as f64 / (2 * below * count) as f64)
}

impl Standing {
    /// `census` counts the positives too; they are taken out here.
    pub(super) fn new(scale: &Scale, mut census: Census, positives: &[Group]) -> Self {
        let mut rungs = vec![Rung::default(); scale.ladder.bins() / 2];
        let mut matched_positives = vec![0u64; census.matched.len()];
        for (positive, &rung) in positives.iter().zip(&scale.ladder.rungs) {
            let (bin, rung) = (2 * rung as usize, &mut rungs[rung as usize]);
            rung.positives += 1;
            rung.popularity += positive.popularity;
            census.counts[bin] -= 1;
            if scale.wants.weighted {
                census.weighted[bin] -= u128::from(positive.product);
            }
            if scale.wants.matched {
                let cell = scale.matched_cell(positive.stratum(), bin);
                census.matched[cell] -= 1;
                matched_positives[cell] += 1;
            }
        }
        let degree_auc =
            auc(census.weighted.as_chunks().0.iter().copied(), rungs.iter().map(|rung| rung.positives));

        let (mut matched_sum, mut matched) = (0.0, 0);
        for cells in (0..STRATA).filter(|_| scale.wants.matched).map(|stratum| scale.matched_cells(stratum)) {
            let (negatives, positives) = (&census.matched[cells.clone()], &matched_positives[cells]);
            let count: u64 = positives.iter().sum();
            let by_cell = negatives.iter().map(|&tied| [tied.into(), 0]);
            if count > 0
                && let Some(auc) = auc(by_cell, positives.iter().copied())
            {
                matched_sum += auc * count as f64;
                matched += count;
            }
        }

        let mut negatives = 0;
        for (rung, &[tied, gap]) in rungs.iter_mut().zip(census.counts.as_chunks().0).rev() {
            (rung.tied, rung.above) = (tied, negatives + gap);
            negatives += tied + gap;
        }
        rungs.reverse();
        Self {
            places: scale.ladder.rungs.iter().map(|rung| rungs.len() as u32 - 1 - rung).collect(),
            rungs,
            negatives,
            degree_auc,
            matched_auc: (matched > 0).then(|| matched_sum / matched as f64),
            unmatched: if scale.wants.matched { positives.len() as u64 - matched } else { 0 },
            top: census.top.by_score.into_values().rev().collect(),
        }
    }

    /// Twice the negatives that a positive on this rung beats, with a tie as a half.
    fn half_wins(&self, rung: &Rung) -> u128 {
        u128::from(2 * (self.negatives - rung.above) - rung.tied)
    }

    /// Each positive's own AUC.
    pub fn auc_of_each(&self) -> impl Iterator<Item = f64> + '_ {
        self.places
            .iter()
            .map(|&place| self.half_wins(&self.rungs[place as usize]) as f64 / (2 * self.negatives) as f64)
    }

    /// The rungs that hold positives, each with the positives above it and the ranks that it fills.
    fn ranked(&self) -> impl Iterator<Item = (&Rung, u64, std::ops::Range<u64>)> {
        let mut before = 0;
        self.rungs.iter().filter(|rung| rung.positives > 0).map(move |rung| {
            before += rung.positives;
            (
                rung,
                before - rung.positives,
                rung.above + before - rung.positives..rung.above + before + rung.tied,
            )
        })
    }

    /// The expected sum of `value` over the rungs' parts in the top `count`.
    fn in_top(&self, count: u64, value: impl Fn(&Rung) -> f64) -> f64 {
        let share = |ranks: std::ops::Range<u64>| {
            (count.clamp(ranks.start, ranks.end) - ranks.start) as f64 / (ranks.end - ranks.start) as f64
        };
        self.ranked().fold(0.0, |sum, (rung, _, ranks)| sum + value(rung) * share(ranks))
    }

    fn top_popularity(&self, count: u64) -> f64 {
        let (mut taken, mut sum) = (0, 0.0);
        for &(pairs, popularity) in &self.top {
            let part = pairs.min(count - taken);
            sum += popularity as f64 * (part as f64 / pairs as f64);
            taken += part;
        }
        sum / taken as f64
    }

    /// An exact metric, unless there are no negatives that it could use.
    pub fn value(&self, metric: Metric) -> Option<f64> {
        let positives = self.places.len() as f64;
        let found = |count| self.in_top(count, |rung| rung.positives as f64);
        Some(match metric {
            Metric::Auc if self.negatives == 0 => return None,
            Metric::Auc => {
                let half_wins: u128 =
                    self.rungs.iter().map(|rung| u128::from(rung.positives) * self.half_wins(rung)).sum();
                half_wins as f64 / (2 * u128::from(self.negatives) * self.places.len() as u128) as f64
            }
            Metric::AucDegree => self.degree_auc?,
            Metric::AucMatched => self.matched_auc?,
            Metric::Precision(count) => found(count) / count as f64,
            Metric::Recall(count) => found(count) / positives,
            Metric::Hits(count) => {
                self.rungs
                    .iter()
                    .filter(|rung| rung.above + rung.tied < count)
                    .map(|rung| rung.positives)
                    .sum::<u64>() as f64
                    / positives
            }
            Metric::Ap => {
                let precision = |(rung, before, ranks): (&Rung, u64, std::ops::Range<u64>)| {
                    rung.positives as f64 * (before + rung.positives) as f64 / ranks.end as f64
                };
                self.ranked().map(precision).sum::<f64>() / positives
            }
            Metric::Ndcg => {
                let gain = |(rung, _, ranks): (&Rung, u64, std::ops::Range<u64>)| {
                    rung.positives as f64 / (ranks.end - ranks.start) as f64 * discounts(ranks)
                };
                self.ranked().map(gain).sum::<f64>() / discounts(0..self.places.len() as u64)
            }
            Metric::TopPopularity(count) => self.top_popularity(count),
            Metric::HitPopularity(count) => self.in_top(count, |rung| rung.popularity as f64) / count as f64,
            Metric::AucSampled(_) | Metric::ProbePopularity => return None,
        })
    }
}
