//! Masks and selects among the cells of some whole rows. Twin: `shaders/sieve.wgsl`.
//!
//! A *cell* holds what a sparse producer knows of one pair. One pass over the cells raises the thresholds, and a
//! second keeps the *survivors*, which may reach them.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::mask::listing_code;
use super::rankings::{KeyScale, Rankings};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::block::TILE;
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{CellType, Shader};
use crate::engine::layout::{Csr, Position};
use crate::engine::query::{Consumer, Query};
use crate::error::Result;

/// The cells of a thread, and its work for each.
const RUN: usize = 32;
const CELL_WORK: usize = 2;
/// The threads of a frontier's ranking for each wanted pair, so that few of those share a thread.
const THREADS_A_PAIR: usize = 8;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct SieveParams {
    pub threads: [u32; 2],
    pub scale: u32,
    pub per_row: u32,
    pub groups: u32,
    pub listing: u32,
    pub offset: f32,
    pub slack: f32,
    pub trusted: f32,
    pub words: u32,
    pub lanes: u32,
    pub length: u32,
    pub run: u32,
    pub column_bits: u32,
    pub capacity: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct SievedEnd {
    pub member: u32,
    pub size: f32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct SievedRow {
    pub own: SievedEnd,
    pub least: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy)]
pub(in crate::engine) enum CellOrder {
    /// So many, each after one more than its place; or after 0, if it is empty.
    Placed(usize),
    /// A frontier, with so many nodes and groups of so many lanes. A lane is a row.
    Frontier { nodes: usize, groups: usize, lanes: usize },
}

#[derive(Clone, Copy)]
pub(in crate::engine) struct Cells<'a> {
    pub buffer: &'a Buffer,
    pub order: CellOrder,
    /// Of each cell, without its place.
    pub words: usize,
    pub cell_type: CellType,
    /// The relative error of an estimate, and the least one for which that holds.
    pub error: f64,
    pub trusted: f32,
}

/// What a producer numbers its columns by: the positions of the layout, whose lists these are, or else the nodes.
#[derive(Clone, Copy)]
pub(in crate::engine) struct ColumnNumbers<'a> {
    pub query: &'a Query<'a>,
    pub lists: Option<&'a Csr>,
}

impl ColumnNumbers<'_> {
    pub fn count(self) -> usize {
        if self.lists.is_some() { self.query.layout.len() } else { self.query.layout.graph.node_count() }
    }

    /// A pair's *place* is its row's number in the batch, followed by so many bits for its column.
    pub fn bits(self) -> u32 {
        self.count().next_power_of_two().ilog2()
    }

    /// The most rows of a batch.
    pub fn most_rows(self) -> usize {
        (u32::MAX >> self.bits()) as usize
    }

    #[inline]
    pub fn split(self, place: u32) -> (usize, u32) {
        ((place >> self.bits()) as usize, place & ((1 << self.bits()) - 1))
    }

    pub fn position(self, column: u32) -> Position {
        if self.lists.is_some() { Position(column) } else { self.query.layout.column(column) }
    }

    fn end(self, node: u32, size: f32) -> SievedEnd {
        let (asked, layout) = (self.query.asked, self.query.layout);
        let is_column = asked.columns.has(node) && layout.graph.targets().contains(&node);
        let order = if layout.is_plain() && asked.is_triangle() { layout.position(node).0 } else { node };
        SievedEnd { member: order << 2 | u32::from(is_column) << 1 | u32::from(asked.rows.has(node)), size }
    }
}

/// The rankings that a sieve keeps: one for each row or one for all, of so many pairs.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Quota {
    pub per_row: bool,
    pub limit: usize,
}

impl Quota {
    pub fn of(query: &Query) -> Self {
        Self { per_row: matches!(query.consumer, Consumer::PerRow(_)), limit: query.limit(1).max(1) }
    }
}

/// So many pairs have survived, which is more than the host takes at a time.
pub(in crate::engine) struct Overflow(pub usize);

pub(in crate::engine) type Sifted<T> = std::result::Result<T, Overflow>;

pub(in crate::engine) struct Sieve<'a> {
    numbers: ColumnNumbers<'a>,
    scale: KeyScale,
    columns: Buffer,
    survivors: Buffer,
}

impl<'a> Sieve<'a> {
    /// `size` is that of a column, by its number.
    pub fn new(
        gpu: &Gpu,
        numbers: ColumnNumbers<'a>,
        scale: KeyScale,
        size: impl Fn(u32) -> f32,
    ) -> Result<Self> {
        let column = |column: u32| {
            let node =
                if numbers.lists.is_some() { numbers.query.layout.node(Position(column)) } else { column };
            numbers.end(node, size(column))
        };
        let columns = gpu.device.upload(&Vec::from_iter((0..numbers.count() as u32).map(column)))?;
        Ok(Self { numbers, scale, columns, survivors: gpu.device.zeros(1)? })
    }

