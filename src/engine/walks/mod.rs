//! The engines that run walk programs.
//!
//! `lp`, `l3` and `cold` take successive sparse products, and never go path by path. The second product gathers
//! all walks x–u–v in one number for each v, and the third adds those up over the neighbours of each partner. A
//! row that reaches much of the network goes in a block of eight, and any other by itself.
//!
//! | part | its job |
//! | --- | --- |
//! | `series`, `totals` | `katz`, `srw` and `rwr` |
//! | `block` | eight rows against every partner |
//! | `row`, `survivors` | one row: filter, then verify |
//! | `second`, `third`, `hub`, `cut`, `bar` | that row's products in f64, what they leave out, and its threshold |
//! | `rounding`, `two_steps`, `terms` | exact scores, and what each node counts |

mod bar;
mod block;
mod cut;
mod hub;
mod rounding;
mod row;
mod second;
mod series;
mod survivors;
mod terms;
#[cfg(test)]
mod tests;
mod third;
mod totals;
mod two_steps;

pub(super) use series::LongWalks;

use super::backend::Backend;
use super::layout::{Position, PositionPair};
use super::load::Load;
use super::method::{Bands, Cost, Job, Method, PairQuery};
use super::query::Query;
use super::runtime::{PANELS, Runtime};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::{Host, Parallel};
use crate::index::Formula;
use crate::simd::lanes::{LANES, Lanes};
use crate::walk::evenly_paced;
use block::RowBlock;
use hub::SharedHub;
use row::RowSearch;
use terms::Terms;
use two_steps::TwoSteps;

/// A row joins a block once it has so many three-step walks for each entry of its partners' lists, and for each
/// partner: where every score is wanted, and where a row by itself would leave most terms out.
const WALKS_FOR_ALL: [f64; 2] = [0.1, 0.3];
const WALKS_FOR_BEST: [f64; 2] = [0.4, 10.0];
/// Under one threshold the second product is most of the work, and a block shares that only among rows that
/// have a wedge for this many entries of all lists.
const ENTRIES_A_WEDGE: usize = 16;
/// Fewer rows, such as one band of a matrix, do not pay for putting the lists in groups.
const GROUPED_ROWS: f64 = 1024.0;
/// Seconds of one core, for a row and an entry of a partner's list.
const ENTRY: f64 = 0.2e-9;

pub(super) struct Products;

/// What the threads' blocks and shared hubs take. It is nothing where they would crowd the budget, and are not used.
fn block_bytes(nodes: usize, workers: usize, host: &Host) -> u64 {
    Some(((RowBlock::NODE_BYTES + SharedHub::NODE_BYTES) * nodes * workers) as u64)
        .filter(|&bytes| bytes <= host.budget / 8)
        .unwrap_or(0)
}

/// Whether a row goes in a block. The backend may leave no choice.
fn joins_a_block(
    terms: &Terms,
    runtime: &Runtime,
    parallel: Parallel,
    x: Position,
    pays: impl Fn() -> bool,
) -> bool {
    block_bytes(terms.layout.len(), parallel.workers, parallel.host) > 0
        && runtime.backend != Backend::CpuSparse
        && terms.fits_a_lane(x)
        && (runtime.backend == Backend::CpuDense || pays())
}

/// Whether a row's second product is so full that a block has much of it to share.
fn has_many_wedges(terms: &Terms, x: Position) -> bool {
    ENTRIES_A_WEDGE * terms.around[x].wedges > terms.lists.entries.len()
}

fn block_pays(terms: &Terms, query: &Query, x: Position) -> bool {
    if query.is_top_of_triangle() && query.threshold(x) > 0.0 {
        return has_many_wedges(terms, x);
    }
    let partners = query.within_triangle(x, query.columns);
    let [an_entry, a_partner] = if query.wants_every_score() { WALKS_FOR_ALL } else { WALKS_FOR_BEST };
    terms.has_walks(
        x,
        (an_entry * terms.layout.entries(partners) as f64 + a_partner * partners.len() as f64) as usize,
    )
}

