//! One row of a search by wedges, under a cut that all rows share.
//!
//! Hubs make most of a row's wedges and little of its evidence. Where the cut is high enough, their
//! lists are left out, and only partners that come close without them are completed.

use std::ops::Range;

use super::folded::{Folded, MOST_WEDGES};
use super::from_start;
use super::kernel::{Cell, revisit, scatter, sweep};
use super::row::Row;
use crate::engine::Hit;
use crate::engine::job::{Job, Memo};
use crate::engine::lists::Lists;
use crate::error::Result;

/// The share of the needed evidence that the hubs left out may hold.
const SLACK_SHARE: f64 = 0.6;
/// A hub is left out if its share of the wedges is at least this much of its share of the need.
const WORTH_LEAVING: f64 = 0.3;
/// Sweeping all cells beats revisiting the lists once there is a wedge for this many cells.
const CELLS_A_WEDGE: usize = 6;
/// Cells that share one threshold, in a sweep and in a list.
const SWEPT_BLOCK: u32 = 256;
const LISTED_BLOCK: usize = 64;
/// Candidates that gather before they are scored, and the cut is read again.
const BATCH: usize = 24;
/// Where the lists outgrow the cache, how many are asked for ahead of the walk, and how much of each.
const FETCHED_LISTS: usize = 48;
const FETCHED_LINES: usize = 3;

/// The list of one of a row's neighbours, as a stretch of `Lists::entries`, and its weight.
struct Middle<C> {
    stretch: Range<usize>,
    weight: C,
}

pub(super) struct Selector<C> {
    /// All zero between rows, with one to spare.
    cells: Vec<C>,
    /// By degree.
    weights: Vec<C>,
    /// The positions before this one have degree 2 or more.
    inner: u32,
    /// The hubs first. A walk cuts each stretch down to the partners.
    middles: Vec<Middle<C>>,
    /// Where the cells are too many for the cache.
    folded: Option<Folded<C>>,
    hopeful: Vec<u32>,
    candidates: Vec<(u32, C)>,
    hits: Vec<Hit>,
    memo: Memo,
}

impl<C: Cell> Selector<C> {
    pub fn new(job: &Job) -> Self {
        Self {
            cells: vec![C::default(); job.order.nodes.len() + 1],
            weights: C::weights(job),
            inner: job.order.count_from(2),
            middles: Vec::new(),
            folded: job.order.has_many_nodes().then(Folded::new),
            hopeful: Vec::new(),
            candidates: Vec::new(),
            hits: Vec::new(),
            memo: Memo::default(),
        }
    }

    pub fn row(&mut self, job: &Job, lists: &Lists, x: u32) -> Result<()> {
        let Some(mut row) = Row::new(job, x, job.partners(x, job.cut(x), &mut self.memo)) else {
            return Ok(());
        };
        let all = lists.of(x);
        let all = &all[..all.partition_point(|&z| z < self.inner)];
        self.find_middles(lists, all);
        let hubs = self.hubs_to_leave(&mut row);
        self.walk(&mut row, lists, hubs)?;
        if hubs > 0 && !self.candidates.is_empty() && !self.complete(lists, &all[..hubs]) {
            self.candidates.clear();
            row.set_slack(0.0);
            self.find_middles(lists, all);
            self.walk(&mut row, lists, 0)?;
        }
        self.flush(&mut row)
    }

    #[inline]
    fn find_middles(&mut self, lists: &Lists, neighbours: &[u32]) {
        let weights = &self.weights[..];
        let middle = |stretch: Range<usize>| Middle { weight: weights[stretch.len()], stretch };
        self.middles.clear();
        self.middles.extend(neighbours.iter().map(|&z| middle(lists.span(z))));
    }

