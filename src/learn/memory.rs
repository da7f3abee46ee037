//! The memory that fitting and scoring take.

use super::attributes::Likeness;
use super::features::{FEATURES, LINK_FEATURES};
use super::fit::wanted_links;
use super::nodes::Nodes;
use super::walks::{STEPS, SourceBlock};
use crate::graph::Graph;
use crate::host::Parallel;
use crate::probe::Sampler;

/// The unlinked pairs for each hidden link, at most.
const PAIRS_A_LINK: usize = 16;

/// With its bins, and while the examples are put together.
const fn example_bytes(features: usize) -> usize {
    3 * (2 * features + 14) / 2 + 2 * features + 12
}

/// The bytes on any number of threads, and those that each thread adds.
fn shared_and_own_bytes(graph: &Graph, steps: usize) -> (u64, u64) {
    let (nodes, links) = (graph.node_count(), wanted_links(graph.link_count()));
    let each = ((SourceBlock::node_bytes(graph, steps) + Nodes::NODE_BYTES) * nodes) as u64 + graph.bytes();
    let examples = PAIRS_A_LINK * example_bytes(LINK_FEATURES) * links;
    let shared = graph.bytes() + Sampler::bytes(graph, 1) + (Nodes::NODE_BYTES * nodes + examples) as u64;
    if graph.attributes().is_empty() {
        return (shared, each);
    }
    let (tokens, token_bytes, likeness) = Likeness::sizes(graph);
    // The mixed network brings as many close pairs again, and new nodes take two turns.
    let examples = 2 * PAIRS_A_LINK * example_bytes(FEATURES) * links - examples;
    let block = SourceBlock::attribute_bytes(nodes, tokens) as u64;
    (shared + token_bytes + likeness + examples as u64, each - graph.attribute_bytes() + likeness + block)
}

pub(super) fn least_bytes(graph: &Graph) -> u64 {
    let (shared, each) = shared_and_own_bytes(graph, STEPS[1]);
    shared + each
}

/// The threads that fit in a budget of at least [`least_bytes`], and the bytes that it then takes.
pub(super) fn workers_and_bytes(graph: &Graph, steps: usize, parallel: Parallel) -> (usize, u64) {
    let (shared, each) = shared_and_own_bytes(graph, steps);
    let workers =
        parallel.workers.min(1 + ((parallel.host.budget - shared - each) / 2 / each.max(1)) as usize);
    (workers, shared + workers as u64 * each)
}
