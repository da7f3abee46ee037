//! Finds the few totals of a row that can be among its best, in two passes of vector code.
//!
//! A total's *key* is an f32 in the order of its score. The first pass keeps the best key of each
//! lane. Lanes hold different totals, so the K-th best lane is a *floor*: a close bound from below on
//! the K-th best total. The second pass lets through what reaches that floor. Neither has a branch that depends
//! on one total, which is what a heap spends its time on.

use std::ops::Range;

use crate::engine::layout::{Layout, Position};
use crate::engine::query::Query;
use crate::engine::sparse::accumulator::{Accumulator, LANES, keep};
use crate::index::{Divisor, Formula, Scale};
use crate::simd::widest;

/// Many times the error of a key, and that of rounding a score.
const SAFETY: f32 = 1.0 - 1e-5;
/// Factors stop at this, so keys under `LEAST_KEY` may be too high, and make no floor.
const LARGEST_FACTOR: f64 = 1e30;
const LEAST_KEY: f32 = 1e-20;
/// Blocks of one degree that are worth a stretch of their own.
const EVEN_BLOCKS: usize = 3;

/// Blocks of totals. If they all have one factor, they are compared as they are, without keys.
#[derive(Default)]
pub(super) struct Stretch {
    pub blocks: Range<usize>,
    pub factor: Option<f32>,
}

/// [`Formula::factor`] by position, in whole blocks.
pub(super) struct Factors {
    /// In units. Empty where degrees have no say.
    pub values: Vec<f32>,
    /// For a power the smallest factor, which keeps the others within f32. Other divisors mix the
    /// factor with the row's degree, so for them it is 1.
    unit: f64,
    /// They cover the columns.
    pub stretches: Vec<Stretch>,
}

/// A total passes if its key would reach `floor` with `slack` more numerator.
#[derive(Clone, Copy)]
pub(super) struct Cutoff {
    pub floor: f32,
    pub slack: f32,
}

impl Factors {
    pub fn new(layout: &Layout, formula: Formula, blocks: usize) -> Self {
        let columns = layout.all_columns();
        let (mut done, end) = (columns.start.index() / LANES, columns.end.index().div_ceil(LANES));
        if formula.is_plain() {
            return Self {
                values: Vec::new(),
                unit: 1.0,
                stretches: vec![Stretch { blocks: done..end, factor: Some(1.0) }],
            };
        }
        let classes = &layout.classes[layout.classes_in(columns)];
        let factors = classes.iter().map(|class| formula.factor(class.degree));
        let unit =
            if let Scale::Power(_) = formula.scale { factors.fold(f64::INFINITY, f64::min) } else { 1.0 };
        let (mut values, mut stretches) = (Vec::with_capacity(blocks * LANES), Vec::new());
        for class in classes {
            let factor = (formula.factor(class.degree.max(1)) / unit).min(LARGEST_FACTOR) as f32;
            let whole = class.positions.start.index().div_ceil(LANES)..class.positions.end.index() / LANES;
            values.resize(class.positions.end.index(), factor);
            if whole.len() >= EVEN_BLOCKS {
                stretches.push(Stretch { blocks: done..whole.start, factor: None });
                done = whole.end;
                stretches.push(Stretch { blocks: whole, factor: Some(factor) });
            }
        }
        values.resize(blocks * LANES, values[values.len() - 1]);
        stretches.push(Stretch { blocks: done..end, factor: None });
        Self { values, unit, stretches }
    }

    /// A key that all partners reach that score `threshold` in row `x`.
    #[inline]
    pub fn key_of(&self, query: &Query, x: Position, threshold: f64) -> f32 {
        query.min_overlap(x, threshold).of(self.unit) as f32 / query.formula.divisor(query.degree(x)).of(1.0)
            * SAFETY
    }
}

/// Totals of different partners.
pub(super) struct Prefilter<'a, C> {
    pub totals: &'a [[C; LANES]],
    /// Those of the stretches without a factor of their own.
    pub factors: &'a [[f32; LANES]],
    pub stretches: &'a [Stretch],
    pub divisor: Divisor,
}

