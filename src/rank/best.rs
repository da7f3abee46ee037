//! The best pairs, under a running threshold.
//!
//! A short list is cut back to its best whenever it has grown a little. For a long one that would keep
//! the other threads waiting, so a histogram of the scores raises the threshold in between.
//!
//! Millions of pairs can tie at the threshold. Once ties are plenty the search stops asking for them, and
//! a short scan in label order finds the first few afterwards.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use super::pair::Pair;
use super::request::Request;
use super::{rows, sort};
use crate::engine::{Candidates, Consumer, Hit, ListedBy, NodeSet, Sink};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;
use crate::simd::room_if_available;

/// What a wanted pair takes: a long list grows to twice its length, and sorting copies it.
pub(super) const PAIR_BYTES: usize = 4 * size_of::<Pair>();
/// From so many pairs on, a list is long.
const LONG: usize = 1 << 14;
/// A histogram's bins ignore so many bits of a score, which makes them 0.4% wide.
const IGNORED_BITS: u32 = 44;

/// The kept pairs, counted by the leading bits of their scores.
struct ScoreCounts {
    counts: Vec<usize>,
    /// The highest bin with enough pairs in and above it, and their number.
    lowest: usize,
    from_lowest: usize,
}

impl ScoreCounts {
    #[inline]
    fn add(&mut self, score: f64) {
        let bin = (score.to_bits() >> IGNORED_BITS) as usize;
        self.counts[bin] += 1;
        self.from_lowest += usize::from(bin >= self.lowest);
    }

    /// A score that `count` pairs have reached, or 0.
    fn threshold(&mut self, count: usize) -> f64 {
        while self.from_lowest >= count + self.counts[self.lowest] {
            self.from_lowest -= self.counts[self.lowest];
            self.lowest += 1;
        }
        f64::from_bits((self.lowest as u64) << IGNORED_BITS)
    }
}

struct Best<'a> {
    graph: &'a Graph,
    count: usize,
    /// Ties that are taken before the search gives them up.
    patience: usize,
    threshold: AtomicU64,
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    pairs: Vec<Pair>,
    histogram: Option<ScoreCounts>,
    /// The last of the best `count` when they were last picked out.
    worst: Option<Pair>,
    ties: usize,
    /// A score whose ties were not all seen.
    given_up: Option<f64>,
}

impl Kept {
    #[inline]
    fn push(&mut self, pair: Pair, count: usize) {
        self.pairs.push(pair);
        match &mut self.histogram {
            None if self.pairs.len() > count + self.worst.map_or(0, |_| count / 8) => self.keep_best(count),
            None => {}
            Some(histogram) => {
                histogram.add(pair.score);
                if self.pairs.len() == 2 * count {
                    let threshold = histogram.threshold(count);
                    self.pairs.retain(|pair| pair.score >= threshold);
                    if self.pairs.len() > count + count / 2 {
                        self.keep_best(count);
                    }
                }
            }
        }
    }

    fn keep_best(&mut self, count: usize) {
        let (_, &mut worst, dropped) = self.pairs.select_nth_unstable_by(count - 1, Pair::ranking);
        if self.worst.replace(worst).is_none_or(|before| before.score < worst.score) {
            self.ties = 0;
        }
        self.ties += dropped.iter().filter(|pair| pair.score == worst.score).count();
        self.pairs.truncate(count);
    }
}

impl Sink for Best<'_> {
    fn threshold(&self) -> f64 {
        f64::from_bits(self.threshold.load(Relaxed))
    }

    fn limit(&self) -> usize {
        self.count
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        let mut kept = self.kept.lock();
        for pair in hits.iter().map(|hit| Pair::between(self.graph, node, hit.node, hit.score)) {
            match kept.worst {
                Some(worst) if pair.ranking(&worst).is_gt() => {
                    kept.ties += usize::from(pair.score == worst.score)
                }
                _ => kept.push(pair, self.count),
            }
        }
        let mut threshold = kept.histogram.as_mut().map_or(0.0, |histogram| histogram.threshold(self.count));
        if let Some(Pair { mut score, .. }) = kept.worst {
            if kept.ties > self.patience {
                kept.given_up = Some(score);
                score = score.next_up();
            }
            threshold = threshold.max(score);
        }
        if threshold > self.threshold() {
            self.threshold.store(threshold.to_bits(), Relaxed);
        }
        Ok(())
    }
}

/// The best `count` pairs that score above 0, in order.
pub(super) fn find(request: &Request, count: usize, parallel: Parallel) -> Result<Vec<Pair>> {
    let &Request { search, graph, candidates, min_score, .. } = request;
    // The scan covers all nodes, which would cost far more than a small rectangle.
    let has_few_rows =
        || !candidates.rows.is_all() && 16 * candidates.listers(graph).len() < graph.node_count();
    // And it would go by the shortlists of other rows.
    let patience = if !candidates.columns.is_all() || has_few_rows() || candidates.shortlist.is_some() {
        usize::MAX
    } else {
        4 * count
    };
    let mut kept = Kept::default();
    if count >= LONG {
        kept.histogram =
            Some(ScoreCounts { counts: vec![0; 1 << (63 - IGNORED_BITS)], lowest: 0, from_lowest: 0 });
        kept.pairs = room_if_available((2 * count as u64).min(graph.pair_count()) as usize);
    }
    let best = Best {
        graph,
        count,
        patience,
        threshold: AtomicU64::new(min_score.to_bits()),
        kept: Mutex::new(kept),
    };
    search.run(candidates, Consumer::Top(&best), parallel)?;
    let Kept { mut pairs, given_up, histogram, .. } = best.kept.into_inner();
    let threshold = histogram.map_or(0.0, |mut histogram| histogram.threshold(count));
    pairs.retain(|pair| pair.score >= threshold);
    let mut pairs = sort::sorted(vec![pairs], parallel.silent())?;
    pairs.truncate(count);
    if let Some(score) = given_up.filter(|&score| pairs[count - 1].score == score) {
        pairs.retain(|pair| pair.score > score);
        let in_label_order =
            Candidates { shard: NodeSet(None), ..candidates.listed_by(ListedBy::FirstLabel) };
        rows::scan(request, in_label_order, score..=score, parallel.silent(), |x, hits| {
            let ties = hits.iter().map(|hit| hit.node);
            let ties = ties.filter(|&y| candidates.holds(graph, x, y));
            pairs.extend(ties.take(count - pairs.len()).map(|y| Pair::between(graph, x, y, score)));
            Ok(pairs.len() < count)
        })?;
    }
    Ok(pairs)
}
