//! What is known of each node of one network. It costs one pass over the wedges, and no model bears on it.

use std::cmp::Reverse;
use std::sync::Arc;

use super::attributes::{Likeness, Tokens};
use super::features::{OF_NODES, OfNode};
use super::landmarks::Landmarks;
use super::logarithm::{Log, OF_ZERO, log, of_power};
use super::recency;
use super::similar::{Similar, Wedges};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;
use crate::walk::Q24;

pub(super) struct Nodes {
    logs: Vec<[Log; OF_NODES.len()]>,
    /// For each node, 1 over its degree and over the root of that.
    pub inverses: Vec<Q24>,
    pub inverse_roots: Vec<Q24>,
    pub top_degree: u32,
    pub landmarks: Landmarks,
    pub similar: Similar,
    /// Where times are used, what each entry of the graph's lists counts for its age.
    pub recency: Option<Vec<Q24>>,
    /// The targets with the most links first or, where times are used, the most recent links.
    pub popular: Vec<u32>,
    /// Where attributes are used.
    pub likeness: Option<Likeness>,
}

impl Nodes {
    pub const NODE_BYTES: usize =
        size_of::<[Log; OF_NODES.len()]>() + 48 + Landmarks::NODE_BYTES + Wedges::NODE_BYTES;

    /// The features of time are 0 unless it `uses_times` and the graph has them.
    pub fn new(graph: &Graph, uses_times: bool, parallel: Parallel) -> Result<Self> {
        let degrees = || graph.nodes().map(|node| u64::from(graph.degree(node).max(1)));
        let inverses: Vec<Q24> = degrees().map(|degree| Q24(((1 << Q24::BITS) / degree) as u32)).collect();
        let inverse_roots =
            degrees().map(|degree| Q24(((1 << (2 * Q24::BITS)) / degree).isqrt() as u32)).collect();
        let (wedges, landmarks) = (Wedges::of_all(graph, &inverses, parallel)?, Landmarks::new(graph));
        let (components, cores) = (&landmarks.components, core_numbers(graph));
        let mut sizes = vec![0; graph.node_count()];
        components.iter().for_each(|&root| sizes[root as usize] += 1);

        let mut logs = vec![[OF_ZERO; OF_NODES.len()]; graph.node_count()];
        let mut set = |node: u32, of: OfNode, value: Log| logs[node as usize][of as usize] = value;
        for ((x, degree), at) in graph.nodes().zip(degrees()).zip(0..) {
            let share = graph.neighbours(x).iter().map(|&z| u64::from(inverses[z as usize].0)).sum();
            let share = log(share) - of_power(Q24::BITS);
            let (out, into) = if graph.is_directed() { graph.degrees((x, x)) } else { (0, 0) };
            set(x, OfNode::Degree, log(graph.degree(x).into()));
            set(x, OfNode::NeighbourDegree, log(graph.reach(x)) - log(degree));
            set(x, OfNode::NeighbourShare, share);
            set(x, OfNode::Clustering, log(wedges[at].closed) - log((degree * (degree - 1)).max(1)));
            set(x, OfNode::ComponentSize, log(sizes[components[at] as usize]));
            set(x, OfNode::CoreNumber, log(cores[at].into()));
            set(x, OfNode::TwoStepReturns, share - log(degree));
            set(x, OfNode::FourStepReturns, log(wedges[at].four_step_returns) - of_power(32) - log(degree));
            set(x, OfNode::OutDegree, log(out.into()));
            set(x, OfNode::InDegree, log(into.into()));
        }
        let times = graph.values.times.as_deref().filter(|_| uses_times);
        let recency = times.map(|times| recency::measure(graph, times, set));
        let mut popular: Vec<u32> = graph.targets().collect();
        let by = if recency.is_some() {
            OfNode::Activity5
        } else if graph.is_directed() {
            OfNode::InDegree
        } else {
            OfNode::Degree
        };
        popular.sort_by_cached_key(|&node| Reverse(logs[node as usize][by as usize]));
        let (top_degree, similar) = (degrees().max().unwrap_or(1) as u32, Similar::new(&wedges));
        Ok(Self {
            logs,
            inverses,
            inverse_roots,
            top_degree,
            landmarks,
            similar,
            recency,
            popular,
            likeness: None,
        })
    }

    /// The same with what some attributes tell, if there are any.
    pub fn with_tokens(
        self,
        graph: &Graph,
        tokens: Option<&Arc<Tokens>>,
        parallel: Parallel,
    ) -> Result<Self> {
        let Some(tokens) = tokens else { return Ok(self) };
        let likeness = Likeness::new(graph, tokens.clone(), parallel)?;
        let top_degree = graph.nodes().map(|node| likeness.bound(node)).max().unwrap_or(1);
        Ok(Self { top_degree, likeness: Some(likeness), ..self })
    }

    #[inline(always)]
    pub fn log(&self, node: u32, of: OfNode) -> Log {
        self.logs[node as usize][of as usize]
    }
}

/// For each node, the largest k for which it lies in a part of the network where all degrees are k or more.
fn core_numbers(graph: &Graph) -> Vec<u32> {
    let mut cores: Vec<u32> = graph.nodes().map(|node| graph.degree(node)).collect();
    let mut by_degree = vec![Vec::new(); cores.iter().max().map_or(0, |&top| top as usize + 1)];
    graph.nodes().for_each(|node| by_degree[cores[node as usize] as usize].push(node));
    for level in 0..by_degree.len() as u32 {
        // A node is put in again each time that its degree falls, and counts where it ends up.
        while let Some(node) = by_degree[level as usize].pop() {
            let neighbours = if cores[node as usize] == level { graph.neighbours(node) } else { &[] };
            for &other in neighbours {
                if cores[other as usize] > level {
                    cores[other as usize] -= 1;
                    by_degree[cores[other as usize] as usize].push(other);
                }
            }
        }
    }
    cores
}
