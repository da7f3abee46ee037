//! The inner loops of the wedge walk.

use std::ops::AddAssign;

use crate::engine::job::ceiling;
use crate::engine::panel::ones;

/// An accumulator: a count, or a sum of weights.
pub(super) trait Cell: Copy + Default + PartialOrd + AddAssign + Into<f64> + Send {
    /// The least cell value that is at least `evidence` and above 0.
    fn at_least(evidence: f64) -> Self;

    fn next(self) -> Self;
}

impl Cell for u32 {
    #[inline]
    fn at_least(evidence: f64) -> Self {
        ceiling(evidence).max(1)
    }

    fn next(self) -> Self {
        self + 1
    }
}

impl Cell for f64 {
    #[inline]
    fn at_least(evidence: f64) -> Self {
        if evidence > 0.0 { evidence } else { f64::MIN_POSITIVE }
    }

    fn next(self) -> Self {
        self.next_up()
    }
}

/// Adds `weight` to the cells that an ascending list names, and returns how many those were. The
/// last cell stands for all from there on, and is left spoiled. So the bounds check is the loop's
/// exit, no search is needed, and the last few steps need no branch.
#[inline]
pub(in crate::engine) fn scatter<C: Copy + AddAssign>(cells: &mut [C], list: &[u32], weight: C) -> usize {
    let (spare, mut done) = (cells.len() - 1, 0);
    done += scatter_whole::<C, 8>(cells, list, weight);
    done += scatter_whole::<C, 4>(cells, &list[done..], weight);
    let Some(last) = list.len().checked_sub(1) else { return 0 };
    for at in [done, done + 1, done + 2] {
        let y = std::hint::select_unpredictable(at <= last, list[at.min(last)] as usize, spare).min(spare);
        cells[y] += weight;
        done += usize::from(y < spare);
    }
    done
}

/// The steps that come `N` at a time. Reading all their places first keeps loads ahead of stores.
#[inline(always)]
fn scatter_whole<C: Copy + AddAssign, const N: usize>(cells: &mut [C], list: &[u32], weight: C) -> usize {
    let mut done = 0;
    for &places in list.as_chunks::<N>().0 {
        if places[N - 1] as usize >= cells.len() - 1 {
            break;
        }
        places.into_iter().for_each(|y| cells[y as usize] += weight);
        done += N;
    }
    done
}

/// Zeroes the cells that a list names, and hands `found` those that were at least `least`.
#[inline(always)]
pub(super) fn revisit<C: Cell>(cells: &mut [C], list: &[u32], least: C, mut found: impl FnMut(u32, C)) {
    let mut visit = |y: u32| {
        let cell = std::mem::take(&mut cells[y as usize]);
        if cell >= least {
            found(y, cell);
        }
    };
    let (fours, rest) = list.as_chunks::<4>();
    for &[a, b, c, d] in fours {
        visit(a);
        visit(b);
        visit(c);
        visit(d);
    }
    rest.iter().for_each(|&y| visit(y));
}

/// Zeroes the cells from position `first` on, and appends those that were at least `least`.
#[inline]
pub(super) fn sweep<C: Cell>(cells: &mut [C], first: u32, least: C, found: &mut Vec<(u32, C)>) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: AVX2 has just been detected.
        return unsafe { sweep_avx2(cells, first, least, found) };
    }
    sweep_portable(cells, first, least, found);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn sweep_avx2<C: Cell>(cells: &mut [C], first: u32, least: C, found: &mut Vec<(u32, C)>) {
    sweep_portable(cells, first, least, found);
}

#[inline(always)]
fn sweep_portable<C: Cell>(cells: &mut [C], mut first: u32, least: C, found: &mut Vec<(u32, C)>) {
    const LANES: usize = 32;
    let (blocks, rest) = cells.as_chunks_mut::<LANES>();
    for block in blocks {
        if block.iter().fold(false, |any, &cell| any | (cell >= least)) {
            let passed =
                (0..).zip(&*block).fold(0u32, |bits, (at, &cell)| bits | u32::from(cell >= least) << at);
            found.extend(ones(passed.into()).map(|at| (first + at as u32, block[at])));
        }
        *block = [C::default(); LANES];
        first += LANES as u32;
    }
    found.extend((first..).zip(rest.iter_mut().map(std::mem::take)).filter(|&(_, cell)| cell >= least));
}
