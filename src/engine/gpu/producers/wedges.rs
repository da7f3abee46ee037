//! The producer that counts wedges x–z–y, for the two-step indices on sparse networks. Twin: `shaders/wedges.wgsl`.
//!
//! As in spECK (Parger et al. 2020), the method follows the size of a row. *Light* rows share a hash table in
//! workgroup memory. A *heavy* row has a table in the device's memory and as many workgroups as it needs. That is
//! hashed too, unless a cell for each column takes no more room. The cells hold exact sums.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::{Found, RowProducer, SPOT_CHECKS, read_overlap, recount_overlap};
use crate::engine::gpu::device::matrix::{DeviceMatrix, STRIDES, StretchLine, strided_threads};
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{CellType, Shader};
use crate::engine::gpu::reducers::rankings::KeyScale;
use crate::engine::gpu::reducers::sieve::{CellOrder, Cells, ColumnNumbers, Quota, Sieve, Sifted};
use crate::engine::layout::{Csr, Position, Positions};
use crate::engine::query::{Memo, Query};
use crate::error::Result;

/// The words of a table in workgroup memory.
const LOCAL_WORDS: usize = 3072;
/// The work of a wedge, in loads.
const WEDGE_WORK: usize = 32;
/// Fibonacci hashing.
const MULTIPLIER: u32 = 0x9e37_79b1;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct WedgeParams {
    pub threads: [u32; 2],
    pub stretches: u32,
    pub visits: u32,
    pub column_bits: u32,
    pub weightings: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct WedgeTable {
    pub first_cell: u32,
    pub cells: u32,
    pub multiplier: u32,
    pub end: u32,
}

pub(in crate::engine) struct Wedges<'a> {
    query: &'a Query<'a>,
    lists: &'a Csr,
    matrix: DeviceMatrix<'a>,
    /// For each weighting, the weight by degree; and the same on the device.
    weights: (Vec<Vec<u128>>, Buffer),
    scale: KeyScale,
    sieve: Sieve<'a>,
    cells: Buffer,
    /// For each row of the batch, the partners that can reach its threshold and its wedges to them.
    sizes: Vec<(Positions, usize)>,
}

/// The cells of a hash table for so many wedges.
fn hashed_cells(wedges: usize) -> usize {
    wedges + wedges / 2 + 1
}

impl<'a> Wedges<'a> {
    pub fn new(recorder: &mut Recorder, query: &'a Query<'a>, lists: &'a Csr) -> Result<Self> {
        let (gpu, layout) = (recorder.gpu, query.layout);
        let by_degree: Vec<Vec<u128>> =
            query.weights().iter().map(|&weight| layout.wide_weights(weight)).collect();
        let of_degree = |degree: usize| by_degree.iter().map(move |table| table[degree].to_le_bytes());
        let weights =
            gpu.device.upload(&Vec::from_iter((0..=layout.top_degree() as usize).flat_map(of_degree)))?;
        let (scale, mut room) =
            (KeyScale::new(query.formula.scale, layout.top_degree(), 40.0), gpu.tuning().resident_bytes);
        let size = |column: u32| scale.size(query.degree(Position(column)));
        Ok(Self {
            query,
            lists,
            matrix: DeviceMatrix::new(recorder, [bytemuck::cast_slice(&lists.entries), &[]], &mut room)?,
            weights: (by_degree, weights),
            scale,
            sieve: Sieve::new(gpu, ColumnNumbers { query, lists: Some(lists) }, scale, size)?,
            cells: gpu.device.zeros(0)?,
            sizes: Vec::new(),
        })
    }

    fn cell_words(&self) -> usize {
        2 + 4 * self.weights.0.len()
    }

    /// For each middle of a row, its degree and the part of its list that holds these partners.
    fn middles(
        &self,
        x: Position,
        partners: Positions,
    ) -> impl Iterator<Item = (u32, Range<usize>)> + use<'a> {
        let (query, lists) = (self.query, self.lists);
        let middles = if partners.is_empty() { &[] } else { lists.before(x, query.layout.middles().end) };
        middles.iter().map(move |&z| {
            let (span, list) = (lists.span(z), lists.of(z));
            let edge = |edge: Position| span.start + list.partition_point(|&y| y < edge);
            (
                query.degree(z),
                if partners == query.columns {
                    span.clone()
                } else {
                    edge(partners.start)..edge(partners.end)
                },
            )
        })
    }

    /// The tables of the light rows and of the heavy ones, the cells of all, and whether each row is light.
    fn tables(&self) -> ([Vec<WedgeTable>; 2], usize, Vec<bool>) {
        let fits = |wedges: usize| {
            self.matrix.is_one_shard() && hashed_cells(wedges) * self.cell_words() <= LOCAL_WORDS
        };
        let (mut light, mut heavy, mut cells) = (Vec::<usize>::new(), Vec::new(), 0);
        let mut table = |count: usize, multiplier: u32, end: usize| {
            cells += count;
            WedgeTable {
                first_cell: (cells - count) as u32,
                cells: count as u32,
                multiplier,
                end: end as u32,
            }
        };
        for &(partners, wedges) in &self.sizes {
            match light.last_mut() {
                _ if !fits(wedges) => {}
                Some(last) if fits(*last + wedges) => *last += wedges,
                _ => light.push(wedges),
            }
            heavy.push(match hashed_cells(wedges) {
                _ if fits(wedges) => WedgeTable::zeroed(),
                hashed if hashed < partners.len() => table(hashed, MULTIPLIER, 0),
                _ => table(partners.len(), 1, 0),
            });
        }
        let mut end = 0;
        let shared = |wedges: usize| {
            end += wedges;
            table(hashed_cells(wedges), MULTIPLIER, end)
        };
        let light = light.into_iter().map(shared).collect();
        ([light, heavy], cells, self.sizes.iter().map(|&(_, wedges)| fits(wedges)).collect())
    }
}

