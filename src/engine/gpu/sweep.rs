//! One panel of rows against one of columns: the stages that every block goes through, and the spot
//! check of what they give.

use std::ops::Range;

use wgpu::Buffer;

use super::Gpu;
use super::block::{Block, Cell, TILE, TILE_PAIRS};
use super::commands::Commands;
use super::count::Runs;
use super::device::Output;
use super::mask::{self, Mask};
use super::pack::{Numbering, Panel};
use super::sum::{self, SPOT_CHECKS, Sums};
use crate::engine::layout::Position;
use crate::engine::query::Query;
use crate::error::Result;

/// The stages after the count cost a tile about as much as counting this many words.
const SCORING_WORDS: usize = 16;

/// The bits of a band's rows, with the weights that go with them.
pub(super) struct Weighted<'a> {
    pub bits: &'a Numbering,
    pub runs: Runs,
    pub sums: Sums<'a>,
}

pub(super) struct Sweep<'a> {
    pub gpu: &'a Gpu,
    pub query: &'a Query<'a>,
    pub panels: [&'a Panel; 2],
    pub weighted: &'a Weighted<'a>,
    pub mask: Mask<'a>,
    /// The rows that were asked for, in ascending order. The panel may hold others.
    pub wanted: &'a [Position],
    /// The most that the host takes back at a time.
    pub host_bytes: usize,
    pub scratch: &'a mut Scratch,
}

/// The buffers that hold a block's totals and sums. They grow with the blocks.
#[derive(Default)]
pub(super) struct Scratch([Option<Buffer>; 2]);

/// A block whose totals, and perhaps sums, are being made.
pub(super) struct Started {
    pub block: Block,
    pub totals: Buffer,
    pub sums: Buffer,
    is_summed: bool,
    /// The first pair of the spot check, and where its totals and sums will be in the output.
    sample: (Cell, Range<usize>, Range<usize>),
}

impl<'a> Weighted<'a> {
    pub fn new(gpu: &'a Gpu, query: &'a Query, bits: &'a Numbering) -> Result<Self> {
        let of_bits = |weight: &crate::index::Weight| {
            let by_degree = query.layout.by_degree(|degree| weight.of(degree));
            bits.positions.iter().map(move |&z| by_degree[query.degree(z) as usize])
        };
        let weights: Vec<f64> = query.formula.weights().iter().flat_map(of_bits).collect();
        let sums = Sums::new(gpu, query.layout, bits, query.weights())?;
        Ok(Self { bits, runs: Runs::new(gpu, bits.words(), &weights)?, sums })
    }
}

impl Sweep<'_> {
    pub fn is_wanted(&self, x: Position) -> bool {
        self.wanted.len() == self.panels[0].positions.len() || self.wanted.binary_search(&x).is_ok()
    }

    pub fn pair(&self, cell: Cell) -> Option<(Position, Position)> {
        Some((*self.panels[0].positions.get(cell.row())?, *self.panels[1].positions.get(cell.column())?))
    }

    /// The most tiles of the next block, by time and by room.
    pub fn most_tiles(&self, is_summed: bool) -> usize {
        let (paces, words) = (self.gpu.paces.lock(), self.panels[0].words);
        let room = self.gpu.tuning.panel_bytes / (4 * TILE_PAIRS);
        let counted = paces.counted.items(words + SCORING_WORDS).min(room / 2);
        if is_summed {
            let room = (room / self.weighted.sums.stride()).min(sum::MAX_PAIRS / TILE_PAIRS);
            counted.min(paces.summed.items(TILE_PAIRS * words)).min(room)
        } else {
            counted
        }
    }

    fn room(&mut self, which: usize, words: usize) -> Result<Buffer> {
        let (device, buffer) = (&self.gpu.device, &mut self.scratch.0[which]);
        let roomy = buffer.take().filter(|buffer| buffer.size() >= 4 * words as u64);
        let grown = || device.zeros(words.next_power_of_two().min(device.binding_bytes() / 4).max(words));
        Ok(buffer.insert(roomy.map_or_else(grown, Ok)?).clone())
    }

    /// The commands that count and mask a block, sum its pairs if need be, and read a sample.
    pub fn start(&mut self, block: Block, is_summed: bool) -> Result<(Commands, Started)> {
        let (Weighted { runs, sums: summing, .. }, mut commands) = (self.weighted, Commands::default());
        let stride = if is_summed { summing.stride() } else { 0 };
        let totals = self.room(0, runs.words(block))?;
        let sums = self.room(1, stride * block.pairs())?;
        runs.count(&mut commands, self.gpu.shape(runs.total), self.panels, block, &totals);
        self.mask.apply(&mut commands, block, &totals);
        if is_summed {
            summing.add(&mut commands, self.panels, block, block.pairs(), [&totals, &sums]);
        }
        let [row] = self.gpu.draw(self.panels[0].at(block.row_range()).len());
        let [column] = self.gpu.draw(self.panels[1].at(block.column_range()).len());
        const { assert!(TILE.is_multiple_of(SPOT_CHECKS)) };
        let column = column / SPOT_CHECKS * SPOT_CHECKS;
        let first = row * block.columns as usize + column;
        let sample = (
            Cell::new(block.first_row as usize + row, block.first_column as usize + column),
            commands.read(&totals, first..first + SPOT_CHECKS),
            commands.read(&sums, stride * first..stride * (first + SPOT_CHECKS)),
        );
        Ok((commands, Started { block, totals, sums, is_summed, sample }))
    }

    /// The total that the device should have for a pair.
    pub fn total(&self, x: Position, y: Position) -> u32 {
        let (layout, Weighted { bits, runs, .. }) = (self.query.layout, self.weighted);
        let common = layout.adjacency.common(layout.nodes[x], layout.nodes[y]);
        if mask::keeps(self.query, x, y) {
            common.map(|z| runs.bounds_of(bits.of_node[z as usize])[0]).sum()
        } else {
            0
        }
    }

    /// Learns from a block's time and checks its sample. Returns a pair of that whose total is not 0.
    pub fn finish(&self, started: &Started, output: &Output) -> Result<Option<Cell>> {
        let (Started { block, is_summed, sample: (first, totals, sums), .. }, mut found) = (started, None);
        let (mut paces, summing) = (self.gpu.paces.lock(), &self.weighted.sums);
        if *is_summed {
            paces.summed.learn(output.counted as usize * TILE_PAIRS, output.seconds);
        }
        paces.counted.learn(output.counted as usize + block.tiles() * SCORING_WORDS, output.seconds);
        drop(paces);
        let mut sums = output.words[sums.clone()].chunks(summing.stride());
        for (at, &total) in output.words[totals.clone()].iter().enumerate() {
            let (cell, sums) = (Cell::new(first.row(), first.column() + at), sums.next());
            let Some((x, y)) = self.pair(cell) else { break };
            self.gpu.device.check(total == self.total(x, y), "a wrong count")?;
            if total > 0 {
                let is_right = sums.is_none_or(|sums| Sums::overlap(y, sums) == summing.recount(x, y));
                self.gpu.device.check(is_right, "a wrong sum")?;
                found = Some(cell);
            }
        }
        Ok(found)
    }
}
