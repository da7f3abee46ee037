//! The choice of instruction set, and the popcount kernel behind it.

#[cfg(target_arch = "aarch64")]
use super::neon;
use super::tile::{QUAD, QuadTotals, TILE, TileWords, accumulate, spin};
#[cfg(target_arch = "x86_64")]
use super::x86;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

/// A kernel that this processor can run: only [`Kernel::available`] makes one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kernel(Instructions);

impl Kernel {
    /// The kernels that this processor has, the fastest first.
    pub fn available() -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        let has_bit_counts = is_x86_feature_detected!("popcnt") && is_x86_feature_detected!("bmi1");
        let all = [
            #[cfg(target_arch = "x86_64")]
            (
                Instructions::Avx512,
                has_bit_counts
                    && is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512vpopcntdq"),
            ),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, has_bit_counts && is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "aarch64")]
            (Instructions::Neon, true),
            (Instructions::Portable, true),
        ];
        all.into_iter().filter(|&(_, present)| present).map(|(instructions, _)| Self(instructions)).collect()
    }

    pub fn instructions(self) -> Instructions {
        self.0
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => "neon",
            Instructions::Portable => "portable",
        }
    }

    /// Bit-pairs a second on one core, roughly, for the planner.
    pub fn typical_rate(self) -> f64 {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => 900e9,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => 350e9,
            // From three vector instructions for 128 bit-pairs, not from a measurement.
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => 250e9,
            Instructions::Portable => 60e9,
        }
    }

    /// Adds `weight` times the bits that each row shares with each column in `words`.
    #[inline]
    pub fn accumulate(
        self,
        rows: &[[u32; QUAD]],
        columns: &[TileWords],
        words: &[u32],
        weight: u32,
        totals: &mut QuadTotals,
    ) {
        match self.0 {
            // SAFETY: `available` has detected the features that this function enables.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::accumulate_avx512(rows, columns, words, weight, totals) },
            // SAFETY: `available` has detected AVX2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::accumulate_avx2(rows, columns, words, weight, totals) },
            // SAFETY: every 64-bit ARM processor has NEON.
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => unsafe { neon::accumulate(rows, columns, words, weight, totals) },
            Instructions::Portable => accumulate(rows, columns, words, weight, totals),
        }
    }

    /// A bit for each total that is at least `least`.
    #[inline]
    pub fn at_least(self, totals: &[u32; TILE], least: u32) -> u64 {
        match self.0 {
            // SAFETY: `available` has detected AVX-512F.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::at_least_avx512(totals, least) },
            // SAFETY: every 64-bit ARM processor has NEON.
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => unsafe { neon::at_least(totals, least) },
            _ if totals.iter().all(|&total| total < least) => 0,
            _ => (0..).zip(totals).fold(0, |bits, (at, &total)| bits | u64::from(total >= least) << at),
        }
    }

    /// Runs AND, popcount and add on registers alone, and returns the bit-pairs done: the
    /// ceiling of the kernel.
    pub fn spin(self, rounds: u64) -> u64 {
        match self.0 {
            // SAFETY: `available` has detected the features that this function enables.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { x86::spin_avx512(rounds) },
            // SAFETY: `available` has detected AVX2.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { x86::spin_avx2(rounds) },
            // SAFETY: every 64-bit ARM processor has NEON.
            #[cfg(target_arch = "aarch64")]
            Instructions::Neon => unsafe { neon::spin(rounds) },
            Instructions::Portable => spin(rounds),
        }
    }
}

/// The baseline for the kernels: a pair at a time, with the scalar popcount instruction.
pub(crate) fn count_scalar(a: &[u64], b: &[u64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("popcnt") {
        // SAFETY: POPCNT has just been detected.
        return unsafe { x86::count_popcnt(a, b) };
    }
    a.iter().zip(b).map(|(a, b)| u64::from((a & b).count_ones())).sum()
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(60))]

        /// Words that are all ones would overflow a count that is held in bytes for too long.
        #[test]
        fn every_kernel_counts_full_and_random_words(
            lines in vec((any::<[u32; QUAD]>(), any::<[u32; TILE]>()), 8),
            words in vec(0..8u32, 0..300),
            filling in prop_oneof![Just(0), Just(u32::MAX)],
        ) {
            let rows: Vec<_> = lines.iter().map(|line| line.0.map(|word| word | filling)).collect();
            let columns: Vec<_> = lines.iter().map(|line| TileWords(line.1.map(|word| word | filling))).collect();
            let total = |row: usize, column: usize| {
                let shared = |&word: &u32| (rows[word as usize][row] & columns[word as usize].0[column]).count_ones();
                5 + 3 * words.iter().map(shared).sum::<u32>()
            };
            let expected = QuadTotals(std::array::from_fn(|row| std::array::from_fn(|column| total(row, column))));
            let passing: u64 = (0..TILE).filter(|&column| total(1, column) >= total(1, 9)).map(|column| 1 << column).sum();
            for kernel in Kernel::available() {
                let mut totals = QuadTotals([[5; TILE]; QUAD]);
                kernel.accumulate(&rows, &columns, &words, 3, &mut totals);
                prop_assert_eq!(totals, expected, "{:?}", kernel);
                prop_assert_eq!(kernel.at_least(&totals.0[1], total(1, 9)), passing, "{:?}", kernel);
            }
        }
    }
}
