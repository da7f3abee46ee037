//! One row of a search by wedges.
//!
//! Hubs make most of a row's wedges and little of its evidence. Where the cut is high enough, their
//! lists are left out, and only partners that come close without them are completed.

use std::mem::take;
use std::ops::Range;

use super::kernel::{BLOCK, Cell, passing, scatter};
use super::{exact_sum, from_start};
use crate::engine::Hit;
use crate::engine::job::{Job, Memo};
use crate::engine::panel::ones;
use crate::error::Result;
use crate::graph::Lists;
use crate::index::{Evidence, Need, round, round_within};

/// The share of the needed evidence that the hubs left out may hold.
const SLACK_SHARE: f64 = 0.5;

/// Sweeping all cells beats revisiting the lists once there is a wedge for this many cells.
const CELLS_A_WEDGE: usize = 6;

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
    /// All zero between rows.
    cells: Vec<C>,
    weights: Vec<C>,
    /// The stretches of `Lists::entries` that the row has walked.
    walked: Vec<Range<usize>>,
    candidates: Vec<(u32, C)>,
    hits: Vec<Hit>,
    memo: Memo,
}

/// What the harvest of a row tests its cells against.
struct Row<'a> {
    job: &'a Job<'a>,
    x: u32,
    partners: Range<u32>,
    cut: f64,
    need: Need,
    /// The least evidence that any of the partners needs.
    least: f64,
    /// The evidence that the hubs left out could add.
    slack: f64,
    /// The relative error of a cell.
    error: f64,
}

impl Row<'_> {
    /// Takes up a cut that has risen, and says whether anything can still reach it.
    fn refresh(&mut self) -> bool {
        self.cut = self.job.cut(self.x);
        self.need = self.job.need(self.x, self.cut);
        let least = self.job.least_evidence(self.x, self.cut, self.partners.start, self.partners.end - 1);
        self.least = least.unwrap_or(f64::INFINITY);
        least.is_some()
    }

    #[inline]
    fn threshold<C: Cell>(&self, need: f64) -> C {
        C::at_least(need.max(self.least) * (1.0 - self.error) - self.slack)
    }

    #[inline]
    fn need_of(&self, y: u32) -> f64 {
        self.need.of(self.job.factor(y))
    }

    fn score(&self, y: u32, evidence: f64) -> f64 {
        let (job, order) = (self.job, self.job.order);
        let Evidence::Sum(weight) = job.formula.evidence else {
            return job.formula.score(evidence, job.degree(self.x), job.degree(y));
        };
        round_within(evidence, self.error).unwrap_or_else(|| {
            let common = order.graph.common_neighbours(order.nodes[self.x as usize], order.nodes[y as usize]);
            round(exact_sum(order, weight, common))
        })
    }
}

impl<C: Weighing> Selector<C> {
    pub fn new(job: &Job) -> Self {
        Self {
            cells: vec![C::default(); job.order.nodes.len()],
            weights: C::weights(job),
            walked: Vec::new(),
            candidates: Vec::new(),
            hits: Vec::new(),
            memo: Memo::default(),
        }
    }

    pub fn row(&mut self, job: &Job, lists: &Lists, x: u32) -> Result<()> {
        let cut = job.cut(x);
        let partners = job.partners(x, cut, &mut self.memo);
        let terms = if job.weights().is_empty() { 0.0 } else { f64::from(job.degree(x)) + 2.0 };
        let error = terms * f64::EPSILON / 2.0;
        let mut row = Row { job, x, partners, cut, need: job.need(x, cut), least: 0.0, slack: 0.0, error };
        if row.partners.is_empty() || !row.refresh() {
            return Ok(());
        }
        let all = lists.of(x);
        let all = &all[..all.partition_point(|&z| job.degree(z) >= 2)];
        let (hubs, rest) = all.split_at(self.hubs_to_leave(&mut row, all));
        self.walk(&mut row, lists, rest)?;
        if !hubs.is_empty() && !self.complete(&row, lists, hubs) {
            self.candidates.clear();
            row.slack = 0.0;
            self.walk(&mut row, lists, all)?;
        }
        self.flush(&mut row)
    }

