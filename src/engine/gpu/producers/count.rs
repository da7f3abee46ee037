//! The totals of a block: each pair's common neighbours, or two bounds of its weighted sum.
//! Twin: `shaders/count.wgsl`.
//!
//! Bits are in degree order, so neighbouring words have nearly one weight. They are gathered in runs, and
//! a run's count is multiplied once, by its largest weight and by its smallest, in fixed point.

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use super::Encoding;
use super::pack::RowPanel;
use crate::engine::gpu::Gpu;
use crate::engine::gpu::block::PairBlock;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::{Shader, TileShape, Total};
use crate::error::Result;
use crate::simd::tile::WORD_BITS;

/// Weights within this ratio are not worth telling apart.
const SAME: f64 = 1.005;
/// Ending a run costs about as much as a word. So rows have at most this many runs, or one for so many
/// words if that is more.
const FEW_RUNS: usize = 16;
const WORDS_A_RUN: usize = 16;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct CountParams {
    pub block: PairBlock,
    pub words: u32,
    pub first_run: u32,
    pub end_run: u32,
    pub lower: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct WeightRun {
    first_word: u32,
    end_word: u32,
    largest: u32,
    smallest: u32,
}

pub(in crate::engine) struct WeightRuns {
    runs: Vec<WeightRun>,
    on_device: Buffer,
    chunk_words: usize,
    pub encoding: Encoding,
}

/// The first word of each run, if a run's weights stay within `ratio`.
fn starts(weights: &[f64], ratio: f64) -> Vec<usize> {
    let mut starts = vec![0];
    for (word, bits) in weights.chunks(WORD_BITS).enumerate().skip(1) {
        if bits[bits.len() - 1] > ratio * weights[starts[starts.len() - 1] * WORD_BITS] {
            starts.push(word);
        }
    }
    starts
}

impl WeightRuns {
    /// `weights` are those of the bits, in ascending order; none for a count.
    pub fn new(gpu: &Gpu, words: usize, weights: &[f64]) -> Result<Self> {
        let ratios = std::iter::successors(Some(SAME), |ratio| Some(ratio.powf(1.25)));
        let is_short = |starts: &Vec<usize>| starts.len() <= FEW_RUNS.max(words / WORDS_A_RUN);
        let mut edges = ratios.map(|ratio| starts(weights, ratio)).find(is_short).unwrap_or_default();
        // No run crosses into the next dispatch's words.
        edges.extend((0..words).step_by(gpu.tuning().chunk_words).chain([words]));
        edges.sort_unstable();
        edges.dedup();
        let extremes = |edges: &[usize]| match weights {
            [] => (1.0, 1.0),
            _ => (weights[weights.len().min(edges[1] * WORD_BITS) - 1], weights[edges[0] * WORD_BITS]),
        };
        // Rounding up adds at most 2 for each bit, and a panel's rows have under 2^25 bits. So no total
        // overflows.
        let most = |edges: &[usize]| extremes(edges).0 * ((edges[1] - edges[0]) * WORD_BITS) as f64;
        let is_weighted = !weights.is_empty();
        let unit =
            if is_weighted { f64::from(1u32 << 31) / edges.windows(2).map(most).sum::<f64>() } else { 1.0 };
        let run = |edges: &[usize]| WeightRun {
            first_word: edges[0] as u32,
            end_word: edges[1] as u32,
            largest: (extremes(edges).0 * unit) as u32 + u32::from(is_weighted),
            smallest: (extremes(edges).1 * unit) as u32,
        };
        let runs: Vec<WeightRun> = edges.windows(2).map(run).collect();
        let chunk_words = gpu.tuning().chunk_words;
        let total = if is_weighted { Total::Bounds } else { Total::Count };
        Ok(Self {
            on_device: gpu.device.upload(&runs)?,
            runs,
            chunk_words,
            encoding: Encoding { total, unit },
        })
    }

    /// What a shared bit adds to a pair's total, which is the upper bound, and to its lower bound.
    pub fn bounds_of(&self, bit: u32) -> [u32; 2] {
        let run = self.runs[self.runs.partition_point(|run| run.end_word <= bit / WORD_BITS as u32)];
        [run.largest, run.smallest]
    }

    pub fn count(
        &self,
        commands: &mut Commands,
        shape: TileShape,
        panels: [&RowPanel; 2],
        block: PairBlock,
        totals: &Buffer,
    ) {
        let [rows, columns] = panels;
        let buffers = [
            ("runs", &self.on_device),
            ("row_bits", &rows.bits),
            ("column_bits", &columns.bits),
            ("row_ends", &rows.ends),
            ("column_ends", &columns.ends),
            ("totals", totals),
        ];
        let chunk = |run: &WeightRun| run.first_word as usize / self.chunk_words;
        let mut first_run = 0;
        for runs in self.runs.chunk_by(|a, b| chunk(a) == chunk(b)) {
            let end_run = first_run + runs.len() as u32;
            let params = CountParams {
                block,
                words: rows.words as u32,
                first_run,
                end_run,
                lower: self.encoding.lower(block),
            };
            commands.run(Shader::Count(shape, self.encoding.total), &params, &buffers, block.groups());
            first_run = end_run;
        }
    }
}
