//! The general search of one row by wedges: walk the lists of its neighbours, less the hubs that can be
//! skipped, then collect the totals that may reach the threshold, and leave all totals zero again.

use std::ops::Range;

use super::accumulator::{Accumulator, clear_unwanted, collect, revisit};
use super::hubs::{Hubs, most_slack};
use super::row::RowBounds;
use super::sketch::{MOST_WEDGES, Sketch};
use crate::engine::layout::{Csr, Position, Positions, from_start, scatter};
use crate::engine::query::{Hit, Memo, Query};
use crate::error::Result;

/// A hub is skipped if its share of the wedges is at least this much of its share of the minimum overlap.
const WORTH_SKIPPING: f64 = 0.3;
/// Totals that gather before they are scored, and the threshold is read again.
const BATCH: usize = 24;
/// Where the lists outgrow the cache, how many are asked for ahead of the walk, and how much of each.
const FETCHED_LISTS: usize = 48;
const FETCHED_LINES: usize = 3;

/// The list of one of a row's neighbours, as a stretch of `Csr::entries`, and its weight.
struct Middle<C> {
    stretch: Range<usize>,
    weight: C,
}

pub(super) struct Selector<C> {
    /// All zero between rows, with one to spare.
    totals: Vec<C>,
    /// By degree.
    weights: Vec<C>,
    /// The positions before this one have degree 2 or more.
    inner: Position,
    /// The hubs first. A walk cuts each stretch down to the partners.
    middles: Vec<Middle<C>>,
    /// Where the totals are too many for the cache.
    sketch: Option<Sketch<C>>,
    candidates: Vec<Position>,
    found: Vec<(Position, C)>,
    hits: Vec<Hit>,
    memo: Memo,
}

impl<C: Accumulator> Selector<C> {
    pub fn new(query: &Query) -> Self {
        Self {
            totals: vec![C::default(); query.layout.len() + 1],
            weights: C::weights(query),
            inner: query.layout.middles().end,
            middles: Vec::new(),
            sketch: query.layout.has_many_nodes().then(Sketch::new),
            candidates: Vec::new(),
            found: Vec::new(),
            hits: Vec::new(),
            memo: Memo::default(),
        }
    }

    pub fn row(&mut self, query: &Query, lists: &Csr, x: Position) -> Result<()> {
        let Some(mut row) = RowBounds::new(query, x, query.partners(x, query.threshold(x), &mut self.memo))
        else {
            return Ok(());
        };
        let all = lists.before(x, self.inner);
        self.find_middles(lists, all);
        let hubs = self.hubs_to_skip(&mut row);
        self.walk(&mut row, lists, hubs)?;
        if hubs > 0 && !self.found.is_empty() && !self.complete(lists, &all[..hubs]) {
            self.found.clear();
            row.set_slack(0.0);
            self.find_middles(lists, all);
            self.walk(&mut row, lists, 0)?;
        }
        row.offer(&mut self.found, &mut self.hits)
    }

    #[inline]
    fn find_middles(&mut self, lists: &Csr, neighbours: &[Position]) {
        let weights = &self.weights[..];
        let middle =
            |z, stretch: Range<usize>| Middle { weight: weights[lists.degree(z, &stretch)], stretch };
        self.middles.clear();
        self.middles.extend(neighbours.iter().map(|&z| middle(z, lists.span(z))));
    }

    fn hubs_to_skip(&self, row: &mut RowBounds<C>) -> usize {
        let (Some(lightest), Some(heaviest)) = (self.middles.first(), self.middles.last()) else { return 0 };
        let mut room = most_slack(row.least);
        // The sketch is of use only if one wedge cannot make a candidate.
        let room_for_sketch = row.least - 1.01 * heaviest.weight.into();
        if self.sketch.is_some() && room_for_sketch > room / 2.0 {
            room = room.min(room_for_sketch);
        }
        if lightest.weight.into() > room {
            return 0;
        }
        let wedges: usize = self.middles.iter().map(|middle| middle.stretch.len()).sum();
        let (mut slack, mut count, worth) = (0.0, 0, WORTH_SKIPPING * wedges as f64 / row.least);
        for Middle { stretch, weight } in &self.middles {
            let weight: f64 = (*weight).into();
            if slack + weight > room || f64::from(stretch.len() as u32) < worth * weight {
                break;
            }
            slack += weight;
            count += 1;
        }
        row.set_slack(slack);
        count
    }