    fn weight(&self, job: &Job, z: u32) -> C {
        self.weights[job.degree(z) as usize]
    }

    /// Leaves out a hub while its share of the wedges is above its share of the need.
    fn hubs_to_leave(&self, row: &mut Row, neighbours: &[u32]) -> usize {
        let job = row.job;
        let fits = |slack: f64, z: u32| slack + self.weight(job, z).into() <= SLACK_SHARE * row.least;
        if !neighbours.first().is_some_and(|&z| fits(0.0, z)) {
            return 0;
        }
        let wedges: u64 = neighbours.iter().map(|&z| u64::from(job.degree(z))).sum();
        let (mut slack, mut count) = (0.0, 0);
        for &z in neighbours {
            let weight: f64 = self.weight(job, z).into();
            if !fits(slack, z) || f64::from(job.degree(z)) * row.least < weight * wedges as f64 {
                break;
            }
            slack += weight;
            count += 1;
        }
        row.slack = slack;
        count
    }

    /// Walks the wedges through `middles`, and moves the cells that may pass to the candidates.
    fn walk(&mut self, row: &mut Row, lists: &Lists, middles: &[u32]) -> Result<()> {
        let job = row.job;
        self.walked.clear();
        let mut wedges = 0;
        for &z in middles {
            let (list, weight) = (from_start(lists.of(z), &row.partners), self.weight(job, z));
            let steps = scatter(&mut self.cells[..row.partners.end as usize], list, weight);
            let start = lists.span(z).end - list.len();
            self.walked.push(start..start + steps);
            wedges += steps;
        }
        self.cells[row.x as usize] = C::default();
        if !job.wants_links() {
            let linked = lists.of(row.x).iter().take_while(|&&y| y < row.partners.end);
            linked.for_each(|&y| self.cells[y as usize] = C::default());
        }
        if wedges * CELLS_A_WEDGE > row.partners.len() { self.sweep(row) } else { self.revisit(row, lists) }
    }

    fn sweep(&mut self, row: &mut Row) -> Result<()> {
        let blocks = row.partners.len().div_ceil(BLOCK);
        for step in 0..blocks {
            let block = if row.job.formula.favours_hubs() { step } else { blocks - 1 - step };
            let first = row.partners.start + (block * BLOCK) as u32;
            let end = row.partners.end.min(first + BLOCK as u32);
            let least = row.threshold(row.need_of(first).min(row.need_of(end - 1)));
            let cells = &mut self.cells[first as usize..end as usize];
            let found = ones(passing(cells, least)).map(|at| (first + at as u32, cells[at]));
            self.candidates.extend(found);
            cells.fill(C::default());
            self.flush_if_full(row)?;
        }
        Ok(())
    }

    fn revisit(&mut self, row: &mut Row, lists: &Lists) -> Result<()> {
        // The short lists come first: their partners score best, and raise a row's own cut.
        while let Some(stretch) = self.walked.pop() {
            for block in lists.entries[stretch].chunks(BLOCK) {
                let least: C = row.threshold(row.need_of(block[0]).min(row.need_of(block[block.len() - 1])));
                for &y in block {
                    let cell = take(&mut self.cells[y as usize]);
                    if cell >= least {
                        self.candidates.push((y, cell));
                    }
                }
                self.flush_if_full(row)?;
            }
        }
        Ok(())
    }

    /// Adds the hubs' share to the candidates, unless walking the hubs' lists would be less work.
    fn complete(&mut self, row: &Row, lists: &Lists, hubs: &[u32]) -> bool {
        let job = row.job;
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
    fn flush_if_full(&mut self, row: &mut Row) -> Result<()> {
        if self.candidates.len() >= 16 && row.slack == 0.0 {
            self.flush(row)?;
            row.refresh();
        }
        Ok(())
    }

    fn flush(&mut self, row: &mut Row) -> Result<()> {
        for (y, cell) in self.candidates.drain(..) {
            if cell.into() >= row.need_of(y) * (1.0 - row.error) {
                self.hits.extend(row.job.hit(y, row.score(y, cell.into()), row.cut));
            }
        }
        row.job.offer(row.x, &mut self.hits)
    }
}
