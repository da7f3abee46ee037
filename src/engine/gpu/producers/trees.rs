//! The producer for `learned`. Twins: `shaders/features.wgsl` and `shaders/trees.wgsl`.
//!
//! The device walks, reads the features off the sums, adds up the trees and selects. The host only names the
//! pairs: all candidates of a row, or the shortlist that it draws up from the closest partners that the device finds.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::product::{DeviceFrontier, Product, TargetLane, WantedPairs};
use super::{Found, RowProducer};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{CellType, LaneType, Shader};
use crate::engine::gpu::reducers::rankings::KeyScale;
use crate::engine::gpu::reducers::sieve::{CellOrder, Cells, ColumnNumbers, Quota, Sieve, Sifted};
use crate::engine::layout::Position;
use crate::engine::query::{Overlap, Query};
use crate::error::Result;
use crate::graph::Link;
use crate::index::Scale;
use crate::learn::{Blueprint, FeatureParams, Shortlist};
use crate::walk::Q24;

/// The pairs of a thread of the trees, and the words of a pair's cell.
const PAIRS_A_THREAD: usize = 8;
const CELL_WORDS: usize = 3;
/// No key's logarithm is further from 0.
const MAGNITUDE: f64 = 130.0;
/// A measure of closeness is rounded down to a whole number, which is a small error only from this on.
const TRUSTED_MEASURE: f32 = 1024.0;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct TreeParams {
    pub threads: [u32; 2],
    pub pairs: u32,
    pub column_vectors: u32,
    pub features: u32,
    pub trees: u32,
    pub first_cell: u32,
    pub column_bits: u32,
    pub slope: f32,
    pub start: f32,
    pub highest: f32,
}

/// A model on the device.
pub(in crate::engine) struct DeviceModel<'a> {
    blueprint: &'a Blueprint<'a>,
    product: Product<'a>,
    /// The walks of two and of three steps from the next sources, if a shortlist has needed those already.
    near: Option<Vec<DeviceFrontier>>,
    /// What `features.wgsl` reads of the nodes and the model, and what `trees.wgsl` does.
    tables: [Buffer; 3],
    trees: [Buffer; 2],
    params: (FeatureParams, TreeParams),
}

impl<'a> DeviceModel<'a> {
    /// It will be given at most so many `sources` at a time.
    pub fn new(gpu: &Gpu, blueprint: &'a Blueprint<'a>, sources: usize) -> Result<Self> {
        let (device, (splits, leaves), features) = (&gpu.device, blueprint.trees(), blueprint.params());
        let ([slope, start, highest], trees) =
            (blueprint.line().map(|number| number as f32), splits.len() as u32 / 16);
        Ok(Self {
            blueprint,
            product: Product::new(gpu, blueprint.width(), sources.div_ceil(LaneType::Bits64.a_vector())),
            near: None,
            tables: [
                device.upload(&blueprint.node_words())?,
                device.upload(&blueprint.places())?,
                device.upload(&blueprint.tables())?,
            ],
            trees: [device.upload(&splits)?, device.upload(&leaves)?],
            params: (
                features,
                TreeParams {
                    features: features.features,
                    trees,
                    slope,
                    start,
                    highest,
                    ..Zeroable::zeroed()
                },
            ),
        })
    }

    /// The words of a pair's sums and marks.
    fn sum_words(&self) -> usize {
        LaneType::Bits64.words() * (self.params.0.marks_sum as usize + 1)
    }

    /// The pairs whose sums and levels fit on the device.
    fn most_pairs(&self, gpu: &Gpu) -> usize {
        (gpu.tuning().frontier_bytes() / (4 * self.sum_words()).max(2 * self.params.0.features as usize + 4))
            .max(1 << 10)
    }

