//! The metrics for which each source has a ranking of its own: `mrr`, and those of a node's first K.
//!
//! A source's positives cut its scores into steps, and its pairs are only counted by step. As for the
//! other metrics, the pairs that score 0 are what is left over.
//!
//! Where only the first K places matter, the engines search as for each node's best K, and a positive
//! drops out once K pairs are above it. The few sources whose K-th place falls inside a tie that holds a
//! positive then have all their pairs counted, for the size of that tie.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::Metric;
use super::discount::discounts;
use super::evaluator::{BATCH, Evaluator};
use super::predictor::Predictor;
use super::rank_statistics::share_in_top;
use crate::engine::{Consumer, Hit, RowSink, Sink};
use crate::error::Result;
use crate::graph::Link;
use crate::host::Parallel;
use crate::index::{Formula, Numerator};

/// The pairs of a source that share the score of some of its positives.
struct Tie {
    score: f64,
    positives: u64,
    /// The positives above it.
    ahead: u64,
    /// The places that it fills, from 0.
    places: Range<u64>,
}

#[derive(Default)]
struct Ranking {
    /// The scores of the source's positives, in ascending order.
    positives: Vec<f64>,
    /// A pair adds 1 to the first mark after the positives that it beats, and 1 to the second after those
    /// that it beats or ties. So the marks after a positive add up to the two ends of its tie.
    marks: Vec<[i64; 2]>,
}

impl Ranking {
    /// A count under 0 takes pairs out again.
    fn add(&mut self, score: f64, count: i64) {
        let beaten = self.positives.partition_point(|&own| own < score);
        let tied = self.positives[beaten..].partition_point(|&own| own == score);
        self.marks[beaten][0] += count;
        self.marks[beaten + tied][1] += count;
    }

    fn pairs(&self) -> i64 {
        self.marks.iter().map(|marks| marks[0]).sum()
    }

    /// The ties that reach a threshold, the best first.
    fn ties(&self, threshold: f64) -> impl Iterator<Item = Tie> + '_ {
        let (mut ahead, mut ends, mut marks) = (0, [0; 2], self.marks.iter().rev());
        let ties = self.positives.chunk_by(|a, b| a == b).rev();
        ties.take_while(move |tie| tie[0] >= threshold).map(move |tie| {
            marks.by_ref().take(tie.len()).for_each(|own| ends = [ends[0] + own[0], ends[1] + own[1]]);
            let positives = tie.len() as u64;
            ahead += positives;
            Tie { score: tie[0], positives, ahead: ahead - positives, places: ends[0] as u64..ends[1] as u64 }
        })
    }
}

#[derive(Default)]
struct Source {
    /// No positive under this score is among the places that matter, and no pair under it need be counted.
    threshold: AtomicU64,
    ranking: Mutex<Ranking>,
}

impl Source {
    fn threshold(&self) -> f64 {
        f64::from_bits(self.threshold.load(Relaxed))
    }

    fn raise_to(&self, threshold: f64) {
        self.threshold.fetch_max(threshold.to_bits(), Relaxed);
    }
}

pub(crate) struct SourceRankings {
    /// The nodes that are the source of a positive, in label order.
    nodes: Vec<u32>,
    /// By node.
    sources: Vec<Source>,
    /// The places that matter, unless all do.
    depth: Option<u64>,
}

impl Sink for SourceRankings {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        RowSink::offer(self, node, hits);
        Ok(())
    }
}

impl RowSink for SourceRankings {
    fn threshold(&self, node: u32) -> f64 {
        self.sources[node as usize].threshold()
    }

    /// The two more show where most ties end.
    fn limit(&self) -> usize {
        self.depth.map_or(usize::MAX, |depth| depth as usize + 2)
    }

