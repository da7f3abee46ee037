//! A *sweep* sets some rows against some columns, a block at a time. These are the steps that every block
//! goes through on its way to a reducer, and the spot check of what they give.

use std::ops::Range;

use wgpu::Buffer;

use super::Gpu;
use super::axis::Axis;
use super::block::{PairBlock, PairPlace, TILE};
use super::device::Readback;
use super::device::commands::Commands;
use super::producers::{Producer, SPOT_CHECKS, read_overlap};
use super::reducers::mask::{self, Mask};
use crate::engine::layout::Position;
use crate::engine::query::Query;
use crate::error::Result;

pub(super) struct Sweep<'a> {
    pub gpu: &'a Gpu,
    pub query: &'a Query<'a>,
    pub axes: [&'a Axis; 2],
    pub producer: &'a dyn Producer,
    pub mask: Mask<'a>,
    /// The rows that were asked for, in ascending order. The first axis may hold others.
    pub wanted: &'a [Position],
    /// The most that the host takes back at a time.
    pub host_bytes: usize,
    pub scratch: &'a mut BlockBuffers,
}

/// The buffers that hold a block's totals and sums. They grow with the blocks.
#[derive(Default)]
pub(super) struct BlockBuffers([Option<Buffer>; 2]);

/// A block whose totals, and perhaps sums, are being made.
pub(super) struct Started {
    pub block: PairBlock,
    pub totals: Buffer,
    pub sums: Buffer,
    is_summed: bool,
    /// The first pair of the spot check, and where its totals and sums will be in the output.
    sample: (PairPlace, Range<usize>, Range<usize>),
}

impl Sweep<'_> {
    pub fn is_wanted(&self, x: Position) -> bool {
        self.wanted.len() == self.axes[0].positions.len() || self.wanted.binary_search(&x).is_ok()
    }

    pub fn pair(&self, cell: PairPlace) -> Option<(Position, Position)> {
        Some((*self.axes[0].positions.get(cell.row())?, *self.axes[1].positions.get(cell.column())?))
    }

    fn room(&mut self, which: usize, words: usize) -> Result<Buffer> {
        let (device, buffer) = (&self.gpu.device, &mut self.scratch.0[which]);
        let roomy = buffer.take().filter(|buffer| buffer.size() >= 4 * words as u64);
        let grown = || device.zeros(words.next_power_of_two().min(device.binding_bytes() / 4).max(words));
        Ok(buffer.insert(roomy.map_or_else(grown, Ok)?).clone())
    }

    /// The commands that count and mask a block, sum its pairs if need be, and read a sample.
    pub fn start(&mut self, block: PairBlock, is_summed: bool) -> Result<(Commands, Started)> {
        let (producer, mut commands) = (self.producer, Commands::default());
        let stride = if is_summed { producer.stride() } else { 0 };
        let totals = self.room(0, producer.encoding().words(block))?;
        let sums = self.room(1, stride * block.pairs())?;
        producer.count(&mut commands, block, &totals);
        self.mask.apply(&mut commands, block, &totals);
        if is_summed {
            producer.sum(&mut commands, block, &totals, &sums);
        }
        let [row] = self.gpu.draw(self.axes[0].at(block.row_range()).len());
        let [column] = self.gpu.draw(self.axes[1].at(block.column_range()).len());
        const { assert!(TILE.is_multiple_of(SPOT_CHECKS)) };
        let column = column / SPOT_CHECKS * SPOT_CHECKS;
        let first = row * block.columns as usize + column;
        let sample = (
            PairPlace::new(block.first_row as usize + row, block.first_column as usize + column),
            commands.read(&totals, first..first + SPOT_CHECKS),
            commands.read(&sums, stride * first..stride * (first + SPOT_CHECKS)),
        );
        Ok((commands, Started { block, totals, sums, is_summed, sample }))
    }

    /// The total that the device should have for a pair.
    pub fn total(&self, x: Position, y: Position) -> u32 {
        if mask::keeps(self.query, x, y) { self.producer.total(x, y) } else { 0 }
    }

    /// Learns from a block's time and checks its sample. Returns a pair of that whose total is not 0.
    pub fn finish(&self, started: &Started, output: &Readback) -> Result<Option<PairPlace>> {
        let (Started { block, is_summed, sample: (first, totals, sums), .. }, mut found) = (started, None);
        self.producer.learn(*block, *is_summed, output);
        let mut sums = output.words[sums.clone()].chunks(self.producer.stride());
        for (at, &total) in output.words[totals.clone()].iter().enumerate() {
            let (cell, sums) = (PairPlace::new(first.row(), first.column() + at), sums.next());
            let Some((x, y)) = self.pair(cell) else { break };
            self.gpu.device.check(total == self.total(x, y), "a wrong count")?;
            if total > 0 {
                let is_right = sums.is_none_or(|sums| read_overlap(y, sums) == self.producer.recount(x, y));
                self.gpu.device.check(is_right, "a wrong sum")?;
                found = Some(cell);
            }
        }
        Ok(found)
    }
}
