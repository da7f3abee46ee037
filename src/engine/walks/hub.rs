//! The walks through one hub, which all the rows around it share.
//!
//! A row's walks x–u–v–y through its largest hub u are often most of its work, and they are the same for every
//! neighbour of u. So they are added up once. A row then adds only the large ones of those sums to its own.

use super::cut::{Buckets, weight_of};
use super::terms::Terms;
use super::two_steps::TwoSteps;
use crate::engine::layout::Position;
use crate::index::sums::to_float;

pub(super) struct SharedHub<'a> {
    exact: TwoSteps<'a, u128>,
    /// What turns one of the hub's sums into its part of a numerator.
    unit: f64,
    /// The partners that it leads to, those with the largest sums first.
    sorted: Vec<Position>,
    buckets: Buckets,
}

impl<'a> SharedHub<'a> {
    pub const NODE_BYTES: usize = TwoSteps::<u128>::NODE_BYTES + size_of::<Position>() + size_of::<u16>();

    pub fn new(terms: &'a Terms<'a>) -> Self {
        Self { exact: TwoSteps::new(terms), unit: 0.0, sorted: Vec::new(), buckets: Buckets::new(&[]) }
    }

    pub fn start_from(&mut self, terms: &Terms, hub: Position) {
        if self.exact.rows == [hub] {
            return;
        }
        self.exact.start_from(&[hub]);
        self.unit = terms.long(terms.layout.degrees[hub] as usize);
        let partners: &[Position] = bytemuck::cast_slice(self.exact.sums().reached());
        let weights: Vec<u16> = partners.iter().map(|&y| weight_of(self.part(y))).collect();
        self.buckets = Buckets::new(&weights);
        self.buckets.sort(partners, &weights, &mut self.sorted);
    }

    /// What it adds to the numerator of a partner that is not linked to the row.
    #[inline(always)]
    pub fn part(&self, y: Position) -> f64 {
        to_float(self.exact.sums().values[y.index()]) * self.unit
    }

    /// So many of the partners to which it adds most.
    pub fn first(&self, count: usize) -> &[Position] {
        &self.sorted[..count.min(self.sorted.len())]
    }

    /// How many of them it takes until no other gets more than `most`, and what those others get at most.
    pub fn above(&self, most: f64) -> (usize, f64) {
        self.buckets.above(most)
    }
}
