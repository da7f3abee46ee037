//! One row of a search by wedges.
//!
//! Hubs make most of a row's wedges and little of its evidence. Where the cut is high enough, their
//! lists are left out, and only partners that come close without them are completed.

use std::mem::take;
use std::ops::Range;

use super::from_start;
use super::kernel::{Cell, revisit, scatter, sweep};
use super::row::Row;
use crate::engine::Hit;
use crate::engine::job::{Job, Memo};
use crate::error::Result;
use crate::graph::Lists;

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

pub(super) trait Weighing: Cell {
    /// A table from degree to the cell value of one wedge.
    fn weights(job: &Job) -> Vec<Self>;
}

impl Weighing for u32 {
    fn weights(job: &Job) -> Vec<Self> {
        job.order.by_degree(|degree| u32::from(degree >= 2))
    }
}

impl Weighing for f64 {
    fn weights(job: &Job) -> Vec<Self> {
        job.order.by_degree(|degree| job.weights()[0].of(degree))
    }
}

pub(super) struct Selector<C> {
    /// All zero between rows, with one to spare.
    cells: Vec<C>,
    weights: Vec<C>,
    /// The positions before this one have degree 2 or more.
    inner: u32,
    /// The stretches of `Lists::entries` that the row has walked.
    walked: Vec<Range<usize>>,
    candidates: Vec<(u32, C)>,
    estimates: Vec<u64>,
    hits: Vec<Hit>,
    memo: Memo,
}

impl<C: Weighing> Selector<C> {
    pub fn new(job: &Job) -> Self {
        Self {
            cells: vec![C::default(); job.order.nodes.len() + 1],
            weights: C::weights(job),
            inner: job.order.count_from(2),
            walked: Vec::new(),
            candidates: Vec::new(),
            estimates: Vec::new(),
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
        let (hubs, rest) = all.split_at(self.hubs_to_leave(&mut row, all));
        self.walk(&mut row, lists, rest)?;
        if !hubs.is_empty() && !self.complete(job, lists, hubs) {
            self.candidates.clear();
            row.set_slack(0.0);
            self.walk(&mut row, lists, all)?;
        }
        self.flush(&mut row)
    }

    fn weight(&self, job: &Job, z: u32) -> C {
        self.weights[job.degree(z) as usize]
    }

    fn hubs_to_leave(&self, row: &mut Row<C>, neighbours: &[u32]) -> usize {
        let job = row.job;
        let fits = |slack: f64, z: u32| slack + self.weight(job, z).into() <= SLACK_SHARE * row.least;
        if !neighbours.first().is_some_and(|&z| fits(0.0, z)) {
            return 0;
        }
        let wedges: u64 = neighbours.iter().map(|&z| u64::from(job.degree(z))).sum();
        let (mut slack, mut count) = (0.0, 0);
        for &z in neighbours {
            let weight: f64 = self.weight(job, z).into();
            if !fits(slack, z)
                || f64::from(job.degree(z)) * row.least < WORTH_LEAVING * weight * wedges as f64
            {
                break;
            }
            slack += weight;
            count += 1;
        }
        row.set_slack(slack);
        count
    }

    /// Walks the wedges through `middles`, and moves the cells that may pass to the candidates.
    fn walk(&mut self, row: &mut Row<C>, lists: &Lists, middles: &[u32]) -> Result<()> {
        let (job, end) = (row.job, row.partners.end as usize);
        // Finding all the lists first lets their cache misses overlap.
        let stretch =
            |&z: &u32| lists.span(z).end - from_start(lists.of(z), &row.partners).len()..lists.span(z).end;
        self.walked.clear();
        self.walked.extend(middles.iter().map(stretch));
        let (cells, mut wedges) = (&mut self.cells[..=end], 0);
        for (&z, stretch) in middles.iter().zip(&mut self.walked) {
            let steps = scatter(cells, &lists.entries[stretch.clone()], self.weights[job.degree(z) as usize]);
            stretch.end = stretch.start + steps;
            wedges += steps;
        }
        (self.cells[end], self.cells[row.x as usize]) = Default::default();
        if !job.wants_links() {
            lists
                .of(row.x)
                .iter()
                .take_while(|&&y| (y as usize) < end)
                .for_each(|&y| self.cells[y as usize] = C::default());
        }
        if wedges / 4 > job.row_limit() && row.slack() == 0.0 {
            self.seed(row, lists)?;
        }
        if wedges * CELLS_A_WEDGE > row.partners.len() {
            self.sweep(row)
        } else {
            self.revisit_lists(row, lists)
        }
    }

    /// Raises a row's own cut early, with the likeliest partners: those at the better end of the
    /// shortest lists.
    fn seed(&mut self, row: &mut Row<C>, lists: &Lists) -> Result<()> {
        let limit = row.job.row_limit();
        let each = (4 * limit).div_ceil(self.walked.len()).max(2);
        for stretch in self.walked.iter().rev().take(4 * limit) {
            let (list, count) = (&lists.entries[stretch.clone()], each.min(stretch.len()));
            for &y in
                if row.job.formula.favours_hubs() { &list[..count] } else { &list[list.len() - count..] }
            {
                let cell = take(&mut self.cells[y as usize]);
                self.candidates.extend((cell > C::default()).then_some((y, cell)));
            }
        }
        self.flush(row)?;
        row.refresh();
        Ok(())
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

    fn revisit_lists(&mut self, row: &mut Row<C>, lists: &Lists) -> Result<()> {
        // The short lists come first: their partners score best, and raise a row's own cut.
        while let Some(stretch) = self.walked.pop() {
            for block in lists.entries[stretch].chunks(LISTED_BLOCK) {
                revisit(
                    &mut self.cells,
                    block,
                    row.threshold(block[0], block[block.len() - 1]),
                    |y, cell| {
                        if !row.loses_tie(y, cell) {
                            self.candidates.push((y, cell));
                        }
                    },
                );
                self.flush_if_full(row)?;
            }
        }
        Ok(())
    }

    /// Adds the hubs' share to the candidates, unless walking the hubs' lists would be less work.
    fn complete(&mut self, job: &Job, lists: &Lists, hubs: &[u32]) -> bool {
        let completing: usize = self.candidates.iter().map(|&(y, _)| lists.span(y).len()).sum();
        if completing > hubs.iter().map(|&z| lists.span(z).len()).sum() {
            return false;
        }
        hubs.iter().for_each(|&z| self.cells[z as usize] = self.weight(job, z));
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
        self.candidates.retain(|&(y, cell)| row.may_pass(y, cell));
        if self.candidates.len() > row.job.row_limit() {
            row.keep_best(&mut self.candidates, row.job.row_limit(), &mut self.estimates);
        }
        self.hits.extend(self.candidates.drain(..).filter_map(|(y, cell)| row.hit(y, cell)));
        row.job.offer(row.x, &mut self.hits)
    }
}
