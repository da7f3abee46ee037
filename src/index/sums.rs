//! Sums as wide integers, so that neither the order of the terms nor the engine can change them.

use super::formula::{Walks, Weight};

/// A weight is an f64 of at least 2^-31, so it is a whole number of these units, and a sum of
/// weights is below 2^32.
const UNITS: f64 = (1u128 << FRACTION_BITS) as f64;
pub(crate) const FRACTION_BITS: u32 = 96;

/// A weight in fixed point, without loss.
pub(crate) fn widen(weight: f64) -> u128 {
    (weight * UNITS) as u128
}

/// A wide integer from its 32-bit words, the lowest first, as a GPU keeps it.
#[inline]
pub(crate) fn from_words(words: &[u32]) -> u128 {
    words.iter().rev().fold(0, |total, &word| total << 32 | u128::from(word))
}

/// The f64 nearest to a sum of widened weights.
#[inline]
pub(crate) fn narrow(sum: u128) -> f64 {
    to_float(sum) * (1.0 / UNITS)
}

/// The same as `as f64`, which is a slow call into the compiler's library.
#[inline]
pub(crate) fn to_float(wide: u128) -> f64 {
    let shift = 65u32.saturating_sub(wide.leading_zeros());
    // The lowest bit stands for all that were shifted out, so that a half rounds the right way.
    let leading = (wide >> shift) as i64 | i64::from(wide.trailing_zeros() < shift);
    leading as f64 * f64::from_bits(u64::from(1023 + shift) << 52)
}

/// The arithmetic of an index that follows walks x–z–y and x–u–v–y. A longer walk counts
/// `step(ku)·step(kv)`, an exact product, so a score is the same from either end.
#[derive(Clone, Copy)]
pub(crate) struct WalkSums {
    walks: Walks,
    /// A step of 1, squared, and the inverse of that.
    walk: u128,
    per_walk: f64,
}

impl WalkSums {
    pub fn new(walks: Walks, top_degree: u32) -> Self {
        // L3 is at most √(kx·ky), so the rest of 128 bits can hold the fractions of two steps.
        let bits = (127 - (u32::BITS - top_degree.max(2).leading_zeros())) / 2;
        let walk = 1 << (2 * bits);
        Self { walks, walk, per_walk: 1.0 / to_float(walk) }
    }

    /// What a two-step walk through a node of this degree counts.
    pub fn short(self, degree: u32) -> u128 {
        match self.walks {
            Walks::Lp => u128::from(degree >= 2),
            Walks::L3 => 0,
            Walks::Cold => widen(Weight::INVERSE.of(degree)),
        }
    }

    pub fn step(self, degree: u32) -> u64 {
        match self.walks {
            Walks::Lp => 1,
            Walks::L3 | Walks::Cold => (self.walk * 4 / u128::from(degree.max(1))).isqrt().div_ceil(2) as u64,
        }
    }

    /// What one unit of either sum adds to the numerator.
    pub fn units(self) -> (f64, f64) {
        match self.walks {
            Walks::Lp => (1.0, 0.01),
            Walks::L3 => (0.0, self.per_walk),
            Walks::Cold => (1.0 / UNITS, 0.1 * self.per_walk),
        }
    }

    /// The numerator from the sums over two-step and three-step walks.
    #[inline]
    pub fn numerator(self, short: u128, long: u128) -> f64 {
        match self.walks {
            Walks::Lp => to_float(100 * short + long) / 100.0,
            Walks::L3 => to_float(long) * self.per_walk,
            Walks::Cold => narrow(short) + 0.1 * (to_float(long) * self.per_walk),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::to_float;

    #[test]
    fn wide_integers_convert_as_the_compiler_does() {
        let halves = (0..74).flat_map(|shift| [(1u128 << 53) + 1, (1 << 53) + 3].map(|odd| odd << shift));
        for wide in halves.flat_map(|half| [half - 1, half, half + 1]).chain([0, 1, u128::MAX]) {
            assert_eq!(to_float(wide), wide as f64, "{wide}");
        }
    }
}
