//! The factors of walk programs, and the numbers that they multiply, as the shaders have them.

use crate::engine::gpu::device::shader::LaneType;
use crate::walk::{Factor, Q24, Q63};

/// No float above 0 is sent as less.
const SMALLEST: f64 = 1e-30;

/// A factor that the shaders know, with the numbers that it multiplies.
pub(in crate::engine) trait DeviceFactor: Factor<Self::Number> {
    type Number: Copy;
    const LANE: LaneType;
    const IS_FRACTION: bool = false;

    fn bits(self) -> u64;
    fn number_bits(number: Self::Number) -> u128;

    /// Only one kind of factor can be the weight of an entry.
    fn as_weights(weights: &[Self]) -> &[u32] {
        assert!(weights.is_empty());
        &[]
    }
}

impl DeviceFactor for f64 {
    type Number = f64;
    const LANE: LaneType = LaneType::Float;

    fn bits(self) -> u64 {
        if self == 0.0 { 0 } else { (self.max(SMALLEST) as f32).to_bits().into() }
    }

    fn number_bits(number: f64) -> u128 {
        number.bits().into()
    }
}

impl DeviceFactor for Q24 {
    type Number = u64;
    const LANE: LaneType = LaneType::Bits64;

    fn bits(self) -> u64 {
        self.0.into()
    }

    fn number_bits(number: u64) -> u128 {
        number.into()
    }

    fn as_weights(weights: &[Self]) -> &[u32] {
        bytemuck::cast_slice(weights)
    }
}

impl DeviceFactor for u64 {
    type Number = u128;
    const LANE: LaneType = LaneType::Bits128;

    fn bits(self) -> u64 {
        self
    }

    fn number_bits(number: u128) -> u128 {
        number
    }
}

impl DeviceFactor for Q63 {
    type Number = u128;
    const LANE: LaneType = LaneType::Bits128;
    const IS_FRACTION: bool = true;

    fn bits(self) -> u64 {
        self.0
    }

    fn number_bits(number: u128) -> u128 {
        number
    }
}