    /// The rows as the shader knows them, and their links.
    fn describe(
        &self,
        rows: &[Position],
        of_row: impl Fn(Position) -> (f32, f64),
    ) -> (Vec<SievedRow>, Vec<u32>) {
        let (ColumnNumbers { query, lists }, mut linked) = (self.numbers, Vec::<u32>::new());
        let row = |&x: &Position| {
            let (node, start, (size, least)) = (query.layout.node(x), linked.len() as u32, of_row(x));
            if !query.asked.with_links {
                let by_node = || query.layout.graph.successors(node);
                linked.extend(lists.map_or_else(by_node, |lists| bytemuck::cast_slice(lists.of(x))));
            }
            SievedRow {
                own: self.numbers.end(node, size),
                least: self.scale.key(least),
                start,
                end: linked.len() as u32,
            }
        };
        (rows.iter().map(row).collect(), linked)
    }

    /// The place and the words of each survivor, in no order. `of_row` gives a row's size and the least score that it
    /// wants. More than `most` are an overflow, unless there is just one row.
    pub fn survivors(
        &mut self,
        recorder: &mut Recorder,
        (cells, rows): (Cells, &[Position]),
        (quota, most): (Quota, usize),
        of_row: impl Fn(Position) -> (f32, f64),
    ) -> Result<Sifted<Vec<u32>>> {
        let (gpu, query, columns) = (recorder.gpu, self.numbers.query, self.numbers.count());
        let (record, device) = (1 + cells.words, &gpu.device);
        let capacity = if rows.len() == 1 { columns } else { most.min(rows.len().saturating_mul(columns)) };
        if self.survivors.size() < 4 * (1 + capacity * record) as u64 {
            self.survivors = device.zeros(1 + capacity * record)?;
        }
        let (count, rises) = (if quota.per_row { rows.len() } else { 1 }, quota.limit < capacity);
        let rankings = Rankings::new(
            gpu,
            count.next_multiple_of(if quota.per_row { TILE } else { 1 }),
            if rises { quota.limit } else { usize::MAX },
        )?;
        let (length, lanes, run, threads) = match cells.order {
            CellOrder::Placed(count) => (count, 0, RUN, count.div_ceil(TILE * RUN) * TILE),
            CellOrder::Frontier { nodes, groups, lanes } => {
                let run =
                    if rises { rows.len() / count * columns / (THREADS_A_PAIR * quota.limit) } else { RUN };
                (nodes, lanes, run.clamp(1, RUN), groups * nodes.div_ceil(run.clamp(1, RUN)) * lanes)
            }
        };
        let params = SieveParams {
            threads: [0; 2],
            scale: self.scale.code,
            per_row: quota.per_row.into(),
            groups: rankings.groups,
            listing: if query.layout.graph.is_sided() {
                0
            } else {
                listing_code(&query.asked, query.is_mirrored)
            },
            offset: self.scale.offset,
            slack: self.scale.slack() + (-(1.0 - cells.error).max(0.0).log2()).min(1e3) as f32,
            trusted: cells.trusted,
            words: cells.words as u32,
            lanes: lanes as u32,
            length: length as u32,
            column_bits: self.numbers.bits(),
            run: run as u32,
            capacity: capacity as u32,
        };
        let (mut described, linked) = self.describe(rows, of_row);
        // A frontier's last group may have lanes to spare.
        described.resize(rows.len().next_multiple_of(lanes.max(1)), SievedRow::zeroed());
        let (described, linked) = (device.upload(&described)?, device.upload(&linked)?);
        let both =
            [("cells", cells.buffer), ("columns", &self.columns), ("rows", &described), ("linked", &linked)];
        let size = [threads, run * CELL_WORK];
        if rankings.groups > 0 {
            let buffers = [&both[..], &[("buckets", &rankings.buckets)]].concat();
            recorder.run(Shader::OfferCells(cells.cell_type), params, &buffers, size)?;
            rankings.raise(&mut recorder.commands, 0..count);
        }
        recorder.clear(&self.survivors, 1);
        let buffers = [&both[..], &[("raised", &rankings.raised), ("survivors", &self.survivors)]].concat();
        recorder.run(Shader::KeepCells(cells.cell_type), params, &buffers, size)?;
        let found = recorder.read(&self.survivors, 0..1)?[0] as usize;
        if found > capacity {
            device.check(rows.len() > 1, "a wrong number of pairs")?;
            return Ok(Err(Overflow(found)));
        }
        device.traffic.lock().returned_pairs += found as u64;
        let words =
            if found == 0 { Vec::new() } else { recorder.read(&self.survivors, 1..1 + found * record)? };
        let is_pair = |&place: &u32| {
            let (row, column) = self.numbers.split(place);
            row < rows.len() && (column as usize) < columns
        };
        device.check(words.iter().step_by(record).all(is_pair), "wrong pairs").map(|()| Ok(words))
    }
}
