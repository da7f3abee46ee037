//! Sums as wide integers, so that neither the order of the terms nor the engine can change them.

use super::{Walks, Weight};

/// A weight is an f64 of at least 2^-31, so it is a whole number of these units, and a sum of
/// weights is below 2^32.
const UNITS: f64 = (1u128 << 96) as f64;

/// A weight in fixed point, without loss.
pub(crate) fn widen(weight: f64) -> u128 {
    (weight * UNITS) as u128
}

/// The f64 nearest to a sum of widened weights.
#[inline]
pub(crate) fn narrow(sum: u128) -> f64 {
    sum as f64 / UNITS
}

/// The arithmetic of an index that follows walks x–z–y and x–u–v–y. A longer walk counts
/// `step(ku)·step(kv)`, an exact product, so a score is the same from either end.
#[derive(Clone, Copy)]
pub(crate) struct WalkSums {
    walks: Walks,
    unit: f64,
}

impl WalkSums {
    pub fn new(walks: Walks, top_degree: u32) -> Self {
        // L3 is at most √(kx·ky), so the rest of 128 bits can hold the fractions of two steps.
        let bits = (127 - (u32::BITS - top_degree.leading_zeros())) / 2;
        Self { walks, unit: (1u64 << bits) as f64 }
    }

    /// What a two-step walk through a node of this degree counts.
    pub fn short(self, degree: u32) -> u128 {
        match self.walks {
            Walks::Lp => u128::from(degree >= 2),
            Walks::L3 => 0,
            Walks::Cold => widen(Weight::Inverse.of(degree)),
        }
    }

    pub fn step(self, degree: u32) -> u64 {
        match self.walks {
            Walks::Lp => 1,
            Walks::L3 | Walks::Cold => (self.unit / f64::from(degree.max(1)).sqrt()).round() as u64,
        }
    }

    /// The evidence from the sums over two-step and three-step walks.
    #[inline]
    pub fn evidence(self, short: u128, long: u128) -> f64 {
        match self.walks {
            Walks::Lp => (100 * short + long) as f64 / 100.0,
            Walks::L3 => long as f64 / (self.unit * self.unit),
            Walks::Cold => narrow(short) + 0.1 * (long as f64 / (self.unit * self.unit)),
        }
    }
}
