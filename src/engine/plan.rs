//! Deals the rows of a search to the engines, a band at a time.
//!
//! Rows that can no longer reach the cut are dropped as a band is gathered, and each band goes to
//! the engine with the lowest estimated cost. `docs/performance.md` explains the cost model.

use std::time::Instant;

use super::gpu::{Gpu, Pace, TilesDone};
use super::job::{Consumer, Job, Memo};
use super::panel::{self, Band, TILE};
use super::sparse::{self, Sparse};
use super::{Backend, Order, Overlap, Runtime, degrees, dense, walks};
use crate::error::Result;
use crate::graph::Link;
use crate::host::Crew;
use crate::index::Evidence;

/// The rows of a band for each thread, at most.
const BAND_ROWS: usize = 2048;

// Seconds on one core.
const COUNTED_WEDGE: f64 = 0.45e-9;
const WEIGHTED_WEDGE: f64 = 0.55e-9;
const LIST_VISIT: f64 = 8e-9;
const SWEPT_CELL: f64 = 0.15e-9;
const RELABELLED_ENTRY: f64 = 3e-9;
const PACKED_ENTRY: f64 = 1.3e-9;
const TILED_PAIR: f64 = 0.3e-9;
const EXACT_TERM: f64 = 2e-9;
const CLEAR_LEAD: f64 = 2e-3;

/// The pairs of a band that pass a rising cut, and so need their exact sums, roughly.
const SURVIVORS: f64 = 8000.0;

/// `auto` opens a device only once the CPU's work comes to about what opening one costs.
const OPENING_SECONDS: f64 = 0.5;
/// Uploads and round trips that a band on the GPU costs, however small.
const GPU_BAND_SECONDS: f64 = 0.005;

/// What some rows ask of an engine.
#[derive(Default, Clone, Copy)]
struct Load {
    rows: f64,
    /// The sum of the rows' degrees.
    entries: f64,
    pairs: f64,
    /// Over the rows, the degree times the sum of the partners' degrees.
    meetings: f64,
    /// The largest sum of degrees among one row's partners.
    partner_entries: f64,
}

impl Load {
    fn add(&mut self, order: &Order, x: u32, partners: std::ops::Range<u32>) {
        let degree = f64::from(order.degrees[x as usize]);
        let partner_entries =
            (order.mass[partners.end as usize] - order.mass[partners.start as usize]) as f64;
        self.rows += 1.0;
        self.entries += degree;
        self.pairs += partners.len() as f64;
        self.meetings += degree * partner_entries;
        self.partner_entries = self.partner_entries.max(partner_entries);
    }
}

/// Estimated seconds on one core.
struct Costs {
    sparse: f64,
    /// The part of the bitset method that stays on the host when a GPU counts.
    packing: f64,
    bit_pairs: f64,
    dense: f64,
}

struct Model<'a> {
    runtime: &'a Runtime,
    job: &'a Job<'a>,
    /// Wedges for a unit of [`Load::meetings`], were links laid at random between these degrees.
    wedge_share: f64,
}

impl<'a> Model<'a> {
    fn new(runtime: &'a Runtime, job: &'a Job<'a>) -> Self {
        let squares: f64 = job
            .order
            .classes
            .iter()
            .map(|class| f64::from(class.degree).powi(2) * class.positions.len() as f64)
            .sum();
        Self {
            runtime,
            job,
            wedge_share: squares / (2.0 * job.order.graph.link_count() as f64).powi(2).max(1.0),
        }
    }

