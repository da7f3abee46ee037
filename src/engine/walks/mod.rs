//! The engine for `lp`, `l3` and `cold`: successive sparse products, never path by path.
//!
//! The second product gathers all walks x–u–v in one number for each v, and the third adds those up over
//! the neighbours of each partner. A row that reaches little of the network goes by itself, and the
//! others go in blocks of eight.

mod block;
mod row;
mod steps;
mod two_steps;

pub(super) use row::NODE_BYTES;

use super::backend::Backend;
use super::layout::{Layout, Position, PositionPair, Positions};
use super::load::Load;
use super::method::{Bands, Cost, Job, Method, PairQuery};
use super::query::Query;
use super::runtime::Runtime;
use crate::error::Result;
use crate::graph::Graph;
use crate::host::{Host, Parallel};
use crate::index::{Formula, Numerator, Walks};
use crate::simd::lanes::LANES;
use block::Block;
use row::{TwoSteps, Walker};
use steps::Steps;
use two_steps::BlockSteps;

/// A row joins a block once it has a three-step walk for this many entries of the lists.
const ENTRIES_A_WALK: usize = 24;
/// Seconds of one core, for a row and an entry of a partner's list.
const ENTRY: f64 = 0.2e-9;

/// What the threads' blocks take. It is nothing where they would crowd the budget, and are not used.
fn block_bytes(nodes: usize, workers: usize, host: &Host) -> u64 {
    Some((Block::NODE_BYTES * nodes * workers) as u64).filter(|&bytes| bytes <= host.budget / 8).unwrap_or(0)
}

/// Whether a row goes in a block. The backend may leave no choice.
fn joins_a_block(
    steps: &Steps,
    backend: Backend,
    parallel: Parallel,
    x: Position,
    pays: impl Fn() -> bool,
) -> bool {
    let has_room = block_bytes(steps.layout.len(), parallel.workers, parallel.host) > 0;
    has_room
        && backend != Backend::CpuSparse
        && steps.fits_a_lane(x)
        && (backend == Backend::CpuDense || pays())
}

pub(super) struct Products;

fn kind_of(numerator: Numerator) -> Walks {
    let Numerator::Walks(kind) = numerator else { unreachable!("it serves no other") };
    kind
}

impl Method for Products {
    fn name(&self) -> &'static str {
        "sparse products"
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.follows_walks()
    }

    fn bytes(&self, vertices: usize, workers: usize, runtime: &Runtime) -> u64 {
        (NODE_BYTES * vertices * workers) as u64 + block_bytes(vertices, workers, &runtime.host)
    }

    fn row_size(&self, graph: &Graph, node: u32) -> u64 {
        if graph.degree(node) == 0 { 0 } else { u64::MAX }
    }

    fn rows(&self, query: &mut Query, parallel: Parallel) -> Result<Vec<Position>> {
        let (lists, mut rows) = (query.layout.lists(parallel)?, query.rows());
        // A pair costs its partner's degree, so it is best done from the other end.
        query.mirror();
        if !query.candidates.is_triangle() {
            // Rows with the same largest hub reach the same nodes, and prune the same partners.
            rows.sort_by_key(|&x| lists.of(x)[0]);
        }
        Ok(rows)
    }

    fn cost(&self, _: &Job, load: Load) -> Cost {
        Cost::new(load.partner_entries * ENTRY)
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()> {
        let steps = Steps::new(query.layout, kind_of(query.formula.numerator), parallel)?;
        let mut states = parallel.states(|| (None, None));
        for (rows, parallel) in bands {
            run(query, &steps, rows, &mut states, engine.runtime.backend, parallel)?;
        }
        Ok(())
    }

    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        let (kind, backend) = (kind_of(query.numerators[0]), query.engine.runtime.backend);
        query
            .layout
            .in_pair_order(query.pairs, |pairs| of_pairs(query.layout, kind, pairs, backend, parallel))
    }
}

fn run<'a>(
    query: &Query,
    steps: &'a Steps<'a>,
    rows: Vec<Position>,
    states: &mut [(Option<Block<'a>>, Option<Walker<'a>>)],
    backend: Backend,
    parallel: Parallel,
) -> Result<()> {
    let (layout, kind) = (steps.layout, kind_of(query.formula.numerator));
    let enough = |x: Position| {
        let partners = Positions::new(if query.is_mirrored { x.index() } else { 0 }..layout.len());
        (layout.entries(partners) + 3 * partners.len()) / ENTRIES_A_WALK
    };
    // Groups stay near the order given, which puts the most promising rows first.
    let (mut groups, mut open) = (Vec::new(), [Vec::new(), Vec::new()]);
    for x in rows {
        let is_block = joins_a_block(steps, backend, parallel, x, || steps.has_walks(x, enough(x)));
        let group = &mut open[usize::from(is_block)];
        group.push(x);
        if group.len() == LANES || !steps.fits_a_lane(x) {
            groups.push((is_block, std::mem::take(group)));
        }
    }
    groups.extend([false, true].into_iter().zip(open).filter(|(_, group)| !group.is_empty()));
    parallel.each(states, groups.iter(), |(block, walker), (is_block, rows)| {
        if *is_block {
            return block.get_or_insert_with(|| Block::new(steps)).run(query, rows);
        }
        let walker = walker.get_or_insert_with(|| Walker::new(layout, steps.lists, kind));
        rows.iter().try_for_each(|&x| walker.row(query, x))
    })
}

/// The numerators of sorted pairs. Those that share their first end share the first two products.
fn of_pairs(
    layout: &Layout,
    kind: Walks,
    pairs: &[PositionPair],
    backend: Backend,
    parallel: Parallel,
) -> Result<Vec<f64>> {
    let steps = &Steps::new(layout, kind, parallel)?;
    // A block saves time only where its rows have many neighbours in common.
    let pays = |x: Position| LANES * steps.around[x].wedges > layout.link_count();
    parallel.map_chunks(
        pairs,
        || (None, None),
        |(block, row), pairs, found: &mut Vec<f64>| {
            let groups: Vec<&[PositionPair]> = pairs.chunk_by(|a, b| a.0 == b.0).collect();
            for groups in groups.chunks(LANES) {
                let rows: Vec<Position> = groups.iter().map(|group| group[0].0).collect();
                if rows.iter().all(|&x| joins_a_block(steps, backend, parallel, x, || pays(rows[0]))) {
                    let block = block.get_or_insert_with(|| BlockSteps::new(steps));
                    block.start_from(&rows);
                    for (lane, group) in groups.iter().enumerate() {
                        found.extend(group.iter().map(|&(_, y)| block.numerator(lane, y)));
                    }
                    continue;
                }
                let row = row.get_or_insert_with(|| TwoSteps::new(layout, steps.lists, kind));
                for group in groups {
                    row.start_from(group[0].0);
                    found.extend(group.iter().map(|&(_, y)| row.gather(y)));
                }
            }
        },
    )
}
