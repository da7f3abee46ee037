//! The estimated seconds of bit slices, on one x86-64 core.

use crate::engine::layout::PANEL_COLUMNS;
use crate::engine::load::{LATE_SURVIVORS, Load, PACKED_ENTRY};
use crate::engine::method::BAND_ROWS;
use crate::engine::query::{Consumer, Query};

/// The rows of a band on two threads.
pub(super) const PACKED_FOR: usize = 4 * BAND_ROWS;

const CLEARED_VECTOR: f64 = 3e-9;
const TESTED_VECTOR: f64 = 2e-9;
const SURVIVOR: f64 = 15e-9;

/// The seconds of adding a vector, and those that a node takes beside that for each panel.
fn vector_and_row(query: &Query) -> (f64, f64) {
    if query.weights().is_empty() { (1.6e-9, 50e-9) } else { (3.0e-9, 400e-9) }
}

/// All rows share the packing if all panels are `fitting`, and otherwise each band pays for it. A row's
/// survivors go up with the unevenness of its weights.
pub(super) fn of_whole_rows(query: &Query, load: Load, fitting: usize) -> f64 {
    let (layout, (vector, row)) = (query.layout, vector_and_row(query));
    let (panels, mean_degree) =
        (load.pairs / load.rows.max(1.0) / PANEL_COLUMNS as f64, load.entries / load.rows.max(1.0));
    let packing = match query.columns.len() {
        _ if layout.has_panels() => 0.0,
        columns if columns <= fitting * PANEL_COLUMNS => {
            load.entries * PACKED_ENTRY
                + load.rows * layout.len() as f64 / PANEL_COLUMNS as f64 * CLEARED_VECTOR
        }
        _ => {
            let once =
                load.most_partner_entries * PACKED_ENTRY + panels * layout.len() as f64 * CLEARED_VECTOR;
            once * (load.rows / PACKED_FOR as f64).ceil()
        }
    };
    let summing = query.weights().len() as f64 * mean_degree * TESTED_VECTOR * layout.heterogeneity();
    let kept =
        if let Consumer::PerRow(_) = query.consumer { load.rows * query.row_limit() as f64 } else { 0.0 };
    panels.max(1.0) * (load.entries * vector + load.rows * row)
        + packing
        + kept.min(load.pairs) * LATE_SURVIVORS * (SURVIVOR + summing)
}

/// Vectors of unequal weight share the largest, so uneven degrees let more pairs through.
pub(super) fn of_triangle(query: &Query, load: Load) -> f64 {
    let (layout, (vector, row)) = (query.layout, vector_and_row(query));
    let summed = (load.summed_share(query) * layout.heterogeneity().powi(2)).min(1.0);
    let panels = (load.rows / PANEL_COLUMNS as f64).ceil();
    (load.partner_entries * vector + load.pairs * row) * panels / load.rows.max(1.0)
        + panels * layout.len() as f64 * CLEARED_VECTOR
        + load.entries * PACKED_ENTRY
        + summed * load.partner_entries * TESTED_VECTOR
        + load.survivors(query) * SURVIVOR
}
