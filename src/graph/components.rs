//! Connected components, by union-find.

use std::cmp::Reverse;

use super::{Graph, Link};

pub(crate) struct Components {
    parents: Vec<u32>,
    sizes: Vec<u32>,
    count: usize,
}

impl Components {
    /// Every node alone.
    pub fn new(nodes: usize) -> Self {
        Self { parents: (0..nodes as u32).collect(), sizes: vec![1; nodes], count: nodes }
    }

    pub fn of(graph: &Graph) -> Self {
        let mut components = Self::new(graph.node_count());
        graph.links().for_each(|link| _ = components.join(link));
        components
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The node that stands for the component of `node`.
    pub fn root(&mut self, mut node: u32) -> u32 {
        while self.parents[node as usize] != node {
            let grandparent = self.parents[self.parents[node as usize] as usize];
            self.parents[node as usize] = grandparent;
            node = grandparent;
        }
        node
    }

    /// Adds a link, and says whether it joined two components.
    pub fn join(&mut self, (x, y): Link) -> bool {
        let (x, y) = (self.root(x) as usize, self.root(y) as usize);
        if x != y {
            let (small, large) = if self.sizes[x] < self.sizes[y] { (x, y) } else { (y, x) };
            self.parents[small] = large as u32;
            self.sizes[large] += self.sizes[small];
            self.count -= 1;
        }
        x != y
    }

    /// The root of the component with the most nodes; of several, the one with the first node.
    pub fn largest(&mut self) -> Option<u32> {
        let roots: Vec<u32> = (0..self.parents.len() as u32).map(|node| self.root(node)).collect();
        roots.into_iter().min_by_key(|&root| Reverse(self.sizes[root as usize]))
    }
}