    fn costs(&self, load: Load) -> Costs {
        let (job, order) = (self.job, self.job.order);
        let wedges = load.meetings * self.wedge_share;
        let weighted = !job.weights().is_empty();
        let sparse = wedges * if weighted { WEIGHTED_WEDGE } else { COUNTED_WEDGE }
            + load.entries * LIST_VISIT
            + load.pairs.min(6.0 * wedges) * SWEPT_CELL;
        let bands = (load.rows / (2 * BAND_ROWS) as f64).ceil();
        let bits = (load.entries / bands.max(1.0)).min(f64::from(order.count_from(2)));
        let bit_pairs = load.pairs.max(load.rows * TILE as f64) * bits;
        let packing =
            (load.entries + bands * (load.partner_entries + 4.0 * order.nodes.len() as f64)) * PACKED_ENTRY;
        // Without a cut, every weighted pair needs its exact sum.
        let uncut = match job.consumer {
            Consumer::Tally(_) => true,
            Consumer::Sink(sink) => !job.is_triangle() && sink.row_limit() == usize::MAX,
        };
        let survivors = SURVIVORS
            + load.rows * 8.0 * job.row_limit().min(order.nodes.len()) as f64 * f64::from(!job.is_triangle());
        let summed = if uncut { 1.0 } else { (survivors / load.pairs.max(1.0)).min(1.0) };
        let exact = if weighted { summed * (wedges + bit_pairs / 32.0) * EXACT_TERM } else { 0.0 };
        let dense =
            packing + exact + load.pairs * TILED_PAIR + bit_pairs / self.runtime.tuning.kernel.typical_rate();
        Costs { sparse, packing, bit_pairs, dense }
    }

    fn relabelling(&self) -> f64 {
        let order = self.job.order;
        if order.has_lists() { 0.0 } else { 2.0 * order.graph.link_count() as f64 * RELABELLED_ENTRY }
    }

    /// The CPU engine for a band. `overall` is the better one were nothing pruned, and `spent` the
    /// cost of the bands that bitsets have had.
    fn cpu_engine(&self, costs: &Costs, overall: Backend, spent: f64) -> Backend {
        let bitsets_win = match overall {
            // A check by the other engine means little if both have had a hand in the result.
            _ if self.runtime.verify => return overall,
            // Wedges gain more from a cut than the model knows, so bitsets need a clear lead.
            Backend::CpuSparse if self.job.order.has_lists() => 2.0 * costs.dense + CLEAR_LEAD < costs.sparse,
            // The cut may end the job within a band or two, and then the relabelling is never paid.
            Backend::CpuSparse => 2.0 * (spent + costs.dense) < costs.sparse + self.relabelling(),
            _ => costs.dense < costs.sparse + self.relabelling(),
        };
        if bitsets_win { Backend::CpuDense } else { Backend::CpuSparse }
    }

    fn gpu_that_pays(&self, costs: &Costs, workers: usize) -> Option<&'a Gpu> {
        let runtime = self.runtime;
        if runtime.tuning.gpu.always_pays {
            return runtime.optional_gpu();
        }
        let on_cpu = costs.dense.min(costs.sparse) / workers as f64;
        let on_host = GPU_BAND_SECONDS + costs.packing / workers as f64;
        if on_cpu < 2.0 * on_host || runtime.seconds_worked() + on_cpu < OPENING_SECONDS {
            return None;
        }
        let gpu = runtime.optional_gpu()?;
        let on_device = costs.bit_pairs / gpu.trial().map_err(|error| runtime.survive(error)).ok()?.rate;
        let kernel = runtime.tuning.kernel;
        let slowness = kernel.typical_rate() / super::measure::kernel_rate(kernel);
        (on_host + on_device < on_cpu * slowness).then_some(gpu)
    }
}