    /// Walks the wedges through all but the first `hubs`, and moves the totals that may pass to `found`.
    fn walk(&mut self, row: &mut RowBounds<C>, lists: &Csr, hubs: usize) -> Result<()> {
        // Finding where all the lists start first lets their cache misses overlap.
        if row.partners.start > Position(0) {
            for Middle { stretch, .. } in &mut self.middles[hubs..] {
                stretch.start = stretch.end - from_start(&lists.entries[stretch.clone()], row.partners).len();
            }
        }
        let fetched = if row.query.layout.has_many_links() { FETCHED_LISTS } else { 0 };
        self.middles[hubs..]
            .iter()
            .take(fetched)
            .for_each(|middle| lists.fetch(&middle.stretch, FETCHED_LINES));
        if self.walk_sketch(row, lists, hubs) {
            return Ok(());
        }
        let end = row.partners.end.index();
        let totals = &mut self.totals[..=end];
        for at in hubs..self.middles.len() {
            if fetched > 0
                && let Some(ahead) = self.middles.get(at + fetched)
            {
                lists.fetch(&ahead.stretch, FETCHED_LINES);
            }
            let Middle { stretch, weight } = &mut self.middles[at];
            stretch.end = stretch.start + scatter(totals, &lists.entries[stretch.clone()], *weight);
        }
        clear_unwanted(&mut self.totals, row.query, lists, row.x, row.partners.end);
        let Self { totals, middles, found, hits, .. } = self;
        let walked = middles[hubs..].iter().map(|middle| &lists.entries[middle.stretch.clone()]);
        collect(
            totals,
            row.partners.range(),
            walked,
            found,
            #[inline(always)]
            |ends, found| {
                if found.len() >= BATCH && row.slack() == 0.0 {
                    row.offer(found, hits)?;
                    row.refresh();
                }
                Ok(row.least_total_among(Positions::spanning(&ends)))
            },
        )
    }

    /// The same through the sketch, if that is likely to leave few wedges.
    fn walk_sketch(&mut self, row: &RowBounds<C>, lists: &Csr, hubs: usize) -> bool {
        let middles = &self.middles[hubs..];
        let (Some(sketch), Some(heaviest)) = (&mut self.sketch, middles.last()) else { return false };
        let (least, end) = (row.least_total_among(row.partners), row.partners.end);
        if least <= heaviest.weight
            || middles.iter().map(|middle| middle.stretch.len()).sum::<usize>() > MOST_WEDGES
        {
            return false;
        }
        for Middle { stretch, weight } in middles {
            sketch.add(lists.entries[stretch.clone()].iter().copied().take_while(|&y| y < end), *weight);
        }
        self.candidates.clear();
        sketch.finish(least, |y, weight| {
            self.totals[y.index()] += weight;
            self.candidates.push(y);
        });
        if !self.candidates.is_empty() {
            clear_unwanted(&mut self.totals, row.query, lists, row.x, row.partners.end);
            revisit(&mut self.totals, &self.candidates, least, &mut self.found);
        }
        true
    }

    /// Completes what was found, unless walking the hubs' lists would be less work.
    fn complete(&mut self, lists: &Csr, hubs: &[Position]) -> bool {
        let completing: usize = self.found.iter().map(|&(y, _)| lists.span(y).len()).sum();
        let pays = completing <= self.middles[..hubs.len()].iter().map(|hub| hub.stretch.len()).sum();
        if pays {
            Hubs::default().complete(lists, hubs, &self.weights, &mut self.totals, &mut self.found);
        }
        pays
    }
}
