//! The GPU as one of the engines, and the choice among its producers.

use super::network::Claim;
use super::search::GpuSearch;
use super::sparse::{of_pairs, with_batches};
use crate::engine::Engine;
use crate::engine::backend::Backend;
use crate::engine::layout::Layout;
use crate::engine::load::Load;
use crate::engine::method::{Bands, Cost, Job, Method, PairQuery};
use crate::engine::query::{Consumer, Query};
use crate::engine::runtime::SpareGpu;
use crate::error::{Error, Result};
use crate::host::Parallel;
use crate::index::{Formula, Numerator};
use crate::note::NoteKind;

/// The seconds of opening and timing a device.
const OPENING: f64 = 0.5;
/// The bit-pairs a second of a device that has not been timed, and the bytes a second of an upload.
const TYPICAL_RATE: f64 = 1e13;
const UPLOAD_RATE: f64 = 2e9;
/// The seconds of a band's round trips, and of its tables for each node.
const BAND: f64 = 2e-3;
const TABLED_NODE: f64 = 40e-9;
/// The host's seconds for a pair that comes back.
const RETURNED_PAIR: f64 = 30e-9;
/// The stages after the count cost a pair as much as so many bits, and an exact sum so many times the count.
const REDUCED_PAIR: f64 = 512.0;
const SUMMED_PAIR: f64 = 12.0;
/// The bit-pairs that take as long as a wedge, a product's addition of 32 bits, and a pair's features and trees.
const WEDGE: f64 = 2500.0;
const ADDITION: f64 = 50.0;
const TREES: f64 = 2e4;
/// The additions of 32 bits for each source and entry under `learned`, and about the pairs of a shortlist.
const LEARNED_ADDITIONS: f64 = 10.0;
const SHORTLISTED: f64 = 200.0;

/// What finds the numerators.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum ProducerKind {
    Popcount,
    Wedges,
    Product,
    Trees,
}

impl ProducerKind {
    /// The seconds of a load on a device that counts so many bit-pairs a second.
    fn seconds(self, query: &Query, load: Load, rate: f64) -> f64 {
        let (layout, is_tally) = (query.layout, matches!(query.consumer, Consumer::Histograms(_)));
        let (kept, entries) = (query.limit(load.rows as usize) as f64, 2.0 * layout.link_count() as f64);
        let overlapping = kept.min(load.wedges).min(load.pairs);
        let (bit_pairs, returned) = match self {
            Self::Popcount => {
                let times = if is_tally && !query.weights().is_empty() { SUMMED_PAIR } else { 1.0 };
                // Where all rows are asked for, a pair is counted once for both.
                let is_mirrored =
                    layout.is_plain() && query.candidates.has_whole_rows() && query.candidates.rows.is_all();
                let pairs = if is_mirrored && matches!(query.consumer, Consumer::PerRow(_)) {
                    load.pairs / 2.0
                } else {
                    load.pairs
                };
                (
                    pairs * (load.entries.min(layout.middles().len() as f64) * times + REDUCED_PAIR),
                    if is_tally { 0.0 } else { overlapping },
                )
            }
            Self::Wedges => (load.wedges * WEDGE, overlapping),
            Self::Product => {
                // A series is walked in 32 bits and again in 128.
                let words = if let Numerator::Series(series) = query.formula.numerator {
                    5 * (series.steps - 2)
                } else {
                    1
                };
                let additions = load.rows * (f64::from(words) * entries + 8.0 * layout.len() as f64);
                (additions * ADDITION + load.wedges * WEDGE, kept.min(load.pairs))
            }
            Self::Trees => {
                let pairs =
                    if query.asked.shortlist.is_some() { load.rows * SHORTLISTED } else { load.pairs };
                (
                    load.rows * entries * LEARNED_ADDITIONS * ADDITION + pairs * TREES,
                    kept.min(pairs) + pairs / 4.0,
                )
            }
        };
        bit_pairs / rate + returned * RETURNED_PAIR
    }

    /// The cheapest for a whole job, unless the backend names one.
    fn of(&Job { engine, query, whole, .. }: &Job) -> Self {
        let seconds = |kind: Self| kind.seconds(query, whole, TYPICAL_RATE);
        match (query.formula.numerator, engine.runtime.backend) {
            (Numerator::Learned, _) => Self::Trees,
            (Numerator::Walks(_) | Numerator::Series(_), _) => Self::Product,
            (_, Backend::GpuDense) => Self::Popcount,
            (_, Backend::GpuSparse) => Self::Wedges,
            _ if seconds(Self::Wedges) < seconds(Self::Popcount) => Self::Wedges,
            _ => Self::Popcount,
        }
    }
}

pub(in crate::engine) struct Shaders;

