//! The metrics, from where the positives stand among the negatives.

use std::ops::Range;

use super::Metric;
use super::curves::{Curves, thinned};
use super::discount::discounts;
use super::histogram::{Bins, Group, Histogram};
use crate::engine::STRATA;

/// The pairs that share the score of some positive, or score 0.
#[derive(Clone, Copy, Default)]
struct Tie {
    positives: u64,
    popularity: u128,
    /// The negatives that tie with it, and those that beat it.
    tied: u64,
    above: u64,
}

pub(crate) struct RankStatistics {
    /// The best first.
    ties: Vec<Tie>,
    /// The place of each positive in `ties`.
    places: Vec<u32>,
    negatives: u64,
    degree_auc: Option<f64>,
    matched_auc: Option<f64>,
    /// The positives that `auc-matched` leaves out for want of a negative.
    pub unmatched: u64,
    /// The pairs and popularity at each of the best scores, the best first.
    top: Vec<(u64, u128)>,
}

/// The AUC of weighted negatives by bin against positives by tie, both in ascending order.
fn auc(negatives: impl Iterator<Item = [u128; 2]>, positives: impl Iterator<Item = u64>) -> Option<f64> {
    let (mut below, mut half_wins, mut count) = (0, 0, 0);
    for ([tied, gap], positives) in negatives.zip(positives) {
        half_wins += u128::from(positives) * (2 * below + tied);
        below += tied + gap;
        count += u128::from(positives);
    }
    (below > 0).then(|| half_wins as f64 / (2 * below * count) as f64)
}

/// The share of a tie's places that are among the first so many.
pub(super) fn share_in_top(places: Range<u64>, count: u64) -> f64 {
    (count.clamp(places.start, places.end) - places.start) as f64 / (places.end - places.start) as f64
}

impl RankStatistics {
    /// For each positive: its tie and its place, and its step among the matched.
    pub(super) const POSITIVE_BYTES: usize = size_of::<Tie>() + 2 * size_of::<usize>();

    /// `histogram` counts the positives too; they are taken out here.
    pub(super) fn new(bins: &Bins, mut histogram: Histogram, positives: &[Group]) -> Self {
        let mut ties = vec![Tie::default(); bins.edges.bin_count() / 2];
        let mut matched_positives = vec![0u64; histogram.matched.len()];
        for (positive, &tie) in positives.iter().zip(&bins.edges.of_positives) {
            let (bin, tie) = (2 * tie as usize, &mut ties[tie as usize]);
            tie.positives += 1;
            tie.popularity += positive.popularity;
            histogram.counts[bin] -= 1;
            if bins.wants.weighted {
                histogram.weighted[bin] -= u128::from(positive.product);
            }
            if bins.wants.matched {
                let cell = bins.matched_cell(positive.stratum(), bin);
                histogram.matched[cell] -= 1;
                matched_positives[cell] += 1;
            }
        }
        let degree_auc =
            auc(histogram.weighted.as_chunks().0.iter().copied(), ties.iter().map(|tie| tie.positives));

        let (mut matched_sum, mut matched) = (0.0, 0);
        for cells in (0..STRATA).filter(|_| bins.wants.matched).map(|stratum| bins.matched_cells(stratum)) {
            let (negatives, positives) = (&histogram.matched[cells.clone()], &matched_positives[cells]);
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
        for (tie, &[tied, gap]) in ties.iter_mut().zip(histogram.counts.as_chunks().0).rev() {
            (tie.tied, tie.above) = (tied, negatives + gap);
            negatives += tied + gap;
        }
        ties.reverse();
        Self {
            places: bins.edges.of_positives.iter().map(|tie| ties.len() as u32 - 1 - tie).collect(),
            ties,
            negatives,
            degree_auc,
            matched_auc: (matched > 0).then(|| matched_sum / matched as f64),
            unmatched: if bins.wants.matched { positives.len() as u64 - matched } else { 0 },
            top: histogram.top.by_score.into_values().rev().collect(),
        }
    }

    /// Twice the negatives that a positive in this tie beats, with a tie as a half.
    fn half_wins(&self, tie: &Tie) -> u128 {
        u128::from(2 * (self.negatives - tie.above) - tie.tied)
    }

    /// Each positive's own AUC.
    pub fn auc_of_each(&self) -> impl Iterator<Item = f64> + '_ {
        self.places
            .iter()
            .map(|&place| self.half_wins(&self.ties[place as usize]) as f64 / (2 * self.negatives) as f64)
    }

