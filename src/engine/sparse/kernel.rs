//! The inner loops of the wedge walk.

use std::ops::AddAssign;

use crate::engine::job::ceiling;

/// Cells that are tested together in a sweep.
pub(super) const BLOCK: usize = 64;

/// An accumulator: a count, or a sum of weights.
pub(super) trait Cell: Copy + Default + PartialOrd + AddAssign + Into<f64> + Send {
    /// The least cell value that is at least `evidence` and above 0.
    fn at_least(evidence: f64) -> Self;
}

impl Cell for u32 {
    #[inline]
    fn at_least(evidence: f64) -> Self {
        ceiling(evidence).max(1)
    }
}

impl Cell for f64 {
    #[inline]
    fn at_least(evidence: f64) -> Self {
        if evidence > 0.0 { evidence } else { f64::MIN_POSITIVE }
    }
}

/// Adds `weight` to the cells that an ascending list names, up to the end of `cells`, and
/// returns how many those were. The bounds check is the loop's exit, so no search is needed.
#[inline]
pub(in crate::engine) fn scatter<C: Copy + AddAssign>(cells: &mut [C], list: &[u32], weight: C) -> usize {
    let mut done = 0;
    for &[a, b, c, d] in list.as_chunks::<4>().0 {
        if d as usize >= cells.len() {
            break;
        }
        for y in [a, b, c, d] {
            cells[y as usize] += weight;
        }
        done += 4;
    }
    for &y in &list[done..] {
        let Some(cell) = cells.get_mut(y as usize) else { break };
        *cell += weight;
        done += 1;
    }
    done
}

/// A bit for each of at most [`BLOCK`] cells that is at least `least`.
#[inline]
pub(super) fn passing<C: Cell>(cells: &[C], least: C) -> u64 {
    if !cells.iter().fold(false, |any, &cell| any | (cell >= least)) {
        return 0;
    }
    (0..).zip(cells).fold(0, |bits, (at, &cell)| bits | u64::from(cell >= least) << at)
}
