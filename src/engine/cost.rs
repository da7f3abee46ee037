//! What each way of counting would cost on some rows. `docs/performance.md` explains the model.

use std::ops::Range;

use super::job::{Consumer, Job};
use super::panel::TILE;
use super::slices::{SHEET, Slices};
use super::{Order, Runtime};
use crate::index::Scale;

/// The rows of a band for each thread, at most.
pub(super) const BAND_ROWS: usize = 2048;

// Seconds on one core.
const COUNTED_WEDGE: f64 = 0.8e-9;
const WEIGHTED_WEDGE: f64 = 1e-9;
/// A tally adds both weights, in fixed point.
const TALLIED_WEDGE: f64 = 3e-9;
/// What a wedge costs more where the lists outgrow the cache.
const UNCACHED: f64 = 1.5;
const LIST_VISIT: f64 = 8e-9;
const SWEPT_CELL: f64 = 0.15e-9;
const RELABELLED_ENTRY: f64 = 3e-9;
const PACKED_ENTRY: f64 = 1.3e-9;
const TILED_PAIR: f64 = 0.3e-9;
const EXACT_WORD: f64 = 9e-9;
const COUNTED_LINE: f64 = 1.6e-9;
const WEIGHTED_LINE: f64 = 3.0e-9;
const CLEARED_LINE: f64 = 3e-9;
const TESTED_LINE: f64 = 2e-9;
const COUNTED_SHEET_ROW: f64 = 50e-9;
const WEIGHTED_SHEET_ROW: f64 = 400e-9;
const SLICED_SURVIVOR: f64 = 15e-9;

/// The pairs of a band that pass a cut, for each that is kept in the end: while the cut rises from
/// nothing, and once it has risen.
const EARLY_SURVIVORS: f64 = 10.0;
const LATE_SURVIVORS: f64 = 2.0;

/// What some rows ask of an engine.
#[derive(Default, Clone, Copy)]
pub(super) struct Load {
    rows: f64,
    /// The sum of the rows' degrees.
    entries: f64,
    pub pairs: f64,
    /// Over the rows, the sum of the partners' degrees; and the same times the row's degree.
    partner_entries: f64,
    pub meetings: f64,
    /// The largest sum of degrees among one row's partners.
    most_partner_entries: f64,
}

impl Load {
    /// Adds `count` rows like `x`.
    pub fn add(&mut self, order: &Order, x: u32, partners: Range<u32>, count: usize) {
        let (degree, count) = (f64::from(order.degrees[x as usize]), count as f64);
        let partner_entries =
            (order.mass[partners.end as usize] - order.mass[partners.start as usize]) as f64;
        self.rows += count;
        self.entries += count * degree;
        self.pairs += count * partners.len() as f64;
        self.partner_entries += count * partner_entries;
        self.meetings += count * degree * partner_entries;
        self.most_partner_entries = self.most_partner_entries.max(partner_entries);
    }

    /// Adds rows that are in order, as if nothing were pruned. Most come in long runs of one degree.
    pub fn add_unpruned(&mut self, job: &Job, rows: &[u32]) {
        let (order, everyone) = (job.order, job.order.count_from(1));
        let mut add =
            |x: u32, count: usize| self.add(order, x, 0..if job.is_triangle() { x } else { everyone }, count);
        for rows in rows.chunks(64) {
            if job.degree(rows[0]) == job.degree(rows[rows.len() - 1]) {
                add(rows[rows.len() / 2], rows.len());
            } else {
                rows.iter().for_each(|&x| add(x, 1));
            }
        }
    }
}

/// Estimated seconds on one core.
pub(super) struct Costs {
    pub wedges: f64,
    pub tiles: f64,
    /// Infinite where slices cannot serve.
    pub slices: f64,
    /// The part of `tiles` that stays on the host when a GPU counts.
    pub packing: f64,
    /// Not seconds: what the GPU would have to count.
    pub bit_pairs: f64,
}

pub(super) struct Model<'a> {
    runtime: &'a Runtime,
    job: &'a Job<'a>,
    /// Wedges for a unit of [`Load::meetings`], were links laid at random between these degrees.
    wedge_share: f64,
    /// ⟨k²⟩/⟨k⟩², which is 1 where all degrees are equal.
    heterogeneity: f64,
    /// The seconds that a walk spends for each wedge, skipped or not.
    wedge: f64,
}

