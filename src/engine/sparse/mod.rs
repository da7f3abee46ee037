//! `cpu-sparse`: walk the wedges x–z–y of a row into an accumulator with a cell for each y.
//!
//! It costs Σk²/2 steps whatever the number of nodes, so it wins below a few percent density.
//! With lists in degree order, the partners that can reach the cut are one stretch of each list.

mod kernel;
mod row;
mod select;

use std::ops::Range;

use super::job::{Consumer, Job, Memo};
use super::{Order, Overlap, weights};
use crate::error::Result;
use crate::graph::{Link, Lists};
use crate::host::Crew;
use crate::index::{Evidence, Weight, sums};
pub(super) use kernel::scatter;
use select::Selector;

/// Rows that a thread takes at a time, at most.
const ROWS_AT_A_TIME: usize = 32;

/// The scratch space of each thread, kept from band to band.
#[derive(Default)]
pub(super) struct Sparse {
    counts: Vec<Selector<u32>>,
    sums: Vec<Selector<f64>>,
    tallies: Vec<Tallier>,
}

impl Sparse {
    pub fn run(&mut self, job: &Job, rows: &[u32], crew: Crew) -> Result<()> {
        let lists = job.order.lists(crew)?;
        match (job.consumer, job.formula.evidence) {
            (Consumer::Tally(_), _) => {
                each_row(&mut self.tallies, || Tallier::new(job), rows, crew, |t, x| t.row(job, lists, x))
            }
            (_, Evidence::Sum(_)) => {
                each_row(&mut self.sums, || Selector::new(job), rows, crew, |s, x| s.row(job, lists, x))
            }
            _ => each_row(&mut self.counts, || Selector::new(job), rows, crew, |s, x| s.row(job, lists, x)),
        }
    }
}

pub(super) fn each_row<S: Send>(
    states: &mut Vec<S>,
    make: impl FnMut() -> S,
    rows: &[u32],
    crew: Crew,
    row: impl Fn(&mut S, u32) -> Result<()> + Sync,
) -> Result<()> {
    states.resize_with(crew.workers.min(rows.len()).max(states.len()), make);
    let step = (rows.len() / (64 * crew.workers)).clamp(1, ROWS_AT_A_TIME);
    crew.each(states, rows.chunks(step), |state, rows| rows.iter().try_for_each(|&x| row(state, x)))
}

/// A sorted list from the first entry that can be in `partners`.
#[inline]
pub(super) fn from_start<'a>(list: &'a [u32], partners: &Range<u32>) -> &'a [u32] {
    if list.first().is_some_and(|&first| first < partners.start) {
        &list[list.partition_point(|&y| y < partners.start)..]
    } else {
        list
    }
}

/// Finds every overlap of a row, with exact sums.
struct Tallier {
    counts: Vec<u32>,
    sums: Vec<[u128; 2]>,
    walked: Vec<Range<usize>>,
    overlaps: Vec<Overlap>,
    memo: Memo,
}

impl Tallier {
    fn new(job: &Job) -> Self {
        let nodes = job.order.nodes.len();
        let sums = vec![[0; 2]; if job.weights().is_empty() { 0 } else { nodes }];
        Self {
            counts: vec![0; nodes + 1],
            sums,
            walked: Vec::new(),
            overlaps: Vec::new(),
            memo: Memo::default(),
        }
    }

    fn row(&mut self, job: &Job, lists: &Lists, x: u32) -> Result<()> {
        let end = job.partners(x, 0.0, &mut self.memo).end as usize;
        let weighted = !self.sums.is_empty();
        self.walked.clear();
        for &z in lists.of(x) {
            let list = &lists.of(z)[..scatter(&mut self.counts[..=end], lists.of(z), 1)];
            if weighted {
                let wide = |weight: Weight| job.order.wide(weight)[job.degree(z) as usize];
                let (wide, sums) = ([wide(Weight::ALL[0]), wide(Weight::ALL[1])], &mut self.sums[..]);
                for &y in list {
                    let sums = &mut sums[y as usize];
                    *sums = [sums[0] + wide[0], sums[1] + wide[1]];
                }
            }
            self.walked.push(lists.span(z).start..lists.span(z).start + list.len());
        }
        self.counts[end] = 0;
        for &y in lists.of(x).iter().take_while(|&&y| (y as usize) < end) {
            self.take(y);
        }
        if self.walked.iter().map(Range::len).sum::<usize>() > end {
            self.harvest(job, x, 0..end as u32)?;
        } else {
            while let Some(stretch) = self.walked.pop() {
                self.harvest(job, x, lists.entries[stretch].iter().copied())?;
            }
        }
        self.flush(job, x)
    }

    #[inline(always)]
    fn take(&mut self, partner: u32) -> Overlap {
        let [first, second] = self.sums.get_mut(partner as usize).map_or([0; 2], std::mem::take);
        Overlap {
            partner,
            count: std::mem::take(&mut self.counts[partner as usize]),
            sums: [sums::narrow(first), sums::narrow(second)],
        }
    }

    #[inline(always)]
    fn harvest(&mut self, job: &Job, x: u32, partners: impl Iterator<Item = u32>) -> Result<()> {
        const BATCH: usize = 512;
        for y in partners {
            if self.counts[y as usize] > 0 {
                let overlap = self.take(y);
                self.overlaps.push(overlap);
                if self.overlaps.len() == BATCH {
                    self.flush(job, x)?;
                }
            }
        }
        Ok(())
    }

    fn flush(&mut self, job: &Job, x: u32) -> Result<()> {
        job.deliver(x, &self.overlaps, &mut Vec::new())?;
        self.overlaps.clear();
        Ok(())
    }
}

/// The overlaps of pairs of positions, sorted by their first end, which has the higher degree.
/// That end's neighbours are marked once for all its pairs.
pub(super) fn overlaps(order: &Order, pairs: &[Link], weighted: bool, crew: Crew) -> Result<Vec<Overlap>> {
    let mut found = vec![Overlap::default(); pairs.len()];
    let step = pairs.len().div_ceil(8 * crew.workers).clamp(64, 1 << 14);
    let mut states =
        crew.states(|| (vec![false; order.nodes.len()], vec![0; order.top_degree() as usize + 1]));
    crew.each(
        &mut states,
        pairs.chunks(step).zip(found.chunks_mut(step)),
        |(marked, common), (pairs, found)| {
            let mut found = found.iter_mut();
            for group in pairs.chunk_by(|a, b| a.0 == b.0) {
                order.neighbours(group[0].0).iter().for_each(|&z| marked[z as usize] = true);
                for (&(_, partner), overlap) in group.iter().zip(&mut found) {
                    let mut count = 0;
                    for &z in order.neighbours(partner) {
                        common[count] = z;
                        count += usize::from(marked[z as usize]);
                    }
                    *overlap = Overlap { partner, count: count as u32, sums: [0.0; 2] };
                    for &weight in weights(weighted) {
                        overlap.sums[weight as usize] =
                            exact_sum(order, weight, common[..count].iter().copied());
                    }
                }
                order.neighbours(group[0].0).iter().for_each(|&z| marked[z as usize] = false);
            }
            Ok(())
        },
    )?;
    Ok(found)
}

fn exact_sum(order: &Order, weight: Weight, nodes: impl Iterator<Item = u32>) -> f64 {
    let wide = order.wide(weight);
    sums::narrow(nodes.map(|z| wide[order.graph.degree(z) as usize]).sum())
}
