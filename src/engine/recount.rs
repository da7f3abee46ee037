//! The second opinion of `verify`: every numerator straight from its definition.
//!
//! It shares no counting with the engines. It reads the graph's own lists and not the layout's, counts
//! the degrees afresh, adds in 128 bits throughout, and prunes nothing. So it costs all the walks from
//! each row, and for preferential attachment all its pairs.

use super::layout::Position;
use super::query::{Consumer, Overlap, Query};
use crate::error::Result;
use crate::graph::{Graph, Link, PreciseSum};
use crate::host::Parallel;
use crate::index::sums::{self, WalkSums};
use crate::index::{Formula, LinkTerms, MARGIN, Numerator, WalkSeries};
use crate::walk::Factor;

/// What a thread holds for each node: three sums with their lists, and a total.
pub(super) const NODE_BYTES: usize = 3 * (size_of::<u128>() + size_of::<u32>()) + size_of::<f64>();

/// A sparse vector over the nodes.
struct SparseVector {
    cells: Vec<u128>,
    reached: Vec<u32>,
}

impl SparseVector {
    /// Becomes the sum of each value, passed on to the nodes that are `next` to its own.
    fn spread(
        &mut self,
        graph: &Graph,
        next: fn(&Graph, u32) -> &[u32],
        values: impl Iterator<Item = (u32, u128)>,
    ) {
        self.cells.resize(graph.node_count(), 0);
        self.reached.drain(..).for_each(|node| self.cells[node as usize] = 0);
        for (node, value) in values.filter(|&(_, value)| value > 0) {
            for &next in next(graph, node) {
                self.reached.extend((self.cells[next as usize] == 0).then_some(next));
                self.cells[next as usize] += value;
            }
        }
    }
}

/// One node's numerators with all others.
pub(super) struct RowRecount<'a> {
    graph: &'a Graph,
    degrees: &'a Degrees,
    numerator: Numerator,
    /// By degree, what a walk of two steps counts, and each inner node of one of three.
    terms: Vec<[u128; 2]>,
    walks: Option<WalkSums>,
    /// The walks of two steps, the first two steps of longer ones, and those of three.
    sums: [SparseVector; 3],
    /// For weighted links, their terms and each node's sum of them.
    weighted: Option<(LinkTerms, Vec<PreciseSum>)>,
    /// For a series, each node's total.
    totals: Vec<f64>,
    x: u32,
}

impl<'a> RowRecount<'a> {
    fn new(graph: &'a Graph, degrees: &'a Degrees, numerator: Numerator) -> Self {
        let top = |degrees: &[u32]| degrees.iter().copied().max().unwrap_or(0);
        let top_degree = top(&degrees.out).max(top(&degrees.into));
        let walks =
            if let Numerator::Walks(kind) = numerator { Some(WalkSums::new(kind, top_degree)) } else { None };
        let weighted = match numerator {
            Numerator::Links(discount) => {
                Some((LinkTerms::new(graph, discount), vec![PreciseSum::default(); graph.node_count()]))
            }
            _ => None,
        };
        let terms = |degree| match (numerator, walks) {
            (_, Some(walks)) => [walks.short(degree), walks.step(degree).into()],
            (Numerator::Sum(weight), _) => [sums::widen(weight.of(degree)), 0],
            _ => [(numerator == Numerator::Count || weighted.is_some()).into(), 0],
        };
        let sums = [(); 3].map(|()| SparseVector { cells: Vec::new(), reached: Vec::new() });
        Self {
            graph,
            degrees,
            numerator,
            terms: (0..=top(&degrees.either)).map(terms).collect(),
            walks,
            sums,
            weighted,
            totals: Vec::new(),
            x: 0,
        }
    }

