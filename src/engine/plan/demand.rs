//! What some rows would ask of a GPU: of its shaders, of the bus, and of the host around them.
//!
//! The host's constants are rough, for one x86-64 core. The device's speeds come from its trial, and the
//! timed bands then correct both.

use super::cost::{Load, SCORED_PAIR};
use crate::engine::gpu::{GpuTuning, Speeds};
use crate::engine::layout::Layout;
use crate::engine::query::{Consumer, Query};

// Seconds on one core.
const BAND: f64 = 1e-3;
/// Each band has tables with a few words for each node.
const TABLED_NODE: f64 = 40e-9;
const SURVIVOR: f64 = 80e-9;
const LISTED_PAIR: f64 = 60e-9;
const BIN: f64 = 10e-9;
const TRIPLE: f64 = 40e-9;
const COPIED_BYTE: f64 = 0.4e-9;

// The shaders' time, in counted bit-pairs.
const REDUCED_PAIR: f64 = 512.0;
const PACKED_ENTRY: f64 = 2000.0;
const SUMMED_BIT_PAIR: f64 = 10.0;

const BAND_ROUND_TRIPS: f64 = 8.0;
const ROUND_TRIP_BYTES: f64 = 4e6;
/// The pairs that come back for each that is kept.
const SURVIVORS: f64 = 2.0;
/// The share of pairs that reach a threshold which the caller has set.
const PASSING: f64 = 0.01;
/// The triples of a row, where all degrees are alike.
const ROW_TRIPLES: f64 = 64.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Demand {
    /// Seconds of the one thread that drives the device.
    feeding: f64,
    /// Seconds of one core that all threads can share.
    scoring: f64,
    bit_pairs: f64,
    bytes: f64,
    round_trips: f64,
}

impl Demand {
    /// Sending a network's lists.
    pub fn of_upload(layout: &Layout) -> Self {
        let bytes = (Layout::LINK_BYTES * layout.link_count()) as f64;
        Self { round_trips: 1.0, ..Self::default() }.moving(bytes)
    }

    /// Summing given pairs on a network that is there.
    pub fn of_pairs(layout: &Layout, pairs: usize, weightings: usize) -> Self {
        let (pairs, entries) = (pairs as f64, 2.0 * layout.link_count() as f64);
        let bit_pairs = pairs * layout.middles().len() as f64 * SUMMED_BIT_PAIR + entries * PACKED_ENTRY;
        let feeding = BAND + layout.len() as f64 * TABLED_NODE + pairs * LISTED_PAIR;
        Self { feeding, bit_pairs, round_trips: BAND_ROUND_TRIPS, ..Self::default() }
            .moving(pairs * (8.0 + 16.0 * weightings as f64))
    }

    fn moving(self, bytes: f64) -> Self {
        Self {
            feeding: self.feeding + bytes * COPIED_BYTE,
            bytes: self.bytes + bytes,
            round_trips: self.round_trips + bytes / ROUND_TRIP_BYTES,
            ..self
        }
    }

    pub fn on_host(&self, threads: usize) -> f64 {
        self.feeding + self.scoring / threads as f64
    }

    pub fn on_device(&self, speeds: Speeds) -> f64 {
        self.bit_pairs / speeds.bit_pairs + self.bytes / speeds.bytes + self.round_trips * speeds.round_trip
    }
}

pub(super) struct GpuModel<'a> {
    tuning: &'a GpuTuning,
    query: &'a Query<'a>,
    wedge_share: f64,
    /// Where the device can keep the histograms: their bins, and whether it counts triples too.
    histograms: Option<(f64, bool)>,
}

impl<'a> GpuModel<'a> {
    pub fn new(tuning: &'a GpuTuning, query: &'a Query<'a>) -> Self {
        let summary = if let Consumer::Histograms(tally) = query.consumer { tally.summary() } else { None };
        let histograms = summary.map(|summary| (summary.words() as f64, summary.triples));
        Self { tuning, query, wedge_share: query.layout.wedge_share(), histograms }
    }

    /// What rows ask. Only `at_once`, in one band, can a pair serve both of its rows.
    pub fn demand(&self, load: Load, at_once: bool) -> Demand {
        let (query, layout) = (self.query, self.query.layout);
        let (nodes, middles) = (layout.len() as f64, layout.middles().len() as f64);
        let is_resident = self.tuning.resident_panels(layout).is_some();
        let bits = if is_resident { middles } else { load.entries.min(middles) };
        // Columns that do not stay on the device are packed again for each panel of rows.
        let panels =
            if is_resident { 0.0 } else { (load.rows * bits / 8.0 / self.tuning.panel_bytes as f64).ceil() };
        let packed = load.entries + panels * load.most_partner_entries;
        let counted = if at_once && self.tuning.mirrors(query, load.rows as usize) {
            load.pairs / 2.0
        } else {
            load.pairs
        };

        let overlapping = load.pairs.min(load.meetings * self.wedge_share);
        let weightings = query.weights().len() as f64;
        let kept = SURVIVORS * query.limit(load.rows as usize) as f64;
        let (survivors, dense, bins, triples) = match (query.consumer, self.histograms) {
            (Consumer::Histograms(_), Some((bins, has_triples))) => {
                let triples = load.rows * ROW_TRIPLES * self.wedge_share * query.columns.len() as f64;
                (0.0, 0.0, bins, if has_triples { triples.min(overlapping) } else { 0.0 })
            }
            (Consumer::Histograms(_), None) => (0.0, overlapping, 0.0, 0.0),
            _ if query.wants_every_score() => (0.0, overlapping, 0.0, 0.0),
            _ if kept < overlapping => (kept, 0.0, 0.0, 0.0),
            _ if query.limit(1) == usize::MAX => (PASSING * overlapping, 0.0, 0.0, 0.0),
            _ => (overlapping, 0.0, 0.0, 0.0),
        };
        let summed = if bins > 0.0 { overlapping } else { survivors + dense } * weightings.min(1.0);
        let tabled = (1.0 + panels) * nodes;
        let returned = survivors * (8.0 + 24.0 * weightings) + dense * (4.0 + 16.0 * weightings);
        let demand = Demand {
            feeding: BAND + tabled * TABLED_NODE + survivors * SURVIVOR + bins * BIN + triples * TRIPLE,
            scoring: dense * SCORED_PAIR,
            bit_pairs: counted * (bits + REDUCED_PAIR)
                + summed * bits * SUMMED_BIT_PAIR
                + packed * PACKED_ENTRY,
            bytes: 0.0,
            round_trips: BAND_ROUND_TRIPS,
        };
        demand.moving(returned + tabled * (20.0 + 16.0 * weightings) + 4.0 * bins + 8.0 * triples)
    }
}
