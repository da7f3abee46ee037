//! The producer that counts by AND and popcount on bitset rows. It costs n³/2 bit-pairs whatever the density.

use wgpu::Buffer;

use super::count::WeightRuns;
use super::pack::RowPanel;
use super::sum::{MAX_PAIRS, PairSums};
use super::{Encoding, Producer};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::Numbering;
use crate::engine::gpu::block::{PairBlock, PairPlace, TILE_PAIRS};
use crate::engine::gpu::device::Readback;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::layout::{Layout, Position};
use crate::engine::query::{Overlap, Query};
use crate::error::Result;
use crate::host::Parallel;

/// The stages after the count cost a tile about as much as counting this many words.
const SCORING_WORDS: usize = 16;

/// The bits of a band's rows, with the weights that go with them.
pub(in crate::engine) struct Weighted<'a> {
    bits: &'a Numbering,
    runs: WeightRuns,
    sums: PairSums<'a>,
}

impl<'a> Weighted<'a> {
    pub fn new(gpu: &'a Gpu, query: &'a Query, bits: &'a Numbering) -> Result<Self> {
        let of_bits = |weight: &crate::index::Weight| {
            let by_degree = query.layout.by_degree(|degree| weight.of(degree));
            bits.positions.iter().map(move |&z| by_degree[query.degree(z) as usize])
        };
        let weights: Vec<f64> = query.formula.weights().iter().flat_map(of_bits).collect();
        let sums = PairSums::new(gpu, query.layout, bits, query.weights())?;
        Ok(Self { bits, runs: WeightRuns::new(gpu, bits.words(), &weights)?, sums })
    }
}

/// A panel of rows and one of columns.
pub(in crate::engine) struct PanelPair<'a> {
    pub gpu: &'a Gpu,
    pub layout: &'a Layout<'a>,
    pub weighted: &'a Weighted<'a>,
    pub panels: [&'a RowPanel; 2],
}

impl Producer for PanelPair<'_> {
    fn encoding(&self) -> Encoding {
        self.weighted.runs.encoding
    }

    fn stride(&self) -> usize {
        self.weighted.sums.stride()
    }

    fn most_tiles(&self, is_summed: bool) -> usize {
        let (paces, words) = (self.gpu.paces.lock(), self.panels[0].words);
        let room = self.gpu.tuning().panel_bytes / (4 * TILE_PAIRS);
        let counted = paces.counted.items(words + SCORING_WORDS).min(room / 2);
        let summed = paces
            .summed
            .items(TILE_PAIRS * self.weighted.sums.most_work(self.panels))
            .min(room / self.stride());
        if is_summed { counted.min(summed).min(MAX_PAIRS / TILE_PAIRS) } else { counted }
    }

    fn learn(&self, block: PairBlock, is_summed: bool, output: &Readback) {
        let mut paces = self.gpu.paces.lock();
        if is_summed {
            let most = block.pairs() * self.weighted.sums.most_work(self.panels);
            paces.summed.learn([most, output.counted as usize * TILE_PAIRS + output.shared], output.seconds);
        }
        paces.counted.learn([output.counted as usize + block.tiles() * SCORING_WORDS; 2], output.seconds);
    }

    fn count(&self, commands: &mut Commands, block: PairBlock, totals: &Buffer) {
        self.weighted.runs.count(commands, self.gpu.shape(self.encoding().total), self.panels, block, totals);
    }

    fn sum(&self, commands: &mut Commands, block: PairBlock, totals: &Buffer, sums: &Buffer) {
        self.weighted.sums.add(commands, self.panels, block, block.pairs(), [totals, sums]);
    }

    fn overlaps(&self, pairs: &[PairPlace], parallel: Parallel) -> Result<Vec<Overlap>> {
        self.weighted.sums.of_cells(self.panels, pairs, parallel)
    }

    fn total(&self, x: Position, y: Position) -> u32 {
        let (layout, Weighted { bits, runs, .. }) = (self.layout, self.weighted);
        let common = layout.adjacency.common(layout.nodes[x], layout.nodes[y]);
        common.map(|z| runs.bounds_of(bits.of_node[z as usize])[0]).sum()
    }

    fn recount(&self, x: Position, y: Position) -> Overlap {
        self.weighted.sums.recount(x, y)
    }
}
