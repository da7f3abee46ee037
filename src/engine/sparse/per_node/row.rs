//! One row of a per-node search, and the tables that all threads share.

use super::prefilter::{Factors, Prefilter, Stretch};
use crate::engine::layout::{Csr, Position};
use crate::engine::query::Query;
use crate::engine::sparse::accumulator::{Accumulator, LANES};
use crate::engine::sparse::hubs::Hubs;
use crate::error::Result;
use crate::host::Parallel;

pub(super) struct NodeTables {
    /// The totals of a row, in whole blocks and with at least one to spare.
    pub totals: usize,
    pub factors: Factors,
    pub hubs: Hubs,
    /// For each position of degree 2 or more, how much of its list is walked. Its leaves tie in every
    /// row, so only the first few can be among the best.
    lengths: Vec<u32>,
}

impl NodeTables {
    pub fn new(query: &Query, bytes: usize, parallel: Parallel) -> Result<Self> {
        let (layout, lists) = (query.layout, query.layout.lists(parallel)?);
        let (blocks, inner) = (layout.len() / LANES + 1, layout.middles().end);
        let first_leaf = layout.column_of_degree(1);
        let lengths = parallel.tabulate(inner.index(), |z| {
            let list = lists.of(Position(z as u32));
            let leaves = list.iter().rev().take_while(|&&y| y >= first_leaf).count();
            // One of them may be the row itself.
            (list.len() - leaves.saturating_sub(query.row_limit() + 1)) as u32
        })?;
        let factors = Factors::new(layout, query.formula, blocks);
        Ok(Self { totals: blocks * LANES, factors, hubs: Hubs::new(layout, bytes), lengths })
    }
}

#[derive(Clone, Copy)]
pub(super) struct NodeRow<'a> {
    pub query: &'a Query<'a>,
    pub lists: &'a Csr,
    pub tables: &'a NodeTables,
    pub x: Position,
}

impl<'a> NodeRow<'a> {
    /// The neighbours that have other neighbours, the hubs first.
    pub fn middles(&self) -> &'a [Position] {
        self.lists.before(self.x, Position(self.tables.lengths.len() as u32))
    }

    /// The partners through `z` that can be among the best.
    #[inline]
    pub fn through(&self, z: Position) -> &'a [Position] {
        &self.lists.entries[self.lists.span(z).start..][..self.tables.lengths[z.index()] as usize]
    }

    pub fn prefilter<'s, C: Accumulator>(
        &self,
        totals: &'s [C],
        factors: &'s [f32],
        stretches: &'s [Stretch],
    ) -> Prefilter<'s, C> {
        let divisor = self.query.formula.divisor(self.query.degree(self.x));
        Prefilter { totals: totals.as_chunks().0, factors: factors.as_chunks().0, stretches, divisor }
    }
}
