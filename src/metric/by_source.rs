//! The metrics for which each source has a ranking of its own: `mrr`, and those of a node's first K.
//!
//! A source's positives cut its scores into steps, and its pairs are only counted by step. As for the
//! other metrics, the pairs that score 0 are what is left over.

use std::ops::Range;

use parking_lot::Mutex;

use super::Metric;
use super::discount::discounts;
use super::evaluator::{BATCH, Evaluator};
use super::first_places::DEEPEST;
use super::predictor::Predictor;
use super::rank_statistics::share_in_top;
use crate::engine::{Consumer, Hit, Search, Sink};
use crate::error::Result;
use crate::graph::Link;
use crate::host::Parallel;
use crate::index::{Formula, Numerator};

/// The pairs of a source that share the score of some of its positives.
struct SourceTie {
    positives: u64,
    /// The positives above it.
    ahead: u64,
    /// The places that it fills, from 0.
    places: Range<u64>,
}

#[derive(Default)]
pub(super) struct Ranking {
    /// The scores of the source's positives, in ascending order.
    positives: Vec<f64>,
    /// A pair adds 1 to the first mark after the positives that it beats, and 1 to the second after those
    /// that it beats or ties. So the marks after a positive add up to the two ends of its tie.
    marks: Vec<[i64; 2]>,
    /// No positive under this score has a place that matters, and the pairs under it need not be counted.
    threshold: f64,
}

impl Ranking {
    pub fn new(mut positives: Vec<f64>, threshold: f64) -> Self {
        positives.sort_unstable_by(f64::total_cmp);
        Self { marks: vec![[0; 2]; positives.len() + 1], positives, threshold }
    }

    /// A count under 0 takes pairs out again.
    pub fn add(&mut self, score: f64, count: i64) {
        let beaten = self.positives.partition_point(|&own| own < score);
        let tied = self.positives[beaten..].partition_point(|&own| own == score);
        self.marks[beaten][0] += count;
        self.marks[beaten + tied][1] += count;
    }

    fn pairs(&self) -> i64 {
        self.marks.iter().map(|marks| marks[0]).sum()
    }

    /// The ties that reach the threshold, the best first.
    fn ties(&self) -> impl Iterator<Item = SourceTie> + '_ {
        let (mut ahead, mut ends, mut marks) = (0, [0; 2], self.marks.iter().rev());
        let ties = self.positives.chunk_by(|a, b| a == b).rev();
        ties.take_while(|tie| tie[0] >= self.threshold).map(move |tie| {
            marks.by_ref().take(tie.len()).for_each(|own| ends = [ends[0] + own[0], ends[1] + own[1]]);
            let positives = tie.len() as u64;
            ahead += positives;
            SourceTie { positives, ahead: ahead - positives, places: ends[0] as u64..ends[1] as u64 }
        })
    }
}

/// By node. That of a node which is no positive's source is empty.
pub(crate) struct SourceRankings(Vec<Mutex<Ranking>>);

impl Sink for SourceRankings {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        let ranking = &mut *self.0[node as usize].lock();
        let threshold = ranking.threshold;
        hits.iter().filter(|hit| hit.score >= threshold).for_each(|hit| ranking.add(hit.score, 1));
        Ok(())
    }
}

impl SourceRankings {
    /// What they take for each node, and for each positive, which may have two sources.
    pub(super) const NODE_BYTES: usize = size_of::<Mutex<Ranking>>() + size_of::<&[Link]>();
    pub(super) const POSITIVE_BYTES: usize = 2 * (2 * size_of::<(Link, f64)>() + 2 * size_of::<[i64; 2]>());

    pub(super) fn insert(&mut self, node: u32, ranking: Ranking) {
        *self.0[node as usize].get_mut() = ranking;
    }

    fn each(&mut self) -> impl Iterator<Item = (u32, &mut Ranking)> {
        (0..).zip(self.0.iter_mut().map(Mutex::get_mut)).filter(|(_, ranking)| !ranking.positives.is_empty())
    }

    /// Starts the ranking of each source with the scores of its positives.
    fn start(&mut self, evaluator: &Evaluator, scores: &[f64]) {
        for (&pair, &score) in evaluator.positives.iter().zip(scores) {
            let rows = evaluator.scope.rows_of(evaluator.whole, pair);
            rows.for_each(|node| self.0[node as usize].get_mut().positives.push(score));
        }
        self.each()
            .for_each(|(_, ranking)| *ranking = Ranking::new(std::mem::take(&mut ranking.positives), 0.0));
    }

    fn add_pair(&mut self, evaluator: &Evaluator, pair: Link, score: f64) {
        for node in evaluator.scope.rows_of(evaluator.whole, pair) {
            let ranking = self.0[node as usize].get_mut();
            if !ranking.positives.is_empty() {
                ranking.add(score, 1);
            }
        }
    }

    /// The negatives in the ranking of the median source.
    pub fn usual_negatives(&mut self) -> u64 {
        let negatives =
            self.each().map(|(_, ranking)| ranking.pairs() as u64 - ranking.positives.len() as u64);
        let mut counts: Vec<u64> = negatives.collect();
        counts.sort_unstable();
        counts[counts.len() / 2]
    }

