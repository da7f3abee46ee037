//! The histograms of an evaluation, on the device. Twin: `shaders/tally.wgsl`.
//!
//! Every index on the number of common neighbours depends on (CN, kx, ky) alone, so one table of those
//! triples serves them all, and every λ. A weighted sum is exact on the device, and is placed among the
//! bounds at which its rounded score meets a bin edge. Its bin can also sum up kx·ky, and be counted again
//! within the stratum of that. The few pairs that are beyond the table, or too near a bound to tell, go to
//! the host one by one.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::survivors::SurvivorList;
use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::Axis;
use crate::engine::gpu::block::{PairBlock, TILE};
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::engine::layout::{Layout, Position};
use crate::engine::query::{BinCounts, Overlap, Step, Summary, Tally, Triple};
use crate::error::Result;
use crate::index::rounding_interval;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct TallyParams {
    pub block: PairBlock,
    pub first: HistogramPlaces,
    pub second: HistogramPlaces,
    pub weightings: u32,
    pub column_degrees: u32,
    pub width: u32,
    pub depth: u32,
    pub counts: u32,
    pub cells: u32,
}

/// Where one weighting's keys are among the bounds, and the parts of its histogram among the bins.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct HistogramPlaces {
    pub first_bound: u32,
    pub first_step: u32,
    pub end: u32,
    pub pairs: u32,
    pub products: u32,
    pub matched: u32,
    pub spare: [u32; 2],
}

/// What all sweeps of an evaluation share.
pub(in crate::engine) struct BinBounds {
    triples: bool,
    on_device: Buffer,
    places: [HistogramPlaces; Overlap::MAX_WEIGHTS],
    /// For each weighting, the words of its histogram's parts.
    words: Vec<[usize; 3]>,
    /// The common neighbours that two nodes have for each unit of kx·ky, were links laid at random.
    wedge_share: f64,
    /// The most cells of a table.
    cells: usize,
}

pub(in crate::engine) struct Histograms<'a> {
    bounds: &'a BinBounds,
    params: TallyParams,
    /// The distinct degrees of the rows, and of the columns.
    degrees: [Vec<u32>; 2],
    /// The class and the degree at each place.
    by_place: Buffer,
    bins: Buffer,
    table: Buffer,
}

/// What the device has counted.
pub(in crate::engine) struct Counted {
    cells: Vec<u32>,
    bins: Vec<u32>,
}

impl BinBounds {
    /// There are none if they would not fit the device.
    pub fn new(gpu: &Gpu, layout: &Layout, summary: Summary, cells: usize) -> Result<Option<Self>> {
        let (mut bounds, mut places) = (Vec::<u64>::new(), [HistogramPlaces::zeroed(); Overlap::MAX_WEIGHTS]);
        let keys: usize = summary.sums.iter().map(|sums| 2 * sums.edges.len() + sums.steps.len()).sum();
        if 4 * (1 + summary.words()).max(2 * keys) > gpu.device.binding_bytes() {
            return Ok(None);
        }
        let mut word = 1;
        for (binning, places) in summary.sums.iter().zip(&mut places) {
            let (first_bound, mut highest) = (bounds.len() as u32, 0.0f64);
            for &edge in &binning.edges[1..] {
                // These ends are right to two units in the last place, and the shader doubts sixteen.
                let Some((low, high)) = rounding_interval(edge) else { return Ok(None) };
                bounds.extend([low.max(highest), high].map(f64::to_bits));
                highest = high;
            }
            let first_step = bounds.len() as u32;
            bounds.extend(
                binning.steps.iter().map(|&Step { stratum, bin }| u64::from(stratum) << 32 | u64::from(bin)),
            );
            let [pairs, products, matched] = binning.words().map(|words| {
                word += words;
                if words == 0 { 0 } else { (word - words) as u32 }
            });
            *places = HistogramPlaces {
                first_bound,
                first_step,
                end: bounds.len() as u32,
                pairs,
                products,
                matched,
                ..*places
            };
        }
        Ok(Some(Self {
            triples: summary.triples,
            on_device: gpu.device.upload(&bounds)?,
            places,
            words: summary.sums.iter().map(|binning| binning.words()).collect(),
            wedge_share: layout.wedge_share,
            cells,
        }))
    }

    /// The counts that are worth a place in the table, for rows from this one on.
    fn depth(&self, layout: &Layout, first: Position) -> usize {
        let degree = f64::from(layout.degrees[first]);
        let usual = degree * f64::from(layout.top_degree()) * self.wedge_share;
        degree.min(2.0 * usual + 64.0) as usize
    }

    /// How many of some ascending rows have few enough degrees for one table; at least a strip.
    pub fn most_rows(&self, layout: &Layout, rows: &[Position]) -> usize {
        if !self.triples {
            return rows.len();
        }
        let classes = self.cells / (layout.classes.len() * self.depth(layout, rows[0]));
        let by_degree = rows.chunk_by(|&x, &y| layout.degrees[x] == layout.degrees[y]);
        by_degree.take(classes).map(<[_]>::len).sum::<usize>().max(TILE)
    }

    fn bin_words(&self) -> usize {
        1 + self.words.iter().flatten().sum::<usize>()
    }
}

