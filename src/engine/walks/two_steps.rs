//! The first two products in exact integers, for one row in 128 bits or for eight in 64 bits each.
//!
//! Any partner's exact numerator is then one pass over its list away.

use bytemuck::cast_slice;

use super::terms::Terms;
use crate::engine::layout::{ByPosition, Position, PositionPair};
use crate::walk::{Factor, Frontier, Vector, Walker};

pub(super) struct TwoSteps<'a, V: Vector> {
    terms: &'a Terms<'a>,
    walker: Walker<V>,
    pub rows: Vec<Position>,
    /// For each node, the lanes whose row has it as the middle of two-step walks.
    pub middles: ByPosition<u8>,
}

impl<'a, V: Vector<Lane: From<u8> + Into<u128>>> TwoSteps<'a, V>
where
    u64: Factor<V::Lane>,
{
    /// A single lane only pushes, which saves the room that pulling needs.
    pub const NODE_BYTES: usize =
        if V::IS_BLOCK { Walker::<V>::node_bytes(1) } else { Frontier::<V>::NODE_BYTES } + 1;

    pub fn new(terms: &'a Terms<'a>) -> Self {
        let nodes = terms.layout.len();
        Self { terms, walker: Walker::new(nodes, 1), rows: Vec::new(), middles: ByPosition(vec![0; nodes]) }
    }

    /// In lanes of 64 bits, each row must [fit one](Terms::fits_a_lane).
    pub fn start_from(&mut self, rows: &[Position]) {
        if self.rows == rows {
            return;
        }
        let Terms { layout, lists, .. } = *self.terms;
        self.rows.iter().flat_map(|&x| layout.walk_middles(lists, x)).for_each(|z| self.middles[z] = 0);
        rows.clone_into(&mut self.rows);
        for (lane, &x) in rows.iter().enumerate() {
            layout.walk_middles(lists, x).for_each(|z| self.middles[z] |= 1 << lane);
        }
        let program = self.terms.program(V::IS_BLOCK);
        self.walker.run(&program, cast_slice(rows), |_| 1.into());
    }

    /// For each v, the sum of the steps of u over the walks x–u–v.
    #[inline(always)]
    pub fn sums(&self) -> &Frontier<V> {
        &self.walker.slots[0]
    }

    /// Appends the numerators of each row's group of pairs.
    pub fn of_pairs(&mut self, rows: &[Position], groups: &[&[PositionPair]], found: &mut Vec<f64>) {
        self.start_from(rows);
        for (lane, group) in groups.iter().enumerate() {
            found.extend(group.iter().map(|&(_, y)| self.numerator(lane, y)));
        }
    }

    /// The exact numerator of a lane's row and a partner.
    pub fn numerator(&self, lane: usize, y: Position) -> f64 {
        let (terms, sums, mut short, mut long) = (self.terms, &self.sums().values[..], 0, 0u128);
        for &v in terms.lists.of(y) {
            short += terms.short(v).0 * u128::from(self.middles[v] >> lane & 1);
            long += sums[v.index()].lane(lane).into() * u128::from(terms.steps[v]);
        }
        terms.sums.numerator(short, long)
    }
}
