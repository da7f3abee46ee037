//! One partner against a sheet. Scores are symmetric, so the partner stands as the row.

use super::line::{Adder, Adding, Line};
use super::planes::{BLOCK, Planes};
use super::{Sheet, Weights};
use crate::engine::Hit;
use crate::engine::job::Job;
use crate::engine::panel::ones;
use crate::engine::score::{Scorer, rough_sum};
use crate::error::Result;

pub(super) struct Scratch {
    counts: Planes,
    /// For AA and RA, a bound from above on each sum.
    totals: Planes,
    hits: Vec<Hit>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { counts: Planes::ZERO, totals: Planes::ZERO, hits: Vec::new() }
    }
}

pub(super) struct Row<'a> {
    pub job: &'a Job<'a>,
    pub weights: &'a Weights,
    pub sheet: &'a Sheet,
    pub y: u32,
    /// The neighbours of degree 2 or more.
    pub middles: &'a [u32],
    pub scratch: &'a mut Scratch,
}

impl Adding for Row<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(mut self, adder: impl Adder) -> Result<()> {
        let Self { job, sheet, y, .. } = self;
        let cut = job.cut(y);
        let Some(least) = self.least_total(cut, &sheet.columns) else { return Ok(()) };
        self.add_up(adder);
        let passed = self.totals().at_least(adder, least);
        for (word, columns) in sheet.columns.chunks(64).enumerate() {
            let mut passed = passed.0[word] & !sheet.lines[y as usize].0[word];
            if passed == 0 || columns[columns.len() - 1] <= y {
                continue;
            }
            // A word has a narrower range of degrees than the sheet.
            let Some(own_least) = self.least_total(cut, columns) else { continue };
            if own_least > least {
                passed &= self.totals().at_least(adder, own_least).0[word];
            }
            self.score(cut, word, passed);
        }
        job.offer(y, &mut self.scratch.hits)
    }
}

impl Row<'_> {
    /// The least total with which one of these columns can reach the cut.
    #[inline]
    fn least_total(&self, cut: f64, columns: &[u32]) -> Option<u64> {
        let evidence = self.job.least_evidence(self.y, cut, columns[0], columns[columns.len() - 1])?;
        Some(((evidence * self.weights.unit) as u64).max(1))
    }

    #[inline(always)]
    fn totals(&self) -> &Planes {
        if self.weights.rounded.is_empty() { &self.scratch.counts } else { &self.scratch.totals }
    }

    /// A block of lines has the weight of its last, the heaviest. From the end of the list, the counts
    /// so far are added to the totals once for each unit by which the weight then falls.
    #[inline(always)]
    fn add_up(&mut self, adder: impl Adder) {
        let (Scratch { counts, totals, .. }, lines) = (&mut *self.scratch, &self.sheet.lines);
        let weight_of = |list: &[u32]| {
            list.last().and_then(|&z| self.weights.rounded.get(z as usize)).copied().unwrap_or(0)
        };
        let (rest, mut blocks) = self.middles.as_rchunks::<BLOCK>();
        let mut weight = weight_of(self.middles);
        counts.clear();
        totals.clear();
        while !blocks.is_empty() {
            let lighter =
                if weight == 0 { None } else { blocks.iter().rposition(|block| weight_of(block) < weight) };
            let run;
            (blocks, run) = blocks.split_at(lighter.map_or(0, |at| at + 1));
            counts.count(adder, lines, run);
            let next = weight_of(&self.middles[..rest.len() + BLOCK * blocks.len()]);
            totals.add(adder, counts, weight - next);
            weight = next;
        }
        if !rest.is_empty() {
            let mut padded = [lines.len() as u32 - 1; BLOCK];
            padded[..rest.len()].copy_from_slice(rest);
            counts.count(adder, lines, &[padded]);
            totals.add(adder, counts, weight);
        }
    }

    /// Makes hits of those of a word's columns that do reach the cut.
    #[inline(never)]
    fn score(&mut self, cut: f64, word: usize, passed: u64) {
        let (job, mut scorer) = (self.job, Scorer::new(self.job, self.y));
        for column in ones(passed).map(|at| 64 * word + at) {
            let x = self.sheet.columns[column];
            if x > self.y
                && let evidence = self.evidence(column)
                && evidence >= job.need(self.y, cut).of(job.factor(x)) * (1.0 - scorer.error)
            {
                self.scratch.hits.extend(job.hit(x, scorer.score(x, evidence), cut));
            }
        }
    }

    /// A column's count, or its sum in f64.
    fn evidence(&self, column: usize) -> f64 {
        let (lines, exact): (&[Line], &[f64]) = (&self.sheet.lines, &self.weights.exact);
        if exact.is_empty() {
            return self.scratch.counts.number(column) as f64;
        }
        let term =
            |z: u32| f64::from_bits(exact[z as usize].to_bits() * u64::from(lines[z as usize].has(column)));
        rough_sum(self.middles, term)
    }
}
