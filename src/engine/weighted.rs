//! The engine for `wcn`, `waa` and `wra`: wedges into an accumulator, with a weight on each link.
//!
//! It costs Σk² steps, less the rows whose upper bound is under the threshold. It reads the graph's own
//! lists, which the weights lie beside. Sums are taken in f64, whose error is known, and the few scores
//! whose rounding depends on it are taken again exactly.

use super::layout::Position;
use super::load::Load;
use super::method::{Bands, Cost, Job, Method, PairQuery};
use super::query::{Hit, Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::{Formula, LinkTerms, MARGIN, Numerator};

/// Hits that gather before the threshold is read again.
const BATCH: usize = 32;
/// Seconds of one core.
const WEDGE: f64 = 4e-9;

#[derive(Default)]
struct Scratch {
    /// By node; all zero between rows.
    cells: Vec<f64>,
    touched: Vec<u32>,
    hits: Vec<Hit>,
    memo: Memo,
}

pub(super) struct WeightedWedges;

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
        let mut states =
            parallel.states(|| Scratch { cells: vec![0.0; query.layout.len()], ..Scratch::default() });
        for (rows, parallel) in bands {
            parallel.each(&mut states, rows.chunks(16), |scratch, rows| {
                rows.iter().try_for_each(|&x| scratch.row(query, terms, x))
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

impl Scratch {
    fn add_wedges(&mut self, query: &Query, terms: &LinkTerms, node: u32) {
        let lists = query.layout.graph.lists();
        for (&z, &first) in lists.of(node).iter().zip(&terms.weights[lists.span(node)]) {
            let mut count = self.touched.len();
            self.touched.resize(count + lists.span(z).len(), 0);
            for (&y, &second) in lists.of(z).iter().zip(&terms.weights[lists.span(z)]) {
                let cell = &mut self.cells[y as usize];
                self.touched[count] = y;
                count += usize::from(*cell == 0.0);
                *cell += terms.term(first, z, second);
            }
            self.touched.truncate(count);
        }
    }

    fn row(&mut self, query: &Query, terms: &LinkTerms, x: Position) -> Result<()> {
        let (layout, mut threshold) = (query.layout, query.threshold(x));
        let (graph, node, partners) =
            (layout.graph, layout.node(x), query.partners(x, threshold, &mut self.memo));
        if partners.is_empty() {
            return Ok(());
        }
        self.add_wedges(query, terms, node);
        let closed = graph.neighbours(node).iter().filter(|_| !query.candidates.with_links);
        closed.chain([&node]).for_each(|&y| self.cells[y as usize] = 0.0);
        let (kx, scorer) = (query.degree(x), &query.tables.scorer);
        let error = (f64::from(kx) + 2.0) * f64::EPSILON / 2.0;
        for y in self.touched.drain(..) {
            let sum = std::mem::take(&mut self.cells[y as usize]);
            if sum > 0.0 && sum * (1.0 + error + MARGIN) >= threshold && layout.column(y) < partners.end {
                let (ky, column) = (graph.degree(y), layout.column(y));
                let exact = || query.score(terms.sum(graph, (node, y)), x, column);
                let score = scorer.score_within(sum, error, kx, ky).unwrap_or_else(exact);
                self.hits.extend(query.hit(column, score, threshold));
                if self.hits.len() == BATCH {
                    query.offer(x, &mut self.hits)?;
                    threshold = query.threshold(x);
                }
            }
        }
        query.offer(x, &mut self.hits)
    }
}
