//! The inner loops of the wedge walk.

use std::ops::AddAssign;

use crate::engine::job::{Job, ceiling};
use crate::engine::panel::ones;
use crate::engine::vectors::{top_bits, widest};

/// The cells of a block, which vector code takes at once.
pub(super) const LANES: usize = 32;

/// An accumulator: a count, or a sum of weights.
pub(super) trait Cell: Copy + Default + PartialOrd + AddAssign + Into<f64> + Send + Sync {
    /// A table from degree to the value of one wedge.
    fn weights(job: &Job) -> Vec<Self>;

    /// The least cell value that is at least `evidence` and above 0, or else the largest.
    fn at_least(evidence: f64) -> Self;

    fn rough(self) -> f32;

    /// Itself or 0, without a branch.
    fn times(self, one: bool) -> Self;
}

macro_rules! counting_cell {
    ($($integer:ty),*) => {$(
        impl Cell for $integer {
            fn weights(job: &Job) -> Vec<Self> {
                job.order.by_degree(|degree| Self::from(degree >= 2))
            }

            #[inline]
            fn at_least(evidence: f64) -> Self {
                ceiling(evidence).clamp(1, Self::MAX.into()) as Self
            }

            /// Counts are under 2^31, and only the signed conversion is one instruction everywhere.
            #[inline(always)]
            fn rough(self) -> f32 {
                self as i32 as f32
            }

            #[inline(always)]
            fn times(self, one: bool) -> Self {
                self * Self::from(one)
            }
        }
    )*};
}

counting_cell!(u16, u32);

impl Cell for f64 {
    fn weights(job: &Job) -> Vec<Self> {
        job.order.by_degree(|degree| job.weights()[0].of(degree))
    }

    #[inline]
    fn at_least(evidence: f64) -> Self {
        if evidence > 0.0 { evidence } else { f64::MIN_POSITIVE }
    }

    #[inline(always)]
    fn rough(self) -> f32 {
        self as f32
    }

    #[inline(always)]
    fn times(self, one: bool) -> Self {
        Self::from_bits(std::hint::select_unpredictable(one, self.to_bits(), 0))
    }
}

/// Adds `weight` to all the cells that a list names.
#[inline(always)]
pub(super) fn add_to_all<C: Cell>(cells: &mut [C], list: &[u32], weight: C) {
    let (eights, rest) = list.as_chunks::<8>();
    for &places in eights {
        places.into_iter().for_each(|y| cells[y as usize] += weight);
    }
    rest.iter().for_each(|&y| cells[y as usize] += weight);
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

/// Zeroes the cells that a list names, and appends those that were at least `least`.
#[inline(always)]
pub(super) fn revisit<C: Cell>(cells: &mut [C], list: &[u32], least: C, found: &mut Vec<(u32, C)>) {
    let mut visit = |y: u32| {
        let cell = std::mem::take(&mut cells[y as usize]);
        if cell >= least {
            found.push((y, cell));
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
pub(super) fn sweep<C: Cell>(cells: &mut [C], mut first: u32, least: C, found: &mut Vec<(u32, C)>) {
    widest(
        #[inline(always)]
        || {
            let (blocks, rest) = cells.as_chunks_mut::<LANES>();
            for block in blocks {
                keep(first, block, |lane| block[lane] >= least, found);
                *block = [C::default(); LANES];
                first += LANES as u32;
            }
            found.extend(
                (first..).zip(rest.iter_mut().map(std::mem::take)).filter(|&(_, cell)| cell >= least),
            );
        },
    );
}

/// Appends the cells of a block whose lane `passes`, numbered from `first`.
#[inline(always)]
pub(super) fn keep<C: Cell>(
    first: u32,
    cells: &[C; LANES],
    passes: impl Fn(usize) -> bool,
    found: &mut Vec<(u32, C)>,
) {
    let mut marks = [0u8; LANES];
    for (lane, mark) in marks.iter_mut().enumerate() {
        *mark = if passes(lane) { u8::MAX } else { 0 };
    }
    for lane in ones(top_bits(marks).into()) {
        found.push((first + lane as u32, cells[lane]));
    }
}
