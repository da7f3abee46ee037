//! The engine for `learned`. No bound is known on a model's score, so it scores every candidate, or all
//! those on a shortlist. That takes in the nodes without links too, and needs no degree order.

use super::layout::Position;
use super::load::Load;
use super::method::{Bands, Cost, Job, Method, PairQuery};
use super::query::{Hit, Query};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;
use crate::index::{Formula, Numerator};
use crate::learn::ModelScorer;
use crate::simd::lanes::LANES;
use crate::walk::{evenly_paced, in_blocks};

/// Seconds of one core.
const ROW: f64 = 1e-3;

pub(super) struct Trees;

impl Method for Trees {
    fn name(&self) -> &'static str {
        "trees in blocks"
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.numerator == Numerator::Learned
    }

    fn recounts_itself(&self) -> bool {
        true
    }

    fn row_size(&self, _: &Graph, _: u32) -> u64 {
        u64::MAX
    }

    fn rows(&self, query: &mut Query, _: Parallel) -> Result<Vec<Position>> {
        let (layout, asked) = (query.layout, query.asked);
        let mut sources = asked.batch.map_or_else(|| asked.listers(layout.graph), <[u32]>::to_vec);
        query.columns = layout.all_columns();
        Ok(evenly_paced(
            in_blocks(layout.graph, &mut sources).flatten().map(|&node| layout.row(node)).collect(),
        ))
    }

    fn cost(&self, _: &Job, load: Load) -> Cost {
        Cost::new(load.rows * ROW)
    }

    fn run(
        &self,
        &Job { engine, query, whole, .. }: &Job,
        bands: &mut Bands,
        parallel: Parallel,
    ) -> Result<()> {
        let (model, is_plain) = (engine.model(), engine.runtime.recounts);
        let threads = model.within_memory(parallel).at_most((whole.rows as usize).div_ceil(LANES));
        let mut states = threads.states(|| (ModelScorer::new(model, engine.graph(), is_plain), Vec::new()));
        for (rows, parallel) in bands {
            score(query, &rows, &mut states, is_plain, parallel)?;
        }
        Ok(())
    }

    fn pairs(&self, &PairQuery { engine, pairs, .. }: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        engine.model().probabilities(engine.graph(), pairs, engine.runtime.recounts, parallel)
    }
}

/// If it `is_plain`, each source walks alone and each pair goes down each tree by itself.
fn score(
    query: &Query,
    rows: &[Position],
    states: &mut [(ModelScorer, Vec<Hit>)],
    is_plain: bool,
    parallel: Parallel,
) -> Result<()> {
    let (graph, candidates, consumer) = (query.layout.graph, query.asked, query.consumer);
    let sources: Vec<u32> = rows.iter().map(|&x| query.layout.node(x)).collect();
    parallel.each(states, sources.chunks(LANES), |(scorer, hits), sources| {
        let threshold = |x: u32| consumer.threshold(|| x);
        // Few pairs are links, so without a shortlist those are scored like any other and dropped afterwards.
        let is_open = |x: u32, y: u32| candidates.is_open(graph, x, y);
        let is_scored = |x: u32, y: u32| {
            candidates.lists(graph, x, y)
                && (candidates.ends.has(x) || candidates.ends.has(y))
                && (candidates.shortlist.is_none() || is_open(x, y))
        };
        sources.chunks(if is_plain { 1 } else { sources.len() }).try_for_each(|sources| {
            scorer.rows((sources, candidates.shortlist), is_scored, threshold, |x, found| {
                let (least, found) = (threshold(x), found.iter().copied());
                hits.clear();
                hits.extend(
                    found
                        .filter(|&(y, score)| score >= least && is_open(x, y))
                        .map(|(node, score)| Hit { node, score }),
                );
                if hits.is_empty() { Ok(()) } else { consumer.take(x, hits) }
            })
        })
    })
}