    fn offer(&self, node: u32, hits: &[Hit]) {
        let source = &self.sources[node as usize];
        let mut ranking = source.ranking.lock();
        let threshold = source.threshold();
        hits.iter().filter(|hit| hit.score >= threshold).for_each(|hit| ranking.add(hit.score, 1));
        if let Some(depth) = self.depth {
            let open = ranking.ties(threshold).take_while(|tie| tie.places.start.max(tie.ahead) < depth);
            source.raise_to(open.last().map_or(f64::MAX, |tie| tie.score));
        }
    }
}

impl SourceRankings {
    /// What they take for each node, and for each positive, which may have two sources.
    pub(super) const NODE_BYTES: usize = size_of::<Source>() + 2 * size_of::<u32>();
    pub(super) const POSITIVE_BYTES: usize = 2 * (2 * size_of::<f64>() + 2 * size_of::<[i64; 2]>());

    fn new(evaluator: &Evaluator, scores: &[f64], depth: Option<u64>) -> Self {
        let train = evaluator.engine.graph();
        let mut sources: Vec<Source> = train.sources().map(|_| Source::default()).collect();
        for (&pair, &score) in evaluator.positives.iter().zip(scores) {
            let rows = evaluator.scope.rows_of(train, pair);
            rows.for_each(|node| sources[node as usize].ranking.get_mut().positives.push(score));
        }
        let mut nodes = Vec::new();
        for (node, Source { ranking, .. }) in (0..).zip(&mut sources) {
            let Ranking { positives, marks } = ranking.get_mut();
            if !positives.is_empty() {
                positives.sort_unstable_by(f64::total_cmp);
                *marks = vec![[0; 2]; positives.len() + 1];
                nodes.push(node);
            }
        }
        Self { nodes, sources, depth }
    }

    fn add_pair(&mut self, evaluator: &Evaluator, pair: Link, score: f64) {
        for node in evaluator.scope.rows_of(evaluator.whole, pair) {
            let ranking = self.sources[node as usize].ranking.get_mut();
            if !ranking.positives.is_empty() {
                ranking.add(score, 1);
            }
        }
    }

    /// Starts afresh on the sources whose last tie may go on past the pairs that were handed over, and
    /// returns them.
    fn reopen_cut_ties(&self) -> Vec<u32> {
        let limit = RowSink::limit(self) as u64;
        let is_cut = |&node: &u32| {
            let source = &self.sources[node as usize];
            let mut ranking = source.ranking.lock();
            let is_cut =
                ranking.ties(source.threshold()).any(|tie| tie.score > 0.0 && tie.places.end >= limit);
            if is_cut {
                ranking.marks.fill([0; 2]);
            }
            is_cut
        };
        self.nodes.iter().copied().filter(is_cut).collect()
    }

    /// The negatives in the ranking of the median source.
    pub fn usual_negatives(&self) -> u64 {
        let negatives = |&node: &u32| {
            let ranking = self.sources[node as usize].ranking.lock();
            ranking.pairs() as u64 - ranking.positives.len() as u64
        };
        let mut counts: Vec<u64> = self.nodes.iter().map(negatives).collect();
        *counts.select_nth_unstable(self.nodes.len() / 2).1
    }

