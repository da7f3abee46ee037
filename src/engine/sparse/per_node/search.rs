//! The search of one row: walk, filter, complete, and score the few that are left.

use super::accumulators::Accumulators;
use super::prefilter::Cutoff;
use super::row::NodeRow;
use crate::engine::layout::Position;
use crate::engine::query::{Hit, Memo, Place, Query, RowScorer, TopK};
use crate::engine::sparse::accumulator::Accumulator;
use crate::engine::sparse::hubs::most_slack;
use crate::error::Result;
use crate::simd::prefetch;

/// The lists of skipped hubs must be this much longer than the others, or looking them up is no less work.
const LONGER: f64 = 1.3;
/// The wedges that a look for a floor must stand to save, for each partner kept.
const WORTH_A_LOOK: usize = 150;
/// A row looks again once its wedges have grown so many times.
const LOOK_AGAIN: usize = 4;
/// The largest hub is skipped unless the other lists have this many times its wedges.
const WORTH_SKIPPING: usize = 4;

pub(super) struct Searcher<C> {
    /// By degree.
    weights: Vec<C>,
    totals: Accumulators<C>,
    found: Vec<(Position, C)>,
    room: Vec<Place>,
    hits: Vec<Hit>,
    memo: Memo,
}

impl<C: Accumulator> Searcher<C> {
    pub fn new(query: &Query) -> Self {
        Self {
            weights: C::weights(query),
            totals: Accumulators::default(),
            found: Vec::new(),
            room: bytemuck::zeroed_vec((3 * query.row_limit()).min(query.layout.len())),
            hits: Vec::new(),
            memo: Memo::default(),
        }
    }

    #[inline]
    fn weight(&self, query: &Query, z: Position) -> C {
        self.weights[query.degree(z) as usize]
    }

    fn slack(&self, query: &Query, hubs: &[Position]) -> f64 {
        hubs.iter().map(|&z| self.weight(query, z).into()).sum()
    }

    pub fn run(&mut self, row: NodeRow) -> Result<()> {
        let (NodeRow { query, x, .. }, middles) = (row, row.middles());
        let threshold = query.threshold(x);
        if threshold > 0.0 && query.partners(x, threshold, &mut self.memo).is_empty() {
            return Ok(());
        }
        self.totals.prepare(row);
        let floor = row.tables.factors.key_of(query, x, threshold);
        let (left, wedges) = self.walk(row, middles, floor);
        let (hubs, walked) = middles.split_at(left);
        let bar = Cutoff { floor, slack: self.slack(query, hubs) as f32 };
        let floor = self.totals.filter(row, walked, wedges, bar, &mut self.found);
        self.complete(row, hubs, floor);
        if query.layout.has_many_nodes() {
            self.found.iter().for_each(|&(y, _)| query.layout.fetch(y));
        }

        let (mut top, mut scorer) = (TopK::new(&mut self.room, query.row_limit()), RowScorer::new(query, x));
        for &(y, total) in &self.found {
            top.offer(Place::new(scorer.score(y, total), query.layout.nodes[y]));
        }
        if let &[hub] = hubs {
            let weight = self.weights[query.degree(hub) as usize];
            offer_through(row, hub, weight, &mut self.totals, &mut self.hits, &mut top);
        }
        self.hits.extend(top.sorted().iter().map(|place| place.hit()).filter(|hit| hit.score >= threshold));
        query.offer(x, &mut self.hits)
    }

    /// Adds the hubs' share to what was found, and drops those that stay under the floor.
    fn complete(&mut self, row: NodeRow, hubs: &[Position], floor: f32) {
        row.tables.hubs.complete(row.lists, hubs, &self.weights, &mut self.totals.all, &mut self.found);
        if row.query.formula.is_plain() && !hubs.is_empty() {
            // Unlike `retain`, this has no branch to mispredict.
            let (least, mut kept) = (C::at_least(floor.into()), 0);
            for at in 0..self.found.len() {
                let candidate = self.found[at];
                self.found[kept] = candidate;
                kept += usize::from(candidate.1 >= least);
            }
            self.found.truncate(kept);
        }
    }