impl<'a> Model<'a> {
    pub fn new(runtime: &'a Runtime, job: &'a Job<'a>) -> Self {
        let order = job.order;
        let squares: f64 = order
            .classes
            .iter()
            .map(|class| f64::from(class.degree).powi(2) * class.positions.len() as f64)
            .sum();
        let wedge_share = squares.max(1.0) / (2.0 * order.graph.link_count() as f64).powi(2).max(1.0);
        let heterogeneity = wedge_share * f64::from(order.count_from(1).max(1));
        let mut wedge = match job.consumer {
            _ if job.weights().is_empty() => COUNTED_WEDGE,
            Consumer::Sink(_) => WEIGHTED_WEDGE,
            Consumer::Tally(_) => TALLIED_WEDGE,
        };
        if order.has_many_links() {
            wedge *= UNCACHED;
        }
        // With the hubs left out, about as many wedges remain as if all degrees were the mean.
        if job.formula.scale == Scale::Plain && job.keeps_few() {
            wedge /= heterogeneity;
        }
        Self { runtime, job, wedge_share, heterogeneity, wedge }
    }

    /// The pairs that reach the consumer, and so need their exact sums.
    fn survivors(&self, load: Load) -> f64 {
        let Consumer::Sink(sink) = self.job.consumer else { return load.pairs };
        let kept = (sink.limit() as f64).min(load.rows * sink.row_limit() as f64);
        let has_risen = self.job.has_one_cut() && load.rows > 0.0 && self.job.cut(0) > 0.0;
        (kept * if has_risen { LATE_SURVIVORS } else { EARLY_SURVIVORS }).min(load.pairs)
    }

    pub fn costs(&self, load: Load) -> Costs {
        let (job, order) = (self.job, self.job.order);
        let (wedges, weighted) = (load.meetings * self.wedge_share, !job.weights().is_empty());
        let bands = (load.rows / (2 * BAND_ROWS) as f64).ceil();
        let bits = (load.entries / bands.max(1.0)).min(f64::from(order.count_from(2)));
        let bit_pairs = load.pairs.max(load.rows * TILE as f64) * bits;
        let packing = (load.entries + bands * (load.most_partner_entries + 4.0 * order.nodes.len() as f64))
            * PACKED_ENTRY;
        let summed = if weighted { self.survivors(load) / load.pairs.max(1.0) } else { 0.0 };
        Costs {
            wedges: wedges * self.wedge
                + load.entries * LIST_VISIT
                + load.pairs.min(6.0 * wedges) * SWEPT_CELL,
            tiles: packing
                + summed * bit_pairs / 32.0 * EXACT_WORD * job.weights().len() as f64
                + load.pairs * TILED_PAIR
                + bit_pairs / self.runtime.tuning.kernel.typical_rate(),
            slices: self.slices(load, weighted, summed),
            packing,
            bit_pairs,
        }
    }

    fn slices(&self, load: Load, weighted: bool, summed: f64) -> f64 {
        let (job, nodes) = (self.job, self.job.order.nodes.len() as f64);
        if !job.has_one_cut() || Slices::sheets_in(job, self.runtime.tuning.panel_bytes) == 0 {
            return f64::INFINITY;
        }
        let (line, row) =
            if weighted { (WEIGHTED_LINE, WEIGHTED_SHEET_ROW) } else { (COUNTED_LINE, COUNTED_SHEET_ROW) };
        // Lines of unequal weight share the largest, so uneven degrees let more pairs through.
        let summed = (summed * self.heterogeneity.powi(2)).min(1.0);
        let sheets = (load.rows / SHEET as f64).ceil();
        (load.partner_entries * line + load.pairs * row) * sheets / load.rows.max(1.0)
            + sheets * nodes * CLEARED_LINE
            + load.entries * PACKED_ENTRY
            + summed * load.partner_entries * TESTED_LINE
            + self.survivors(load) * SLICED_SURVIVOR
    }

    /// What wedges and slices have yet to pay before their first row.
    pub fn relabelling(&self) -> f64 {
        let order = self.job.order;
        if order.has_lists() { 0.0 } else { 2.0 * order.graph.link_count() as f64 * RELABELLED_ENTRY }
    }
}
