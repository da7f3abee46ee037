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
    /// The shaders, on a software adapter if there is no other.
    Gpu,
    /// The cheaper of the two CPU engines.
    Cpu,
    /// Bitset rows, counted by popcount or in bit slices, for dense networks.
    CpuDense,
    /// Wedge counting, for sparse networks.
    CpuSparse,
}

const NAMES: [(&str, Backend); 5] = [
    ("auto", Backend::Auto),
    ("gpu", Backend::Gpu),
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
