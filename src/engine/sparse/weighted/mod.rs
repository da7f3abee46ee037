//! The engine for `wcn`, `waa` and `wra`: wedges into an accumulator, with a weight on each link.
//!
//! It costs Σk² steps, less the rows whose upper bound is under the threshold. It reads the graph's own
//! lists, which the weights lie beside. Sums are taken in f64, whose error is known, and the few scores
//! whose rounding depends on it are taken again exactly.

mod threshold;

use super::accumulator::collect;
use crate::engine::layout::Position;
use crate::engine::load::Load;
use crate::engine::method::{Bands, Cost, Job, Method, PairQuery};
use crate::engine::query::{Hit, Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::{Formula, LinkTerms, MARGIN, Numerator};
use threshold::SortedHubs;

/// Totals that gather before they are scored, and the threshold is read again.
const BATCH: usize = 32;
/// Seconds of one core.
const WEDGE: f64 = 4e-9;

#[derive(Default)]
struct WeightedScratch {
    /// By node; all zero between rows.
    totals: Vec<f64>,
    found: Vec<(u32, f64)>,
    hits: Vec<Hit>,
    memo: Memo,
}

pub(in crate::engine) struct WeightedWedges;

impl Method for WeightedWedges {
    fn name(&self) -> &'static str {
        "weighted wedges"
    }

    fn serves(&self, formula: Formula) -> bool {
        matches!(formula.numerator, Numerator::Links(_))
    }

    fn cost(&self, _: &Job, load: Load) -> Cost {
        Cost::new(load.wedges * WEDGE)
    }

    fn run(&self, &Job { query, .. }: &Job, bands: &mut Bands, parallel: Parallel) -> Result<()> {
        let terms = query.tables.link_terms.as_ref().expect("a weighted index has its terms");
        let hubs = SortedHubs::new(query, terms);
        let mut states = parallel.states(|| WeightedScratch {
            totals: vec![0.0; query.layout.len()],
            ..WeightedScratch::default()
        });
        for (rows, parallel) in bands {
            parallel.each(&mut states, rows.chunks(16), |scratch, rows| {
                rows.iter().try_for_each(|&x| scratch.row(query, terms, &hubs, x))
            })?;
        }
        Ok(())
    }

    fn pairs(&self, query: &PairQuery, parallel: Parallel) -> Result<Vec<f64>> {
        let Numerator::Links(discount) = query.numerators[0] else { unreachable!("it serves no other") };
        let (graph, terms) = (query.layout.graph, LinkTerms::new(query.layout.graph, discount));
        parallel.tabulate(query.pairs.len(), |at| terms.sum(graph, query.pairs[at]))
    }
}

impl WeightedScratch {
    fn row(&mut self, query: &Query, terms: &LinkTerms, hubs: &SortedHubs, x: Position) -> Result<()> {
        let (layout, Self { totals, found, hits, memo }) = (query.layout, self);
        let (graph, node, partners) =
            (layout.graph, layout.node(x), query.partners(x, query.threshold(x), memo));
        if partners.is_empty() {
            return Ok(());
        }
        if let Some(mut best) = hubs.best(x) {
            return query.offer(x, &mut best);
        }
        for (z, first) in terms.links(graph, node) {
            terms.links(graph, z).for_each(|(y, second)| totals[y as usize] += terms.term(first, z, second));
        }
        let closed = graph.neighbours(node).iter().filter(|_| !query.candidates.with_links);
        closed.chain([&node]).for_each(|&y| totals[y as usize] = 0.0);

        let (kx, scorer) = (query.degree(x), &query.tables.scorer);
        let error = (f64::from(kx) + 2.0) * f64::EPSILON / 2.0;
        let mut flush = |found: &mut Vec<(u32, f64)>| {
            let threshold = query.threshold(x);
            for (y, sum) in found.drain(..).filter(|&(y, _)| layout.column(y) < partners.end) {
                let (ky, column) = (graph.degree(y), layout.column(y));
                let exact = || query.score(terms.sum(graph, (node, y)), x, column);
                let score = scorer.score_within(sum, error, kx, ky).unwrap_or_else(exact);
                hits.extend(query.hit(column, score, threshold));
            }
            query.offer(x, hits)
        };
        let (walked, mut least) = (graph.neighbours(node).iter().map(|&z| graph.neighbours(z)), 0.0);
        collect(totals, 0..layout.len(), walked, found, |_, found| {
            if least == 0.0 || found.len() >= BATCH {
                flush(found)?;
                least = (query.threshold(x) / (1.0 + error + MARGIN)).max(0f64.next_up());
            }
            Ok(least)
        })?;
        flush(found)
    }
}
