//! A filter for the short rows of a large network, whose cells would each be a cache miss.
//!
//! The wedges are first added up in a small table, where partners with the same low bits share a
//! cell. Sharing only adds, so a partner whose cell falls short there falls short in truth.

use super::kernel::Cell;

const CELLS: usize = 1 << 12;
/// With more wedges than this, too many partners would share a cell.
pub(super) const MOST_WEDGES: usize = CELLS / 4;

pub(super) struct Folded<C> {
    /// All zero between rows.
    cells: Box<[C; CELLS]>,
    /// Each wedge's partner and weight.
    wedges: Vec<(u32, C)>,
}

impl<C: Cell> Folded<C> {
    pub fn new() -> Self {
        Self { cells: Box::new([C::default(); CELLS]), wedges: Vec::new() }
    }

    #[inline]
    pub fn add(&mut self, partners: impl Iterator<Item = u32>, weight: C) {
        self.wedges.extend(partners.map(|y| (y, weight)));
    }

    /// Ends the row, and calls `keep` on every wedge of the partners that may have `least`.
    #[inline]
    pub fn finish(&mut self, least: C, mut keep: impl FnMut(u32, C)) {
        let mut any = false;
        for &(y, weight) in &self.wedges {
            let cell = &mut self.cells[y as usize % CELLS];
            *cell += weight;
            any |= *cell >= least;
        }
        if any {
            let hopeful = self.wedges.iter().filter(|&&(y, _)| self.cells[y as usize % CELLS] >= least);
            hopeful.for_each(|&(y, weight)| keep(y, weight));
        }
        self.wedges.drain(..).for_each(|(y, _)| self.cells[y as usize % CELLS] = C::default());
    }
}
