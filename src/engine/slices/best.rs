//! The best few partners of some rows, among the sheets of all nodes.
//!
//! All sheets together outgrow the cache. So a group of rows passes by one sheet, and then by the next.

use super::row::{Row, Scratch};
use super::weights::Weights;
use super::whole::unwanted;
use crate::engine::layout::{Lists, Position, SHEET, Sheet};
use crate::engine::query::Query;
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::Kernel;
use crate::simd::adder::{Adder, Adding, with_adder};

/// The most rows of a group. At 1% density they read most of a sheet's lines more than once.
const GROUP_ROWS: usize = 256;
/// The groups for each thread, so that all threads end at about the same time.
const GROUPS_A_THREAD: usize = 8;

/// Rows that meet a sheet, each with its neighbours of degree 2 or more.
struct Group<'a> {
    query: &'a Query<'a>,
    weights: &'a Weights,
    sheet: &'a Sheet,
    rows: &'a [(Position, &'a [Position])],
    scratch: &'a mut Scratch,
}

pub(super) fn run(
    query: &Query,
    weights: &Weights,
    (lists, sheets): (&Lists, &[Sheet]),
    rows: &[Position],
    kernel: Kernel,
    parallel: Parallel,
) -> Result<()> {
    // Under a scale, the best partners tend to have about the row's own degree.
    let first_sheet = |x: Position| match query.formula.favours_hubs() {
        true => 0,
        false => (query.layout.column_like(x).index() - query.columns.start.index()) / SHEET,
    };
    let size = (rows.len() / (GROUPS_A_THREAD * parallel.workers)).clamp(1, GROUP_ROWS);
    let alike = rows.chunk_by(|&x, &y| first_sheet(x) == first_sheet(y));
    let groups: Vec<&[Position]> = alike.flat_map(|rows| rows.chunks(size)).collect();
    parallel.each(&mut parallel.states(Scratch::new), groups.into_iter(), |scratch, rows| {
        let (before, after) = sheets.split_at(first_sheet(rows[0]));
        let rows: Vec<_> = rows.iter().map(|&x| (x, lists.before(x, query.layout.middles().end))).collect();
        after.iter().chain(before.iter().rev()).try_for_each(|sheet| {
            parallel.host.check_cancelled()?;
            with_adder(kernel, Group { query, weights, sheet, rows: &rows, scratch })
        })
    })
}

impl Adding for Group<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, adder: impl Adder) -> Result<()> {
        let Self { query, weights, sheet, rows, scratch } = self;
        for &(x, middles) in rows {
            let unwanted = unwanted(query, sheet, x);
            let mut row = Row { query, weights, sheet, y: x, middles, scratch: &mut *scratch };
            let Some(mut least) = row.least_total(query.threshold(x), sheet.span()) else { continue };
            row.add_up(adder);
            let mut passed =
                row.scratch.totals.upper_bounds(weights).at_least(adder, least).without(unwanted);
            if passed.count() > 2 * query.row_limit() {
                // The largest totals go first, and raise the threshold for the others.
                let largest = row.scratch.totals.upper_bounds(weights).largest(passed, query.row_limit());
                row.offer(adder, largest, least)?;
                least = row.least_total(query.threshold(x), sheet.span()).unwrap_or(u64::MAX);
                passed = row
                    .scratch
                    .totals
                    .upper_bounds(weights)
                    .at_least(adder, least)
                    .without(unwanted)
                    .without(largest);
            }
            row.offer(adder, passed, least)?;
        }
        Ok(())
    }
}
