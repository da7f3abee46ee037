//! Exact counts and weighted sums of single pairs. Twin: `shaders/sum.wgsl`.
//!
//! A thread takes a pair and adds a 128-bit weight for each shared bit, which costs several times what
//! a tile does for a pair. So a ranking asks it only of the pairs that the bounds let through.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::pack::RowPanel;
use super::{SPOT_CHECKS, read_overlap, recount_overlap};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::axis::Numbering;
use crate::engine::gpu::block::{PairBlock, PairPlace, TILE};
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::engine::layout::{Layout, Position};
use crate::engine::query::Overlap;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Weight;
use crate::simd::tile::WORD_BITS;

/// The most pairs that one submission sums.
pub(in crate::engine) const MAX_PAIRS: usize = 1 << 21;
/// Listed pairs that are summed at a time, which bounds what the host holds of them twice.
const MAX_LISTED: usize = 1 << 17;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct SumParams {
    pub block: PairBlock,
    pub count: u32,
    pub words: u32,
    pub first_word: u32,
    pub end_word: u32,
    pub weightings: u32,
}

/// The weights of the bits.
pub(in crate::engine) struct PairSums<'a> {
    gpu: &'a Gpu,
    layout: &'a Layout<'a>,
    /// For each weighting, the weight by degree.
    by_degree: Vec<Vec<u128>>,
    /// For each dispatch's words, the weights by bit.
    chunks: Vec<Buffer>,
}

impl<'a> PairSums<'a> {
    pub fn new(gpu: &'a Gpu, layout: &'a Layout, bits: &Numbering, weights: &[Weight]) -> Result<Self> {
        let by_degree: Vec<_> = weights.iter().map(|&weight| layout.wide_weights(weight)).collect();
        let upload = |first_word: usize| {
            let shared = bits.positions[first_word * WORD_BITS..].iter();
            let degrees =
                shared.take(gpu.tuning().chunk_words * WORD_BITS).map(|&z| layout.degrees[z] as usize);
            let wide = degrees.flat_map(|degree| by_degree.iter().map(move |table| table[degree]));
            let words: Vec<_> =
                wide.map(|wide| [0, 32, 64, 96].map(|shift| (wide >> shift) as u32)).collect();
            gpu.device.upload(&words)
        };
        let chunks =
            (0..bits.words()).step_by(gpu.tuning().chunk_words).map(upload).collect::<Result<_>>()?;
        Ok(Self { gpu, layout, by_degree, chunks })
    }

    /// The words of a pair's result.
    pub fn stride(&self) -> usize {
        1 + 4 * self.by_degree.len()
    }

    pub fn recount(&self, x: Position, y: Position) -> Overlap {
        recount_overlap(self.layout, &self.by_degree, x, y)
    }

    /// The most work of a pair of two panels: a unit for each word, and for each bit that it can share.
    pub fn most_work(&self, panels: [&RowPanel; 2]) -> usize {
        let top_degree = |panel: &RowPanel| self.layout.degrees[panel.axis.positions[0]] as usize;
        panels[0].words + top_degree(panels[0]).min(top_degree(panels[1])).min(WORD_BITS * panels[0].words)
    }

    /// Sums `count` pairs into `output`: those of a block whose totals are in `pairs`, or for an empty
    /// block the cells that `pairs` lists.
    pub fn add(
        &self,
        commands: &mut Commands,
        panels: [&RowPanel; 2],
        block: PairBlock,
        count: usize,
        [pairs, output]: [&Buffer; 2],
    ) {
        let ([rows, columns], chunk_words) = (panels, self.gpu.tuning().chunk_words);
        for (at, weights) in self.chunks.iter().enumerate() {
            let params = SumParams {
                block,
                count: count as u32,
                words: rows.words as u32,
                first_word: (at * chunk_words) as u32,
                end_word: rows.words.min((at + 1) * chunk_words) as u32,
                weightings: self.by_degree.len() as u32,
            };
            let buffers = [
                ("pairs", pairs),
                ("row_bits", &rows.bits),
                ("column_bits", &columns.bits),
                ("row_ends", &rows.ends),
                ("column_ends", &columns.ends),
                ("weights", weights),
                ("sums", output),
            ];
            commands.run(Shader::Sum, &params, &buffers, [count.div_ceil(TILE), 1]);
        }
    }

    /// The overlaps of listed pairs, with samples checked.
    pub fn of_cells(
        &self,
        panels: [&RowPanel; 2],
        mut cells: &[PairPlace],
        parallel: Parallel,
    ) -> Result<Vec<Overlap>> {
        let (device, [rows, columns], stride) = (&self.gpu.device, panels, self.stride());
        let mut overlaps = Vec::with_capacity(cells.len());
        while !cells.is_empty() {
            parallel.host.check_cancelled()?;
            let most = self.gpu.paces.lock().listed.items(self.most_work(panels)).clamp(TILE, MAX_LISTED);
            let batch = cells.split_off(..most.min(cells.len())).unwrap_or_default();
            let (mut commands, output) = (Commands::default(), device.zeros(batch.len() * stride)?);
            self.add(
                &mut commands,
                panels,
                PairBlock::default(),
                batch.len(),
                [&device.upload(batch)?, &output],
            );
            commands.read(&output, 0..batch.len() * stride);
            let output = device.run(commands)?;
            self.gpu.paces.lock().listed.learn(
                [batch.len() * self.most_work(panels), batch.len() * rows.words + output.shared],
                output.seconds,
            );
            let (first, results) = (overlaps.len(), batch.iter().zip(output.words.chunks(stride)));
            overlaps.extend(
                results.map(|(cell, words)| read_overlap(columns.axis.positions[cell.column()], words)),
            );
            for at in self.gpu.draw::<SPOT_CHECKS>(batch.len()) {
                let found = overlaps[first + at];
                device.check(
                    found == self.recount(rows.axis.positions[batch[at].row()], found.partner),
                    "a wrong sum",
                )?;
            }
        }
        Ok(overlaps)
    }
}
