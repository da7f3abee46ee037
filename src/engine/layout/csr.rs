//! Sorted neighbour lists in positions, as compressed sparse rows (CSR).
//!
//! The hubs come first in each, and the partners within a range of degrees are one stretch of it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{Layout, Position, Positions, Shape};
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::{PREFETCHES, prefetch, widest, zeros_in_huge_pages};

/// A list is sorted through a bitset once it has an entry for this many of its bits.
const BITS_AN_ENTRY: usize = 64;
/// Entries leave a bitset so many at a time, wanted or not, which saves a branch on each.
const AT_ONCE: usize = 4;
const ENTRIES_A_LINE: usize = 16;

/// Positions that nearly always have one degree between them, in a large network.
const BLOCK: usize = 1024;

pub(in crate::engine) struct Csr {
    pub entries: Vec<Position>,
    starts: Arc<[usize]>,
    /// For each block its start, and its degree or else 0. Where `starts` is too large for the cache,
    /// this small table finds most lists without it. Elsewhere it is empty.
    blocks: Vec<(usize, usize)>,
    /// By position, the degrees that differ from the lengths of the lists: those of a layered layout.
    degrees: Vec<u32>,
    miss_the_cache: bool,
}

impl Csr {
    pub fn new(layout: &Layout, parallel: Parallel) -> Result<Self> {
        let starts = Arc::clone(&layout.offsets);
        let is_layered = layout.shape == Shape::Layered;
        let entries = if layout.has_many_links() || is_layered {
            list_by_list(layout, parallel.silent())?
        } else {
            by_appending(layout, parallel.silent())?
        };
        let block = |(degrees, &start): (&[u32], &usize)| {
            (start, if degrees[0] == degrees[degrees.len() - 1] { degrees[0] as usize } else { 0 })
        };
        let blocks = layout.degrees.0.chunks(BLOCK).zip(starts.iter().step_by(BLOCK)).map(block);
        Ok(Self {
            entries: bytemuck::cast_vec(entries),
            blocks: if layout.has_many_nodes() && layout.is_plain() { blocks.collect() } else { Vec::new() },
            degrees: if is_layered { layout.degrees.0.clone() } else { Vec::new() },
            starts,
            miss_the_cache: layout.has_many_links(),
        })
    }

    /// Where each position's list starts among the entries, and where the last ends.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Where the list of a position is among the entries.
    #[inline(always)]
    pub fn span(&self, position: Position) -> Range<usize> {
        let position = position.index();
        match self.blocks.get(position / BLOCK) {
            Some(&(first, degree @ 1..)) => {
                let start = first + position % BLOCK * degree;
                start..start + degree
            }
            _ => self.starts[position]..self.starts[position + 1],
        }
    }

    /// A position's degree, given its span. Mostly that needs no further cache miss.
    #[inline(always)]
    pub fn degree(&self, position: Position, span: &Range<usize>) -> usize {
        self.degrees.get(position.index()).map_or(span.len(), |&degree| degree as usize)
    }

    /// Asks for the first cache lines of a stretch of the entries. Even a short list often lies in two.
    #[inline(always)]
    pub fn fetch(&self, stretch: &Range<usize>, lines: usize) {
        for line in 0..lines {
            let at = (stretch.start + line * ENTRIES_A_LINE).min(stretch.end.wrapping_sub(1));
            prefetch(self.entries.as_ptr().wrapping_add(at));
        }
    }

    /// Some positions with their spans. Where the lists miss the cache, each is asked for while the one before is read.
    #[inline(always)]
    pub fn spans<'a>(
        &'a self,
        positions: &'a [Position],
    ) -> impl Iterator<Item = (Position, Range<usize>)> + 'a {
        positions.iter().enumerate().map(|(at, &position)| {
            if let Some(&next) = positions.get(at + 1).filter(|_| self.miss_the_cache) {
                let span = self.span(next);
                self.fetch(&span, span.len().div_ceil(ENTRIES_A_LINE).min(PREFETCHES));
            }
            (position, self.span(position))
        })
    }

    #[inline(always)]
    pub fn of(&self, position: Position) -> &[Position] {
        &self.entries[self.span(position)]
    }

    /// The neighbours before a position.
    #[inline]
    pub fn before(&self, position: Position, end: Position) -> &[Position] {
        match self.of(position) {
            list @ [.., last] if *last >= end => &list[..list.partition_point(|&z| z < end)],
            list => list,
        }
    }

    /// Calls `row` on each row of some bands, with a state for each thread.
    pub fn each_row<'a, S: Send>(
        &self,
        bands: impl Iterator<Item = (Vec<Position>, Parallel<'a>)>,
        mut make: impl FnMut() -> S,
        row: impl Fn(&mut S, Position) -> Result<()> + Sync,
    ) -> Result<()> {
        const ROWS_AT_A_TIME: usize = 32;
        let mut states = Vec::new();
        for (rows, parallel) in bands {
            states.resize_with(parallel.workers.min(rows.len()).max(states.len()), &mut make);
            let step = (rows.len() / (64 * parallel.workers)).clamp(1, ROWS_AT_A_TIME);
            parallel.each(&mut states, (0..rows.len()).step_by(step), |state, first| {
                (first..rows.len().min(first + step)).try_for_each(|at| {
                    // Starts the cache misses of the next row's shortest lists.
                    if let Some(&next) = rows.get(at + 1).filter(|_| self.miss_the_cache) {
                        self.of(next)
                            .iter()
                            .rev()
                            .take(PREFETCHES)
                            .for_each(|&z| self.fetch(&self.span(z), 2));
                    }
                    row(state, rows[at])
                })
            })?;
        }
        Ok(())
    }
}

