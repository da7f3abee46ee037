//! What lies between the two ends of a pair, for people to judge its score by.

use std::collections::BinaryHeap;

use crate::graph::{Graph, Link};
use crate::index::Index;

/// The three-step paths that are named.
pub(crate) const PATHS: usize = 3;

/// Why a pair scores as it does.
pub struct Explanation {
    /// kx and ky.
    pub degrees: (u32, u32),
    /// The number of common neighbours or, across two sides, of three-step paths.
    pub common: u64,
    /// Those neighbours, or the two inner nodes of each of the strongest paths.
    pub via: Vec<u32>,
    /// Whether it is the latter.
    pub names_paths: bool,
}

/// Explains the score that an index gives to a source and a target. A link between them is not counted.
pub fn explain(graph: &Graph, (x, y): Link, index: Index) -> Explanation {
    let ((kx, ky), own) = (graph.degrees((x, y)), u32::from(graph.has_link(x, y)));
    let (degrees, via) = ((kx - own, ky - own), graph.common_neighbours(x, y).collect::<Vec<u32>>());
    let is_across = graph.is_two_mode() && graph.is_pair(x, y);
    // Longer walks follow the arcs, unlike the paths that are named.
    let has_such_paths = !graph.is_directed() || index.formula().follows_walks() || index == Index::Learned;
    let looks_further = index.crosses_sides() && index != Index::Pa && has_such_paths;
    let names_paths = is_across || (via.is_empty() && looks_further);
    if !names_paths {
        return Explanation { degrees, common: via.len() as u64, via, names_paths };
    }
    // A path x–u–v–y counts the more, the lower the degrees of u and v. With direction it is x→u←v→y.
    let (mut strongest, mut paths) = (BinaryHeap::new(), 0);
    for &u in graph.successors(x).iter().filter(|&&u| u != y) {
        for v in graph.common_predecessors(u, y).filter(|&v| v != x) {
            let (kv, ku) = graph.degrees((v, u));
            strongest.push((u64::from(ku) * u64::from(kv), u, v));
            if strongest.len() > PATHS {
                strongest.pop();
            }
            paths += 1;
        }
    }
    Explanation {
        degrees,
        common: if is_across { paths } else { 0 },
        via: strongest.into_sorted_vec().into_iter().flat_map(|(_, u, v)| [u, v]).collect(),
        names_paths,
    }
}
