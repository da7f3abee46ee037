//! A sparse accumulator (Gilbert, Moler and Schreiber 1992): a value for each node, and a list of the nodes
//! that may have one, so that clearing and reading it cost no more than filling it.

use std::ops::Range;

use super::{Factor, Matrix, Vector};
use crate::simd::zeros_in_huge_pages;

#[derive(Default)]
pub(crate) struct Frontier<V> {
    pub values: Vec<V>,
    /// Its first `count` are the nodes that have been reached. It has room for one more than all.
    nodes: Vec<u32>,
    count: usize,
    /// Which nodes have been pushed to. A single lane needs none, since its value tells.
    is_listed: Vec<bool>,
    /// The nodes that all count as reached, or none if they are listed one by one.
    all: Range<u32>,
    was_pulled: bool,
    /// What the step that filled it cost, in links that are pulled along.
    pub work: usize,
}

impl<V: Vector> Frontier<V> {
    pub const NODE_BYTES: usize = size_of::<V>() + size_of::<u32>() + V::IS_BLOCK as usize;

    pub fn new(nodes: usize) -> Self {
        let is_listed = vec![false; if V::IS_BLOCK { nodes } else { 0 }];
        Self { values: zeros_in_huge_pages(nodes), nodes: vec![0; nodes + 1], is_listed, ..Self::default() }
    }

    /// Each node whose value is not 0, once, in no set order. There may be others among them.
    #[inline(always)]
    pub fn reached(&self) -> &[u32] {
        &self.nodes[..self.count]
    }

    /// The same beside the values, which may be changed for those nodes.
    #[inline(always)]
    pub fn reached_mut(&mut self) -> (&[u32], &mut [V]) {
        (&self.nodes[..self.count], &mut self.values)
    }

    /// Whether a node is among those.
    #[inline(always)]
    pub fn has_reached(&self, node: u32) -> bool {
        self.all.contains(&node)
            || if V::IS_BLOCK { self.is_listed[node as usize] } else { !self.values[node as usize].is_zero() }
    }

    pub fn was_pulled(&self) -> bool {
        self.was_pulled
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for &node in &self.nodes[..self.count] {
            self.values[node as usize] = V::default();
            if V::IS_BLOCK {
                self.is_listed[node as usize] = false;
            }
        }
        (self.count, self.all, self.was_pulled) = (0, 0..0, false);
    }

    /// Adds a value to each of some nodes. The frontier must have been cleared since its last step.
    #[inline(always)]
    pub fn add(&mut self, nodes: &[u32], value: V) {
        if !V::IS_BLOCK && value.is_zero() {
            return;
        }
        let (values, listed, mut count) = (&mut self.values[..], &mut self.nodes[..], self.count);
        let is_listed = &mut self.is_listed[..];
        for &node in nodes {
            // Whether a node is new cannot be predicted, so it is listed without a branch.
            let sum = &mut values[node as usize];
            listed[count] = node;
            count += usize::from(if V::IS_BLOCK {
                !std::mem::replace(&mut is_listed[node as usize], true)
            } else {
                sum.is_zero()
            });
            *sum += value;
        }
        self.count = count;
    }

    /// Passes a node's value on along its row of a matrix.
    #[inline(always)]
    pub(super) fn push<F: Factor<V::Lane>>(&mut self, matrix: &Matrix<F>, node: u32, value: V) {
        let list = &matrix.entries[matrix.span(node)];
        if matrix.weights.is_empty() {
            // By way of memory the compiler keeps it in the widest registers.
            return self.add_anywhere(list, *std::hint::black_box(&value));
        }
        for (&next, &weight) in list.iter().zip(&matrix.weights[matrix.span(node)]) {
            self.add_anywhere(&[next], value.times(weight));
        }
    }

    #[inline(always)]
    fn add_anywhere(&mut self, nodes: &[u32], value: V) {
        if self.all.is_empty() {
            return self.add(nodes, value);
        }
        debug_assert!(nodes.iter().all(|node| self.all.contains(node)));
        let values = &mut self.values[..];
        nodes.iter().for_each(|&node| values[node as usize] += value);
    }

    /// Clears it for pushes to some nodes, which all count as reached.
    #[inline(always)]
    pub(super) fn clear_for_all(&mut self, nodes: Range<u32>) {
        self.values_to_pull(nodes.clone())[nodes.start as usize..nodes.end as usize].fill(V::default());
        self.was_pulled = false;
    }

    /// All the values, of which those of some nodes must then be set. The others are 0.
    #[inline(always)]
    pub(super) fn values_to_pull(&mut self, nodes: Range<u32>) -> &mut [V] {
        if self.all != nodes {
            self.clear();
            self.nodes.iter_mut().zip(nodes.clone()).for_each(|(slot, node)| *slot = node);
            (self.count, self.all) = (nodes.len(), nodes);
        }
        self.was_pulled = true;
        &mut self.values
    }
}
