//! Some rows against the panels of all columns, for each row's best partners or for all its counts.
//!
//! All panels together outgrow the cache. So a group of rows passes by one panel, and then by the next.
//! Where they outgrow the last level of it too, a panel comes from memory for each group. Then the groups are large,
//! all threads take one panel at about the same time, and it is first read in order, which is far faster.

use super::row::{PanelRow, SliceScratch};
use super::weights::RoundedWeights;
use crate::engine::layout::{BitPanel, PANEL_COLUMNS, Position};
use crate::engine::query::{Consumer, Overlap, Query};
use crate::engine::runtime::EngineTuning;
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::adder::{Adder, Adding, BitVector, with_adder};
use crate::simd::counted_ones;

/// The most rows of a group. At 1% density they read most of a panel's vectors more than once.
const GROUP_ROWS: usize = 256;
/// The same where the panels come from memory, which they do if they take more than so many times the cache.
const UNCACHED_ROWS: usize = 2048;
const CACHES: usize = 4;
/// Reading a panel in order pays once a group reads each vector so many times.
const READS_A_VECTOR: usize = 4;
/// The groups for each thread, so that all threads end at about the same time.
const GROUPS_A_THREAD: usize = 8;

/// Rows that meet a panel, each with its neighbours of degree 2 or more.
struct GroupAndPanel<'a> {
    query: &'a Query<'a>,
    weights: &'a RoundedWeights,
    panel: &'a BitPanel,
    rows: &'a [(Position, &'a [Position])],
    scratch: &'a mut SliceScratch,
}

pub(super) fn run(
    query: &Query,
    weights: &RoundedWeights,
    panels: &[BitPanel],
    rows: &[Position],
    tuning: &EngineTuning,
    parallel: Parallel,
) -> Result<()> {
    // Under a scale, the best partners tend to have about the row's own degree.
    let first_panel = |x: Position| match query.formula.favours_hubs() {
        true => 0,
        false => {
            query.layout.column_like(x).index().saturating_sub(panels[0].columns[0].index()) / PANEL_COLUMNS
        }
    };
    let lists = query.layout.lists(parallel)?;
    let is_cached = panels.len() * BitPanel::bytes(query.layout.len()) <= CACHES * tuning.cache_bytes;
    let (size, at_a_time) = match is_cached {
        true => ((rows.len() / (GROUPS_A_THREAD * parallel.workers)).clamp(1, GROUP_ROWS), panels.len()),
        false => (rows.len().div_ceil(parallel.workers).clamp(1, UNCACHED_ROWS), 1),
    };
    let alike = rows.chunk_by(|&x, &y| !is_cached || first_panel(x) == first_panel(y));
    let groups: Vec<&[Position]> = alike.flat_map(|rows| rows.chunks(size)).collect();
    let steps = (0..panels.len()).step_by(at_a_time.max(1));
    let tasks: Vec<_> = steps.flat_map(|step| groups.iter().map(move |&rows| (step, rows))).collect();
    parallel.each(&mut parallel.states(SliceScratch::new), tasks.into_iter(), |scratch, (step, rows)| {
        let (before, after) = panels.split_at(first_panel(rows[0]).min(panels.len()));
        let rows: Vec<_> = rows.iter().map(|&x| (x, lists.before(x, query.layout.middles().end))).collect();
        let reads: usize = rows.iter().map(|(_, middles)| middles.len()).sum();
        after.iter().chain(before.iter().rev()).skip(step).take(at_a_time).try_for_each(|panel| {
            parallel.host.check_cancelled()?;
            if !is_cached && reads > READS_A_VECTOR * panel.vectors.len() {
                std::hint::black_box(panel.vectors.iter().fold(0, |any, vector| any | vector.0[0]));
            }
            with_adder(tuning.kernel, GroupAndPanel { query, weights, panel, rows: &rows, scratch })
        })
    })
}

impl Adding for GroupAndPanel<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, adder: impl Adder) -> Result<()> {
        let Self { query, weights, panel, rows, scratch } = self;
        for &(x, middles) in rows {
            let partners = query.within_triangle(x, panel.span());
            let mut wanted = BitVector::first(partners.len());
            if !query.candidates.with_links {
                wanted = wanted.without(panel.vectors[x.index()]);
            }
            if partners.range().contains(&x.index()) {
                wanted.clear(x.index() - partners.start.index());
            }
            let row = PanelRow { query, weights, panel, y: x, middles, scratch: &mut *scratch };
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
fn offer_best(adder: impl Adder, mut row: PanelRow, wanted: BitVector) -> Result<()> {
    let PanelRow { query, weights, panel, y: x, .. } = row;
    let Some(mut least) = row.least_total(query.threshold(x), panel.span()) else { return Ok(()) };
    row.add_up(adder);
    let mut passed = row.scratch.totals.upper_bounds(weights).at_least(adder, least).and(wanted);
    if passed.count() > 2 * query.row_limit() {
        // The largest totals go first, and raise the threshold for the others.
        let largest = row.scratch.totals.upper_bounds(weights).largest(passed, query.row_limit());
        row.offer(adder, largest, least)?;
        least = row.least_total(query.threshold(x), panel.span()).unwrap_or(u64::MAX);
        passed = row.scratch.totals.upper_bounds(weights).at_least(adder, least).and(passed).without(largest);
    }
    row.offer(adder, passed, least)
}

/// Only for counts.
#[inline(always)]
fn offer_all(adder: impl Adder, mut row: PanelRow, wanted: BitVector) -> Result<()> {
    row.add_up(adder);
    let PanelRow {
        query, weights, panel, y: x, scratch: SliceScratch { totals, batch, overlaps, hits }, ..
    } = row;
    let (counts, is_tally) =
        (totals.upper_bounds(weights), matches!(query.consumer, Consumer::Histograms(_)));
    overlaps.clear();
    for (word, passed) in
        counts.at_least(adder, 1).and(wanted).0.into_iter().enumerate().filter(|word| word.1 != 0)
    {
        let (first, counts) = (panel.columns[64 * word].0, counts.numbers_of_word(word));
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
