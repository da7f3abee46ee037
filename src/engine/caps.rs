//! The most evidence that each node can have with an unlinked partner.

use super::{Order, walks};
use crate::error::Result;
use crate::host::Crew;
use crate::index::{Evidence, Weight, sums};

/// By position. Empty where the degrees tell.
pub(super) fn caps(order: &Order, evidence: Evidence, crew: Crew) -> Result<Vec<f64>> {
    match evidence {
        Evidence::None | Evidence::Count => Ok(Vec::new()),
        Evidence::Sum(weight) => sum_caps(order, weight, crew),
        Evidence::Walks(kind) => walks::caps(order, kind, crew),
    }
}

/// By position, the sum of the neighbours' weights.
fn sum_caps(order: &Order, weight: Weight, crew: Crew) -> Result<Vec<f64>> {
    let (nodes, wide) = (order.nodes.len(), order.wide(weight));
    if order.has_many_nodes() {
        // These lists tell a degree without a cache miss.
        let lists = order.lists(crew)?;
        crew.tabulate(nodes, |x| {
            sums::narrow(lists.of(x as u32).iter().map(|&z| wide[lists.span(z).len()]).sum())
        })
    } else {
        let term = |&z: &u32| wide[order.graph.degree(z) as usize];
        crew.tabulate(nodes, |x| sums::narrow(order.neighbours(x as u32).iter().map(term).sum()))
    }
}
