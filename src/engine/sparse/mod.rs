//! The sparse engine: walk the wedges x–z–y of a row into an accumulator with a total for each y. This
//! is Gustavson's sparse matrix product, with the selection built in.
//!
//! It costs Σk²/2 steps whatever the number of nodes, so it pays below about 1% density. With lists in
//! degree order, the partners that can reach the threshold are one stretch of each list, and the rest
//! is never read.
//!
//! | part | its job |
//! | --- | --- |
//! | `select`, `row`, `sketch` | the pairs that reach one threshold, as for a top L |
//! | `per_node` | the best few partners of each row |
//! | `whole`, `tally` | every score of a row; every overlap, for an evaluation |
//! | `weighted` | the engine for the indices that have a weight on each link |
//! | `hubs`, `accumulator` | skipping hubs; the loops that all of these share |

mod accumulator;
mod hubs;
mod per_node;
mod row;
mod select;
mod sketch;
mod tally;
mod weighted;
mod whole;

use super::backend::Backend;
use super::layout::{Layout, Position, PositionPair};
use super::load::Load;
use super::method::{Bands, Cost, Job, Method};
use super::query::{Consumer, Overlap, Query, Tables};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::{Formula, Weight, sums};
use select::Selector;
use tally::{OneSum, Tallier};
pub(super) use weighted::WeightedWedges;
use whole::WholeRows;

/// What a thread holds for each node: a total, and its place among the candidates.
pub(super) const NODE_BYTES: usize = size_of::<f64>() + size_of::<Position>();

// Seconds of one core.
const COUNTED_WEDGE: f64 = 0.8e-9;
const WEIGHTED_WEDGE: f64 = 1e-9;
/// A tally adds both weights, in fixed point.
const TALLIED_WEDGE: f64 = 3e-9;
const LIST_VISIT: f64 = 8e-9;
const SWEPT_TOTAL: f64 = 0.15e-9;
/// How many times as much a wedge costs where the lists outgrow the cache.
const UNCACHED: f64 = 1.5;

pub(super) struct WedgeCounting;

impl Method for WedgeCounting {
    fn name(&self) -> &'static str {
        "wedge counting"
    }

    fn backend(&self) -> Option<Backend> {
        Some(Backend::CpuSparse)
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.is_two_step()
    }

    fn cost(&self, &Job { query, .. }: &Job, load: Load) -> Cost {
        let layout = query.layout;
        let mut wedge = match query.consumer {
            _ if query.weights().is_empty() => COUNTED_WEDGE,
            Consumer::Histograms(_) if OneSum::of(query).is_none() => TALLIED_WEDGE,
            _ => WEIGHTED_WEDGE,
        };
        if layout.has_many_links() {
            wedge *= UNCACHED;
        }
        // Few pairs make a high threshold. With the hubs then skipped, about
        // as many wedges remain as if all degrees were the mean.
        if query.formula.is_plain() && query.limit(query.columns.len()) / 16 < layout.link_count() {
            wedge /= layout.heterogeneity();
        }
        let swept = load.pairs.min(6.0 * load.wedges);
        let seconds = load.wedges * wedge + load.entries * LIST_VISIT + swept * SWEPT_TOTAL;
        // Wedges gain more from a threshold than this estimate knows.
        Cost { setup: layout.lists_cost(), lead: 2.0, ..Cost::new(seconds) }
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()> {
        let (lists, is_count) = (query.layout.lists(parallel)?, query.weights().is_empty());
        if let Some(sink) = OneSum::of(query) {
            let tables = Tables::new(query.layout, sink.formula, parallel)?;
            let query = &Query::new(query.layout, &tables, query.asked, Consumer::Top(&sink));
            return lists.each_row(bands, || WholeRows::<u64>::new(query), |w, x| w.row(query, lists, x));
        }
        match query.consumer {
            Consumer::Histograms(_) => {
                lists.each_row(bands, || Tallier::new(query), |t, x| t.row(query, lists, x))
            }
            Consumer::PerRow(_) if query.candidates.has_whole_rows() => {
                per_node::run(query, bands, engine.runtime.tuning.panel_bytes, parallel)
            }
            _ if query.wants_every_score() && is_count => {
                lists.each_row(bands, || WholeRows::<u32>::new(query), |w, x| w.row(query, lists, x))
            }
            _ if query.wants_every_score() || keeps_many_sums(query) => {
                lists.each_row(bands, || WholeRows::<u64>::new(query), |w, x| w.row(query, lists, x))
            }
            _ if is_count => {
                lists.each_row(bands, || Selector::<u32>::new(query), |s, x| s.row(query, lists, x))
            }
            _ => lists.each_row(bands, || Selector::<f64>::new(query), |s, x| s.row(query, lists, x)),
        }
    }
}

/// Whether a ranking of sums keeps a sixteenth of all pairs or more. Little can then be pruned, and with f64
/// totals many of the kept would have to be summed again. Short rankings are not worth the thought.
fn keeps_many_sums(query: &Query) -> bool {
    let Consumer::Top(sink) = query.consumer else { return false };
    let many = (query.layout.graph.pair_count() / 16).max(256)..usize::MAX as u64;
    !query.weights().is_empty() && many.contains(&(sink.limit() as u64))
}

/// The overlaps of sorted pairs. The neighbours of a first end are marked once for all its pairs.
pub(super) fn overlaps(
    layout: &Layout,
    pairs: &[PositionPair],
    weights: &[Weight],
    parallel: Parallel,
) -> Result<Vec<Overlap>> {
    let wide: Vec<Vec<u128>> = weights.iter().map(|&weight| layout.wide_weights(weight)).collect();
    let scratch = || (vec![false; layout.len()], vec![0; layout.top_degree() as usize + 1]);
    parallel.map_chunks(pairs, scratch, |(marked, common), pairs, found: &mut Vec<Overlap>| {
        for group in pairs.chunk_by(|a, b| a.0 == b.0) {
            layout.neighbours(group[0].0).iter().for_each(|&z| marked[z as usize] = true);
            for &(_, partner) in group {
                let mut count = 0;
                for &z in layout.neighbours(partner) {
                    common[count] = z;
                    count += usize::from(marked[z as usize]);
                }
                let mut overlap = Overlap::of_count(partner, count as u32);
                for (sum, wide) in overlap.sums.iter_mut().zip(&wide) {
                    let terms = common[..count].iter().map(|&z| wide[layout.degree_of(z) as usize]);
                    *sum = sums::narrow(terms.sum());
                }
                found.push(overlap);
            }
            layout.neighbours(group[0].0).iter().for_each(|&z| marked[z as usize] = false);
        }
    })
}