    /// A cell for each of some pairs, which come lane by lane. A column takes so many bits of a place.
    fn cells(
        &mut self,
        recorder: &mut Recorder,
        (sources, pairs): (&[u32], &[TargetLane]),
        column_bits: u32,
    ) -> Result<Buffer> {
        let (gpu, blueprint, (of_features, of_trees)) = (recorder.gpu, self.blueprint, self.params);
        let (device, features, most) = (&gpu.device, of_features.features as usize, self.most_pairs(gpu));
        let lanes: Vec<[u32; 2]> = sources.iter().map(|&x| [x, blueprint.fraction_bits(0, x)]).collect();
        let (cells, lanes) = (device.zeros(CELL_WORDS * pairs.len())?, device.upload(&lanes)?);
        for (at, pairs) in pairs.chunks(most).enumerate() {
            if at > 0 {
                // That frees the buffers of the pairs before.
                recorder.flush()?;
            }
            let (mut wanted, mut first) = (WantedPairs::new(gpu, pairs, self.sum_words())?, 0);
            device.write(
                &wanted.sums,
                (self.sum_words() - 2) * pairs.len(),
                &blueprint.marks(sources, pairs),
            )?;
            for (number, program) in blueprint.programs().enumerate() {
                let one = |source: u32| 1 << blueprint.fraction_bits(number, source);
                self.product.run(
                    recorder,
                    (program, self.near.take().unwrap_or_default()),
                    (sources, one),
                    (&mut wanted, |step| Some(first + step)),
                )?;
                first += program.len();
            }
            let (count, vectors) = (pairs.len() as u32, pairs.len().div_ceil(PAIRS_A_THREAD));
            let levels = device.zeros(4 * vectors * (features + 2))?;
            let ([logs, places, tables], [splits, leaves]) = (&self.tables, &self.trees);
            let both = [("pairs", &wanted.on_device), ("levels", &levels)];
            let own = [
                ("sources", &lanes),
                ("sums", &wanted.sums),
                ("logs", logs),
                ("places", places),
                ("tables", tables),
            ];
            let params = FeatureParams { pairs: count, column_words: 4 * vectors as u32, ..of_features };
            recorder.run(
                Shader::Features,
                params,
                &[&both[..], &own].concat(),
                [pairs.len().div_ceil(2), 16 * (features + 16)],
            )?;
            let own = [("splits", splits), ("leaves", leaves), ("cells", &cells)];
            let params = TreeParams {
                pairs: count,
                column_vectors: vectors as u32,
                first_cell: (at * most) as u32,
                column_bits,
                ..of_trees
            };
            recorder.run(
                Shader::Trees,
                params,
                &[&both[..], &own].concat(),
                [vectors, 32 * (of_trees.trees as usize + 1)],
            )?;
        }
        Ok(cells)
    }

    /// The probabilities of given pairs, which come by source and each with its place. The host takes back at most
    /// `host_bytes` at a time.
    pub fn of_pairs(
        &mut self,
        recorder: &mut Recorder,
        mut rest: &[(Link, usize)],
        host_bytes: usize,
    ) -> Result<Vec<f64>> {
        let (most, mut probabilities) =
            ((host_bytes / size_of::<Found>()).max(1 << 10), vec![0.0; rest.len()]);
        while !rest.is_empty() {
            let (mut sources, mut lanes) = (Vec::new(), Vec::new());
            for own in rest[..rest.len().min(most)]
                .chunk_by(|a, b| a.0.0 == b.0.0)
                .take(self.product.lanes(LaneType::Bits64))
            {
                lanes.extend(own.iter().map(|&((_, y), _)| [y, sources.len() as u32]));
                sources.push(own[0].0.0);
            }
            let cells = self.cells(recorder, (&sources, &lanes), 0)?;
            let cells = recorder.read(&cells, 0..CELL_WORDS * lanes.len())?;
            for (&(_, place), cell) in
                rest.split_off(..lanes.len()).unwrap_or_default().iter().zip(cells.chunks(CELL_WORDS))
            {
                probabilities[place] = self.blueprint.probability(cell[2].cast_signed());
            }
        }
        Ok(probabilities)
    }
}

pub(in crate::engine) struct TreeRows<'a> {
    model: DeviceModel<'a>,
    numbers: ColumnNumbers<'a>,
    /// For the probabilities, and for each measure of a shortlist if there is one.
    sieve: Sieve<'a>,
    measures: Vec<Sieve<'a>>,
}

impl<'a> TreeRows<'a> {
    /// The query has so many `rows`.
    pub fn new(gpu: &Gpu, query: &'a Query<'a>, blueprint: &'a Blueprint<'a>, rows: usize) -> Result<Self> {
        let numbers = ColumnNumbers { query, lists: None };
        let by = |factors: &[Q24]| {
            let divisor = |factor: &Q24| Q24::BITS as f32 - (factor.0.max(1) as f32).log2();
            let size = |node: u32| factors.get(node as usize).map_or(0.0, divisor);
            Sieve::new(gpu, numbers, KeyScale::new(Scale::Power(1.0), 1, MAGNITUDE), size)
        };
        let measures = blueprint.measures().into_iter().filter(|_| query.asked.shortlist.is_some()).map(by);
        Ok(Self {
            model: DeviceModel::new(gpu, blueprint, rows)?,
            numbers,
            sieve: by(&[])?,
            measures: measures.collect::<Result<_>>()?,
        })
    }

    /// The partners that each measure must find for a row. The device does not know of exclusions.
    fn length(&self, x: Position) -> usize {
        let (Query { layout, asked, .. }, node) = (self.numbers.query, self.numbers.query.layout.node(x));
        let excluded = asked.excluded.map_or(0, |excluded| excluded.degree(node) as usize);
        asked.shortlist.map_or(1, |shortlist| shortlist.length(layout.graph, node) + excluded)
    }

    /// All rows of a batch get as many partners as the longest list needs, so those of one class go together.
    fn class(&self, x: Position) -> u32 {
        (self.length(x) as u64).pow(2).ilog2()
    }

