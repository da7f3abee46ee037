//! Some rows against the sheets of all columns, for each row's best partners or for all its counts.
//!
//! All sheets together outgrow the cache. So a group of rows passes by one sheet, and then by the next.

use super::row::{Row, Scratch};
use super::weights::Weights;
use crate::engine::layout::{Position, SHEET, Sheet};
use crate::engine::query::{Consumer, Overlap, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::adder::{Adder, Adding, Line, with_adder};
use crate::simd::{Kernel, counted_ones};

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
    sheets: &[Sheet],
    rows: &[Position],
    kernel: Kernel,
    parallel: Parallel,
) -> Result<()> {
    // Under a scale, the best partners tend to have about the row's own degree.
    let first_sheet = |x: Position| match query.formula.favours_hubs() {
        true => 0,
        false => query.layout.column_like(x).index().saturating_sub(sheets[0].columns[0].index()) / SHEET,
    };
    let (lists, size) = (
        query.layout.lists(parallel)?,
        (rows.len() / (GROUPS_A_THREAD * parallel.workers)).clamp(1, GROUP_ROWS),
    );
    let alike = rows.chunk_by(|&x, &y| first_sheet(x) == first_sheet(y));
    let groups: Vec<&[Position]> = alike.flat_map(|rows| rows.chunks(size)).collect();
    parallel.each(&mut parallel.states(Scratch::new), groups.into_iter(), |scratch, rows| {
        let (before, after) = sheets.split_at(first_sheet(rows[0]).min(sheets.len()));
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
            let partners = query.within_triangle(x, sheet.span());
            let mut wanted = Line::first(partners.len());
            if !query.candidates.with_links {
                wanted = wanted.without(sheet.lines[x.index()]);
            }
            if partners.range().contains(&x.index()) {
                wanted.clear(x.index() - partners.start.index());
            }
            let row = Row { query, weights, sheet, y: x, middles, scratch: &mut *scratch };
            match query.consumer {
                _ if partners.is_empty() => {}
                Consumer::PerRow(_) => offer_best(adder, row, wanted)?,
                _ => offer_all(adder, row, wanted)?,
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn offer_best(adder: impl Adder, mut row: Row, wanted: Line) -> Result<()> {
    let Row { query, weights, sheet, y: x, .. } = row;
    let Some(mut least) = row.least_total(query.threshold(x), sheet.span()) else { return Ok(()) };
    row.add_up(adder);
    let mut passed = row.scratch.totals.upper_bounds(weights).at_least(adder, least).and(wanted);
    if passed.count() > 2 * query.row_limit() {
        // The largest totals go first, and raise the threshold for the others.
        let largest = row.scratch.totals.upper_bounds(weights).largest(passed, query.row_limit());
        row.offer(adder, largest, least)?;
        least = row.least_total(query.threshold(x), sheet.span()).unwrap_or(u64::MAX);
        passed = row.scratch.totals.upper_bounds(weights).at_least(adder, least).and(passed).without(largest);
    }
    row.offer(adder, passed, least)
}

/// Only for counts.
#[inline(always)]
fn offer_all(adder: impl Adder, mut row: Row, wanted: Line) -> Result<()> {
    row.add_up(adder);
    let Row { query, weights, sheet, y: x, scratch: Scratch { totals, batch, overlaps, hits }, .. } = row;
    let (counts, is_tally) =
        (totals.upper_bounds(weights), matches!(query.consumer, Consumer::Histograms(_)));
    overlaps.clear();
    for (word, passed) in
        counts.at_least(adder, 1).and(wanted).0.into_iter().enumerate().filter(|word| word.1 != 0)
    {
        let (first, counts) = (sheet.columns[64 * word].0, counts.numbers_of_word(word));
        let found = counted_ones(passed).map(|at| (Position(first + at as u32), counts[at]));
        if is_tally {
            overlaps.extend(found.map(|(y, count)| Overlap::of_count(y, count.into())));
        } else {
            batch.extend(found.map(|(y, count)| (y, count.into())));
        }
    }
    if is_tally {
        query.deliver(x, overlaps, hits)
    } else {
        batch.flush(query, x, 0.0, |y, count| query.score(count, x, y))
    }
}
