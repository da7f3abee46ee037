//! Every overlap of a row, with exact sums.

use std::ops::Range;

use super::kernel::scatter;
use crate::engine::Overlap;
use crate::engine::job::{Job, Memo};
use crate::engine::lists::Lists;
use crate::error::Result;
use crate::index::{Weight, sums};

pub(super) struct Tallier {
    counts: Vec<u32>,
    sums: Vec<[u128; 2]>,
    walked: Vec<Range<usize>>,
    overlaps: Vec<Overlap>,
    memo: Memo,
}

impl Tallier {
    pub fn new(job: &Job) -> Self {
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

    pub fn row(&mut self, job: &Job, lists: &Lists, x: u32) -> Result<()> {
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