    /// Walks the lists of `middles` from the last, and returns how many it left, and its wedges.
    fn walk(&mut self, row: NodeRow, middles: &[Position], floor: f32) -> (usize, usize) {
        let (query, count) = (row.query, row.query.row_limit());
        let hubs = &middles[..middles.partition_point(|&z| row.tables.hubs.has_bitset(z))];
        if query.layout.has_many_nodes() {
            middles.iter().for_each(|&z| prefetch(&query.layout.degrees[z]));
        }
        // Finding all the lists first lets their cache misses overlap.
        let all: usize = middles.iter().map(|&z| row.through(z).len()).sum();
        let (mut slack, mut wedges, mut next_look) = (self.slack(query, hubs), 0, count);
        // Only where degrees have no say is a key the numerator itself.
        let is_plain = query.formula.is_plain();
        let mut floor = if is_plain { f64::from(floor) } else { 0.0 };
        for (at, &z) in middles.iter().enumerate().rev() {
            let (list, weight) = (row.through(z), self.weight(query, z));
            if at < hubs.len() {
                let (ahead, walked) = (all - wedges, &middles[at + 1..]);
                if at == 0 && list.len() > (wedges / WORTH_SKIPPING).max(4 * count) {
                    return (1, wedges);
                }
                if is_plain && ahead as f64 * walked.len() as f64 >= LONGER * wedges as f64 * (at + 1) as f64
                {
                    if slack >= most_slack(floor) && wedges >= next_look && ahead / WORTH_A_LOOK > count {
                        floor = floor.max(self.totals.look(row, walked).into());
                        next_look = LOOK_AGAIN * wedges;
                    }
                    if slack < most_slack(floor) {
                        return (at + 1, wedges);
                    }
                }
                slack -= weight.into();
            }
            self.totals.add(list, weight);
            wedges += list.len();
            // A list with enough partners that cannot all be linked gives a floor without a look.
            if is_plain && list.len() > count + query.degree(row.x) as usize {
                floor = floor.max(weight.into());
            }
        }
        (0, wedges)
    }
}

/// Offers the best partners that share only this hub. A partner that shares more, and is not on the
/// top, may be offered with the hub's weight alone: it lost with more numerator, so it loses again.
/// `placed` is scratch space.
fn offer_through<C: Accumulator>(
    row: NodeRow,
    hub: Position,
    weight: C,
    totals: &mut Accumulators<C>,
    placed: &mut Vec<Hit>,
    top: &mut TopK,
) {
    let (query, layout, count) = (row.query, row.query.layout, row.query.row_limit());
    let (mut rest, from_front) = (row.through(hub), query.formula.rises_with_degree());
    let best_degree =
        |list: &[Position]| if from_front { list.first() } else { list.last() }.map(|&y| query.degree(y));
    let score_at = |degree: u32| query.tables.scorer.score(weight.into(), query.degree(row.x), degree);
    placed.extend(top.sorted().iter().map(|place| place.hit()));
    if best_degree(rest)
        .is_none_or(|degree| score_at(degree) < top.bar().hit().score.max(query.threshold(row.x)))
    {
        return placed.clear();
    }
    let mark = |totals: &mut Accumulators<C>, value: C| {
        totals.set_linked(row, value);
        placed.iter().for_each(|hit| totals.set(layout.position(hit.node), value));
    };
    mark(totals, weight);
    if query.formula.is_plain() {
        let (score, bar) = (score_at(1), top.bar());
        let ahead = layout.neighbours(hub).iter().take_while(|&&node| Place::new(score, node) < bar);
        let new = ahead.filter(|&&node| totals.is_zero(layout.position(node)));
        new.take(count).for_each(|&node| top.offer(Place::new(score, node)));
    } else {
        // Within one degree the scores are equal and the labels ascend.
        while let Some(degree) = best_degree(rest)
            && let (score, bar) = (score_at(degree), top.bar())
            && score >= bar.hit().score
        {
            let class;
            if from_front {
                (class, rest) = rest.split_at(rest.partition_point(|&y| query.degree(y) == degree));
            } else {
                (rest, class) = rest.split_at(rest.partition_point(|&y| query.degree(y) > degree));
            }
            let new =
                class.iter().filter(|&&y| totals.is_zero(y)).map(|&y| Place::new(score, layout.nodes[y]));
            new.take_while(|&place| place < bar).take(count).for_each(|place| top.offer(place));
            top.tighten();
        }
    }
    mark(totals, C::default());
    placed.clear();
}
