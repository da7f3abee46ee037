//! How recent each link is. A link's *age* is the share of all links that came later, so it needs no unit of
//! time, and a quiet year counts for no more than a busy week.

use super::features::OfNode;
use super::logarithm::{Log, log, of_power};
use crate::graph::Graph;
use crate::walk::Q24;

/// The age at which a link counts half: in a node's three kinds of activity, and in a walk.
const HALF_LIVES: [(OfNode, f64); 3] =
    [(OfNode::Activity1, 0.01), (OfNode::Activity5, 0.05), (OfNode::Activity20, 0.2)];
const WALK_HALF_LIFE: f64 = 0.1;

/// Tells `set` each node's features of time, and returns what each entry of the graph's lists counts in a walk.
/// That has twelve bits, so that a walk over two links is exact.
pub(super) fn measure(graph: &Graph, times: &[f64], mut set: impl FnMut(u32, OfNode, Log)) -> Vec<Q24> {
    let mut sorted = times.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let later = |time: f64| (sorted.len() - sorted.partition_point(|&other| other <= time)) as u64;
    let mut counts = vec![u64::MAX; graph.lists().entries.len()];
    // Of two arcs between the same nodes, the later one counts.
    for ((x, y), count) in graph.links().zip(times.iter().map(|&time| later(time))) {
        for entry in [(x, y), (y, x)].into_iter().filter_map(|(x, y)| graph.lists().entry(x, y)) {
            counts[entry] = counts[entry].min(count);
        }
    }
    let links = times.len() as u64;
    let decayed = |count: u64, half_life: f64, bits: u32| {
        libm::exp2(f64::from(bits) - count as f64 / links as f64 / half_life) as u64
    };
    for node in graph.nodes() {
        let own = &counts[graph.lists().span(node)];
        for (of, half_life) in HALF_LIVES {
            set(node, of, log(own.iter().map(|&count| decayed(count, half_life, 32)).sum()) - of_power(32));
        }
        for (of, count) in [(OfNode::FirstAge, own.iter().max()), (OfNode::LastAge, own.iter().min())] {
            set(node, of, log(count.copied().unwrap_or(links)) - log(links.max(1)));
        }
    }
    counts.into_iter().map(|count| Q24((decayed(count, WALK_HALF_LIFE, 12) as u32) << 12)).collect()
}
