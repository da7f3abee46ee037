//! Sorted neighbour lists in compressed sparse rows.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::Link;
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::zeros_in_huge_pages;

/// Each thread that fills lists reads every link, so more threads than this gain nothing.
const MAX_FILLERS: usize = 8;
/// The lists of so many links stay in the last-level cache, so entries can go straight to their places.
const CACHED_LINKS: usize = 1 << 21;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Lists {
    /// One more than there are nodes.
    pub starts: Vec<usize>,
    pub entries: Vec<u32>,
}

impl Lists {
    /// Lists for `links`, which may repeat and come in any order but hold no self-loop.
    pub fn from_links(nodes: usize, links: &[Link], parallel: Parallel) -> Result<Self> {
        Self::with_cache_for(CACHED_LINKS, nodes, links, parallel)
    }

    fn with_cache_for(cached_links: usize, nodes: usize, links: &[Link], parallel: Parallel) -> Result<Self> {
        let parallel = parallel.silent().at_most(MAX_FILLERS.min(links.len() >> 15));
        let halves: Vec<&[Link]> =
            links.chunks(links.len().div_ceil(parallel.workers.min(2)).max(1)).collect();
        let mut cursors = parallel.map(halves.len(), |half| {
            let mut counts: Vec<usize> = zeros_in_huge_pages(nodes);
            for &(x, y) in halves[half] {
                counts[x as usize] += 1;
                counts[y as usize] += 1;
            }
            Ok(counts)
        })?;
        let (mut starts, mut total) = (zeros_in_huge_pages(nodes + 1), 0);
        for node in 0..nodes {
            cursors.iter_mut().for_each(|counts| total += std::mem::replace(&mut counts[node], total));
            starts[node + 1] = total;
        }
        let is_cached = links.len() <= cached_links;
        let mut entries = if is_cached {
            scattered(&halves, cursors, parallel)?
        } else {
            drop(cursors);
            zeros_in_huge_pages(total)
        };
        let mut lengths = vec![0; nodes];
        let (mut entries_left, mut lengths_left) = (&mut entries[..], &mut lengths[..]);
        let parts = even_ranges(&starts, parallel.workers).into_iter().map(|range| {
            let entries = entries_left.split_off_mut(..starts[range.end] - starts[range.start]);
            (
                entries.unwrap_or_default(),
                lengths_left.split_off_mut(..range.len()).unwrap_or_default(),
                range,
            )
        });
        parallel.for_each(parts, |(entries, lengths, range)| {
            let starts = &starts[range.start..=range.end];
            if is_cached {
                sort_each(entries, 0, starts[1..].iter().map(|end| end - starts[0]), lengths);
            } else {
                fill(links, range.start as u32, starts, entries, lengths);
            }
            Ok(())
        })?;
        let mut lists = Self { starts, entries };
        lists.close_gaps(&lengths);
        Ok(lists)
    }

    /// Moves the lists together after repeats have shortened them to `lengths`.
    fn close_gaps(&mut self, lengths: &[u32]) {
        let mut end = 0;
        for (start, &length) in self.starts.iter_mut().zip(lengths) {
            if *start != end {
                self.entries.copy_within(*start..*start + length as usize, end);
            }
            *start = end;
            end += length as usize;
        }
        self.starts[lengths.len()] = end;
        self.entries.truncate(end);
        self.entries.shrink_to_fit();
    }

    /// Where each node's arcs go to, and where they come from. The arcs may repeat and come in any order.
    pub fn of_arcs(nodes: usize, arcs: &[Link]) -> [Self; 2] {
        // Turning lists round sorts them.
        let mut into = Self::gathered(nodes, arcs.iter().copied()).reversed();
        let lengths: Vec<u32> = (0..nodes)
            .map(|y| sort_distinct(&mut into.entries[into.starts[y]..into.starts[y + 1]]) as u32)
            .collect();
        into.close_gaps(&lengths);
        [into.reversed(), into]
    }

    /// Lists for distinct links that are in order, each with its smaller node first.
    pub fn from_ordered_links(nodes: usize, links: &[Link]) -> Self {
        Self::gathered(nodes, links.iter().map(|&(x, y)| (y, x)).chain(links.iter().copied()))
    }

    fn reversed(&self) -> Self {
        let nodes = self.starts.len() - 1;
        Self::gathered(nodes, (0..nodes as u32).flat_map(|x| self.of(x).iter().map(move |&y| (y, x))))
    }