    /// A metric of those that they were counted for.
    pub fn value(&self, metric: Metric) -> f64 {
        let (mut sum, mut count) = (0.0, 0);
        for source in self.nodes.iter().map(|&node| &self.sources[node as usize]) {
            let ranking = source.ranking.lock();
            let (ties, positives) = (ranking.ties(source.threshold()), ranking.positives.len() as u64);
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
            let found = |tie: Tie| tie.positives as f64 * share_in_top(tie.places, top);
            let gain = |Tie { positives, places, .. }| {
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
        let depth =
            depth.filter(|&depth| depth < self.whole.targets().len() as u64 && !self.runtime.recounts);
        let mut scores = Vec::new();
        self.score(self.positives, &[predictor], parallel, |_, found| scores.extend(found))?;
        let mut rankings = SourceRankings::new(self, &scores, depth);
        let Some(negatives) = self.negatives else {
            return self.count_unlinked(predictor, &mut rankings, parallel).map(|()| rankings);
        };
        self.positives.iter().zip(scores).for_each(|(&pair, score)| rankings.add_pair(self, pair, score));
        for pairs in negatives.chunks(BATCH) {
            self.score(pairs, &[predictor], parallel, |_, scores| {
                pairs.iter().zip(scores).for_each(|(&pair, &score)| rankings.add_pair(self, pair, score));
            })?;
        }
        Ok(rankings)
    }

    /// Counts the pairs of each source that the training graph does not link.
    fn count_unlinked(
        &self,
        predictor: Predictor,
        rankings: &mut SourceRankings,
        parallel: Parallel,
    ) -> Result<()> {
        let train = self.engine.graph();
        match predictor {
            Predictor::Outside(scores) => {
                scores.each(self, parallel, |pair, score| rankings.add_pair(self, pair, score))?;
            }
            Predictor::Index(formula) => {
                let by_class = || self.count_by_degrees(formula, rankings);
                if formula.numerator != Numerator::One || self.engine.by_degrees(by_class).is_none() {
                    self.search_sources(formula, rankings, parallel)?;
                }
            }
        }
        let columns = self.scope.columns(train).count();
        for &node in &rankings.nodes {
            let ranking = rankings.sources[node as usize].ranking.get_mut();
            ranking.add(0.0, (columns - self.scope.closed(train, node).count()) as i64 - ranking.pairs());
        }
        Ok(())
    }

    fn search_sources(&self, formula: Formula, rankings: &SourceRankings, parallel: Parallel) -> Result<()> {
        let candidates = self.scope.candidates();
        self.with_search(formula, candidates, parallel, |search| {
            let count_all = |nodes: &[u32], parallel: Parallel| match nodes {
                [] => Ok(()),
                _ => search.run(candidates.of_batch(nodes), Consumer::Top(rankings), parallel),
            };
            if rankings.depth.is_none() {
                return count_all(&rankings.nodes, parallel);
            }
            // An engine keeps a partner more for each exclusion, so nodes with about as many go together.
            let group = |&node: &u32| (candidates.excluded?.successors(node).len() / 8).checked_ilog2();
            let mut nodes = rankings.nodes.clone();
            nodes.sort_by_key(group);
            let groups = nodes.chunk_by(|a, b| group(a) == group(b));
            for (at, nodes) in groups.clone().enumerate() {
                let parallel = parallel.part(0.0, 9.0, 10.0).step(at, groups.clone().count());
                search.run(candidates.of_batch(nodes), Consumer::PerRow(rankings), parallel)?;
            }
            count_all(&rankings.reopen_cut_ties(), parallel.step(9, 10))
        })
    }

    /// Counts the columns of each degree at once, from the highest down, and takes out those that are no
    /// partners.
    fn count_by_degrees(&self, formula: Formula, rankings: &SourceRankings) {
        let train = self.engine.graph();
        let mut degrees: Vec<u32> = self.scope.columns(train).map(|y| train.degrees((y, y)).1).collect();
        degrees.sort_unstable();
        let classes: Vec<(u32, i64)> =
            degrees.chunk_by(|a, b| a == b).rev().map(|class| (class[0], class.len() as i64)).collect();
        for &x in &rankings.nodes {
            let (source, kx) = (&rankings.sources[x as usize], train.degrees((x, x)).0);
            let (mut ranking, mut partners) = (source.ranking.lock(), 0);
            for y in self.scope.closed(train, x) {
                ranking.add(formula.score(1.0, kx, train.degrees((x, y)).1), -1);
                partners -= 1;
            }
            for &(ky, count) in &classes {
                let score = formula.score(1.0, kx, ky);
                ranking.add(score, count);
                partners += count;
                if rankings.depth.is_some_and(|depth| partners >= depth as i64) {
                    source.raise_to(score);
                    break;
                }
            }
        }
    }
}
