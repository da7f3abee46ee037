//! The bit-slice engine: add up the bitsets of a node's neighbours, 512 columns at a time.
//!
//! Popcount reads every bit of both rows. This reads one line for each neighbour, so it costs
//! links × nodes / 512 additions, and pays from about 1% density on. The totals stay sliced, and are
//! compared with the threshold as they are.
//!
//! Under one threshold, a band's rows are the columns of a few sheets, and all partners pass by. For
//! other consumers each row passes by the sheets of all nodes, which must then fit in memory.

mod best;
mod cost;
mod row;
mod totals;
mod weights;
mod whole;

use super::backend::Backend;
use super::layout::{Position, Positions, SHEET, Sheet};
use super::load::Load;
use super::method::{Bands, Cost, Job, Method};
use super::query::{Consumer, Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Formula;
use crate::simd::adder::with_adder;
use row::{Row, Scratch};
use weights::Weights;
use whole::WholeRow;

/// The partners that a thread takes at a time.
const PARTNERS_AT_A_TIME: usize = 128;
/// The sheets of all nodes may take the room of so many panels, which no other engine then uses.
const PANELS: usize = 3;

/// Whether each row passes by the sheets of all nodes, given the `bytes` of a panel.
fn takes_whole_rows(query: &Query, bytes: usize) -> bool {
    let (nodes, is_count) = (query.layout.len(), query.weights().is_empty());
    let serves = match query.consumer {
        Consumer::PerRow(_) => query.candidates.has_whole_rows(),
        _ => is_count && query.wants_every_score(),
    };
    let sheets = query.columns.len().div_ceil(SHEET);
    serves && query.layout.top_degree() <= u16::MAX.into() && sheets * Sheet::bytes(nodes) <= PANELS * bytes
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

    fn cost(&self, &Job { engine, query, .. }: &Job, load: Load) -> Cost {
        let tuning = &engine.runtime.tuning;
        let seconds = match tuning.panel_bytes {
            _ if tuning.slices == Some(false) => f64::INFINITY,
            bytes if takes_whole_rows(query, bytes) => cost::of_whole_rows(query, load),
            bytes if query.is_top_of_triangle() && Sheet::bytes(query.layout.len()) <= bytes => {
                cost::of_triangle(query, load)
            }
            _ => f64::INFINITY,
        };
        if tuning.slices == Some(true) && seconds.is_finite() {
            return Cost::new(0.0);
        }
        Cost { setup: query.layout.lists_cost(), ..Cost::new(seconds) }
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()> {
        let (kernel, bytes) = (engine.runtime.tuning.kernel, engine.runtime.tuning.panel_bytes);
        let (layout, weights) = (query.layout, &Weights::new(query));
        let (lists, inner) = (layout.lists(parallel)?, layout.middles().end);
        if takes_whole_rows(query, bytes) {
            let sheets = layout.sheets(parallel)?;
            if let Consumer::PerRow(_) = query.consumer {
                for (rows, parallel) in bands {
                    best::run(query, weights, (lists, sheets), &rows, kernel, parallel)?;
                }
                return Ok(());
            }
            return lists.each_row(bands, whole::Scratch::new, |scratch, x| {
                with_adder(
                    kernel,
                    WholeRow { query, weights, sheets, x, middles: lists.before(x, inner), scratch },
                )
            });
        }
        let (mut states, mut sheets) = (parallel.states(Scratch::new), Vec::new());
        for (rows, parallel) in bands {
            let groups = rows.chunks(SHEET * (bytes / Sheet::bytes(layout.len())).clamp(1, parallel.workers));
            let steps = groups.len();
            for (step, rows) in groups.enumerate() {
                sheets.resize_with(rows.len().div_ceil(SHEET).max(sheets.len()), Sheet::default);
                let mut partners = vec![Positions::default(); rows.len().div_ceil(SHEET)];
                let parts = sheets.iter_mut().zip(&mut partners).zip(rows.chunks(SHEET));
                parallel.silent().for_each(parts, |((sheet, partners), rows)| {
                    let mut memo = Memo::default();
                    let of_row = |&x: &Position| query.partners(x, query.threshold(x), &mut memo);
                    *partners = rows.iter().map(of_row).fold(Positions::default(), Positions::hull);
                    sheet.pack(layout.len(), lists, rows.iter().copied().filter(|_| !partners.is_empty()));
                    Ok(())
                })?;
                let mut tasks = Vec::new();
                for (sheet, partners) in sheets.iter().zip(partners) {
                    let parts = query.promising_first(partners.len().div_ceil(PARTNERS_AT_A_TIME));
                    tasks.extend(parts.map(|part| (sheet, partners.iter().skip(part * PARTNERS_AT_A_TIME))));
                }
                parallel.step(step, steps).each(
                    &mut states,
                    tasks.into_iter(),
                    |scratch, (sheet, partners)| {
                        partners.take(PARTNERS_AT_A_TIME).try_for_each(|y| {
                            with_adder(
                                kernel,
                                Row { query, weights, sheet, y, middles: lists.before(y, inner), scratch },
                            )
                        })
                    },
                )?;
            }
        }
        Ok(())
    }
}
