//! The paper's estimate of the AUC, from random comparisons of a positive with a negative.

use super::evaluator::Evaluator;
use super::predictor::Predictor;
use super::scope::Scope;
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::random::Random;

const BATCH: u64 = 1 << 15;

/// Draws pairs of a scope that are no link. It passes over the links, and does not reject them, so a
/// nearly complete graph is no slower.
struct Unlinked<'a> {
    graph: &'a Graph,
    scope: &'a Scope,
    columns: Vec<u32>,
    /// For each source, the columns that are no partners of it, in ascending order.
    closed: Vec<u32>,
    starts: Vec<usize>,
    /// The running sum of each source's partners.
    ends: Vec<u64>,
}

impl<'a> Unlinked<'a> {
    fn new(graph: &'a Graph, scope: &'a Scope) -> Self {
        let columns: Vec<u32> = scope.columns(graph).collect();
        let (mut closed, mut starts, mut ends, mut total) = (Vec::new(), vec![0], Vec::new(), 0);
        for x in graph.sources() {
            if scope.candidates().rows.has(x) {
                let start = closed.len();
                closed.extend(scope.taken(graph, x));
                closed[start..].sort();
                total += (columns.len() - (closed.len() - start)) as u64;
            }
            starts.push(closed.len());
            ends.push(total);
        }
        Self { graph, scope, columns, closed, starts, ends }
    }

    fn total(&self) -> u64 {
        self.ends.last().copied().unwrap_or(0)
    }

    fn draw(&self, random: &mut Random) -> Link {
        loop {
            let (x, y) = self.draw_by_row(random);
            // Where only some pairs stand in two rows, those would come up twice as often as the others.
            let is_once = x < y || self.scope.is_rectangle_whole() || !self.scope.is_mutual(self.graph, x, y);
            if is_once && !self.scope.candidates().excludes(x, y) {
                return (x, y);
            }
        }
    }

    fn draw_by_row(&self, random: &mut Random) -> Link {
        let number = random.below(self.total());
        let x = self.ends.partition_point(|&end| end <= number);
        let (wanted, closed) =
            ((self.ends[x] - number) as usize, &self.closed[self.starts[x]..self.starts[x + 1]]);
        // The first column up to which there are `wanted` partners.
        let (mut low, mut high) = (wanted - 1, wanted - 1 + closed.len());
        while low < high {
            let middle = low.midpoint(high);
            let partners = middle + 1 - closed.partition_point(|&y| y <= self.columns[middle]);
            if partners < wanted { low = middle + 1 } else { high = middle }
        }
        (x as u32, self.columns[low])
    }
}

impl Evaluator<'_> {
    /// Each predictor's share of wins over the same `draws` comparisons, if there is a negative.
    pub fn sampled_auc(
        &self,
        predictors: &[Predictor],
        draws: u64,
        random: &mut Random,
        parallel: Parallel,
    ) -> Result<Vec<Option<f64>>> {
        let unlinked = Unlinked::new(self.whole, self.scope);
        if self.negatives.map_or_else(|| self.scope.unlinked(self.whole) == 0, <[Link]>::is_empty) {
            return Ok(vec![None; predictors.len()]);
        }
        let mut of_positives = vec![Vec::new(); predictors.len()];
        self.score(self.positives, predictors, parallel, |at, scores| of_positives[at] = scores.to_vec())?;
        let mut half_wins = vec![0u64; predictors.len()];
        for done in (0..draws).step_by(BATCH as usize) {
            parallel.report(done as usize, draws as usize)?;
            let draw = |_| {
                let positive = random.index(self.positives.len());
                (
                    positive,
                    if let Some(given) = self.negatives { random.pick(given) } else { unlinked.draw(random) },
                )
            };
            let (positives, negatives): (Vec<usize>, Vec<Link>) =
                (done..draws.min(done + BATCH)).map(draw).unzip();
            self.score(&negatives, predictors, parallel, |at, scores| {
                for (&positive, &negative) in positives.iter().zip(scores) {
                    half_wins[at] += u64::from(of_positives[at][positive] > negative)
                        + u64::from(of_positives[at][positive] >= negative);
                }
            })?;
        }
        Ok(half_wins.into_iter().map(|half_wins| Some(half_wins as f64 / (2 * draws) as f64)).collect())
    }
}
