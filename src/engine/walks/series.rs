//! The engine for `katz`, `srw` and `rwr`: one sparse product for each step, from eight sources at a time.
//!
//! The products are in f64, with a known error. Where the rounding of a wanted score depends on that, its
//! source walks again in exact integers. A row costs a pass over the links for each step, shared by eight.

use super::bar::Bar;
use super::terms::SAFETY;
use super::totals::{Programs, WalkTotals};
use crate::engine::layout::Position;
use crate::engine::load::Load;
use crate::engine::method::{Bands, Cost, Job, Method, PairQuery};
use crate::engine::query::{Hit, Query};
use crate::engine::runtime::Runtime;
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;
use crate::index::{Formula, Numerator, WalkSeries};
use crate::simd::lanes::{LANES, Lanes, at_least};
use crate::simd::{ones, widest};
use crate::walk::{Vector, by_source, evenly_paced, in_blocks};

/// Seconds of one core, for a row and a link.
const LINK: f64 = 2e-9;

pub(in crate::engine) struct LongWalks;

fn series_of(numerator: Numerator) -> WalkSeries {
    let Numerator::Series(series) = numerator else { unreachable!("it serves no other") };
    series
}

impl Method for LongWalks {
    fn name(&self) -> &'static str {
        "repeated sparse products"
    }

    fn serves(&self, formula: Formula) -> bool {
        matches!(formula.numerator, Numerator::Series(_))
    }

    fn bytes(&self, vertices: usize, workers: usize, _: &Runtime) -> u64 {
        let a_thread = WalkTotals::NODE_BYTES + size_of::<(u32, u8)>() + size_of::<Hit>();
        ((Programs::NODE_BYTES + a_thread * workers) * vertices) as u64
    }

    fn row_size(&self, graph: &Graph, node: u32) -> u64 {
        if graph.degree(node) == 0 { 0 } else { u64::MAX }
    }

    fn rows(&self, query: &mut Query, _: Parallel) -> Result<Vec<Position>> {
        let layout = query.layout;
        let mut sources: Vec<u32> = query.rows().into_iter().map(|x| layout.node(x)).collect();
        Ok(evenly_paced(
            in_blocks(layout.graph, &mut sources).flatten().map(|&node| layout.row(node)).collect(),
        ))
    }

    fn cost(&self, job: &Job, load: Load) -> Cost {
        Cost::new(load.rows * job.engine.graph().link_count() as f64 * LINK)
    }

    fn run(&self, &Job { engine, query, .. }: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()> {
        let programs = Programs::new(engine.graph(), series_of(query.formula.numerator));
        let mut states = parallel.states(|| None);
        for (rows, parallel) in bands {
            let sources: Vec<u32> = rows.iter().map(|&x| query.layout.node(x)).collect();
            parallel.each(&mut states, sources.chunks(LANES), |totals, sources| {
                score_rows(query, totals.get_or_insert_with(|| WalkTotals::new(&programs)), sources)
            })?;
        }
        Ok(())
    }

    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        let graph = query.engine.graph();
        let programs = Programs::new(graph, series_of(query.numerators[0]));
        by_source(
            graph,
            query.pairs,
            parallel,
            || WalkTotals::new(&programs),
            |totals, sources, pairs| {
                totals.start_from(sources);
                pairs.iter().map(|&(lane, y)| totals.score(lane.into(), y)).collect()
            },
        )
    }
}

fn score_rows(query: &Query, totals: &mut WalkTotals, sources: &[u32]) -> Result<()> {
    let (graph, asked, consumer) = (query.layout.graph, query.asked, query.consumer);
    totals.start_from(sources);
    let mut bars: [Bar; LANES] = Default::default();
    bars.iter_mut().zip(sources).for_each(|(bar, &x)| bar.reset(consumer.threshold(|| x), query.limit(1)));
    let least = |bar: &Bar| (bar.score / SAFETY).max(f64::MIN_POSITIVE);
    let mut leasts = Lanes::from_fn(|lane| least(&bars[lane]));
    // Each partner that is among the best of some lanes so far, with those lanes.
    let mut found: Vec<(u32, u8)> = Vec::new();
    widest(
        #[inline(always)]
        || {
            for &y in totals.reached() {
                let (estimates, mut lanes) = (totals.estimates(y), 0);
                for lane in ones(at_least(estimates, leasts).into()) {
                    let x = sources[lane];
                    if asked.lists(graph, x, y) && asked.is_open(graph, x, y) {
                        bars[lane].raise(estimates.lane(lane) / SAFETY);
                        (leasts.0[lane], lanes) = (least(&bars[lane]), lanes | 1 << lane);
                    }
                }
                found.extend((lanes != 0).then_some((y, lanes)));
            }
        },
    );
    let mut hits = Vec::new();
    for (lane, &x) in sources.iter().enumerate() {
        let threshold = consumer.threshold(|| x).max(f64::MIN_POSITIVE);
        for &(y, _) in found.iter().filter(|&&(_, lanes)| lanes >> lane & 1 == 1) {
            if totals.estimates(y).lane(lane) >= leasts.lane(lane) {
                hits.extend(
                    Some(Hit { node: y, score: totals.score(lane, y) }).filter(|hit| hit.score >= threshold),
                );
            }
        }
        if !hits.is_empty() {
            consumer.take(x, &hits)?;
        }
        hits.clear();
    }
    Ok(())
}
