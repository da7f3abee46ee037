//! The kernel of a sparse matrix times a dense block: adding up the vectors that a list names.
//!
//! A vector holds one value for each of eight rows and fills one cache line, so a single load serves them
//! all. The loops are plain Rust over arrays of fixed size, for use inside [`widest`](super::widest).

use std::ops::AddAssign;

use bytemuck::Zeroable;

pub(crate) const LANES: usize = 8;

/// The terms that are added in one chain before it joins the total. That keeps the error of f64 small.
const CHAIN: usize = 32;
/// Chains that run side by side, to hide the latency of an addition.
const CHAINS: usize = 4;

#[derive(Clone, Copy, Default, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes<T>(pub [T; LANES]);

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> T) -> Self {
        Self(std::array::from_fn(value))
    }
}

impl<T: Copy + AddAssign> AddAssign for Lanes<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        for lane in 0..LANES {
            self.0[lane] += other.0[lane];
        }
    }
}

/// A bit for each lane in which the first value is at least the second.
#[inline(always)]
pub(crate) fn at_least(values: Lanes<f64>, least: Lanes<f64>) -> u8 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128, __m128d, _mm_cmpge_pd, _mm_movemask_ps, _mm_shuffle_ps};
        let [values, least]: [[__m128d; 4]; 2] = bytemuck::cast([values.0, least.0]);
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let passed = |at: usize| bytemuck::cast::<_, __m128>(_mm_cmpge_pd(values[at], least[at]));
            let four = |at: usize| _mm_movemask_ps(_mm_shuffle_ps::<0b1000_1000>(passed(at), passed(at + 1)));
            (four(0) | four(2) << 4) as u8
        }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every 64-bit ARM processor has NEON.
    unsafe {
        super::neon::lanes_at_least(values.0, least.0)
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    (0..LANES).fold(0, |bits, lane| bits | u8::from(values.0[lane] >= least.0[lane]) << lane)
}

/// The same for integers below 2^63, where it is mostly so in no lane.
#[inline(always)]
pub(crate) fn reaching(values: Lanes<u64>, least: Lanes<u64>) -> u8 {
    let gaps = Lanes::from_fn(|lane| values.0[lane].wrapping_sub(least.0[lane]));
    if gaps.0.iter().fold(u64::MAX, |all, gap| all & gap) >> 63 == 1 {
        return 0;
    }
    gaps.0.iter().rev().fold(0, |bits, gap| bits << 1 | (!gap >> 63) as u8)
}

#[inline(always)]
pub(crate) fn sum<T: Copy + Default + AddAssign>(vectors: &[T], names: &[impl Copy + Into<u32>]) -> T {
    let (groups, rest) = names.as_chunks::<CHAINS>();
    let mut total = T::default();
    for &name in rest {
        total += vectors[name.into() as usize];
    }
    for groups in groups.chunks(CHAIN) {
        let [mut a, mut b, mut c, mut d] = [T::default(); CHAINS];
        for &[first, second, third, fourth] in groups {
            a += vectors[first.into() as usize];
            b += vectors[second.into() as usize];
            c += vectors[third.into() as usize];
            d += vectors[fourth.into() as usize];
        }
        a += b;
        c += d;
        a += c;
        total += a;
    }
    total
}

/// The most relative error of such a sum of so many positive f64: half a unit in the last place for
/// each addition that a term passes through.
pub(crate) fn sum_error(terms: usize) -> f64 {
    let additions = (terms / CHAINS).min(CHAIN) + 2 + terms.div_ceil(CHAINS * CHAIN) + CHAINS;
    additions as f64 * f64::EPSILON / 2.0
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn sums_in_f64_stay_within_their_error(
            lines in vec(any::<[u64; LANES]>(), 20),
            names in vec(0..20u32, 1..700),
        ) {
            let exact: Vec<Lanes<u64>> = lines.iter().map(|line| Lanes(line.map(|value| value >> 11))).collect();
            let rough: Vec<Lanes<f64>> = exact.iter().map(|line| Lanes(line.0.map(|value| value as f64))).collect();
            let (total, estimate) = (sum(&exact, &names), sum(&rough, &names));
            for lane in 0..LANES {
                prop_assert_eq!(total.0[lane], names.iter().map(|&name| exact[name as usize].0[lane]).sum::<u64>());
                let error = (estimate.0[lane] as u64).abs_diff(total.0[lane]) as f64;
                prop_assert!(error <= sum_error(names.len()) * total.0[lane] as f64);
                prop_assert_eq!(at_least(rough[0], rough[1]) >> lane & 1 == 1, rough[0].0[lane] >= rough[1].0[lane]);
            }
        }
    }
}
