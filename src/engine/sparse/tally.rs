//! Every overlap of a row, with exact sums. Histograms want all pairs, so nothing is pruned.

use std::mem::take;
use std::ops::Range;

use super::accumulator::{clear_unwanted, collect};
use crate::engine::layout::{Csr, Layout, Position, scatter};
use crate::engine::query::{Consumer, Hit, Overlap, Query, Sink, Tally};
use crate::error::Result;
use crate::index::{Formula, Numerator, Scale, sums};

const BATCH: usize = 512;

type WideSums = [u128; Overlap::MAX_WEIGHTS];

/// A tally that needs nothing of a pair but its rounded sum under one weight. So it can take the scores of that
/// index, which need only half the bits.
pub(super) struct OneSum<'a> {
    layout: &'a Layout<'a>,
    tally: &'a dyn Tally,
    pub formula: Formula,
}

impl<'a> OneSum<'a> {
    pub fn of(query: &Query<'a>) -> Option<Self> {
        let (Consumer::Histograms(tally), &[weight]) = (query.consumer, query.weights()) else { return None };
        let formula = Formula { numerator: Numerator::Sum(weight), scale: Scale::Plain };
        (!tally.summary()?.triples).then_some(Self { layout: query.layout, tally, formula })
    }
}

impl Sink for OneSum<'_> {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, node: u32, hits: &[Hit]) -> Result<()> {
        if self.tally.take_sums(hits) {
            return Ok(());
        }
        let overlap =
            |hit: &Hit| Overlap { partner: self.layout.column(hit.node), count: 0, sums: [hit.score, 0.0] };
        self.tally.add_overlaps(self.layout.row(node), &hits.iter().map(overlap).collect::<Vec<_>>());
        Ok(())
    }
}

pub(super) struct Tallier {
    counts: Vec<u32>,
    /// By position, and the weights by degree. Without weights both are empty.
    sums: Vec<WideSums>,
    weights: Vec<WideSums>,
    walked: Vec<Range<usize>>,
    found: Vec<(Position, u32)>,
    overlaps: Vec<Overlap>,
}

impl Tallier {
    pub fn new(query: &Query) -> Self {
        let (nodes, weights) = (query.layout.len(), query.weights());
        let widened =
            |degree| std::array::from_fn(|at| weights.get(at).map_or(0, |w| sums::widen(w.of(degree))));
        let (sums, weights) = match weights {
            [] => Default::default(),
            _ => (vec![WideSums::default(); nodes + 1], query.layout.by_degree(widened)),
        };
        Self {
            counts: vec![0; nodes + 1],
            sums,
            weights,
            walked: Vec::new(),
            found: Vec::new(),
            overlaps: Vec::new(),
        }
    }

    /// The partners are the positions before `x`.
    pub fn row(&mut self, query: &Query, lists: &Csr, x: Position) -> Result<()> {
        let (partners, Self { counts, sums, weights, walked, found, overlaps }) =
            (query.columns.before(x), self);
        walked.clear();
        for (z, span) in lists.spans(lists.before(x, query.layout.middles().end)) {
            let steps = scatter(&mut counts[..=partners.end.index()], &lists.entries[span.clone()], 1);
            if let Some(&[first, second]) = weights.get(lists.degree(z, &span)) {
                let sums = &mut sums[..];
                for y in &lists.entries[span.start..][..steps] {
                    let sums = &mut sums[y.index()];
                    *sums = [sums[0] + first, sums[1] + second];
                }
            }
            walked.push(span.start..span.start + steps);
        }
        clear_unwanted(counts, query, lists, x, partners.end);
        if !sums.is_empty() {
            clear_unwanted(sums, query, lists, x, partners.end);
        }
        let mut flush = |found: &mut Vec<(Position, u32)>| {
            overlaps.clear();
            overlaps.extend(found.drain(..).map(|(partner, count)| {
                let sums =
                    sums.get_mut(partner.index()).map_or([0.0; 2], |sums| take(sums).map(sums::narrow));
                Overlap { partner, count, sums }
            }));
            query.deliver(x, overlaps, &mut Vec::new())
        };
        let walked = walked.iter().map(|stretch| &lists.entries[stretch.clone()]);
        collect(counts, partners.range(), walked, found, |_, found| {
            if found.len() >= BATCH {
                flush(found)?;
            }
            Ok(1)
        })?;
        flush(found)
    }
}