    /// Leaves the nodes that some walk has reached in the first of the sums.
    fn add_series(&mut self, series: WalkSeries) {
        let (graph, out, [any, walks, longer]) = (self.graph, &self.degrees.out, &mut self.sums);
        let one = series.one(out[self.x as usize]);
        self.totals.resize(graph.node_count(), 0.0);
        any.cells.resize(graph.node_count(), 0);
        any.reached.drain(..).for_each(|y| self.totals[y as usize] = 0.0);
        walks.spread(graph, Graph::successors, [(self.x, one)].into_iter());
        for (length, weight) in (1..).zip(series.weights()) {
            for &y in &walks.reached {
                let (total, term) =
                    (&mut self.totals[y as usize], WalkSeries::term(weight, walks.cells[y as usize], one));
                any.reached.extend((*total == 0.0 && term > 0.0).then_some(y));
                *total += term;
            }
            let onward = |&v: &u32| match walks.cells[v as usize] {
                sum if series.is_random_walk() => (v, WalkSeries::inner_factor(out[v as usize]).apply(sum)),
                count => (v, count),
            };
            longer.spread(
                graph,
                Graph::successors,
                walks.reached.iter().filter(|_| length < series.steps).map(onward),
            );
            std::mem::swap(walks, longer);
        }
        longer.spread(graph, Graph::successors, std::iter::empty());
    }

    fn start_from(&mut self, x: u32) {
        self.x = x;
        if let Numerator::Series(series) = self.numerator {
            return self.add_series(series);
        }
        let (graph, [short, inner, long]) = (self.graph, &mut self.sums);
        let Degrees { out, into, either } = self.degrees;
        let terms = |degrees: &[u32], node: u32| self.terms[degrees[node as usize] as usize];
        if let Some((terms, sums)) = &mut self.weighted {
            short.reached.iter().for_each(|&y| sums[y as usize] = PreciseSum::default());
            let links =
                |node: u32| graph.neighbours(node).iter().zip(&terms.weights[graph.lists().span(node)]);
            for (&z, &first) in links(x) {
                links(z).for_each(|(&y, &second)| {
                    sums[y as usize] = sums[y as usize].plus(terms.term(first, z, second))
                });
            }
        }
        let (firsts, forth, back) = (graph.successors(x), Graph::successors, Graph::predecessors);
        short.spread(graph, forth, firsts.iter().map(|&z| (z, terms(either, z)[0])));
        inner.spread(graph, back, firsts.iter().map(|&u| (u, terms(into, u)[1])));
        long.spread(
            graph,
            forth,
            inner.reached.iter().map(|&v| (v, inner.cells[v as usize] * terms(out, v)[1])),
        );
    }

    /// A node's numerators with all the nodes that may have one.
    pub fn numerators(&mut self, x: u32) -> Vec<(u32, f64)> {
        self.start_from(x);
        self.reached().map(|y| (y, self.numerator(y))).collect()
    }

    /// The nodes whose numerator may be above 0.
    fn reached(&self) -> impl Iterator<Item = u32> {
        let [short, _, long] = &self.sums;
        let far = long.reached.iter().filter(|&&y| short.cells[y as usize] == 0);
        let all = if self.numerator == Numerator::One { self.graph.nodes() } else { 0..0 };
        short.reached.iter().chain(far).copied().chain(all)
    }

    fn numerator(&self, y: u32) -> f64 {
        if let Numerator::Series(series) = self.numerator {
            return series.score(self.graph, (self.x, y), self.totals[y as usize]);
        }
        let [short, long] = [0, 2].map(|at| self.sums[at].cells[y as usize]);
        match (self.numerator, self.walks) {
            (_, Some(walks)) => walks.numerator(short, long),
            (Numerator::Sum(_), _) => sums::narrow(short),
            (Numerator::Count, _) => short as f64,
            (Numerator::Links(_), _) => {
                self.weighted.as_ref().map_or(0.0, |(_, sums)| sums[y as usize].value())
            }
            _ => 1.0,
        }
    }
}

/// How often each node is a link's source, its target, and a neighbour of any kind.
struct Degrees {
    out: Vec<u32>,
    into: Vec<u32>,
    either: Vec<u32>,
}

