//! The bit-slice engine: add up the bitsets of a node's neighbours, 512 columns at a time.
//!
//! Popcount reads every bit of both rows. This reads one line for each neighbour, so it costs
//! links × nodes / 512 additions, and pays from about 1% density on. The totals stay sliced, and are
//! compared with the threshold as they are.
//!
//! Under one threshold, a band's rows are the columns of a few sheets, and all partners pass by. For
//! other consumers each row passes by the sheets of all nodes, which must then fit in memory.

mod best;
mod row;
mod totals;
mod weights;
mod whole;

use super::layout::{Position, Positions, SHEET, Sheet};
use super::query::{Consumer, Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::Kernel;
use crate::simd::adder::with_adder;
use row::{Row, Scratch};
use weights::Weights;
use whole::WholeRow;

/// The partners that a thread takes at a time.
const PARTNERS_AT_A_TIME: usize = 128;
/// The sheets of all nodes may take the room of so many panels, which no other engine then uses.
const PANELS: usize = 3;

/// What is kept from band to band.
#[derive(Default)]
pub(super) struct Slices {
    sheets: Vec<Sheet>,
    weights: Option<Weights>,
}

impl Slices {
    /// Whether each row passes by the sheets of all nodes, given the `bytes` of a panel.
    pub fn takes_whole_rows(query: &Query, bytes: usize) -> bool {
        let (nodes, is_count) = (query.layout.len(), query.weights().is_empty());
        let serves = match query.consumer {
            Consumer::PerRow(_) => query.candidates.has_whole_rows(),
            _ => is_count && query.wants_every_score(),
        };
        let sheets = query.columns.len().div_ceil(SHEET);
        serves
            && query.layout.top_degree() <= u16::MAX.into()
            && sheets * Sheet::bytes(nodes) <= PANELS * bytes
    }

    /// Whether a band's rows can be the columns of sheets.
    pub fn takes_bands(query: &Query, bytes: usize) -> bool {
        query.is_top_of_triangle() && Sheet::bytes(query.layout.len()) <= bytes
    }

    pub fn run(
        &mut self,
        query: &Query,
        rows: &[Position],
        kernel: Kernel,
        bytes: usize,
        parallel: Parallel,
    ) -> Result<()> {
        let (layout, weights) = (query.layout, &*self.weights.get_or_insert_with(|| Weights::new(query)));
        let (lists, inner) = (layout.lists(parallel)?, layout.middles().end);
        if Self::takes_whole_rows(query, bytes) {
            let sheets = layout.sheets(parallel)?;
            if let Consumer::PerRow(_) = query.consumer {
                return best::run(query, weights, (lists, sheets), rows, kernel, parallel);
            }
            return lists.each_row(&mut Vec::new(), whole::Scratch::new, rows, parallel, |scratch, x| {
                with_adder(
                    kernel,
                    WholeRow { query, weights, sheets, x, middles: lists.before(x, inner), scratch },
                )
            });
        }
        let mut states = parallel.states(Scratch::new);
        let groups = rows.chunks(SHEET * (bytes / Sheet::bytes(layout.len())).clamp(1, parallel.workers));
        let steps = groups.len();
        for (step, rows) in groups.enumerate() {
            self.sheets.resize_with(rows.len().div_ceil(SHEET).max(self.sheets.len()), Sheet::default);
            let mut partners = vec![Positions::default(); rows.len().div_ceil(SHEET)];
            let parts = self.sheets.iter_mut().zip(&mut partners).zip(rows.chunks(SHEET));
            parallel.silent().for_each(parts, |((sheet, partners), rows)| {
                let mut memo = Memo::default();
                let of_row = |&x: &Position| query.partners(x, query.threshold(x), &mut memo);
                *partners = rows.iter().map(of_row).fold(Positions::default(), Positions::hull);
                sheet.pack(layout.len(), lists, rows.iter().copied().filter(|_| !partners.is_empty()));
                Ok(())
            })?;
            let mut tasks = Vec::new();
            for (sheet, partners) in self.sheets.iter().zip(partners) {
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
        Ok(())
    }
}