pub(super) fn run(runtime: &Runtime, job: &Job, crew: Crew) -> Result<()> {
    let rows = job.row_order();
    match job.formula.evidence {
        Evidence::None => return degrees::run(job, &rows, crew),
        Evidence::Walks(kind) => return walks::run(job, kind, &rows, crew),
        Evidence::Count | Evidence::Sum(_) => {}
    }
    let model = Model::new(runtime, job);
    let everyone = job.order.count_from(1);
    let uncut = |x: u32| 0..if job.is_triangle() { x } else { everyone };
    let mut whole = Load::default();
    rows.iter().for_each(|&x| whole.add(job.order, x, uncut(x)));
    let costs = model.costs(whole);
    let overall = match runtime.backend {
        Backend::Auto | Backend::Cpu if costs.dense < costs.sparse + model.relabelling() => Backend::CpuDense,
        Backend::Auto | Backend::Cpu => Backend::CpuSparse,
        forced => forced,
    };
    if overall == Backend::Gpu {
        runtime.required_gpu()?.prepare_for(costs.bit_pairs)?;
    }
    let progress = |load: &Load| if overall == Backend::CpuSparse { load.meetings } else { load.pairs };

    let (mut sparse, mut memo, mut passed) = (Sparse::default(), Memo::default(), Load::default());
    let (mut pending, mut band, mut pace) = (rows.iter(), Vec::new(), Pace::default());
    let largest = BAND_ROWS * crew.workers.max(2);
    let rising = job.is_triangle() && matches!(job.consumer, Consumer::Sink(_));
    let mut spent = 0.0;
    let mut size = if rising { runtime.tuning.first_band } else { largest };
    while pending.len() > 0 {
        let (mut load, before) = (Load::default(), progress(&passed));
        band.clear();
        while band.len() < size
            && let Some(&x) = pending.next()
        {
            passed.add(job.order, x, uncut(x));
            let partners = job.partners(x, job.cut(x), &mut memo);
            if !partners.is_empty() {
                load.add(job.order, x, partners);
                band.push(x);
            }
        }
        if band.is_empty() {
            break;
        }
        let costs = model.costs(load);
        let crew = crew.part(before, progress(&passed), progress(&whole));
        let (engine, gpu) = match runtime.backend {
            Backend::Gpu => (Backend::Gpu, Some(runtime.required_gpu()?)),
            Backend::Auto if let Some(gpu) = model.gpu_that_pays(&costs, crew.workers) => {
                (Backend::Gpu, Some(gpu))
            }
            Backend::Auto | Backend::Cpu => (model.cpu_engine(&costs, overall, spent), None),
            forced => (forced, None),
        };
        let started = Instant::now();
        if engine == Backend::CpuSparse {
            sparse.run(job, &band, crew)?;
        } else {
            run_bitsets(runtime, job, &band, gpu, &mut pace, crew)?;
            spent += costs.dense;
        }
        runtime.record(engine, started.elapsed().as_secs_f64());
        size = (2 * size).min(largest);
    }
    Ok(())
}

/// Runs rows on the GPU if there is one, and on the CPU whatever that leaves undone.
fn run_bitsets(
    runtime: &Runtime,
    job: &Job,
    rows: &[u32],
    mut gpu: Option<&Gpu>,
    pace: &mut Pace,
    crew: Crew,
) -> Result<()> {
    let bytes = runtime.tuning.panel_bytes;
    let bands = panel::bands(job.order, rows, bytes);
    for (at, rows) in bands.iter().enumerate() {
        let crew = crew.step(at, bands.len());
        let band = Band::new(job.order, rows, crew)?;
        let columns = band.columns(job);
        let mut done = TilesDone::default();
        if let Some(device) = gpu {
            let Err(error) = device.search(job, &band, &columns, bytes, (pace, &mut done), crew) else {
                continue;
            };
            runtime.survive(error)?;
            gpu = None;
        }
        dense::run(
            job,
            &band,
            &columns,
            runtime.tuning.kernel,
            |strip, tile| done.contains(strip, tile),
            crew,
        )?;
    }
    Ok(())
}

/// The overlaps of given pairs of nodes. Packing a pair's bits costs more than comparing its two
/// lists, so bitsets are used only where the backend demands them.
pub(super) fn overlaps(
    runtime: &Runtime,
    order: &Order,
    pairs: &[Link],
    weighted: bool,
    crew: Crew,
) -> Result<Vec<Overlap>> {
    let bytes = runtime.tuning.panel_bytes;
    order.in_pair_order(pairs, |pairs| match runtime.backend {
        Backend::Gpu => {
            let gpu = runtime.required_gpu()?;
            panel::overlaps_in_blocks(order, pairs, bytes, crew, |block| gpu.overlaps(block, weighted))
        }
        Backend::CpuDense => panel::overlaps_in_blocks(order, pairs, bytes, crew, |block| {
            dense::overlaps(block, weighted, crew)
        }),
        _ => sparse::overlaps(order, pairs, weighted, crew),
    })
}