impl RowProducer for Wedges<'_> {
    fn plan(&mut self, recorder: &Recorder, rows: &[Position], _: usize) -> usize {
        let (query, mut memo, mut words) = (self.query, Memo::default(), 0);
        self.sizes.clear();
        for &x in rows {
            let partners = query.partners(x, query.threshold(x), &mut memo);
            let wedges = self.middles(x, partners).map(|(_, span)| span.len()).sum();
            words += hashed_cells(wedges).min(partners.len().max(LOCAL_WORDS)) * self.cell_words();
            if 4 * words > recorder.gpu.tuning().frontier_bytes() && !self.sizes.is_empty() {
                break;
            }
            self.sizes.push((partners, wedges));
        }
        self.sizes.len()
    }

    fn run(&mut self, recorder: &mut Recorder, rows: &[Position], most: usize) -> Result<Sifted<Vec<Found>>> {
        let (gpu, query, (tables, count, is_light)) = (recorder.gpu, self.query, self.tables());
        let (numbers, words) = (ColumnNumbers { query, lists: Some(self.lists) }, count * self.cell_words());
        if self.cells.size() < 4 * words as u64 {
            self.cells = gpu
                .device
                .zeros(words.next_power_of_two().min(gpu.tuning().frontier_bytes() / 4).max(words))?;
        }
        recorder.clear(&self.cells, words);
        let (column_bits, weightings) = (numbers.bits(), self.weights.0.len() as u32);
        for (tables, shader) in tables.iter().zip([Shader::LightWedges, Shader::HeavyWedges]) {
            let own = (0..rows.len()).filter(|&row| is_light[row] == (shader == Shader::LightWedges));
            let spans = own.flat_map(|row| {
                let owner = ((row as u32) << column_bits) + 1;
                self.middles(rows[row], self.sizes[row].0).map(move |(degree, span)| (span, [owner, degree]))
            });
            for line @ &StretchLine { stretches, visits, .. } in &self.matrix.line_up(recorder, spans)? {
                let ([entries, _], on_device) =
                    (self.matrix.buffers(recorder, line)?, gpu.device.upload(tables)?);
                let buffers = [
                    ("stretches", &line.on_device),
                    ("entries", &entries),
                    ("tables", &on_device),
                    ("weights", &self.weights.1),
                    ("cells", &self.cells),
                ];
                let size = match shader {
                    Shader::LightWedges => [tables.len() * shader.threads() as usize, 4 * WEDGE_WORK],
                    _ => [strided_threads(visits as usize), STRIDES * WEDGE_WORK],
                };
                let params = WedgeParams { threads: [0; 2], stretches, visits, column_bits, weightings };
                recorder.run(shader, params, &buffers, size)?;
            }
        }

        let cells = Cells {
            buffer: &self.cells,
            order: CellOrder::Placed(count),
            words: self.cell_words() - 1,
            cell_type: if query.formula.weights().is_empty() { CellType::Count } else { CellType::Sum },
            // No weight is under that of the highest degree.
            error: query
                .formula
                .weights()
                .first()
                .map_or(0.0, |weight| 0.5f64.powi(32) / weight.of(query.layout.top_degree().max(2))),
            trusted: 0.0,
        };
        let of_row = |x: Position| (self.scale.size(query.degree(x)), query.threshold(x));
        let records = match self.sieve.survivors(recorder, (cells, rows), (Quota::of(query), most), of_row)? {
            Ok(records) => records,
            Err(overflow) => return Ok(Err(overflow)),
        };
        let read = |record: &[u32]| {
            let (row, column) = numbers.split(record[0]);
            Found { row, overlap: read_overlap(Position(column), &record[1..]) }
        };
        let found: Vec<Found> = records.chunks(self.cell_words()).map(read).collect();
        for at in gpu.draw::<SPOT_CHECKS>(found.len().max(1)).into_iter().filter(|_| !found.is_empty()) {
            let Found { row, overlap } = found[at];
            let expected = recount_overlap(query.layout, &self.weights.0, rows[row], overlap.partner);
            gpu.device.check(overlap == expected, "a wrong sum")?;
        }
        Ok(Ok(found))
    }
}
