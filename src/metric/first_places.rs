//! Finds the first places of each source's ranking, at about the cost of listing each node's best.
//!
//! The engines search as for that list, and a positive's score is read from it: one that is not on it has
//! no place that matters. Only where the last place falls inside a tie are the source's positives scored
//! apart, and only if one of them is in that tie are all its pairs counted, for the size of the tie.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::by_source::{Ranking, SourceRankings};
use super::evaluator::Evaluator;
use super::predictor::Predictor;
use crate::engine::{Consumer, Hit, RowSink, Search};
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;

/// More places would take hundreds of batches, so all pairs are counted instead.
pub(super) const DEEPEST: u64 = 1000;
/// Places beyond those that matter, which show where most ties end.
const SPARE_PLACES: usize = 2;

/// Tests make a small network take several batches.
const FEWEST_PLACES: usize = if cfg!(test) { 1 << 6 } else { 1 << 14 };

/// The places that the sources of a batch have in all. Each batch sets up tables for all nodes.
fn batch_places(graph: &Graph) -> usize {
    (4 * graph.node_count()).max(FEWEST_PLACES)
}

/// The most bytes that a batch takes.
pub(super) fn bytes(graph: &Graph) -> usize {
    batch_places(graph) * (2 * size_of::<Hit>() + size_of::<FirstHits>() / (1 + SPARE_PLACES))
        + size_of::<u32>() * graph.node_count()
}

#[derive(Default)]
struct FirstHits {
    threshold: AtomicU64,
    hits: Mutex<Vec<Hit>>,
}

struct SourceBatch<'a> {
    limit: usize,
    /// For each node, its place in `rows`.
    slots: &'a [u32],
    rows: Vec<FirstHits>,
}

impl RowSink for SourceBatch<'_> {
    fn threshold(&self, node: u32) -> f64 {
        f64::from_bits(self.rows[self.slots[node as usize] as usize].threshold.load(Relaxed))
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&self, node: u32, offered: &[Hit]) {
        let FirstHits { threshold, hits } = &self.rows[self.slots[node as usize] as usize];
        let mut hits = hits.lock();
        for offered in offered.chunks(self.limit) {
            hits.reserve_exact(offered.len());
            // A full list gains nothing by another pair of its last score.
            hits.extend(offered.iter().filter(|hit| hit.score.to_bits() > threshold.load(Relaxed)));
            if hits.len() >= self.limit {
                let last = *hits.select_nth_unstable_by(self.limit - 1, |a, b| b.score.total_cmp(&a.score)).1;
                hits.truncate(self.limit);
                threshold.store(last.score.to_bits(), Relaxed);
            }
        }
    }
}

impl Evaluator<'_> {
    /// Fills in the first `depth` places of each source, but for the pairs that score 0.
    pub(super) fn search_first_places(
        &self,
        search: &Search,
        depth: usize,
        rankings: &mut SourceRankings,
        parallel: Parallel,
    ) -> Result<()> {
        let (train, candidates, limit) = (self.engine.graph(), self.scope.candidates(), depth + SPARE_PLACES);
        let mut ends: Vec<Link> = Vec::new();
        for &(x, y) in self.positives {
            ends.extend(self.scope.rows_of(train, (x, y)).map(|row| (row, if row == x { y } else { x })));
        }
        ends.sort_unstable();
        let mut sources: Vec<&[Link]> = ends.chunk_by(|a, b| a.0 == b.0).collect();
        // An engine keeps a partner more for each exclusion, so sources with about as many go together.
        let group = |own: &&[Link]| (candidates.excluded?.successors(own[0].0).len() / 8).checked_ilog2();
        sources.sort_by_key(group);
        let size = batch_places(train).div_ceil(limit);
        let batches = sources.chunk_by(|a, b| group(a) == group(b)).flat_map(|alike| alike.chunks(size));

        let (mut slots, mut in_ties, mut done) = (vec![0; train.node_count()], Vec::new(), 0.0);
        for own in batches {
            let nodes: Vec<u32> = own.iter().map(|own| own[0].0).collect();
            (0..).zip(&nodes).for_each(|(slot, &node)| slots[node as usize] = slot);
            let batch = SourceBatch {
                limit,
                slots: &slots,
                rows: nodes.iter().map(|_| FirstHits::default()).collect(),
            };
            let part =
                parallel.part(0.0, 9.0, 10.0).part(done, done + own.len() as f64, sources.len() as f64);
            search.run(candidates.of_batch(&nodes), Consumer::PerRow(&batch), part)?;
            done += own.len() as f64;
            for (&ends, best) in own.iter().zip(batch.rows) {
                let mut hits = best.hits.into_inner();
                hits.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
                let is_positive = |hit: &&Hit| ends.binary_search_by_key(&hit.node, |end| end.1).is_ok();
                let mut scores: Vec<f64> = hits.iter().filter(is_positive).map(|hit| hit.score).collect();
                scores.resize(ends.len(), 0.0);
                let last = hits.get(depth - 1).map_or(0.0, |hit| hit.score);
                let mut ranking = Ranking::new(scores, last);
                hits.iter().for_each(|hit| ranking.add(hit.score, 1));
                rankings.insert(ends[0].0, ranking);
                in_ties.extend(hits.get(limit - 1).filter(|hit| hit.score == last).map(|_| (ends, last)));
            }
        }

        let pairs: Vec<Link> =
            in_ties.iter().flat_map(|&(ends, _)| ends).map(|&end| train.ordered(end)).collect();
        let (scores, mut recounted) =
            (self.scores_of(&pairs, Predictor::Index(search.formula()), parallel)?, Vec::new());
        let mut scores = scores.into_iter();
        for (ends, last) in in_ties {
            let own: Vec<f64> = scores.by_ref().take(ends.len()).collect();
            if own.contains(&last) {
                rankings.insert(ends[0].0, Ranking::new(own, last));
                recounted.push(ends[0].0);
            }
        }
        self.count_rows(search, &recounted, rankings, parallel.step(9, 10))
    }
}