impl<'a> Histograms<'a> {
    /// Empty histograms; or none, if the axes have too many degrees for a table.
    pub fn new(gpu: &Gpu, layout: &Layout, axes: [&Axis; 2], bounds: &'a BinBounds) -> Result<Option<Self>> {
        let (mut degrees, mut by_place) = ([Vec::new(), Vec::new()], Vec::new());
        for (axis, degrees) in axes.iter().zip(&mut degrees) {
            for &x in &axis.positions {
                degrees.extend(Some(layout.degrees[x]).filter(|degree| degrees.last() != Some(degree)));
                by_place.push([degrees.len() as u32 - 1, layout.degrees[x]]);
            }
            by_place.resize(by_place.len().next_multiple_of(TILE), [0; 2]);
        }
        let area = degrees[0].len() * degrees[1].len();
        let depth = match bounds.depth(layout, axes[0].positions[0]).min(bounds.cells / area) {
            _ if !bounds.triples => 0,
            0 => return Ok(None),
            depth => depth,
        };
        let params = TallyParams {
            first: bounds.places[0],
            second: bounds.places[1],
            weightings: bounds.words.len() as u32,
            column_degrees: axes[0].places() as u32,
            width: degrees[1].len() as u32,
            depth: depth as u32,
            cells: (area * depth) as u32,
            ..TallyParams::zeroed()
        };
        let device = &gpu.device;
        let (bins, table) = (device.zeros(bounds.bin_words())?, device.zeros(area * depth)?);
        Ok(Some(Self { bounds, params, degrees, by_place: device.upload(&by_place)?, bins, table }))
    }

    /// Counts a block's pairs, but appends those that it cannot count. If they overflow, it counts none.
    pub fn count(
        &self,
        commands: &mut Commands,
        block: PairBlock,
        [totals, sums]: [&Buffer; 2],
        into: &SurvivorList,
    ) {
        let buffers = [
            ("totals", totals),
            ("sums", sums),
            ("degrees", &self.by_place),
            ("bounds", &self.bounds.on_device),
            ("bins", &self.bins),
            ("table", &self.table),
            ("survivors", &into.buffer),
        ];
        for counts in [0, 1] {
            commands.run(
                Shader::Tally,
                &TallyParams { block, counts, ..self.params },
                &buffers,
                block.groups(),
            );
        }
    }

    /// Reads the histograms, and checks that each holds every pair that was counted.
    pub fn take(&self, gpu: &Gpu) -> Result<Counted> {
        let (device, cells) = (&gpu.device, self.params.cells as usize);
        let (mut commands, mut filled) = (Commands::default(), SurvivorList::new(device, cells)?);
        let buffers = [("table", &self.table), ("survivors", &filled.buffer)];
        commands.run(Shader::Gather, &self.params, &buffers, [cells.div_ceil(TILE), 1]);
        commands.read(&self.bins, 0..self.bounds.bin_words());
        filled.read_count(&mut commands);
        let mut bins = device.run(commands)?.words;
        filled.count = cells.min(bins.pop().unwrap_or(0) as usize);
        let mut commands = Commands::default();
        filled.read(&mut commands);
        let counted = Counted { cells: device.run(commands)?.words, bins };

        let (all, entries) = (u64::from(counted.bins[0]), counted.cells.as_chunks::<2>().0);
        let holds_all = |bins: &[u32]| bins.iter().copied().map(u64::from).sum::<u64>() == all;
        let in_table: u64 = entries.iter().map(|&[_, pairs]| u64::from(pairs)).sum();
        // The degrees descend, so the last two give the least product, and the first two the largest.
        let [least, most] = [<[u32]>::last, <[u32]>::first].map(|end| {
            self.degrees
                .iter()
                .filter_map(|degrees| end(degrees))
                .map(|&degree| u128::from(degree))
                .product::<u128>()
        });
        let is_possible = |(&pairs, sum): (&u32, u128)| {
            (least * u128::from(pairs)..=most * u128::from(pairs)).contains(&sum)
        };
        let adds_up = |counts: BinCounts| {
            holds_all(counts.pairs)
                && (counts.matched.is_empty() || holds_all(counts.matched))
                && counts.pairs.iter().zip(counts.product_sums()).all(is_possible)
        };
        let is_sound = self.bins_of(&counted).all(adds_up)
            && (cells == 0 || in_table == all)
            && entries.iter().all(|&[cell, _]| (cell as usize) < cells);
        device.check(is_sound, "a wrong histogram").map(|()| counted)
    }

    fn bins_of<'c>(&self, counted: &'c Counted) -> impl Iterator<Item = BinCounts<'c>> {
        let mut rest = &counted.bins[1..];
        self.bounds.words.iter().map(move |words| {
            let [pairs, products, matched] = words.map(|words| rest.split_off(..words).unwrap_or_default());
            BinCounts { pairs, products: products.as_chunks().0, matched }
        })
    }

    pub fn deliver(&self, counted: &Counted, tally: &dyn Tally) {
        self.bins_of(counted).enumerate().for_each(|(at, bins)| tally.add_bins(at, bins));
        let TallyParams { width, depth, .. } = self.params;
        tally.add_triples(&mut counted.cells.as_chunks().0.iter().map(|&[cell, pairs]| Triple {
            count: cell % depth + 1,
            kx: self.degrees[0][(cell / depth / width) as usize],
            ky: self.degrees[1][(cell / depth % width) as usize],
            pairs,
        }));
    }
}
