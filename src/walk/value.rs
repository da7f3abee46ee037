//! What a frontier holds for a node, and the numbers that it is multiplied by.

use std::ops::AddAssign;

use bytemuck::{Pod, Zeroable};

use crate::simd::lanes::{LANES, Lanes};

/// One number that is not negative for each source of a block. Each source has a *lane*.
pub(crate) trait Vector: Copy + Default + Zeroable + AddAssign {
    type Lane: Copy + Send;
    const IS_BLOCK: bool = size_of::<Self>() > size_of::<Self::Lane>();

    /// A value in one lane, and 0 in the others.
    #[inline(always)]
    fn in_lane(lane: usize, value: Self::Lane) -> Self {
        let mut vector = Self::default();
        *vector.lane_mut(lane) = value;
        vector
    }

    fn lane(&self, lane: usize) -> Self::Lane;
    fn lane_mut(&mut self, lane: usize) -> &mut Self::Lane;
    fn is_zero(&self) -> bool;
    fn times(self, factor: impl Factor<Self::Lane>) -> Self;
}

macro_rules! single_lane {
    ($number:ty, $is_zero:expr) => {
        impl Vector for $number {
            type Lane = Self;

            #[inline(always)]
            fn lane_mut(&mut self, _: usize) -> &mut Self {
                self
            }

            #[inline(always)]
            fn lane(&self, _: usize) -> Self {
                *self
            }

            #[inline(always)]
            fn is_zero(&self) -> bool {
                $is_zero(*self)
            }

            #[inline(always)]
            fn times(self, factor: impl Factor<Self>) -> Self {
                factor.apply(self)
            }
        }
    };
}

single_lane!(f64, |value: f64| value.to_bits() == 0);
single_lane!(u128, |value: u128| value == 0);

impl<T: Pod + Default + AddAssign + Send> Vector for Lanes<T> {
    type Lane = T;

    #[inline(always)]
    fn lane_mut(&mut self, lane: usize) -> &mut T {
        &mut self.0[lane % LANES]
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> T {
        self.0[lane % LANES]
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        bytemuck::cast_slice::<T, u64>(&self.0).iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    fn times(mut self, factor: impl Factor<T>) -> Self {
        for lane in 0..LANES {
            self.0[lane] = factor.apply(self.0[lane]);
        }
        self
    }
}

/// Multiplies numbers of type `T`. A product that is no whole number is rounded down.
pub(crate) trait Factor<T>: Copy {
    fn apply(self, value: T) -> T;
}

impl Factor<f64> for f64 {
    #[inline(always)]
    fn apply(self, value: f64) -> f64 {
        self * value
    }
}

impl Factor<u64> for u64 {
    #[inline(always)]
    fn apply(self, value: u64) -> u64 {
        self * value
    }
}

impl Factor<u128> for u64 {
    #[inline(always)]
    fn apply(self, value: u128) -> u128 {
        u128::from(self) * value
    }
}

/// A number from 0 to 1 in fixed point, with 24 bits after the point.
#[derive(Debug, Clone, Copy, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Q24(pub u32);

impl Q24 {
    pub const BITS: u32 = 24;
}

impl Factor<u64> for Q24 {
    /// In two products of 32 bits by 32, which vector units and shaders have.
    #[inline(always)]
    fn apply(self, value: u64) -> u64 {
        let (high, low, factor) = (value >> 32, value & 0xffff_ffff, u64::from(self.0));
        ((high * factor) << (32 - Self::BITS)) + ((low * factor) >> Self::BITS)
    }
}

/// The same with 63 bits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Q63(pub u64);

impl Q63 {
    pub const BITS: u32 = 63;
}

impl Factor<u128> for Q63 {
    #[inline(always)]
    fn apply(self, value: u128) -> u128 {
        let (high, low, factor) = (value >> 64, value & u128::from(u64::MAX), u128::from(self.0));
        ((high * factor) << (64 - Self::BITS)) + ((low * factor) >> Self::BITS)
    }
}