fn count_degrees(graph: &Graph) -> Degrees {
    let count = |list: fn(&Graph, u32) -> &[u32]| {
        let mut degrees = vec![0; graph.node_count()];
        graph.nodes().flat_map(|x| list(graph, x)).for_each(|&y| degrees[y as usize] += 1);
        degrees
    };
    Degrees {
        out: count(Graph::predecessors),
        into: count(Graph::successors),
        either: count(Graph::neighbours),
    }
}

/// Counts single rows again, for the spot checks of a GPU.
pub(super) struct Recount<'a>(&'a Graph, Degrees);

impl<'a> Recount<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self(graph, count_degrees(graph))
    }

    pub fn rows(&self, numerator: Numerator) -> RowRecount<'_> {
        RowRecount::new(self.0, &self.1, numerator)
    }
}

pub(super) fn run(query: &Query, rows: &[Position], parallel: Parallel) -> Result<()> {
    let (layout, graph, formula) = (query.layout, query.layout.graph, query.formula);
    let (degrees, is_tally) = (count_degrees(graph), matches!(query.consumer, Consumer::Histograms(_)));
    let sums = query.weights().iter().filter(|_| is_tally).map(|&weight| Numerator::Sum(weight));
    let numerators = [formula.numerator].into_iter().chain(sums);
    let new_rows = || {
        numerators.clone().map(|numerator| RowRecount::new(graph, &degrees, numerator)).collect::<Vec<_>>()
    };
    parallel.each(&mut parallel.states(new_rows), rows.iter(), |rows, &position| {
        let (x, threshold) = (layout.node(position), query.threshold(position));
        let (kx, least) = (degrees.out[x as usize], threshold * (1.0 - MARGIN));
        if formula.numerator == Numerator::One && formula.raw(1.0, kx, layout.top_degree()) < least {
            return Ok(());
        }
        rows.iter_mut().for_each(|row| row.start_from(x));
        let partners = rows[0].reached().filter(|&y| query.asked.lists(graph, x, y));
        let is_wanted = |&y: &u32| query.candidates.with_links || !graph.has_link(x, y);
        if is_tally {
            let overlap = |y: u32| Overlap {
                sums: std::array::from_fn(|at| rows.get(1 + at).map_or(0.0, |row| row.numerator(y))),
                ..Overlap::of_count(layout.column(y), rows[0].numerator(y) as u32)
            };
            return query.deliver(
                position,
                &partners.filter(is_wanted).map(overlap).collect::<Vec<_>>(),
                &mut Vec::new(),
            );
        }
        let close =
            partners.filter(|&y| formula.raw(rows[0].numerator(y), kx, degrees.into[y as usize]) >= least);
        let score = |y: u32| formula.score(rows[0].numerator(y), kx, degrees.into[y as usize]);
        let hits = close.filter(is_wanted).filter_map(|y| query.hit(layout.column(y), score(y), threshold));
        query.offer(position, &mut hits.collect())
    })
}

/// The scores of given pairs.
pub(super) fn score(graph: &Graph, pairs: &[Link], formula: Formula, parallel: Parallel) -> Result<Vec<f64>> {
    let (degrees, mut places) = (count_degrees(graph), Vec::from_iter(0..pairs.len()));
    places.sort_by_key(|&at| pairs[at].0);
    let new_row = || RowRecount::new(graph, &degrees, formula.numerator);
    let mut scores =
        parallel.map_chunks(&places, new_row, |row, places, scores: &mut Vec<(usize, f64)>| {
            for group in places.chunk_by(|&a, &b| pairs[a].0 == pairs[b].0) {
                row.start_from(pairs[group[0]].0);
                let score = |(x, y): Link| {
                    formula.score(row.numerator(y), degrees.out[x as usize], degrees.into[y as usize])
                };
                scores.extend(group.iter().map(|&at| (at, score(pairs[at]))));
            }
        })?;
    scores.sort_by_key(|&(at, _)| at);
    Ok(scores.into_iter().map(|(_, score)| score).collect())
}
