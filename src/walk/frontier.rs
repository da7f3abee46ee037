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
    /// The nodes that have pulled their values, or none after a push.
    pulled: Range<u32>,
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
        self.pulled.contains(&node)
            || if V::IS_BLOCK { self.is_listed[node as usize] } else { !self.values[node as usize].is_zero() }
    }

    pub fn was_pulled(&self) -> bool {
        !self.pulled.is_empty()
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for &node in &self.nodes[..self.count] {
            self.values[node as usize] = V::default();
            if V::IS_BLOCK {
                self.is_listed[node as usize] = false;
            }
        }
        (self.count, self.pulled) = (0, 0..0);
    }

    /// Adds a value to each of some nodes. The frontier must not have been pulled.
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
            return self.add(list, value);
        }
        for (&next, &weight) in list.iter().zip(&matrix.weights[matrix.span(node)]) {
            self.add(&[next], value.times(weight));
        }
    }

    /// Gives some nodes their values, and all others 0.
    #[inline(always)]
    pub(super) fn fill(&mut self, nodes: Range<u32>, value: impl Fn(u32) -> V) {
        if self.pulled != nodes {
            self.clear();
            self.nodes.iter_mut().zip(nodes.clone()).for_each(|(slot, node)| *slot = node);
            (self.count, self.pulled) = (nodes.len(), nodes.clone());
        }
        for node in nodes {
            self.values[node as usize] = value(node);
        }
    }
}
