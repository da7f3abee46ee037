//! Lets the popcount kernels bound a weighted sum from above.

use super::band::PackedBand;
use crate::engine::layout::Position;
use crate::engine::query::ceiling;
use crate::index::Numerator;
use crate::simd::tile::WORD_BITS;

/// What the kernels multiply each word's popcount by. For counts it is 1. For a sum it is the
/// word's largest weight in fixed point, so a kernel's total is a tight upper bound of the sum.
pub(in crate::engine) struct WordWeights {
    pub of_word: Vec<u32>,
    /// The kernel's total for one unit of numerator.
    pub unit: f64,
}

impl WordWeights {
    pub fn new(band: &PackedBand, numerator: Numerator) -> Self {
        /// Neighbouring words share a weight within this ratio, so the CPU kernel runs on unbroken.
        const SAME: f64 = 1.015;
        let Numerator::Sum(weight) = numerator else {
            return Self { of_word: vec![1; band.words], unit: 1.0 };
        };
        let largest = |word: &[Position]| weight.of(band.layout.degrees[word[word.len() - 1]]);
        let mut weights: Vec<f64> = band.shared.chunks(WORD_BITS).map(largest).collect();
        weights.resize(band.words, 1.0);
        for word in (1..band.words).rev() {
            if weights[word - 1] * SAME >= weights[word] {
                weights[word - 1] = weights[word].max(weights[word - 1]);
            }
        }
        // Rounding up adds less than 1 a bit, and there are fewer than 2^31 bits.
        let unit = f64::from(1u32 << 31) / (WORD_BITS as f64 * weights.iter().sum::<f64>());
        Self { of_word: weights.iter().map(|weight| ceiling(weight * unit)).collect(), unit }
    }
}
