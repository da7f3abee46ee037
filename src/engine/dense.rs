//! The dense engine: AND and popcount on bitset rows, a tile of 64 × 64 pairs at a time.
//!
//! It costs n³/2 bit-pairs whatever the density, so it pays above a few percent. Each thread packs one
//! strip of columns, and keeps it in its cache while all the band's rows pass by. A weighted sum is
//! first bounded from above, and added up exactly only for the pairs that may reach the threshold.

use super::backend::Backend;
use super::bitset::{self, ExactSums, PackedBand, Strip, WordWeights};
use super::layout::{Position, Positions};
use super::load::{Load, PACKED_ENTRY};
use super::method::{BAND_ROWS, Bands, Cost, Job, Method};
use super::query::{Hit, Overlap, Query, ceiling};
use super::runtime::Runtime;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Formula;
use crate::simd::tile::{QUAD, QuadTotals, TILE};
use crate::simd::{Kernel, ones};

/// Words of a strip that stay in the first-level cache while a tile's quads pass.
const BLOCK_WORDS: usize = 72;

// Seconds of one core.
const TILED_PAIR: f64 = 0.3e-9;
const EXACT_WORD: f64 = 9e-9;

struct TileScratch {
    strip: Strip,
    totals: Box<[QuadTotals; TILE / QUAD]>,
    overlaps: Vec<Overlap>,
    hits: Vec<Hit>,
}

struct Tiles<'a> {
    query: &'a Query<'a>,
    band: &'a PackedBand<'a>,
    kernel: Kernel,
    weights: WordWeights,
    exact: ExactSums,
}

pub(super) struct Popcount;

impl Method for Popcount {
    fn name(&self) -> &'static str {
        "popcount"
    }

    fn backend(&self) -> Option<Backend> {
        Some(Backend::CpuDense)
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.is_two_step()
    }

    fn cost(&self, &Job { engine, query, .. }: &Job, load: Load) -> Cost {
        let (layout, bands) = (query.layout, (load.rows / (2 * BAND_ROWS) as f64).ceil());
        let bits = (load.entries / bands.max(1.0)).min(layout.middles().len() as f64);
        let bit_pairs = load.pairs.max(load.rows * TILE as f64) * bits;
        let packed = load.entries + bands * (load.most_partner_entries + 4.0 * layout.len() as f64);
        let summed_words = load.summed_share(query) * bit_pairs / 32.0 * query.weights().len() as f64;
        let counting = load.pairs * TILED_PAIR + bit_pairs / engine.runtime.tuning.kernel.typical_rate();
        Cost { defers: true, ..Cost::new(packed * PACKED_ENTRY + summed_words * EXACT_WORD + counting) }
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, _: Parallel) -> Result<()> {
        for (rows, parallel) in bands {
            run(engine.runtime, query, &rows, query.columns, parallel)?;
        }
        Ok(())
    }
}

/// Runs some rows against the columns `within` a range, as many rows at a time as the memory allows.
pub(super) fn run(
    runtime: &Runtime,
    query: &Query,
    rows: &[Position],
    within: Positions,
    parallel: Parallel,
) -> Result<()> {
    let bands = bitset::bands(query.layout, rows, runtime.tuning.panel_bytes);
    bands.iter().enumerate().try_for_each(|(at, rows)| {
        let parallel = parallel.step(at, bands.len());
        let band = PackedBand::new(query.layout, rows, parallel)?;
        let mut columns = band.columns(query);
        columns.retain(|y| within.range().contains(&y.index()));
        run_band(query, &band, &columns, runtime.tuning.kernel, parallel)
    })
}

