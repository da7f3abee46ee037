//! The estimated seconds of bit slices, on one x86-64 core.

use crate::engine::layout::SHEET;
use crate::engine::load::{LATE_SURVIVORS, Load, PACKED_ENTRY};
use crate::engine::method::BAND_ROWS;
use crate::engine::query::{Consumer, Query};

const CLEARED_LINE: f64 = 3e-9;
const TESTED_LINE: f64 = 2e-9;
const SURVIVOR: f64 = 15e-9;

/// The seconds of adding a line, and those that a node takes beside that for each sheet.
fn line_and_row(query: &Query) -> (f64, f64) {
    if query.weights().is_empty() { (1.6e-9, 50e-9) } else { (3.0e-9, 400e-9) }
}

/// All rows share the packing if all sheets are `fitting`, and otherwise each band pays for it. A row's
/// survivors go up with the unevenness of its weights.
pub(super) fn of_whole_rows(query: &Query, load: Load, fitting: usize) -> f64 {
    let (layout, (line, row)) = (query.layout, line_and_row(query));
    let (sheets, mean_degree) =
        (load.pairs / load.rows.max(1.0) / SHEET as f64, load.entries / load.rows.max(1.0));
    let packing = match query.columns.len() {
        _ if layout.has_sheets() => 0.0,
        columns if columns <= fitting * SHEET => {
            load.entries * PACKED_ENTRY + load.rows * layout.len() as f64 / SHEET as f64 * CLEARED_LINE
        }
        _ => {
            let once = load.most_partner_entries * PACKED_ENTRY + sheets * layout.len() as f64 * CLEARED_LINE;
            once * (load.rows / (2 * BAND_ROWS) as f64).ceil()
        }
    };
    let summing = query.weights().len() as f64 * mean_degree * TESTED_LINE * layout.heterogeneity();
    let kept =
        if let Consumer::PerRow(_) = query.consumer { load.rows * query.row_limit() as f64 } else { 0.0 };
    sheets.max(1.0) * (load.entries * line + load.rows * row)
        + packing
        + kept.min(load.pairs) * LATE_SURVIVORS * (SURVIVOR + summing)
}

/// Lines of unequal weight share the largest, so uneven degrees let more pairs through.
pub(super) fn of_triangle(query: &Query, load: Load) -> f64 {
    let (layout, (line, row)) = (query.layout, line_and_row(query));
    let summed = (load.summed_share(query) * layout.heterogeneity().powi(2)).min(1.0);
    let sheets = (load.rows / SHEET as f64).ceil();
    (load.partner_entries * line + load.pairs * row) * sheets / load.rows.max(1.0)
        + sheets * layout.len() as f64 * CLEARED_LINE
        + load.entries * PACKED_ENTRY
        + summed * load.partner_entries * TESTED_LINE
        + load.survivors(query) * SURVIVOR
}
