//! The search of one row.

use super::Row;
use super::cells::Cells;
use super::sieve::Bar;
use crate::engine::job::{Job, Memo};
use crate::engine::score::Scorer;
use crate::engine::sparse::kernel::Cell;
use crate::engine::vectors::prefetch;
use crate::engine::{Hit, Place, Podium};
use crate::error::Result;
use crate::index::Scale;

/// The share of the floor that the hubs left out may hold.
const SLACK_SHARE: f64 = 0.6;
/// Their lists must be this much longer than the others, or looking them up is no less work.
const LONGER: f64 = 1.3;
/// The wedges that a look for a floor must stand to save, for each leader.
const WORTH_A_LOOK: usize = 150;
/// A row looks again once its wedges have grown so many times.
const LOOK_AGAIN: usize = 4;
/// The largest hub is left out unless the other lists have this many times its wedges.
const WORTH_LEAVING: usize = 4;

pub(super) struct Searcher<C> {
    /// By degree.
    weights: Vec<C>,
    cells: Cells<C>,
    candidates: Vec<(u32, C)>,
    room: Vec<Place>,
    hits: Vec<Hit>,
    memo: Memo,
}

impl<C: Cell> Searcher<C> {
    pub fn new(job: &Job) -> Self {
        Self {
            weights: C::weights(job),
            cells: Cells::default(),
            candidates: Vec::new(),
            room: bytemuck::zeroed_vec((3 * job.row_limit()).min(job.order.nodes.len())),
            hits: Vec::new(),
            memo: Memo::default(),
        }
    }

    #[inline]
    fn weight(&self, job: &Job, z: u32) -> C {
        self.weights[job.degree(z) as usize]
    }

    fn slack(&self, job: &Job, hubs: &[u32]) -> f64 {
        hubs.iter().map(|&z| self.weight(job, z).into()).sum()
    }

    pub fn run(&mut self, row: Row) -> Result<()> {
        let (Row { job, x, .. }, middles) = (row, row.middles());
        let cut = job.cut(x);
        if cut > 0.0 && job.partners(x, cut, &mut self.memo).is_empty() {
            return Ok(());
        }
        self.cells.prepare(row);
        let floor = row.tables.factors.key_of(job, x, cut);
        let (left, wedges) = self.walk(row, middles, floor);
        let (hubs, walked) = middles.split_at(left);
        let bar = Bar { floor, slack: self.slack(job, hubs) as f32 };
        let floor = self.cells.sift(row, walked, wedges, bar, &mut self.candidates);
        self.complete(row, hubs, floor);
        if job.order.has_many_nodes() {
            self.candidates.iter().for_each(|&(y, _)| job.order.fetch(y));
        }

        let (mut podium, mut scorer) = (Podium::new(&mut self.room, job.row_limit()), Scorer::new(job, x));
        for &(y, cell) in &self.candidates {
            podium.offer(Place::new(scorer.score(y, cell), job.order.nodes[y as usize]));
        }
        if let &[hub] = hubs {
            offer_through(
                row,
                hub,
                self.weights[job.degree(hub) as usize],
                &mut self.cells,
                &mut self.hits,
                &mut podium,
            );
        }
        self.hits.extend(podium.sorted().iter().map(|place| place.hit()).filter(|hit| hit.score >= cut));
        job.offer(x, &mut self.hits)
    }

    /// Adds the hubs' share to the candidates, and drops those that stay under the floor.
    fn complete(&mut self, row: Row, hubs: &[u32], floor: f32) {
        for &hub in hubs.iter().rev() {
            let (is_linked, weight) = (row.tables.hubs.links(hub, row.lists), self.weight(row.job, hub));
            self.candidates.iter_mut().for_each(|(y, cell)| *cell += weight.times(is_linked(*y)));
        }
        if row.job.formula.scale == Scale::Plain && !hubs.is_empty() {
            // Unlike `retain`, this has no branch to mispredict.
            let (least, mut kept) = (C::at_least(floor.into()), 0);
            for at in 0..self.candidates.len() {
                let candidate = self.candidates[at];
                self.candidates[kept] = candidate;
                kept += usize::from(candidate.1 >= least);
            }
            self.candidates.truncate(kept);
        }
    }