fn run_band(
    query: &Query,
    band: &PackedBand,
    columns: &[Position],
    kernel: Kernel,
    parallel: Parallel,
) -> Result<()> {
    let weights = WordWeights::new(band, query.formula.numerator);
    let tiles = Tiles { query, band, kernel, weights, exact: ExactSums::new(band, query.weights()) };
    let mut states = parallel.states(|| TileScratch {
        strip: Strip::default(),
        totals: Box::new([QuadTotals::ZERO; TILE / QUAD]),
        overlaps: Vec::new(),
        hits: Vec::new(),
    });
    let strips = columns.len().div_ceil(TILE);
    parallel.each(&mut states, query.promising_first(strips), |scratch, strip| {
        let columns = &columns[strip * TILE..columns.len().min((strip + 1) * TILE)];
        let mut packed = false;
        for tile in query.promising_first(band.spans.len()) {
            let least = tiles.least_totals(tile, columns);
            if least != [0; TILE] {
                if !std::mem::replace(&mut packed, true) {
                    band.pack(columns, &mut scratch.strip);
                }
                tiles.count(tile, &least, scratch);
                tiles.select(tile, &least, scratch)?;
            }
        }
        Ok(())
    })
}

impl Tiles<'_> {
    /// The least total with which a pair of row `x` and these columns can reach the threshold.
    #[inline]
    fn least_total(&self, x: Position, columns: &[Position]) -> Option<u32> {
        if self.query.candidates.is_triangle() && columns[0] >= x {
            return None;
        }
        let numerator =
            self.query.min_overlap_among(x, self.query.threshold(x), Positions::spanning(columns))?;
        Some(ceiling(numerator * self.weights.unit).max(1))
    }

    /// For each row of a tile its least total, and 0 where none of the columns can reach its threshold.
    fn least_totals(&self, tile: usize, columns: &[Position]) -> [u32; TILE] {
        let mut least = [0; TILE];
        for (least, &x) in least.iter_mut().zip(&self.band.rows[self.band.tile_rows(tile)]) {
            *least = self.least_total(x, columns).unwrap_or(0);
        }
        least
    }

    fn count(&self, tile: usize, least: &[u32; TILE], scratch: &mut TileScratch) {
        let TileScratch { strip, totals, .. } = scratch;
        let (live, of_word) = (strip.live_in(&self.band.spans[tile]), &self.weights.of_word);
        totals.fill(QuadTotals::ZERO);
        for run in live.chunk_by(|&a, &b| of_word[a as usize] == of_word[b as usize]) {
            for words in run.chunks(run.len().div_ceil(run.len().div_ceil(BLOCK_WORDS))) {
                for (quad, totals) in totals.iter_mut().enumerate() {
                    if least[quad * QUAD..][..QUAD] != [0; QUAD] {
                        let rows = self.band.quad(tile * TILE / QUAD + quad);
                        self.kernel.accumulate(rows, &strip.bits, words, of_word[words[0] as usize], totals);
                    }
                }
            }
        }
    }

    fn select(&self, tile: usize, least: &[u32; TILE], scratch: &mut TileScratch) -> Result<()> {
        let TileScratch { strip, totals, overlaps, hits } = scratch;
        let (query, band) = (self.query, self.band);
        for (at, row) in band.tile_rows(tile).enumerate().filter(|&(at, _)| least[at] > 0) {
            let (x, totals) = (band.rows[row], &totals[at / QUAD].0[at % QUAD]);
            let passed = self.kernel.at_least(totals, least[at]);
            let passed = if passed == 0 { 0 } else { passed & band.wanted(query, row, strip) };
            if passed == 0 {
                continue;
            }
            // The threshold may have risen since the tile began, and exact sums are dear.
            let Some(least) = self.least_total(x, &strip.columns) else { continue };
            overlaps.clear();
            overlaps.extend(ones(passed).filter(|&column| totals[column] >= least).map(|column| {
                if query.weights().is_empty() {
                    return Overlap::of_count(strip.columns[column], totals[column]);
                }
                let overlap = self.exact.overlap(band, row, strip, column);
                let numerator = Overlap::reader(query.formula.numerator, query.weights());
                debug_assert!(numerator(&overlap) * self.weights.unit <= f64::from(totals[column]) + 1e-3);
                overlap
            }));
            query.deliver(x, overlaps, hits)?;
        }
        Ok(())
    }
}
