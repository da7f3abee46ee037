//! The adjacency matrix as bits, cut into panels of 512 columns.

use super::{Csr, Position, Positions};
use crate::simd::adder::{BitVector, WORDS};

/// The columns of a panel.
pub(in crate::engine) const PANEL_COLUMNS: usize = 64 * WORDS;

/// The bitsets of some nodes, turned on their side.
#[derive(Default)]
pub(in crate::engine) struct BitPanel {
    /// Ascending positions.
    pub columns: Vec<Position>,
    /// For each position the columns that are linked to it, and then a vector of zeros.
    pub vectors: Vec<BitVector>,
}

impl BitPanel {
    pub fn bytes(nodes: usize) -> usize {
        size_of::<BitVector>() * (nodes + 1)
    }

    pub fn pack(&mut self, nodes: usize, lists: &Csr, columns: impl Iterator<Item = Position>) {
        self.columns.clear();
        self.columns.extend(columns);
        self.columns.sort_unstable();
        self.vectors.clear();
        self.vectors.resize(nodes + 1, BitVector::ZERO);
        for (column, &x) in self.columns.iter().enumerate() {
            lists.of(x).iter().for_each(|z| self.vectors[z.index()].set(column));
        }
        #[cfg(test)]
        crate::testing::flip("panels", &mut self.vectors[0]);
    }

    pub fn span(&self) -> Positions {
        Positions::spanning(&self.columns)
    }
}