    /// A metric of those that they were counted for.
    pub fn value(&mut self, metric: Metric) -> f64 {
        let (mut sum, mut count) = (0.0, 0);
        for (_, ranking) in self.each() {
            let (ties, positives) = (ranking.ties(), ranking.positives.len() as u64);
            let Some(top) = metric.number() else {
                for tie in ties {
                    // Twice the negatives above it, with a tie as a half.
                    let halves = tie.places.start + tie.places.end - 2 * tie.ahead - tie.positives;
                    (0..tie.positives).for_each(|_| sum += 1.0 / (1.0 + halves as f64 / 2.0));
                }
                count += positives;
                continue;
            };
            let ties = ties.take_while(|tie| tie.places.start < top);
            let found = |tie: SourceTie| tie.positives as f64 * share_in_top(tie.places, top);
            let gain = |SourceTie { positives, places, .. }| {
                positives as f64 / (places.end - places.start) as f64
                    * discounts(places.start..places.end.min(top))
            };
            sum += match metric {
                Metric::NodePrecision(_) => ties.map(found).sum::<f64>() / top as f64,
                Metric::NodeRecall(_) => ties.map(found).sum::<f64>() / positives as f64,
                _ => ties.map(gain).sum::<f64>() / discounts(0..positives.min(top)),
            };
            count += 1;
        }
        sum / count as f64
    }
}

impl Evaluator<'_> {
    /// Where each positive stands among the pairs of its source, as far as these metrics need to know.
    pub fn rank_by_source(
        &self,
        predictor: Predictor,
        metrics: &[Metric],
        parallel: Parallel,
    ) -> Result<SourceRankings> {
        let tops = metrics.iter().filter(|metric| metric.is_by_source()).map(|metric| metric.number());
        let depth = tops.map(|top| top.unwrap_or(u64::MAX)).max();
        // A recount prunes nothing.
        let depth = depth.filter(|&depth| {
            depth <= DEEPEST.min(self.whole.targets().len() as u64) && !self.runtime.recounts
        });
        let (train, candidates) = (self.engine.graph(), self.scope.candidates());
        let mut rankings = SourceRankings(train.sources().map(|_| Mutex::default()).collect());
        let start = |rankings: &mut SourceRankings| {
            self.scores_of(self.positives, predictor, parallel).inspect(|scores| rankings.start(self, scores))
        };
        if let Some(negatives) = self.negatives {
            let scores = start(&mut rankings)?;
            self.positives.iter().zip(scores).for_each(|(&pair, score)| rankings.add_pair(self, pair, score));
            for pairs in negatives.chunks(BATCH) {
                let scores = self.scores_of(pairs, predictor, parallel)?;
                pairs.iter().zip(scores).for_each(|(&pair, score)| rankings.add_pair(self, pair, score));
            }
            return Ok(rankings);
        }
        match predictor {
            Predictor::Outside(scores) => {
                start(&mut rankings)?;
                scores.each(self, parallel, |pair, score| rankings.add_pair(self, pair, score))?;
            }
            Predictor::Index(formula) if formula.numerator == Numerator::One && !self.runtime.recounts => {
                start(&mut rankings)?;
                self.engine.by_degrees(|| self.count_by_degrees(formula, depth, &mut rankings));
            }
            Predictor::Index(formula) => self.with_search(formula, candidates, parallel, |search| {
                if let Some(depth) = depth {
                    return self.search_first_places(search, depth as usize, &mut rankings, parallel);
                }
                start(&mut rankings)?;
                let nodes: Vec<u32> = rankings.each().map(|(node, _)| node).collect();
                self.count_rows(search, &nodes, &rankings, parallel)
            })?,
        }
        let columns = self.scope.columns(train).count();
        for (node, ranking) in rankings.each().filter(|(_, ranking)| ranking.threshold == 0.0) {
            ranking.add(0.0, (columns - self.scope.closed(train, node).count()) as i64 - ranking.pairs());
        }
        Ok(rankings)
    }

    /// Counts the pairs of some sources that score above 0.
    pub(super) fn count_rows(
        &self,
        search: &Search,
        nodes: &[u32],
        rankings: &SourceRankings,
        parallel: Parallel,
    ) -> Result<()> {
        if nodes.is_empty() {
            return Ok(());
        }
        search.run(self.scope.candidates().of_batch(nodes), Consumer::Top(rankings), parallel)
    }

    /// Counts the columns of each degree at once, from the highest down to the `depth` that matters, and
    /// takes out those that are no partners.
    fn count_by_degrees(&self, formula: Formula, depth: Option<u64>, rankings: &mut SourceRankings) {
        let train = self.engine.graph();
        let mut degrees: Vec<u32> = self.scope.columns(train).map(|y| train.degrees((y, y)).1).collect();
        degrees.sort_unstable();
        let classes: Vec<(u32, i64)> =
            degrees.chunk_by(|a, b| a == b).rev().map(|class| (class[0], class.len() as i64)).collect();
        for (x, ranking) in rankings.each() {
            let (kx, mut partners) = (train.degrees((x, x)).0, 0);
            for y in self.scope.closed(train, x) {
                ranking.add(formula.score(1.0, kx, train.degrees((x, y)).1), -1);
                partners -= 1;
            }
            for &(ky, count) in &classes {
                let score = formula.score(1.0, kx, ky);
                ranking.add(score, count);
                partners += count;
                if depth.is_some_and(|depth| partners >= depth as i64) {
                    ranking.threshold = score;
                    break;
                }
            }
        }
    }
}
