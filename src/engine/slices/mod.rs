//! The bit-slice engine: add up the bitsets of a node's neighbours, 512 columns at a time.
//!
//! Popcount reads every bit of both rows. This reads one vector for each neighbour, so it costs
//! links × nodes / 512 additions, and pays from about 1% density on. The totals stay sliced, and are
//! compared with the threshold as they are.
//!
//! A *panel* is 512 columns of the adjacency matrix, with a bit vector for each node. Under one threshold, a
//! band's rows are the columns of a few panels, and all partners pass by. For other consumers each row passes
//! by the panels of all columns. Those that do not fit in memory together are packed again for each band.

mod cost;
mod groups;
mod row;
#[cfg(test)]
mod tests;
mod totals;
mod weights;

use super::backend::Backend;
use super::layout::{BitPanel, PANEL_COLUMNS, Position, Positions};
use super::load::Load;
use super::method::{Bands, Cost, Job, Method};
use super::query::{Consumer, Memo, Query};
use super::runtime::{EngineTuning, PANELS};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Formula;
use crate::simd::Kernel;
use crate::simd::adder::with_adder;
use row::{PanelRow, SliceScratch};
use weights::RoundedWeights;

/// The partners that a thread takes at a time.
const PARTNERS_AT_A_TIME: usize = 128;

/// Whether each row passes by the panels of all columns.
fn takes_whole_rows(query: &Query) -> bool {
    let serves = match query.consumer {
        Consumer::PerRow(_) => query.candidates.has_whole_rows(),
        Consumer::Histograms(_) => query.weights().is_empty(),
        _ => query.weights().is_empty() && query.wants_every_score(),
    };
    serves && query.layout.top_degree() <= u16::MAX.into()
}

pub(super) struct BitSlices;

impl Method for BitSlices {
    fn name(&self) -> &'static str {
        "bit slices"
    }

    fn backend(&self) -> Option<Backend> {
        Some(Backend::CpuDense)
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.is_two_step()
    }

    /// Panels that do not fit in memory together are packed again for each band.
    fn band_rows(&self, workers: usize) -> usize {
        cost::PACKED_FOR / 2 * workers.max(2)
    }

    fn cost(&self, &Job { engine, query, .. }: &Job, load: Load) -> Cost {
        let tuning = &engine.runtime.tuning;
        let seconds = match PANELS * tuning.panel_bytes / BitPanel::bytes(query.layout.len()) {
            _ if tuning.slices == Some(false) => f64::INFINITY,
            fitting @ 1.. if takes_whole_rows(query) => cost::of_whole_rows(query, load, fitting),
            PANELS.. if query.is_top_of_triangle() => cost::of_triangle(query, load),
            _ => f64::INFINITY,
        };
        if tuning.slices == Some(true) && seconds.is_finite() {
            return Cost::new(0.0);
        }
        Cost { setup: query.layout.lists_cost(), ..Cost::new(seconds) }
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, _: Parallel) -> Result<()> {
        let (tuning, weights) = (&engine.runtime.tuning, &RoundedWeights::new(query));
        let fitting = PANELS * tuning.panel_bytes / BitPanel::bytes(query.layout.len());
        let mut panels = Vec::new();
        for (rows, parallel) in bands {
            if takes_whole_rows(query) {
                run_whole_rows(query, weights, &rows, (&mut panels, fitting), tuning, parallel)?;
                continue;
            }
            let groups = rows.chunks(PANEL_COLUMNS * (fitting / PANELS).min(parallel.workers));
            for (step, rows) in groups.clone().enumerate() {
                run_triangle(
                    query,
                    weights,
                    rows,
                    &mut panels,
                    tuning.kernel,
                    parallel.step(step, groups.len()),
                )?;
            }
        }
        Ok(())
    }
}

/// Has some rows pass by the panels of all columns, of which so many fit in `room` at a time.
fn run_whole_rows(
    query: &Query,
    weights: &RoundedWeights,
    rows: &[Position],
    (room, fitting): (&mut Vec<BitPanel>, usize),
    tuning: &EngineTuning,
    parallel: Parallel,
) -> Result<()> {
    let layout = query.layout;
    if query.columns.len() <= fitting * PANEL_COLUMNS {
        return groups::run(query, weights, layout.panels(parallel)?, rows, tuning, parallel);
    }
    let columns = rows
        .iter()
        .map(|&x| query.within_triangle(x, query.columns))
        .fold(Positions::default(), Positions::hull);
    let firsts = columns.range().step_by(fitting * PANEL_COLUMNS);
    for (step, first) in firsts.clone().enumerate() {
        layout.pack_panels(
            room,
            Positions::new(first..first + fitting * PANEL_COLUMNS).before(columns.end),
            parallel,
        )?;
        groups::run(query, weights, room, rows, tuning, parallel.step(step, firsts.len()))?;
    }
    Ok(())
}

/// Packs some rows as the columns of a few panels, and has all their partners pass by.
fn run_triangle(
    query: &Query,
    weights: &RoundedWeights,
    rows: &[Position],
    panels: &mut Vec<BitPanel>,
    kernel: Kernel,
    parallel: Parallel,
) -> Result<()> {
    let (layout, lists) = (query.layout, query.layout.lists(parallel)?);
    panels.resize_with(rows.len().div_ceil(PANEL_COLUMNS).max(panels.len()), BitPanel::default);
    let mut partners = vec![Positions::default(); rows.len().div_ceil(PANEL_COLUMNS)];
    let parts = panels.iter_mut().zip(&mut partners).zip(rows.chunks(PANEL_COLUMNS));
    parallel.silent().for_each(parts, |((panel, partners), rows)| {
        let mut memo = Memo::default();
        let of_row = |&x: &Position| query.partners(x, query.threshold(x), &mut memo);
        *partners = rows.iter().map(of_row).fold(Positions::default(), Positions::hull);
        panel.pack(layout.len(), lists, rows.iter().copied().filter(|_| !partners.is_empty()));
        Ok(())
    })?;
    let mut tasks = Vec::new();
    for (panel, partners) in panels.iter().zip(partners) {
        let parts = query.promising_first(partners.len().div_ceil(PARTNERS_AT_A_TIME));
        tasks.extend(parts.map(|part| (panel, partners.iter().skip(part * PARTNERS_AT_A_TIME))));
    }
    parallel.each(&mut parallel.states(SliceScratch::new), tasks.into_iter(), |scratch, (panel, partners)| {
        partners.take(PARTNERS_AT_A_TIME).try_for_each(|y| {
            let middles = lists.before(y, layout.middles().end);
            with_adder(kernel, PanelRow { query, weights, panel, y, middles, scratch })
        })
    })
}