/// A sorted list from the first entry that can be in `partners`.
#[inline]
pub(in crate::engine) fn from_start(list: &[Position], partners: Positions) -> &[Position] {
    match list {
        [first, ..] if *first < partners.start => &list[list.partition_point(|&y| y < partners.start)..],
        _ => list,
    }
}

/// Appending each position to its neighbours' lists leaves them sorted. One thread fills the
/// lists from the front and another from the back, so neither needs to know where they meet.
fn by_appending(layout: &Layout, parallel: Parallel) -> Result<Vec<u32>> {
    let entries: Vec<AtomicU32> = bytemuck::zeroed_vec(layout.adjacency.entries.len());
    let middle = layout.offsets.partition_point(|&offset| offset < entries.len() / 2);
    parallel.for_each([false, true].into_iter(), |from_back| {
        let edge = |position: &Position| layout.offsets[position.index() + usize::from(from_back)];
        let mut cursors: Vec<usize> = layout.positions.iter().map(edge).collect();
        if from_back {
            for x in Positions::new(middle..layout.rows().end.index().max(layout.columns().end.index()))
                .iter()
                .rev()
            {
                for &z in layout.neighbours(x) {
                    cursors[z as usize] -= 1;
                    entries[cursors[z as usize]].store(x.0, Relaxed);
                }
            }
        } else {
            for x in Positions::new(0..middle).iter() {
                for &z in layout.neighbours(x) {
                    entries[cursors[z as usize]].store(x.0, Relaxed);
                    cursors[z as usize] += 1;
                }
            }
        }
        Ok(())
    })?;
    Ok(entries.into_iter().map(AtomicU32::into_inner).collect())
}

/// More work, but it writes memory in order, and on any number of threads.
fn list_by_list(layout: &Layout, parallel: Parallel) -> Result<Vec<u32>> {
    let mut entries: Vec<u32> = zeros_in_huge_pages(layout.adjacency.entries.len());
    let (nodes, positions) = (layout.len(), &layout.positions[..]);
    let (step, mut rest) = (nodes.div_ceil(256 * parallel.workers).max(1), &mut entries[..]);
    let parts = (0..nodes).step_by(step).map(|first| {
        let end = nodes.min(first + step);
        (
            Positions::new(first..end),
            rest.split_off_mut(..layout.offsets[end] - layout.offsets[first]).unwrap_or_default(),
        )
    });
    let mut states = parallel.states(|| (vec![0u64; nodes.div_ceil(64)], Vec::new()));
    parallel.each(&mut states, parts, |(bits, sorted), (rows, mut entries)| {
        // Copying and looking up in loops of their own lets the cache misses overlap.
        let mut filled = 0;
        for list in rows.iter().map(|x| layout.neighbours(x)) {
            entries[filled..][..list.len()].copy_from_slice(list);
            filled += list.len();
        }
        for at in 0..entries.len() {
            if let Some(&ahead) = entries.get(at + 2 * PREFETCHES) {
                prefetch(positions.as_ptr().wrapping_add(ahead as usize));
            }
            entries[at] = positions[entries[at] as usize].0;
        }
        for x in rows.iter() {
            let list = entries
                .split_off_mut(..layout.offsets[x.index() + 1] - layout.offsets[x.index()])
                .unwrap_or_default();
            if list.len() * BITS_AN_ENTRY >= nodes {
                sorted.resize(sorted.len().max(list.len() + AT_ONCE), 0);
                widest(
                    #[inline(always)]
                    || sort_through(bits, list, sorted),
                );
            } else {
                list.sort_unstable();
            }
        }
        Ok(())
    })?;
    Ok(entries)
}

/// Sorts distinct entries by setting their bits, which are clear before and after.
#[inline(always)]
fn sort_through(bits: &mut [u64], list: &mut [u32], sorted: &mut [u32]) {
    list.iter().for_each(|&entry| bits[entry as usize / 64] |= 1 << (entry % 64));
    let mut length = 0;
    for (first, word) in (0..).step_by(64).zip(bits) {
        let (mut word, mut at) = (std::mem::take(word), length);
        length += word.count_ones() as usize;
        loop {
            for entry in &mut sorted[at..at + AT_ONCE] {
                (*entry, word) = (first + word.trailing_zeros(), word & word.wrapping_sub(1));
            }
            at += AT_ONCE;
            if at >= length {
                break;
            }
        }
    }
    list.copy_from_slice(&sorted[..length]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Backend;
    use crate::graph::generate::Model;
    use crate::testing::{random, runtime};

    #[test]
    fn both_ways_give_each_position_its_sorted_neighbours() {
        let runtime = runtime(Backend::Cpu, 3);
        for graph in [random(Model::Preferential, 9000, 18_000, 1), random(Model::Uniform, 300, 30_000, 1)] {
            for cache_bytes in [0, usize::MAX] {
                let layout = Layout::new(&graph, false, cache_bytes, runtime.host.parallel()).unwrap();
                let lists = Csr::new(&layout, runtime.host.parallel()).unwrap();
                for x in graph.nodes().map(Position) {
                    let mut expected: Vec<Position> =
                        layout.neighbours(x).iter().map(|&z| layout.positions[z as usize]).collect();
                    expected.sort_unstable();
                    assert_eq!(lists.of(x), expected);
                }
            }
        }
    }
}