/// Does some work on the device, with the bytes that the host may take back at a time. If the device runs out of
/// memory, the work goes on with smaller buffers.
fn on_device<T>(
    engine: &Engine,
    parallel: Parallel,
    mut work: impl FnMut(Claim, usize) -> Result<T>,
) -> Result<T> {
    let (runtime, residence) = (engine.runtime, &engine.residence);
    let (gpu, host_bytes) = match runtime.backend.is_gpu() {
        true => (Some(runtime.required_gpu()?), runtime.tuning.panel_bytes),
        false => (runtime.open_spare_gpu(), runtime.tuning.panel_bytes / 3),
    };
    loop {
        let claim = gpu.and_then(|gpu| {
            if runtime.backend.is_gpu() { Some(gpu.claim(residence)) } else { gpu.try_claim(residence) }
        });
        let claim = claim.ok_or_else(|| Error::Gpu("no GPU is free".to_owned()))?;
        let gpu = claim.gpu;
        match work(claim, host_bytes) {
            Err(error @ Error::Gpu(_)) if gpu.make_do_with_less() => {
                parallel.host.note(NoteKind::Backend, format!("{error}; going on with smaller buffers"));
            }
            outcome => return outcome.inspect_err(|error| runtime.give_up_gpu(error)),
        }
    }
}

impl Method for Shaders {
    fn name(&self) -> &'static str {
        "the GPU"
    }

    fn backend(&self) -> Option<Backend> {
        Some(Backend::Gpu)
    }

    fn serves(&self, formula: Formula) -> bool {
        // Walks of one step are the links themselves, so they need no counting either.
        let is_one_step = matches!(formula.numerator, Numerator::Series(series) if series.steps < 2);
        formula.suits_a_gpu() && formula.numerator != Numerator::One && !is_one_step
    }

    fn band_rows(&self, _: usize) -> usize {
        usize::MAX
    }

    fn cost(&self, job @ &Job { engine, query, .. }: &Job, load: Load) -> Cost {
        let (layout, runtime) = (query.layout, engine.runtime);
        let (rate, opening) = match runtime.spare_gpu() {
            SpareGpu::Open(_, rate) => (rate, 0.0),
            SpareGpu::Closed => (TYPICAL_RATE, OPENING),
            SpareGpu::Opening | SpareGpu::Absent => (TYPICAL_RATE, f64::INFINITY),
        };
        // A spot check takes as much room as one more thread of the trees.
        let is_crowded =
            query.formula.numerator == Numerator::Learned && 2 * engine.model().bytes > runtime.host.budget;
        let opening = if is_crowded { f64::INFINITY } else { opening };
        let (kind, tables) = (ProducerKind::of(job), layout.len() as f64 * TABLED_NODE);
        let is_loaded = kind == ProducerKind::Popcount && engine.residence.is_loaded();
        let upload = if is_loaded { 0 } else { Layout::LINK_BYTES * layout.link_count() };
        // Only popcount makes its tables anew for each band.
        let (each, once) = if kind == ProducerKind::Popcount { (tables, 0.0) } else { (0.0, tables) };
        let seconds = BAND + each + kind.seconds(query, load, rate);
        Cost { setup: opening + once + upload as f64 / UPLOAD_RATE, ..Cost::new(seconds) }
    }

    fn run(
        &self,
        job @ &Job { engine, query, whole, .. }: &Job,
        bands: &mut Bands,
        parallel: Parallel,
    ) -> Result<()> {
        let kind = ProducerKind::of(job);
        if kind == ProducerKind::Popcount && engine.runtime.backend.is_gpu() {
            engine.runtime.required_gpu()?.prepare_for(whole.pairs * query.layout.middles().len() as f64)?;
        }
        on_device(engine, parallel, |claim, host_bytes| {
            if kind == ProducerKind::Popcount {
                let mut search = GpuSearch::new(claim, query, host_bytes)?;
                for (rows, parallel) in &mut *bands {
                    search.run(&rows, &mut job.undone.lock(), parallel)?;
                }
                return Ok(());
            }
            claim.gpu.self_test_of(kind, engine.model)?;
            with_batches(
                (claim.gpu, query, engine.model),
                (whole.rows as usize, host_bytes),
                parallel,
                |batches| {
                    for (rows, parallel) in &mut *bands {
                        batches.run(rows, &mut job.undone.lock(), parallel)?;
                    }
                    Ok(())
                },
            )
        })
    }

    fn pairs(
        &self,
        query @ &PairQuery { engine, layout, numerators, .. }: &PairQuery,
        parallel: Parallel,
    ) -> Result<Vec<f64>> {
        on_device(engine, parallel, |mut claim, host_bytes| match numerators[0] {
            Numerator::Count | Numerator::Sum(_) => {
                query.by_overlaps(|pairs, weights| claim.overlaps(layout, pairs, weights, parallel))
            }
            _ => of_pairs(claim.gpu, query, host_bytes, parallel),
        })
    }
}