    fn shortlisted(
        &mut self,
        recorder: &mut Recorder,
        (rows, sources): (&[Position], &[u32]),
        (shortlist, most): (Shortlist, usize),
    ) -> Result<Sifted<Vec<TargetLane>>> {
        let quota = Quota { per_row: true, limit: rows.iter().map(|&x| self.length(x)).max().unwrap_or(1) };
        let (DeviceModel { blueprint, product, near, .. }, numbers) = (&mut self.model, self.numbers);
        let (Query { layout, asked, .. }, order) =
            (numbers.query, product.set_lanes(LaneType::Bits64, rows.len()));
        let (([two, three], mixed), one) =
            (blueprint.closeness(), |source: u32| 1 << blueprint.fraction_bits(0, source));
        let shorter = product.first_step(recorder, two, (sources, one))?;
        let (longer, closeness) =
            (product.pull(recorder, (three, &shorter))?, product.empty_frontier(recorder)?);
        for walks in near.insert(vec![shorter, longer]) {
            product.scale::<Q24>(recorder, &[], [walks, &closeness], true)?;
        }
        if let Some((step, shares)) = mixed {
            let walks = product.first_step(recorder, step, (sources, one))?;
            product.scale(recorder, shares, [&walks, &closeness], true)?;
            product.recycle(walks);
        }
        let (error, trusted) =
            (2.0 / f64::from(TRUSTED_MEASURE), TRUSTED_MEASURE * 2.0 * layout.top_degree() as f32);
        let cells = Cells {
            buffer: &closeness.values,
            order,
            words: 2,
            cell_type: CellType::LongLane,
            error,
            trusted,
        };
        let (mut closest, mut overflow) = (vec![<[Vec<(u64, u32)>; 3]>::default(); rows.len()], None);
        for (measure, sieve) in self.measures.iter_mut().enumerate() {
            let records = match sieve.survivors(recorder, (cells, rows), (quota, most), |_| (0.0, 0.0))? {
                Ok(records) => records,
                Err(count) => {
                    near.take().into_iter().flatten().for_each(|walks| product.recycle(walks));
                    overflow = Some(count);
                    break;
                }
            };
            for &[place, low, high] in records.as_chunks().0 {
                let (row, y) = numbers.split(place);
                let value = u64::from(high) << 32 | u64::from(low);
                closest[row][measure].extend((!asked.excludes(sources[row], y)).then_some((value, y)));
            }
        }
        product.recycle(closeness);
        let of_row = |((lane, &x), closest)| {
            let wanted = move |y: u32| asked.lists(layout.graph, x, y) && asked.is_open(layout.graph, x, y);
            blueprint.shortlist((shortlist, x), closest, wanted).into_iter().map(move |y| [y, lane])
        };
        Ok(overflow.map_or_else(|| Ok((0..).zip(sources).zip(closest).flat_map(of_row).collect()), Err))
    }
}

impl RowProducer for TreeRows<'_> {
    fn arrange(&self, rows: &mut [Position]) {
        rows.sort_by_cached_key(|&x| self.class(x));
    }

    fn plan(&mut self, recorder: &Recorder, rows: &[Position], most: usize) -> usize {
        let (query, class) = (self.numbers.query, self.class(rows[0]));
        let each = if query.asked.shortlist.is_some() {
            4 * self.length(rows[0])
        } else {
            query.layout.graph.targets().len()
        };
        let fitting = (self.model.most_pairs(recorder.gpu).min(most) / each.max(1))
            .clamp(1, self.model.product.lanes(LaneType::Bits64));
        rows.iter().take(fitting).take_while(|&&x| self.class(x) == class).count()
    }

    fn run(&mut self, recorder: &mut Recorder, rows: &[Position], most: usize) -> Result<Sifted<Vec<Found>>> {
        let (numbers, blueprint, query) = (self.numbers, self.model.blueprint, self.numbers.query);
        let (graph, sources) =
            (query.layout.graph, Vec::from_iter(rows.iter().map(|&x| query.layout.node(x))));
        let all = |(lane, &x): (u32, &u32)| {
            graph
                .targets()
                .filter(move |&y| query.asked.lists(graph, x, y) && !query.asked.excludes(x, y))
                .map(move |y| [y, lane])
        };
        let pairs = match query.asked.shortlist {
            Some(shortlist) => self.shortlisted(recorder, (rows, &sources), (shortlist, most))?,
            None => Ok((0..).zip(&sources).flat_map(all).collect()),
        };
        let pairs = match pairs {
            Ok(pairs) => pairs,
            Err(overflow) => return Ok(Err(overflow)),
        };
        let buffer = &self.model.cells(recorder, (&sources, &pairs), numbers.bits())?;
        let order = CellOrder::Placed(pairs.len());
        let cells = Cells {
            buffer,
            order,
            words: CELL_WORDS - 1,
            cell_type: CellType::Float,
            error: 1e-4,
            trusted: 1e-12,
        };
        let of_row = |x: Position| (0.0, (0.5 * blueprint.least_log_odds(query.threshold(x))).exp2());
        let read = |&[place, _, sum]: &[u32; CELL_WORDS]| {
            let (row, y) = numbers.split(place);
            Found {
                row,
                overlap: Overlap::of_numerator(numbers.position(y), blueprint.probability(sum.cast_signed())),
            }
        };
        let records = self.sieve.survivors(recorder, (cells, rows), (Quota::of(query), most), of_row)?;
        Ok(records.map(|records| records.as_chunks().0.iter().map(read).collect()))
    }
}
