//! Times a device: its tile shapes on random bits.

use super::axis::Axis;
use super::block::{PairBlock, TILE, TILE_PAIRS};
use super::device::commands::Commands;
use super::device::shader::Shader;
use super::producers::count::WeightRuns;
use super::producers::pack::RowPanel;
use super::{Gpu, TileShape, Total};
use crate::error::{Error, Result};
use crate::random::{Purpose, Random};
use crate::simd::tile::WORD_BITS;

/// A trial compiles the other shape too, which only a job of this many bit-pairs repays.
const TRIAL_FROM: f64 = 5e12;
const TRIAL_WORDS: usize = 256;
const TRIAL_STRIPS: usize = 64;
const TRIAL_SECONDS: f64 = 0.02;

/// A panel of random bits, and the same on the host.
fn random_panel(gpu: &Gpu, strips: usize, words: usize) -> Result<(RowPanel, Vec<u32>)> {
    let mut random = Random::new(0, Purpose::SpotCheck, 1);
    let bits: Vec<u32> = (0..strips * TILE * words).map(|_| random.bits() as u32).collect();
    let ends = gpu.device.upload(&vec![words as u32; strips])?;
    let axis = Axis { positions: Vec::new(), lists: Vec::new() };
    Ok((RowPanel { axis, words, bits: gpu.device.upload(&bits)?, ends }, bits))
}

/// The runs of rows of so many words. Bounds get weights that step up every other word, and rise a
/// little in between, so that a run's two bounds differ.
fn trial_runs(gpu: &Gpu, words: usize, total: Total) -> Result<WeightRuns> {
    let bits = if total == Total::Bounds { words * WORD_BITS } else { 0 };
    let weights: Vec<f64> = (0..bits).map(|bit| (1 + bit / 64) as f64 + bit as f64 * 1e-5).collect();
    WeightRuns::new(gpu, words, &weights)
}

impl Gpu {
    /// Whether a shape compiles and gives a tile's totals. If not, another may still serve.
    pub(super) fn is_right(&self, shape: TileShape, total: Total) -> Result<bool> {
        const WORDS: usize = 7;
        if !(shape.suits(total, self.adapter.is_software())
            && self.device.compiles(Shader::Count(shape, total)))
        {
            return Ok(false);
        }
        let (panel, bits) = random_panel(self, 2, WORDS)?;
        let (runs, block) = (trial_runs(self, WORDS, total)?, PairBlock::covering(0..TILE, TILE..2 * TILE));
        let cells = runs.encoding.words(block);
        let (mut commands, totals) = (Commands::default(), self.device.zeros(cells)?);
        runs.count(&mut commands, shape, [&panel; 2], block, &totals);
        commands.read(&totals, 0..cells);
        let expected = |cell: usize| {
            let (bound, row, column) = (cell / TILE_PAIRS, cell / TILE % TILE, cell % TILE);
            let shared = |word: usize| bits[word * TILE + row] & bits[(WORDS + word) * TILE + column];
            let weight = |word: usize| runs.bounds_of((word * WORD_BITS) as u32)[bound];
            (0..WORDS).map(|word| shared(word).count_ones() * weight(word)).sum::<u32>()
        };
        Ok(self.device.run(commands)?.words.into_iter().eq((0..cells).map(expected)))
    }

    /// A shape's bit-pairs a second, over submissions of about `seconds`; none if it is wrong.
    pub(in crate::engine) fn rate_of(
        &self,
        shape: TileShape,
        total: Total,
        seconds: f64,
    ) -> Result<Option<f64>> {
        if !self.is_right(shape, total)? {
            return Ok(None);
        }
        let (panel, runs) =
            (random_panel(self, TRIAL_STRIPS, TRIAL_WORDS)?.0, trial_runs(self, TRIAL_WORDS, total)?);
        let (all, mut tiles) = (PairBlock::covering(0..TRIAL_STRIPS * TILE, 0..TRIAL_STRIPS * TILE), 4);
        loop {
            // The fastest devices take the largest block several times over.
            let (block, mut commands) = (all.split(tiles).0, Commands::default());
            let totals = self.device.zeros(runs.encoding.words(block))?;
            (0..tiles / block.tiles())
                .for_each(|_| runs.count(&mut commands, shape, [&panel; 2], block, &totals));
            let elapsed = self.device.run(commands)?.seconds;
            if (elapsed >= seconds && tiles > 4) || tiles >= 64 * all.tiles() {
                return Ok(Some((tiles * TILE_PAIRS * TRIAL_WORDS * WORD_BITS) as f64 / elapsed));
            }
            tiles *= 2;
        }
    }

    /// Returns that shape's rate.
    fn keep_fastest_shape(&self, total: Total) -> Result<f64> {
        let mut best = 0.0;
        for shape in
            TileShape::ALL.into_iter().filter(|&shape| self.tuning().shape.is_none_or(|fixed| fixed == shape))
        {
            if let Some(rate) = self.rate_of(shape, total, TRIAL_SECONDS)?.filter(|&rate| rate > best) {
                (best, self.shapes.lock()[total as usize]) = (rate, shape);
            }
        }
        self.device.check(best > 0.0, "a wrong count").map(|()| best)
    }

    /// Times the device once, with nothing else on it, and keeps the fastest shapes. Returns the bit-pairs
    /// that it counts in a second.
    pub(in crate::engine) fn trial(&self) -> Result<f64> {
        let measure = || {
            #[cfg(test)]
            if self.tuning().always_pays {
                return Ok(1e12);
            }
            let _device = self.occupant.lock();
            self.keep_fastest_shape(Total::Bounds).and_then(|_| self.keep_fastest_shape(Total::Count))
        };
        self.rate.get_or_init(|| measure().map_err(|error| error.to_string())).clone().map_err(Error::Gpu)
    }

    /// What the trial has found, if it has been run.
    pub(in crate::engine) fn rate(&self) -> Option<f64> {
        self.rate.get()?.as_ref().ok().copied()
    }

    /// Runs the trial if a job of this size repays it.
    pub(in crate::engine) fn prepare_for(&self, bit_pairs: f64) -> Result<()> {
        if bit_pairs >= TRIAL_FROM { self.trial().map(drop) } else { Ok(()) }
    }
}
