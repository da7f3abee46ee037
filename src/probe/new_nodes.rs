//! Nodes that have just arrived: all their links are held out, and they stay, with their attributes.

use super::{Probe, Sampler};
use crate::error::{Error, Result, counted};
use crate::graph::Link;
use crate::random::{Purpose, Random};

impl Sampler<'_> {
    /// The nodes that are new in a run.
    pub fn new_nodes(&self, share: f64, run: u64) -> Vec<u32> {
        let mut nodes: Vec<u32> = self.graph.nodes().collect();
        Random::new(self.options.seed, Purpose::Split, run).shuffle(&mut nodes);
        nodes.truncate((share * nodes.len() as f64).round() as usize);
        nodes
    }

    /// The links with an end among some nodes, in order.
    fn links_of(&self, nodes: &[u32]) -> Vec<Link> {
        let mut is_new = vec![false; self.graph.node_count()];
        nodes.iter().for_each(|&node| is_new[node as usize] = true);
        self.graph.links().filter(|&(x, y)| is_new[x as usize] || is_new[y as usize]).collect()
    }

    pub(super) fn of_new_nodes(&self, share: f64, run: u64) -> Result<Vec<Link>> {
        let (held, links) = (self.links_of(&self.new_nodes(share, run)), self.graph.link_count());
        if (1..links).contains(&held.len()) {
            return Ok(held);
        }
        let (probe, held, links) = (Probe::NewNodes(share), held.len(), counted(links, "link"));
        Err(Error::Infeasible(format!("{probe} would hold out {held} of the {links}: use another share")))
    }

    /// The rounds to learn from, in which the nodes that have links take turns at being new.
    pub(super) fn rounds_of_new_nodes(&self, share: f64) -> Vec<Vec<Link>> {
        let mut nodes: Vec<u32> = self.graph.nodes().filter(|&node| self.graph.degree(node) > 0).collect();
        let count = ((share * nodes.len() as f64).round() as usize).clamp(1, nodes.len());
        let (mut random, turns) = (Random::new(self.options.seed, Purpose::Split, 0), nodes.len() / count);
        let round = |at: usize| {
            if at.is_multiple_of(turns) {
                random.shuffle(&mut nodes);
            }
            self.links_of(&nodes[at % turns * count..][..count])
        };
        (0..self.runs).map(round).collect()
    }
}