impl<C: Accumulator> Prefilter<'_, C> {
    /// A key that at least `count` totals surely reach, or 0. `lanes` is scratch space.
    pub fn floor(&self, count: usize, lanes: &mut Vec<[f32; LANES]>) -> f32 {
        if count > LANES * self.totals.len() {
            return 0.0;
        }
        let sets = (2 * count).div_ceil(LANES).min(self.totals.len());
        let key = widest(
            #[inline(always)]
            || {
                if sets == 1 {
                    return kth_best(&self.best_keys(0, 1), count);
                }
                lanes.clear();
                for set in 0..sets {
                    lanes.push(self.best_keys(set, sets));
                }
                *lanes.as_flattened_mut().select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a)).1
            },
        );
        debug_assert!(
            key == 0.0 || self.totals.as_flattened().iter().filter(|&&c| c > C::default()).count() >= count
        );
        if key < LEAST_KEY { 0.0 } else { key * SAFETY }
    }

    /// The best key of each lane, over the blocks that leave `set` when divided by `sets`.
    #[inline(always)]
    fn best_keys(&self, set: usize, sets: usize) -> [f32; LANES] {
        let mut best = [0.0; LANES];
        for Stretch { blocks, factor } in self.stretches {
            let first = blocks.end.min(blocks.start + (set + sets - blocks.start % sets) % sets);
            let totals = self.totals[first..blocks.end].iter().step_by(sets);
            if let Some(factor) = *factor {
                let (mut largest, divisor) = ([C::default(); LANES], self.divisor.of(factor));
                for totals in totals {
                    raise(&mut largest, |lane| totals[lane]);
                }
                raise(&mut best, |lane| largest[lane].rough() / divisor);
            } else {
                for (totals, factors) in totals.zip(self.factors[first..blocks.end].iter().step_by(sets)) {
                    raise(&mut best, |lane| totals[lane].rough() / self.divisor.of(factors[lane]));
                }
            }
        }
        best
    }

    /// Appends each total above 0 that passes the bar, and the `partner` at its index.
    pub fn filter(
        &self,
        Cutoff { floor, slack }: Cutoff,
        partner: impl Fn(usize) -> Position,
        found: &mut Vec<(Position, C)>,
    ) {
        let need = |factor: f32| {
            let need = floor * self.divisor.of(factor) - slack;
            if need > LEAST_KEY { need } else { LEAST_KEY }
        };
        widest(
            #[inline(always)]
            || {
                for Stretch { blocks, factor } in self.stretches {
                    let numbered = (blocks.start * LANES..).step_by(LANES).zip(&self.totals[blocks.clone()]);
                    if let Some(factor) = *factor {
                        let least = C::at_least(need(factor).into());
                        for (first, totals) in numbered {
                            keep(|lane| partner(first + lane), totals, |lane| totals[lane] >= least, found);
                        }
                    } else {
                        for ((first, totals), factors) in numbered.zip(&self.factors[blocks.clone()]) {
                            keep(
                                |lane| partner(first + lane),
                                totals,
                                |lane| totals[lane].rough() >= need(factors[lane]),
                                found,
                            );
                        }
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn raise<T: Copy + PartialOrd>(best: &mut [T; LANES], value: impl Fn(usize) -> T) {
    for (lane, best) in best.iter_mut().enumerate() {
        let value = value(lane);
        *best = if value > *best { value } else { *best };
    }
}

/// Ranks all keys against each other, which for one block is quicker than any search.
#[inline(always)]
fn kth_best(keys: &[f32; LANES], count: usize) -> f32 {
    let mut ranks = [0u32; LANES];
    for &other in keys {
        for (rank, &key) in ranks.iter_mut().zip(keys) {
            *rank += u32::from(other >= key);
        }
    }
    let mut best = 0;
    for (&rank, key) in ranks.iter().zip(keys) {
        best = best.max(if rank >= count as u32 { key.to_bits() } else { 0 });
    }
    f32::from_bits(best)
}