    /// Appends the second node of each pair to the list of the first.
    fn gathered(nodes: usize, pairs: impl Iterator<Item = Link> + Clone) -> Self {
        let mut starts = vec![0; nodes + 1];
        pairs.clone().for_each(|(x, _)| starts[x as usize + 1] += 1);
        (0..nodes).for_each(|x| starts[x + 1] += starts[x]);
        let (mut cursors, mut entries) = (starts.clone(), vec![0; starts[nodes]]);
        pairs.for_each(|(x, y)| {
            entries[cursors[x as usize]] = y;
            cursors[x as usize] += 1;
        });
        Self { starts, entries }
    }

    /// The same lists, each without the entries that a pair names for it.
    pub fn without(&self, pairs: impl Iterator<Item = Link> + Clone) -> Self {
        let (lost, mut is_lost) = (Self::gathered(self.len(), pairs), vec![false; self.len()]);
        let (mut starts, mut end) = (vec![0; self.starts.len()], 0);
        let mut entries = zeros_in_huge_pages(self.entries.len());
        for x in 0..self.len() as u32 {
            lost.of(x).iter().for_each(|&y| is_lost[y as usize] = true);
            // Which entries stay cannot be predicted, so they are picked without a branch.
            for &y in self.of(x) {
                entries[end] = y;
                end += usize::from(!is_lost[y as usize]);
            }
            lost.of(x).iter().for_each(|&y| is_lost[y as usize] = false);
            starts[x as usize + 1] = end;
        }
        entries.truncate(end);
        Self { starts, entries }
    }

    /// The number of lists.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Half the entries, since a link has two.
    pub fn link_count(&self) -> usize {
        self.entries.len() / 2
    }

    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.starts[..]) + size_of_val(&self.entries[..])) as u64
    }

    #[inline]
    pub fn degree(&self, node: u32) -> u32 {
        self.span(node).len() as u32
    }

    /// Where `y` stands in the list of `x`, among all entries.
    pub fn entry(&self, x: u32, y: u32) -> Option<usize> {
        self.of(x).binary_search(&y).ok().map(|at| self.starts[x as usize] + at)
    }

    pub fn has(&self, x: u32, y: u32) -> bool {
        self.entry(x, y).is_some()
    }

    /// The entries that two lists share, in ascending order.
    pub fn common(&self, x: u32, y: u32) -> impl Iterator<Item = u32> + '_ {
        common(self.of(x), self.of(y))
    }

    /// Lists that are already sorted.
    pub fn from_rows<R: IntoIterator<Item = u32>>(rows: impl Iterator<Item = R>, capacity: usize) -> Self {
        let mut lists = Self { starts: vec![0], entries: Vec::with_capacity(capacity) };
        for row in rows {
            lists.entries.extend(row);
            lists.starts.push(lists.entries.len());
        }
        lists
    }

    #[inline]
    pub fn span(&self, node: u32) -> Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    #[inline]
    pub fn of(&self, node: u32) -> &[u32] {
        &self.entries[self.span(node)]
    }
}

/// The entries that two ascending lists share.
pub(super) fn common<'a>(one: &'a [u32], other: &'a [u32]) -> impl Iterator<Item = u32> + 'a {
    let (few, mut many) = if one.len() < other.len() { (one, other) } else { (other, one) };
    let is_lopsided = many.len() > 16 * few.len();
    few.iter().copied().filter(move |&z| {
        let passed = if is_lopsided {
            many.partition_point(|&other| other < z)
        } else {
            many.iter().take_while(|&&other| other < z).count()
        };
        many = &many[passed..];
        many.first() == Some(&z)
    })
}

/// Ranges of nodes with about equally many entries.
fn even_ranges(starts: &[usize], parts: usize) -> Vec<Range<usize>> {
    let nodes = starts.len() - 1;
    let edge = |part: usize| {
        if part == parts {
            nodes
        } else {
            starts.partition_point(|&start| start < starts[nodes] / parts * part)
        }
    };
    (0..parts).map(|part| edge(part)..edge(part + 1)).collect()
}

/// The entries of all lists, in the order of the links. Each part of those has its own cursor in each list.
fn scattered(parts: &[&[Link]], cursors: Vec<Vec<usize>>, parallel: Parallel) -> Result<Vec<u32>> {
    let entries: Vec<AtomicU32> = zeros_in_huge_pages(parts.iter().map(|links| 2 * links.len()).sum());
    parallel.for_each(parts.iter().zip(cursors), |(links, mut cursors)| {
        let (entries, cursors) = (&entries[..], &mut cursors[..]);
        for &(x, y) in *links {
            for (row, other) in [(x as usize, y), (y as usize, x)] {
                let at = cursors[row];
                cursors[row] = at + 1;
                entries[at].store(other, Relaxed);
            }
        }
        Ok(())
    })?;
    Ok(entries.into_iter().map(AtomicU32::into_inner).collect())
}

