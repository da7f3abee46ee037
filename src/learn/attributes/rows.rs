//! Sparse rows with a weight for each entry.

use crate::error::Result;
use crate::graph::Lists;
use crate::host::Parallel;
use crate::walk::{Matrix, Q24};

/// A column, and its weight from 0 to 1.
pub(super) type Entry = (u32, f32);

pub(in crate::learn) struct WeightedRows {
    pub lists: Lists,
    pub weights: Vec<Q24>,
}

pub(super) const ONE: f32 = (1 << Q24::BITS) as f32;

impl WeightedRows {
    /// The rows that `fill` makes for so many nodes. Floats add up in a fixed order within a row, so threads change no bit.
    pub(super) fn build<S: Send>(
        nodes: usize,
        parallel: Parallel,
        scratch: impl Fn() -> S,
        fill: impl Fn(&mut S, u32, &mut Vec<Entry>) + Sync,
    ) -> Result<Self> {
        const CHUNK: usize = 256;
        let mut rows = Self::empty();
        let mut states = parallel.at_most(nodes.div_ceil(CHUNK)).states(|| (scratch(), Vec::new()));
        // A few chunks at a time, so that the rows are not held twice.
        for first in (0..nodes).step_by(64 * CHUNK) {
            let end = nodes.min(first + 64 * CHUNK);
            let mut parts: Vec<_> = (first..end).step_by(CHUNK).map(|start| (start, Self::empty())).collect();
            let parallel = parallel.part(first as f64, end as f64, nodes as f64);
            parallel.each(&mut states, parts.iter_mut(), |(scratch, row), (start, part)| {
                for node in *start..end.min(*start + CHUNK) {
                    row.clear();
                    fill(scratch, node as u32, row);
                    row.sort_unstable_by_key(|entry| entry.0);
                    let fixed =
                        row.iter().map(|&(column, weight)| (column, Q24((weight.min(1.0) * ONE) as u32)));
                    part.push(fixed.filter(|(_, weight)| weight.0 > 0));
                }
                Ok(())
            })?;
            for (_, part) in parts {
                (0..part.lists.len() as u32).for_each(|row| rows.push(part.fixed(row)));
            }
        }
        rows.lists.entries.shrink_to_fit();
        rows.weights.shrink_to_fit();
        Ok(rows)
    }

    fn empty() -> Self {
        Self { lists: Lists { starts: vec![0], entries: Vec::new() }, weights: Vec::new() }
    }

    fn push(&mut self, row: impl Iterator<Item = (u32, Q24)>) {
        for (column, weight) in row {
            self.lists.entries.push(column);
            self.weights.push(weight);
        }
        self.lists.starts.push(self.weights.len());
    }

    #[inline(always)]
    pub fn fixed(&self, row: u32) -> impl Iterator<Item = (u32, Q24)> + Clone + '_ {
        self.lists.of(row).iter().copied().zip(self.weights[self.lists.span(row)].iter().copied())
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> impl Iterator<Item = (u32, f32)> + Clone + '_ {
        self.fixed(row).map(|(column, weight)| (column, weight.0 as i32 as f32 / ONE))
    }

    pub(super) fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        self.lists.entries.iter().for_each(|&column| starts[column as usize + 1] += 1);
        (0..columns).for_each(|column| starts[column + 1] += starts[column]);
        let (mut cursors, mut entries, mut weights) =
            (starts.clone(), vec![0; self.weights.len()], self.weights.clone());
        for row in 0..self.lists.len() as u32 {
            for (column, weight) in self.fixed(row) {
                let at = &mut cursors[column as usize];
                (entries[*at], weights[*at]) = (row, weight);
                *at += 1;
            }
        }
        Self { lists: Lists { starts, entries }, weights }
    }

    pub fn matrix(&self) -> Matrix<'_, Q24> {
        Matrix { weights: &self.weights, ..Matrix::of(&self.lists) }
    }
}

/// Scales a row to unit length.
pub(super) fn normalise(row: &mut [Entry]) {
    let length = row.iter().map(|entry| entry.1 * entry.1).sum::<f32>().sqrt().max(f32::MIN_POSITIVE);
    row.iter_mut().for_each(|entry| entry.1 /= length);
}

/// Keeps so many of a row's heaviest entries, in the order of their columns.
pub(super) fn keep_heaviest(row: &mut Vec<Entry>, count: usize) {
    if row.len() > count {
        row.select_nth_unstable_by_key(count, |entry| {
            u64::from(!entry.1.to_bits()) << 32 | u64::from(entry.0)
        });
        row.truncate(count);
    }
    row.sort_unstable_by_key(|entry| entry.0);
}
