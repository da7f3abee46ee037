//! Sorted neighbour lists in compressed sparse rows.

use std::ops::Range;

use super::Link;
use crate::error::Result;
use crate::host::Crew;

/// Each thread that fills lists reads every link, so more threads than this gain nothing.
const MAX_FILLERS: usize = 8;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Lists {
    /// One more than there are nodes.
    pub starts: Vec<usize>,
    pub entries: Vec<u32>,
}

/// The running sums of `lengths`, from 0 to their total.
pub(crate) fn starts_of(lengths: &[u32]) -> Vec<usize> {
    let mut total = 0;
    let ends = lengths.iter().map(|&length| {
        total += length as usize;
        total
    });
    [0].into_iter().chain(ends).collect()
}

impl Lists {
    /// Lists for `links`, which may repeat and come in any order but hold no self-loop.
    pub fn from_links(nodes: usize, links: &[Link], crew: Crew) -> Result<Self> {
        let mut starts = vec![0; nodes + 1];
        for &(x, y) in links {
            starts[x as usize + 1] += 1;
            starts[y as usize + 1] += 1;
        }
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let mut entries = vec![0; 2 * links.len()];
        let mut lengths = vec![0; nodes];
        let crew = crew.silent().at_most(MAX_FILLERS.min(links.len() >> 15));
        let (mut entries_left, mut lengths_left) = (&mut entries[..], &mut lengths[..]);
        let parts = even_ranges(&starts, crew.workers).into_iter().map(|range| {
            let entries = entries_left.split_off_mut(..starts[range.end] - starts[range.start]);
            (
                entries.unwrap_or_default(),
                lengths_left.split_off_mut(..range.len()).unwrap_or_default(),
                range,
            )
        });
        crew.for_each(parts, |(entries, lengths, range)| {
            fill(links, range.start as u32, &starts[range.start..=range.end], entries, lengths);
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

    /// Lists that are already sorted and symmetric.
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

/// Fills, sorts and de-duplicates the lists of the nodes from `first` on.
fn fill(links: &[Link], first: u32, starts: &[usize], entries: &mut [u32], lengths: &mut [u32]) {
    const BATCH: usize = 1024;
    let mut cursors: Vec<usize> = starts.iter().map(|start| start - starts[0]).collect();
    // Picking this thread's entries without a branch lets the cache misses of the scatter overlap.
    let mut own = [(0, 0); 2 * BATCH + 1];
    for batch in links.chunks(BATCH) {
        let mut count = 0;
        for (node, other) in batch.iter().flat_map(|&(x, y)| [(x, y), (y, x)]) {
            let row = node.wrapping_sub(first);
            own[count] = (row, other);
            count += usize::from((row as usize) < lengths.len());
        }
        for &(row, other) in &own[..count] {
            entries[cursors[row as usize]] = other;
            cursors[row as usize] += 1;
        }
    }
    for (span, length) in starts.windows(2).zip(lengths) {
        let list = &mut entries[span[0] - starts[0]..span[1] - starts[0]];
        list.sort_unstable();
        let mut kept = list.len().min(1);
        for at in 1..list.len() {
            list[kept] = list[at];
            kept += usize::from(list[at] != list[kept - 1]);
        }
        *length = kept as u32;
    }
}