impl Method for Products {
    fn name(&self) -> &'static str {
        "sparse products"
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.follows_walks()
    }

    fn bytes(&self, vertices: usize, workers: usize, runtime: &Runtime) -> u64 {
        ((Terms::NODE_BYTES + RowSearch::NODE_BYTES * workers) * vertices) as u64
            + block_bytes(vertices, workers, &runtime.host)
    }

    fn row_size(&self, graph: &Graph, node: u32) -> u64 {
        if graph.degree(node) == 0 { 0 } else { u64::MAX }
    }

    fn rows(&self, query: &mut Query, parallel: Parallel) -> Result<Vec<Position>> {
        let (lists, mut rows) = (query.layout.lists(parallel)?, query.rows());
        // A pair costs its partner's degree, so it is best done from the other end.
        query.mirror();
        if query.candidates.is_triangle() {
            return Ok(rows);
        }
        // Rows with the same largest hub reach the same nodes, and prune the same partners.
        rows.sort_by_key(|&x| lists.of(x)[0]);
        Ok(evenly_paced(rows))
    }

    fn cost(&self, _: &Job, load: Load) -> Cost {
        Cost::new(load.partner_entries * ENTRY)
    }

    fn run(
        &self,
        &Job { engine, query, whole, .. }: &Job,
        bands: &mut Bands,
        parallel: Parallel,
    ) -> Result<()> {
        let terms = &Terms::new(query.layout, query.formula.numerator, parallel)?;
        let has_room = block_bytes(query.layout.len(), parallel.workers, parallel.host) > 0;
        // No bits are packed meanwhile, so groups and their sums have the room of those.
        let (nodes, cached) = (query.layout.len(), usize::from(query.layout.has_panels()));
        let taken = cached * nodes * nodes / 8 + parallel.workers * nodes * size_of::<Lanes<f64>>();
        let may_group = whole.rows >= GROUPED_ROWS || engine.runtime.backend == Backend::CpuDense;
        let spare =
            (PANELS * engine.runtime.tuning.band_bytes(nodes)).saturating_sub(taken) * usize::from(may_group);
        let mut states = parallel.states(|| (None, None));
        for (rows, parallel) in bands {
            // Groups stay near the order given, which puts the most promising rows first.
            let (mut groups, mut open) = (Vec::new(), [Vec::new(), Vec::new()]);
            for x in rows {
                let is_block =
                    joins_a_block(terms, engine.runtime, parallel, x, || block_pays(terms, query, x));
                let group = &mut open[usize::from(is_block)];
                group.push(x);
                if group.len() == LANES || !terms.fits_a_lane(x) {
                    groups.push((is_block, std::mem::take(group)));
                }
            }
            groups.extend([false, true].into_iter().zip(open).filter(|(_, group)| !group.is_empty()));
            parallel.each(&mut states, groups.iter(), |(block, search), (is_block, rows)| {
                if *is_block {
                    return block.get_or_insert_with(|| RowBlock::new(terms)).run(query, rows, spare);
                }
                let search = search.get_or_insert_with(|| RowSearch::new(terms, query, has_room));
                rows.iter().try_for_each(|&x| search.run(x))
            })?;
        }
        Ok(())
    }

    /// Pairs that share their first end share the first two products.
    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        let (terms, runtime) =
            (&Terms::new(query.layout, query.numerators[0], parallel)?, query.engine.runtime);
        let scratch = || (None::<TwoSteps<Lanes<u64>>>, None::<TwoSteps<u128>>);
        query.layout.in_pair_order(query.pairs, |pairs| {
            parallel.map_chunks(pairs, scratch, |(block, single), pairs, found| {
                let groups: Vec<&[PositionPair]> = pairs.chunk_by(|a, b| a.0 == b.0).collect();
                for groups in groups.chunks(LANES) {
                    let rows: Vec<Position> = groups.iter().map(|group| group[0].0).collect();
                    let joins = |&x: &Position| {
                        joins_a_block(terms, runtime, parallel, x, || has_many_wedges(terms, rows[0]))
                    };
                    if rows.iter().all(joins) {
                        block.get_or_insert_with(|| TwoSteps::new(terms)).of_pairs(&rows, groups, found);
                        continue;
                    }
                    for (row, group) in rows.chunks(1).zip(groups.chunks(1)) {
                        single.get_or_insert_with(|| TwoSteps::new(terms)).of_pairs(row, group, found);
                    }
                }
            })
        })
    }
}