/// Fills, sorts and de-duplicates the lists of the nodes from `first` on. Entries go first to the
/// block of lists that they belong in, and then to their list, so that neither step misses the cache.
fn fill(links: &[Link], first: u32, starts: &[usize], entries: &mut [u32], lengths: &mut [u32]) {
    const BATCH: usize = 1024;
    const BLOCK_ENTRIES: usize = 1 << 15;
    let shift =
        (BLOCK_ENTRIES as u64 * lengths.len() as u64 / entries.len().max(1) as u64).clamp(1, 1 << 16).ilog2();
    let mut cursors: Vec<usize> = starts.iter().step_by(1 << shift).map(|start| start - starts[0]).collect();
    let mut rows = vec![0u16; entries.len()];
    let mut own = [(0, 0); 2 * BATCH + 1];
    for batch in links.chunks(BATCH) {
        // Which entries are this thread's cannot be predicted, so they are picked without a branch.
        let mut count = 0;
        for &(x, y) in batch {
            for (row, other) in [(x.wrapping_sub(first), y), (y.wrapping_sub(first), x)] {
                own[count] = (row, other);
                count += usize::from((row as usize) < lengths.len());
            }
        }
        for &(row, other) in &own[..count] {
            let cursor = &mut cursors[(row >> shift) as usize];
            (entries[*cursor], rows[*cursor]) = (other, (row & ((1 << shift) - 1)) as u16);
            *cursor += 1;
        }
    }
    let mut unsorted = Vec::new();
    for (block, lengths) in lengths.chunks_mut(1 << shift).enumerate() {
        cursors.clear();
        cursors.extend(starts[block << shift..][..=lengths.len()].iter().map(|start| start - starts[0]));
        let span = cursors[0]..cursors[lengths.len()];
        entries[span.clone()].clone_into(&mut unsorted);
        for (&other, &row) in unsorted.iter().zip(&rows[span.clone()]) {
            entries[cursors[usize::from(row)]] = other;
            cursors[usize::from(row)] += 1;
        }
        sort_each(entries, span.start, cursors.iter().copied(), lengths);
    }
}

/// Sorts and de-duplicates lists that follow each other from `start` on.
fn sort_each(entries: &mut [u32], mut start: usize, ends: impl Iterator<Item = usize>, lengths: &mut [u32]) {
    for (end, length) in ends.zip(lengths) {
        *length = sort_distinct(&mut entries[std::mem::replace(&mut start, end)..end]) as u32;
    }
}

/// Sorts a list and moves its distinct entries to the front. Returns their number.
fn sort_distinct(list: &mut [u32]) -> usize {
    if list.is_sorted_by(|a, b| a < b) {
        return list.len();
    }
    list.sort_unstable();
    let (mut kept, mut last) = (1, list[0]);
    for at in 1..list.len() {
        let entry = list[at];
        list[kept] = entry;
        kept += usize::from(entry != std::mem::replace(&mut last, entry));
    }
    kept
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::random::{Purpose, Random};
    use crate::testing::runtime;

    #[test]
    fn both_ways_of_filling_give_sorted_distinct_lists() {
        let mut random = Random::new(1, Purpose::Generate, 0);
        for (nodes, count) in [(0, 0), (3, 0), (400, 100_000), (90_000, 100_000)] {
            let pairs = (0..count).map(|_| (random.below(nodes) as u32, random.below(nodes) as u32));
            let links: Vec<Link> = pairs.filter(|(x, y)| x != y).collect();
            let mut sets = vec![BTreeSet::new(); nodes as usize];
            for &(x, y) in &links {
                sets[x as usize].insert(y);
                sets[y as usize].insert(x);
            }
            let expected = Lists::from_rows(sets.into_iter(), 0);
            for (cached_links, threads) in [(0, 1), (0, 3), (usize::MAX, 1), (usize::MAX, 3)] {
                let runtime = runtime(crate::Backend::Cpu, threads);
                let found =
                    Lists::with_cache_for(cached_links, nodes as usize, &links, runtime.host.parallel());
                assert!(found.unwrap() == expected);
            }
        }
    }
}