    fn hubs_to_leave(&self, row: &mut Row<C>) -> usize {
        let (Some(lightest), Some(heaviest)) = (self.middles.first(), self.middles.last()) else { return 0 };
        let mut room = SLACK_SHARE * row.least;
        // The filter is of use only if one wedge cannot make a candidate.
        let room_for_filter = row.least - 1.01 * heaviest.weight.into();
        if self.folded.is_some() && room_for_filter > room / 2.0 {
            room = room.min(room_for_filter);
        }
        if lightest.weight.into() > room {
            return 0;
        }
        let wedges: usize = self.middles.iter().map(|middle| middle.stretch.len()).sum();
        let (mut slack, mut count, worth) = (0.0, 0, WORTH_LEAVING * wedges as f64 / row.least);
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

    /// Walks the wedges through all but the first `hubs`, and moves the cells that may pass to the
    /// candidates.
    fn walk(&mut self, row: &mut Row<C>, lists: &Lists, hubs: usize) -> Result<()> {
        // Finding where all the lists start first lets their cache misses overlap.
        if row.partners.start > 0 {
            for Middle { stretch, .. } in &mut self.middles[hubs..] {
                stretch.start =
                    stretch.end - from_start(&lists.entries[stretch.clone()], &row.partners).len();
            }
        }
        let fetched = if row.job.order.has_many_links() { FETCHED_LISTS } else { 0 };
        self.middles[hubs..]
            .iter()
            .take(fetched)
            .for_each(|middle| lists.fetch(&middle.stretch, FETCHED_LINES));
        if self.walk_folded(row, lists, hubs) {
            return self.flush_if_full(row);
        }
        let end = row.partners.end as usize;
        let (cells, mut wedges) = (&mut self.cells[..=end], 0);
        for at in hubs..self.middles.len() {
            if fetched > 0
                && let Some(ahead) = self.middles.get(at + fetched)
            {
                lists.fetch(&ahead.stretch, FETCHED_LINES);
            }
            let Middle { stretch, weight } = &mut self.middles[at];
            let steps = scatter(cells, &lists.entries[stretch.clone()], *weight);
            stretch.end = stretch.start + steps;
            wedges += steps;
        }
        self.cells[end] = C::default();
        self.clear_linked(row, lists);
        if wedges * CELLS_A_WEDGE > row.partners.len() {
            self.sweep(row)
        } else {
            self.revisit_lists(row, lists, hubs)
        }
    }

    /// The same through the filter, if that is likely to leave few wedges.
    fn walk_folded(&mut self, row: &Row<C>, lists: &Lists, hubs: usize) -> bool {
        let middles = &self.middles[hubs..];
        let (Some(folded), Some(heaviest)) = (&mut self.folded, middles.last()) else { return false };
        let (least, end) = (row.threshold(row.partners.start, row.partners.end - 1), row.partners.end);
        if least <= heaviest.weight
            || middles.iter().map(|middle| middle.stretch.len()).sum::<usize>() > MOST_WEDGES
        {
            return false;
        }
        for Middle { stretch, weight } in middles {
            folded.add(lists.entries[stretch.clone()].iter().copied().take_while(|&y| y < end), *weight);
        }
        self.hopeful.clear();
        folded.finish(least, |y, weight| {
            self.cells[y as usize] += weight;
            self.hopeful.push(y);
        });
        if !self.hopeful.is_empty() {
            self.clear_linked(row, lists);
            revisit(&mut self.cells, &self.hopeful, least, &mut self.candidates);
        }
        true
    }

    /// Clears the cells of those that the job does not ask about.
    #[inline]
    fn clear_linked(&mut self, row: &Row<C>, lists: &Lists) {
        self.cells[row.x as usize] = C::default();
        if !row.job.wants_links() {
            let linked = lists.of(row.x).iter().take_while(|&&y| y < row.partners.end);
            linked.for_each(|&y| self.cells[y as usize] = C::default());
        }
    }

    fn sweep(&mut self, row: &mut Row<C>) -> Result<()> {
        let blocks = (row.partners.len() as u32).div_ceil(SWEPT_BLOCK);
        for block in 0..blocks {
            let first = row.partners.start + block * SWEPT_BLOCK;
            let end = row.partners.end.min(first + SWEPT_BLOCK);
            sweep(
                &mut self.cells[first as usize..end as usize],
                first,
                row.threshold(first, end - 1),
                &mut self.candidates,
            );
            self.flush_if_full(row)?;
        }
        Ok(())
    }

    fn revisit_lists(&mut self, row: &mut Row<C>, lists: &Lists, hubs: usize) -> Result<()> {
        // The short lists come first: their partners score best, and raise the cut.
        for at in (hubs..self.middles.len()).rev() {
            for block in lists.entries[self.middles[at].stretch.clone()].chunks(LISTED_BLOCK) {
                let least = row.threshold(block[0], block[block.len() - 1]);
                revisit(&mut self.cells, block, least, &mut self.candidates);
                self.flush_if_full(row)?;
            }
        }
        Ok(())
    }

    /// Adds the hubs' share to the candidates, unless walking the hubs' lists would be less work.
    fn complete(&mut self, lists: &Lists, hubs: &[u32]) -> bool {
        let completing: usize = self.candidates.iter().map(|&(y, _)| lists.span(y).len()).sum();
        if completing > self.middles[..hubs.len()].iter().map(|hub| hub.stretch.len()).sum() {
            return false;
        }
        hubs.iter().zip(&self.middles).for_each(|(&z, hub)| self.cells[z as usize] = hub.weight);
        let marked = &self.cells[..=hubs[hubs.len() - 1] as usize];
        for (y, cell) in &mut self.candidates {
            lists.of(*y).iter().map_while(|&z| marked.get(z as usize)).for_each(|&weight| *cell += weight);
        }
        hubs.iter().for_each(|&z| self.cells[z as usize] = C::default());
        true
    }

    #[inline]
    fn flush_if_full(&mut self, row: &mut Row<C>) -> Result<()> {
        if self.candidates.len() >= BATCH && row.slack() == 0.0 {
            self.flush(row)?;
            row.refresh();
        }
        Ok(())
    }

    fn flush(&mut self, row: &mut Row<C>) -> Result<()> {
        self.hits.extend(self.candidates.drain(..).filter_map(|(y, cell)| row.hit(y, cell)));
        row.job.offer(row.x, &mut self.hits)
    }
}