    /// The ties that hold positives, each with the positives above it and the ranks that it fills.
    fn ranked(&self) -> impl Iterator<Item = (&Tie, u64, Range<u64>)> {
        let mut before = 0;
        self.ties.iter().filter(|tie| tie.positives > 0).map(move |tie| {
            before += tie.positives;
            (tie, before - tie.positives, tie.above + before - tie.positives..tie.above + before + tie.tied)
        })
    }

    /// The expected sum of `value` over the ties' parts in the top `count`.
    fn in_top(&self, count: u64, value: impl Fn(&Tie) -> f64) -> f64 {
        self.ranked().fold(0.0, |sum, (tie, _, ranks)| sum + value(tie) * share_in_top(ranks, count))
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
        let found = |count| self.in_top(count, |tie| tie.positives as f64);
        Some(match metric {
            Metric::Auc if self.negatives == 0 => return None,
            Metric::Auc => {
                let half_wins: u128 =
                    self.ties.iter().map(|tie| u128::from(tie.positives) * self.half_wins(tie)).sum();
                half_wins as f64 / (2 * u128::from(self.negatives) * self.places.len() as u128) as f64
            }
            Metric::AucDegree => self.degree_auc?,
            Metric::AucMatched => self.matched_auc?,
            Metric::Precision(count) => found(count) / count as f64,
            Metric::Recall(count) => found(count) / positives,
            Metric::Hits(count) => {
                self.ties
                    .iter()
                    .filter(|tie| tie.above + tie.tied < count)
                    .map(|tie| tie.positives)
                    .sum::<u64>() as f64
                    / positives
            }
            Metric::Ap => {
                let precision = |(tie, before, ranks): (&Tie, u64, Range<u64>)| {
                    tie.positives as f64 * (before + tie.positives) as f64 / ranks.end as f64
                };
                self.ranked().map(precision).sum::<f64>() / positives
            }
            Metric::Ndcg => {
                let gain = |(tie, _, ranks): (&Tie, u64, Range<u64>)| {
                    tie.positives as f64 / (ranks.end - ranks.start) as f64 * discounts(ranks)
                };
                self.ranked().map(gain).sum::<f64>() / discounts(0..self.places.len() as u64)
            }
            Metric::TopPopularity(count) => self.top_popularity(count),
            Metric::HitPopularity(count) => self.in_top(count, |tie| tie.popularity as f64) / count as f64,
            Metric::PooledMrr => {
                let rank = |tie: &Tie| 1.0 + tie.above as f64 + tie.tied as f64 / 2.0;
                self.ties.iter().map(|tie| tie.positives as f64 / rank(tie)).sum::<f64>() / positives
            }
            Metric::AucSampled(_)
            | Metric::ProbePopularity
            | Metric::Mrr
            | Metric::NodePrecision(_)
            | Metric::NodeRecall(_)
            | Metric::NodeNdcg(_) => return None,
        })
    }

    /// The curves, unless there are no negatives.
    pub fn curves(&self) -> Option<Curves> {
        let (auc, ap) = (self.value(Metric::Auc)?, self.value(Metric::Ap)?);
        let recall = |found: u64| found as f64 / self.places.len() as f64;
        let rates = |negatives: u64, found: u64| (negatives as f64 / self.negatives as f64, recall(found));
        let corners = self.ranked().flat_map(|(tie, before, _)| {
            [rates(tie.above, before), rates(tie.above + tie.tied, before + tie.positives)]
        });
        let roc = thinned([(0.0, 0.0)].into_iter().chain(corners).chain([(1.0, 1.0)]), |(x, y)| x + y);
        let steps = self.ranked().map(|(tie, before, ranks)| {
            (recall(before + tie.positives), (before + tie.positives) as f64 / ranks.end as f64)
        });
        let mut precision_recall = thinned(steps, |(recall, _)| 2.0 * recall);
        precision_recall.insert(0, (0.0, precision_recall[0].1));
        Some(Curves { roc, precision_recall, auc, ap })
    }
}
