//! The engine for preferential attachment, which has nothing to count.
//!
//! Its scores fall along the degree order, so a row stops at the first one under the threshold. It costs
//! the pairs that it lists.

use super::layout::Position;
use super::load::Load;
use super::method::{Bands, Cost, Job, Method, PairQuery};
use super::query::{Memo, Query};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;
use crate::index::{Formula, Numerator};

const BATCH: usize = 1024;
/// Seconds of one core.
const LISTED_PAIR: f64 = 8e-9;

pub(super) struct DegreeOrder;

impl Method for DegreeOrder {
    fn name(&self) -> &'static str {
        "the degree order"
    }

    fn serves(&self, formula: Formula) -> bool {
        formula.numerator == Numerator::One
    }

    fn row_size(&self, graph: &Graph, node: u32) -> u64 {
        if graph.degree(node) == 0 { 0 } else { u64::MAX }
    }

    fn cost(&self, _: &Job, load: Load) -> Cost {
        Cost::new(load.pairs * LISTED_PAIR)
    }

    fn run(&self, job: &Job, bands: &mut Bands, _: Parallel) -> Result<()> {
        for (rows, parallel) in bands {
            list(job.query, &rows, parallel)?;
        }
        Ok(())
    }

    fn pairs(&self, query: &PairQuery, _: Parallel) -> Result<Vec<f64>> {
        Ok(vec![1.0; query.pairs.len()])
    }
}

fn list(query: &Query, rows: &[Position], parallel: Parallel) -> Result<()> {
    let (layout, candidates) = (query.layout, &query.candidates);
    // Equal degrees are in label order, so the first partners of a whole row are its best.
    let most = if candidates.has_whole_rows() { query.row_limit() } else { usize::MAX };
    let mut states = parallel.states(|| (Memo::default(), Vec::new()));
    parallel.each(&mut states, rows.iter(), |(memo, hits), &x| {
        let mut threshold = query.threshold(x);
        let linked = |y: Position| layout.neighbours(x).binary_search(&layout.nodes[y]).is_ok();
        let partners = query.partners(x, threshold, memo).iter();
        for y in partners.filter(|&y| y != x && (candidates.with_links || !linked(y))).take(most) {
            let Some(hit) = query.hit(y, query.score(1.0, x, y), threshold) else { break };
            hits.push(hit);
            if hits.len() == BATCH {
                query.offer(x, hits)?;
                threshold = query.threshold(x);
            }
        }
        query.offer(x, hits)
    })
}
