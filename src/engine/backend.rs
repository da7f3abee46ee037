//! The engines as the user picks them.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, choose, name_of};

/// Which engines may run. All give the same result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Backend {
    /// As [`Cpu`](Self::Cpu), and a hardware GPU where that pays. It needs no driver.
    #[default]
    Auto,
    /// The cheapest of the shaders, on a software adapter if there is no other.
    Gpu,
    /// The cheaper of the two CPU engines.
    Cpu,
    /// Bitset rows, counted by popcount or in bit slices, for dense networks.
    CpuDense,
    /// Wedge counting, for sparse networks.
    CpuSparse,
    /// As [`Gpu`](Self::Gpu), with popcount on bitset rows for the two-step indices.
    GpuDense,
    /// As [`Gpu`](Self::Gpu), with wedge counting for the two-step indices.
    GpuSparse,
}

impl Backend {
    /// Whether the device does all the counting.
    pub(crate) fn is_gpu(self) -> bool {
        matches!(self, Self::Gpu | Self::GpuDense | Self::GpuSparse)
    }
}

const NAMES: [(&str, Backend); 7] = [
    ("auto", Backend::Auto),
    ("gpu", Backend::Gpu),
    ("gpu-dense", Backend::GpuDense),
    ("gpu-sparse", Backend::GpuSparse),
    ("cpu", Backend::Cpu),
    ("cpu-dense", Backend::CpuDense),
    ("cpu-sparse", Backend::CpuSparse),
];

impl FromStr for Backend {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("backend", name, &NAMES, "")
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(name_of(self, &NAMES))
    }
}
