//! Sorts any number of pairs: in memory while they fit, and beyond that as sorted runs in a
//! temporary file that has no name, and so cannot be left behind.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use bytemuck::Zeroable;
use parking_lot::Mutex;

use super::pair::Pair;
use super::request::{BATCH, Take};
use super::sort;
use crate::engine::{Hit, Sink};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::host::{Parallel, PerThread};
use crate::simd::room_in_huge_pages;

/// A thread's parts double in size up to so many pairs, which fill several huge pages.
const LARGEST_PART: usize = 1 << 21;

pub(super) struct Sorter<'a> {
    graph: &'a Graph,
    min_score: f64,
    /// The pairs that a thread may hold.
    room: usize,
    /// The pairs that are still in memory, in parts that never move.
    held: PerThread<Vec<Vec<Pair>>>,
    disk: Mutex<Disk>,
}

#[derive(Default)]
struct Disk {
    file: Option<File>,
    /// The runs in the file, counted in pairs.
    runs: Vec<Range<usize>>,
}

fn disk_error(error: io::Error) -> Error {
    Error::on_disk("sorting", error)
}

impl Disk {
    fn add_run(&mut self, pairs: &[Pair]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(bytemuck::cast_slice(pairs))?;
        let start = self.runs.last().map_or(0, |run| run.end);
        self.runs.push(start..start + pairs.len());
        Ok(())
    }
}

impl Sink for Sorter<'_> {
    fn threshold(&self) -> f64 {
        self.min_score
    }

    fn offer(&self, node: u32, mut hits: &[Hit]) -> Result<()> {
        let parts = &mut *self.held.borrow();
        while !hits.is_empty() {
            match parts.last_mut().filter(|part| part.len() < part.capacity()) {
                Some(part) => {
                    let fitting = hits.split_off(..hits.len().min(part.capacity() - part.len()));
                    part.extend(
                        fitting
                            .unwrap_or_default()
                            .iter()
                            .map(|hit| Pair::between(self.graph, node, hit.node, hit.score)),
                    );
                }
                None => self.make_room(parts)?,
            }
        }
        Ok(())
    }
}

impl<'a> Sorter<'a> {
    /// Sorting takes twice the memory of the pairs, and `bytes` covers both.
    pub fn new(graph: &'a Graph, min_score: f64, bytes: usize, parallel: Parallel) -> Self {
        let room = (bytes / (2 * size_of::<Pair>() * parallel.workers)).max(1);
        Self { graph, min_score, room, held: PerThread::new(parallel, Vec::new), disk: Mutex::default() }
    }

    /// Adds an empty part. A thread whose room is full first sorts its pairs and writes them as a run.
    fn make_room(&self, parts: &mut Vec<Vec<Pair>>) -> Result<()> {
        let mut held: usize = parts.iter().map(Vec::len).sum();
        if held >= self.room {
            let mut run = std::mem::take(parts).concat();
            sort::sort(&mut run, &mut Vec::new());
            self.disk.lock().add_run(&run).map_err(disk_error)?;
            held = 0;
        }
        parts.push(room_in_huge_pages((8 * held).clamp(BATCH, LARGEST_PART).min(self.room - held)));
        Ok(())
    }

    /// Hands `take` the pairs in order until it returns `false`, and says whether it wants more.
    pub fn drain(self, take: Take, parallel: Parallel) -> Result<bool> {
        let (pairs, mut disk) = (
            sort::sorted(self.held.into_values().flatten().collect(), parallel.silent())?,
            self.disk.into_inner(),
        );
        let (mut done, total) = (0, pairs.len() + disk.runs.last().map_or(0, |run| run.end));
        let mut take = |pairs: &[Pair]| {
            done += pairs.len();
            parallel.report(done, total).and_then(|()| take(pairs))
        };
        if disk.file.is_some() {
            disk.add_run(&pairs).map_err(disk_error)?;
        }
        let Some(file) = disk.file else {
            return pairs.chunks(BATCH).map(take).find(|more| !matches!(more, Ok(true))).unwrap_or(Ok(true));
        };
        drop(pairs);
        let (count, mut merged) = (disk.runs.len(), Vec::new());
        let size = (self.room / count).clamp(16, BATCH);
        let mut runs: Vec<UnreadRun> =
            disk.runs.into_iter().map(|on_disk| UnreadRun { on_disk, buffer: Vec::new() }).collect();
        let mut next_of = |at: usize| {
            let pair = runs[at].next(&file, size).map_err(disk_error)?;
            Ok(pair.map(|pair| Reverse((pair.key(), at))))
        };
        let mut heads =
            (0..count).filter_map(|at| next_of(at).transpose()).collect::<Result<BinaryHeap<_>>>()?;
        while let Some(Reverse((key, at))) = heads.pop() {
            merged.push(Pair::from_key(key));
            heads.extend(next_of(at)?);
            if (merged.len() == BATCH || heads.is_empty()) && !take(&std::mem::take(&mut merged))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// The unread part of a run. Its next pair is the last of `buffer`.
struct UnreadRun {
    on_disk: Range<usize>,
    buffer: Vec<Pair>,
}

impl UnreadRun {
    fn next(&mut self, mut file: &File, size: usize) -> io::Result<Option<Pair>> {
        if self.buffer.is_empty() {
            self.buffer.resize(size.min(self.on_disk.len()), Pair::zeroed());
            file.seek(SeekFrom::Start((self.on_disk.start * size_of::<Pair>()) as u64))?;
            file.read_exact(bytemuck::cast_slice_mut(&mut self.buffer))?;
            self.buffer.reverse();
            self.on_disk.start += self.buffer.len();
        }
        Ok(self.buffer.pop())
    }
}
