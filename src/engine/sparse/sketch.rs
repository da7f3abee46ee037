//! A count-min sketch with one hash, for the short rows of a large network, whose cells would each be a
//! cache miss.
//!
//! The wedges are first added up in a small table, where partners with the same low bits share a
//! cell. Sharing only adds, so a partner whose cell falls short there falls short in truth.

use super::accumulator::Cell;
use crate::engine::layout::Position;

const CELLS: usize = 1 << 12;
/// With more wedges than this, too many partners would share a cell.
pub(super) const MOST_WEDGES: usize = CELLS / 4;

pub(super) struct Sketch<C> {
    /// All zero between rows.
    cells: Box<[C; CELLS]>,
    /// Each wedge's partner and weight.
    wedges: Vec<(Position, C)>,
}

impl<C: Cell> Sketch<C> {
    pub fn new() -> Self {
        Self { cells: Box::new([C::default(); CELLS]), wedges: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, partners: impl Iterator<Item = Position>, weight: C) {
        self.wedges.extend(partners.map(|y| (y, weight)));
    }

    /// Ends the row, and calls `keep` on every wedge of the partners that may have `least`.
    #[inline]
    pub fn finish(&mut self, least: C, mut keep: impl FnMut(Position, C)) {
        let mut any = false;
        for &(y, weight) in &self.wedges {
            let cell = &mut self.cells[y.index() % CELLS];
            *cell += weight;
            debug_assert!(*cell >= weight, "sharing a cell must only add");
            any |= *cell >= least;
        }
        if any {
            let hopeful = self.wedges.iter().filter(|&&(y, _)| self.cells[y.index() % CELLS] >= least);
            hopeful.for_each(|&(y, weight)| keep(y, weight));
        }
        self.wedges.drain(..).for_each(|(y, _)| self.cells[y.index() % CELLS] = C::default());
    }
}
