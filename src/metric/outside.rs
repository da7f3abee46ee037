//! Someone else's scores, which may be any numbers, as the grades that the histograms count.
//!
//! The metrics need only know where a score stands among a few *cuts*: those of the positives, and for
//! `top-popularity` the best ones. A grade counts the cuts and the gaps up to it, and a pair that has no
//! score gets 0. So the scores are never sorted, and a matrix of them can stay in its file.

use super::evaluator::Evaluator;
use super::score_matrix::ScoreMatrix;
use crate::error::Result;
use crate::graph::Link;
use crate::host::Parallel;

/// None is NaN, and no pair has two.
pub(crate) enum ScoreStore<'a> {
    /// In the order of links.
    Pairs(Vec<(Link, f64)>),
    Matrix(ScoreMatrix<'a>),
}

impl ScoreStore<'_> {
    fn of(&self, pairs: impl Iterator<Item = Link>) -> Result<Vec<Option<f64>>> {
        match self {
            Self::Pairs(scores) => {
                let find = |pair| scores.binary_search_by_key(&pair, |&(pair, _)| pair).ok();
                Ok(pairs.map(|pair| Some(scores[find(pair)?].1)).collect())
            }
            Self::Matrix(matrix) => matrix.of(pairs),
        }
    }

    /// Visits the pairs in the scope that the training graph does not link.
    fn each(
        &self,
        evaluator: &Evaluator,
        parallel: Parallel,
        mut visit: impl FnMut(Link, f64),
    ) -> Result<()> {
        let train = evaluator.engine.graph();
        let mut offer = |(x, y): Link, score: f64| {
            if evaluator.scope.has(train, (x, y)) && !train.has_link(x, y) {
                visit(train.ordered((x, y)), score);
            }
        };
        match self {
            Self::Pairs(scores) => scores.iter().for_each(|&(pair, score)| offer(pair, score)),
            Self::Matrix(matrix) => matrix.each(parallel, offer)?,
        }
        Ok(())
    }
}

pub(crate) struct Graded<'a> {
    store: ScoreStore<'a>,
    /// Distinct, in ascending order.
    cuts: Vec<f64>,
    /// The positives and the negatives that have no score.
    pub missed: [u64; 2],
}

impl<'a> Graded<'a> {
    /// The grades tell apart the `top` best scores too.
    pub fn new(store: ScoreStore<'a>, evaluator: &Evaluator, top: u64, parallel: Parallel) -> Result<Self> {
        let distinct = |scores: &mut Vec<f64>| {
            scores.sort_unstable_by(f64::total_cmp);
            scores.dedup();
        };
        let top = usize::try_from(top).unwrap_or(usize::MAX);
        let (mut best, mut scored) = (Vec::new(), 0);
        let mut take = |score: f64| {
            scored += 1;
            best.extend((top > 0).then_some(score));
            if best.len() / 2 > top {
                distinct(&mut best);
                best.drain(..best.len().saturating_sub(top));
            }
        };
        let mut cuts: Vec<f64> =
            store.of(evaluator.positives.iter().copied())?.into_iter().flatten().collect();
        let positives = evaluator.positives.len() as u64;
        let pairs = if let Some(negatives) = evaluator.negatives {
            let scores = store.of(negatives.iter().copied())?.into_iter().flatten();
            scores.chain(cuts.iter().copied()).for_each(take);
            negatives.len() as u64 + positives
        } else {
            store.each(evaluator, parallel, |_, score| take(score))?;
            evaluator.scope.unlinked(evaluator.engine.graph())
        };
        let missed = positives - cuts.len() as u64;
        cuts.extend(best);
        distinct(&mut cuts);
        Ok(Self { store, cuts, missed: [missed, pairs - scored - missed] })
    }

    #[inline]
    fn grade(&self, score: f64) -> f64 {
        let under = self.cuts.partition_point(|&cut| cut < score);
        (1 + 2 * under + usize::from(self.cuts.get(under) == Some(&score))) as f64
    }

    /// The grades of pairs that are in the order of links.
    pub(super) fn of(&self, pairs: impl Iterator<Item = Link>) -> Result<Vec<f64>> {
        Ok(self.store.of(pairs)?.into_iter().map(|score| score.map_or(0.0, |own| self.grade(own))).collect())
    }

    /// Visits the positives and the unlinked pairs that have a score, with its grade.
    pub(super) fn each(
        &self,
        evaluator: &Evaluator,
        parallel: Parallel,
        mut visit: impl FnMut(Link, f64),
    ) -> Result<()> {
        self.store.each(evaluator, parallel, |pair, score| visit(pair, self.grade(score)))
    }
}