    /// Walks the lists of `middles` from the last, and returns how many it left, and its wedges.
    fn walk(&mut self, row: Row, middles: &[u32], floor: f32) -> (usize, usize) {
        let (job, count) = (row.job, row.job.row_limit());
        let hubs = &middles[..middles.partition_point(|&z| row.tables.hubs.has(z))];
        if job.order.has_many_nodes() {
            middles.iter().for_each(|&z| prefetch(&job.order.degrees[z as usize]));
        }
        // Finding all the lists first lets their cache misses overlap.
        let all: usize = middles.iter().map(|&z| row.through(z).len()).sum();
        let (mut slack, mut wedges, mut next_look) = (self.slack(job, hubs), 0, count);
        // Only where degrees have no say is a key the evidence itself.
        let is_plain = job.formula.scale == Scale::Plain;
        let mut floor = if is_plain { f64::from(floor) } else { 0.0 };
        for (at, &z) in middles.iter().enumerate().rev() {
            let (list, weight) = (row.through(z), self.weight(job, z));
            if at < hubs.len() {
                let (ahead, walked) = (all - wedges, &middles[at + 1..]);
                if at == 0 && list.len() > (wedges / WORTH_LEAVING).max(4 * count) {
                    return (1, wedges);
                }
                if is_plain && ahead as f64 * walked.len() as f64 >= LONGER * wedges as f64 * (at + 1) as f64
                {
                    if slack >= SLACK_SHARE * floor && wedges >= next_look && ahead / WORTH_A_LOOK > count {
                        floor = floor.max(self.cells.look(row, walked).into());
                        next_look = LOOK_AGAIN * wedges;
                    }
                    if slack < SLACK_SHARE * floor {
                        return (at + 1, wedges);
                    }
                }
                slack -= weight.into();
            }
            self.cells.add(list, weight);
            wedges += list.len();
            // A list with enough partners that cannot all be linked gives a floor without a look.
            if is_plain && list.len() > count + job.degree(row.x) as usize {
                floor = floor.max(weight.into());
            }
        }
        (0, wedges)
    }
}

/// Offers the best partners that share only this hub. A partner that shares more, and is not on the
/// podium, may be offered with the hub's weight alone: it lost with more evidence, so it loses again.
/// `placed` is scratch space.
fn offer_through<C: Cell>(
    row: Row,
    hub: u32,
    weight: C,
    cells: &mut Cells<C>,
    placed: &mut Vec<Hit>,
    podium: &mut Podium,
) {
    let (job, order, count) = (row.job, row.job.order, row.job.row_limit());
    let (mut rest, from_front) = (row.through(hub), job.formula.favours_hubs_at_equal_evidence());
    let best_degree =
        |list: &[u32]| if from_front { list.first() } else { list.last() }.map(|&y| job.degree(y));
    let score_at = |degree: u32| job.formula.score(weight.into(), job.degree(row.x), degree);
    placed.extend(podium.sorted().iter().map(|place| place.hit()));
    if best_degree(rest).is_none_or(|degree| score_at(degree) < podium.bar().hit().score.max(job.cut(row.x)))
    {
        return placed.clear();
    }
    let mark = |cells: &mut Cells<C>, value: C| {
        cells.set_linked(row, value);
        placed.iter().for_each(|hit| cells.set(order.positions[hit.node as usize], value));
    };
    mark(cells, weight);
    if job.formula.scale == Scale::Plain {
        let (score, bar) = (score_at(1), podium.bar());
        let ahead = order.neighbours(hub).iter().take_while(|&&node| Place::new(score, node) < bar);
        let new = ahead.filter(|&&node| cells.is_zero(order.positions[node as usize]));
        new.take(count).for_each(|&node| podium.offer(Place::new(score, node)));
    } else {
        // Within one degree the scores are equal and the labels ascend.
        while let Some(degree) = best_degree(rest)
            && let (score, bar) = (score_at(degree), podium.bar())
            && score >= bar.hit().score
        {
            let class;
            if from_front {
                (class, rest) = rest.split_at(rest.partition_point(|&y| job.degree(y) == degree));
            } else {
                (rest, class) = rest.split_at(rest.partition_point(|&y| job.degree(y) > degree));
            }
            let new = class
                .iter()
                .filter(|&&y| cells.is_zero(y))
                .map(|&y| Place::new(score, order.nodes[y as usize]));
            new.take_while(|&place| place < bar).take(count).for_each(|place| podium.offer(place));
            podium.tighten();
        }
    }
    mark(cells, C::default());
    placed.clear();
}
