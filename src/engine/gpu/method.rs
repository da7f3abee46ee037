//! The GPU as one of the engines.

use super::search::GpuSearch;
use crate::engine::backend::Backend;
use crate::engine::layout::Layout;
use crate::engine::load::Load;
use crate::engine::method::{Bands, Cost, Job, Method, PairQuery};
use crate::engine::query::Consumer;
use crate::engine::runtime::SpareGpu;
use crate::error::{Error, Result};
use crate::host::Parallel;
use crate::index::Formula;

/// The seconds of opening and timing a device.
const OPENING: f64 = 0.5;
/// The bit-pairs a second of a device that has not been timed, and the bytes a second of an upload.
const TYPICAL_RATE: f64 = 1e13;
const UPLOAD_RATE: f64 = 2e9;
/// The seconds of a band's round trips, and of its tables for each node.
const BAND: f64 = 2e-3;
const TABLED_NODE: f64 = 40e-9;
/// The stages after the count cost a pair as much as so many bits, and an exact sum so many times the count.
const REDUCED_PAIR: f64 = 512.0;
const SUMMED_PAIR: f64 = 12.0;

pub(in crate::engine) struct Shaders;

impl Method for Shaders {
    fn name(&self) -> &'static str {
        "the GPU"
    }

    fn backend(&self) -> Option<Backend> {
        Some(Backend::Gpu)
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.is_two_step()
    }

    fn band_rows(&self, _: usize) -> usize {
        usize::MAX
    }

    fn cost(&self, &Job { engine, query, .. }: &Job, load: Load) -> Cost {
        let (layout, runtime) = (query.layout, engine.runtime);
        let (rate, opening) = match runtime.spare_gpu() {
            SpareGpu::Open(_, rate) => (rate, 0.0),
            SpareGpu::Closed => (TYPICAL_RATE, OPENING),
            SpareGpu::Opening | SpareGpu::Absent => (TYPICAL_RATE, f64::INFINITY),
        };
        let sums_all = matches!(query.consumer, Consumer::Histograms(_)) && !query.weights().is_empty();
        let bits = load.entries.min(layout.middles().len() as f64) * if sums_all { SUMMED_PAIR } else { 1.0 };
        let seconds = BAND + layout.len() as f64 * TABLED_NODE + load.pairs * (bits + REDUCED_PAIR) / rate;
        let upload = if engine.residence.is_loaded() { 0 } else { Layout::LINK_BYTES * layout.link_count() };
        Cost { setup: opening + upload as f64 / UPLOAD_RATE, ..Cost::new(seconds) }
    }

    fn run(&self, job: &Job, bands: &mut Bands, _: Parallel) -> Result<()> {
        let (runtime, residence) = (job.engine.runtime, &job.engine.residence);
        let (claim, host_bytes) = if runtime.backend == Backend::Gpu {
            let gpu = runtime.required_gpu()?;
            gpu.prepare_for(job.whole.pairs * job.query.layout.middles().len() as f64)?;
            (Some(gpu.claim(residence)), runtime.tuning.panel_bytes)
        } else {
            let claim = runtime.open_spare_gpu().and_then(|gpu| gpu.try_claim(residence));
            (claim, runtime.tuning.panel_bytes / 3)
        };
        let claim = claim.ok_or_else(|| Error::Gpu("no GPU is free".to_owned()))?;
        let run_all = || {
            let mut search = GpuSearch::new(claim, job.query, host_bytes)?;
            for (rows, parallel) in bands {
                search.run(&rows, &mut job.undone.lock(), parallel)?;
            }
            Ok(())
        };
        run_all().inspect_err(|error| runtime.give_up_gpu(error))
    }

    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        let mut claim = query.engine.runtime.required_gpu()?.claim(&query.engine.residence);
        query.by_overlaps(|pairs, weights| claim.overlaps(query.layout, pairs, weights, parallel))
    }
}
