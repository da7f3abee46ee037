//! The tables of one formula on one network, above all each node's upper bound: the largest numerator
//! that it can have with an unlinked partner.

use crate::engine::layout::{ByPosition, Layout, Position, Shape};
use crate::error::Result;
use crate::host::Parallel;
use crate::index::sums::WalkSums;
use crate::index::{Formula, LinkTerms, Numerator, Scorer, Walks, Weight};

pub(in crate::engine) struct Tables {
    pub scorer: Scorer,
    /// Empty where the degrees tell.
    pub(super) upper_bounds: ByPosition<f64>,
    /// For a weighted sum, its weight by degree in fixed point.
    pub wide_weights: Vec<u128>,
    /// For a sum over weighted links, its terms.
    pub link_terms: Option<LinkTerms>,
}

impl Tables {
    /// An upper bound, and for walks the sum that it is made from.
    pub const NODE_BYTES: usize = size_of::<f64>() + size_of::<u128>();

    pub fn new(layout: &Layout, formula: Formula, parallel: Parallel) -> Result<Self> {
        let mut link_terms = None;
        let (bounds, wide_weights) = match formula.numerator {
            Numerator::Links(discount) => (
                of_links(layout, link_terms.insert(LinkTerms::new(layout.graph, discount)), parallel)?,
                Vec::new(),
            ),
            Numerator::One | Numerator::Count | Numerator::Series(_) | Numerator::Learned => {
                Default::default()
            }
            Numerator::Sum(weight) => (of_sums(layout, weight, parallel)?, layout.wide_weights(weight)),
            Numerator::Walks(walks) => (of_walks(layout, walks, parallel)?, Vec::new()),
        };
        Ok(Self {
            scorer: layout.scorer(formula),
            upper_bounds: ByPosition(bounds),
            wide_weights,
            link_terms,
        })
    }
}

/// A partner shares at most all of a node's neighbours. Their sum is raised by the most that adding
/// in f64 can lose.
fn of_sums(layout: &Layout, weight: Weight, parallel: Parallel) -> Result<Vec<f64>> {
    let weights = layout.by_degree(|degree| weight.of(degree));
    if layout.shape == Shape::Layered {
        let (lists, inner) = (layout.lists(parallel)?, layout.middles().end);
        let weight = |z| weights[layout.degrees[z] as usize];
        parallel.tabulate(layout.len(), |x| at_least_sum(lists.before(Position(x as u32), inner), weight))
    } else if layout.has_many_nodes() {
        // These lists tell a degree without a cache miss.
        let lists = layout.lists(parallel)?;
        let weight = |z| weights[lists.span(z).len()];
        parallel.tabulate(layout.len(), |x| at_least_sum(lists.of(Position(x as u32)), weight))
    } else {
        let graph = layout.graph;
        let of_node: Vec<f64> = graph.nodes().map(|node| weights[graph.degree(node) as usize]).collect();
        let weight = |z| of_node[z as usize];
        parallel.tabulate(layout.len(), |x| at_least_sum(layout.neighbours(Position(x as u32)), weight))
    }
}

/// At best a partner shares all of a node's neighbours, each by its heaviest link.
fn of_links(layout: &Layout, terms: &LinkTerms, parallel: Parallel) -> Result<Vec<f64>> {
    let lists = layout.graph.lists();
    let heaviest = |z: usize| terms.weights[lists.span(z as u32)].iter().copied().fold(0.0, f64::max);
    let heaviest = parallel.tabulate(layout.len(), heaviest)?;
    parallel.tabulate(layout.len(), |x| {
        let span = lists.span(layout.nodes.0[x]);
        let term = |(&z, &weight): (&u32, &f64)| terms.term(weight, z, heaviest[z as usize]);
        let sum: f64 = lists.entries[span.clone()].iter().zip(&terms.weights[span.clone()]).map(term).sum();
        sum * (1.0 + span.len() as f64 * f64::EPSILON)
    })
}

#[inline(always)]
fn at_least_sum<T: Copy>(list: &[T], term: impl Fn(T) -> f64) -> f64 {
    rough_sum(list, term) * (1.0 + f64::from(list.len() as u32) * f64::EPSILON)
}

/// The sum of a term for each entry, in f64. Taking four at a time shortens the chain of additions.
#[inline(always)]
fn rough_sum<T: Copy>(list: &[T], term: impl Fn(T) -> f64) -> f64 {
    let (fours, rest) = list.as_chunks::<4>();
    let by_fours: f64 = fours.iter().map(|&[a, b, c, d]| (term(a) + term(b)) + (term(c) + term(d))).sum();
    by_fours + rest.iter().copied().map(term).sum::<f64>()
}

/// At best, all of a node's walks end in one partner. A walk x–u–v cannot go on to an unlinked partner
/// if v is a leaf, or x itself.
fn of_walks(layout: &Layout, walks: Walks, parallel: Parallel) -> Result<Vec<f64>> {
    let (lists, sums) = (layout.lists(parallel)?, WalkSums::new(walks, layout.top_degree()));
    let (steps, shorts) = (layout.by_degree(|k| sums.step(k)), layout.by_middle_degree(|k| sums.short(k)));
    let step = |v: Position| u128::from(steps[layout.degrees[v] as usize]);
    let onward = |v: Position| if layout.degrees[v] >= 2 { step(v) } else { 0 };
    let beyond: Vec<u128> =
        parallel.tabulate(layout.len(), |u| lists.of(Position(u as u32)).iter().map(|&v| onward(v)).sum())?;
    parallel.tabulate(layout.len(), |x| {
        let (x, mut long) = (Position(x as u32), 0u128);
        let short = layout.walk_middles(lists, x).map(|z| shorts[layout.middle_degree(z) as usize]).sum();
        for &u in lists.of(x) {
            long = long.saturating_add(step(u).saturating_mul(beyond[u.index()] - onward(x)));
        }
        sums.numerator(short, long)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::generate::Model;
    use crate::index::sums;
    use crate::testing::{random, runtime};

    #[test]
    fn a_bound_is_never_under_the_exact_sum_and_barely_over_it() {
        let (runtime, graph) =
            (runtime(crate::Backend::Cpu, 2), random(Model::Preferential, 2000, 20_000, 1));
        let (parallel, weight) = (runtime.host.parallel(), Weight::INVERSE);
        for cache_bytes in [0, usize::MAX] {
            let layout = Layout::new(&graph, false, cache_bytes, parallel).unwrap();
            for (x, bound) in (0..).map(Position).zip(of_sums(&layout, weight, parallel).unwrap()) {
                let terms = layout.neighbours(x).iter().map(|&z| sums::widen(weight.of(graph.degree(z))));
                let exact = sums::narrow(terms.sum());
                assert!((exact..=exact * (1.0 + 1e-12)).contains(&bound), "{bound} for {exact}");
            }
        }
    }
}
