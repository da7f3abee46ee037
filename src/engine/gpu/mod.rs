//! `gpu`: the bitset method in compute shaders, with the whole job on the device.
//!
//! It costs n³/2 bit-pairs, as `cpu-dense` does. The host sends the neighbour lists and takes back the
//! result, so its work grows with the links and not with the pairs. The device deals in integers, and
//! uses floats only to filter; the host computes every score. No driver is trusted: each submission
//! proves that it finished, and samples of it are counted again on the CPU.
//!
//! | part | its job |
//! | --- | --- |
//! | `self_test`, `trial` | whether a device is right, and how fast it is |
//! | `search`, `pairs` | a query, or given pairs, cut into panels of bitset rows |
//! | `network`, `lists`, `tuning` | the lists and panels that stay on the device, and their sizes |
//! | `reduce`, `dense` | one panel against another, reduced on the device or returned whole |
//! | `sweep`, `ledger` | what those two share, and which pairs have yet to reach the consumer |
//! | `hold_out`, `pack`, `count`, `mask`, `select`, `sum`, `tally` | the stages, each the twin of a file in `shaders/` |
//! | `device`, `commands`, `shader`, `adapter` | wgpu |

mod adapter;
mod baseline;
mod block;
mod commands;
mod count;
mod dense;
mod device;
#[cfg(test)]
mod faults;
mod hold_out;
mod ledger;
mod lists;
mod mask;
mod method;
mod network;
mod pack;
mod pairs;
mod reduce;
mod search;
mod select;
mod self_test;
mod shader;
mod sum;
mod survivors;
mod sweep;
mod tally;
#[cfg(test)]
mod tests;
mod trial;
mod tuning;

use std::sync::OnceLock;

use parking_lot::Mutex;

pub(crate) use adapter::{Adapter, NO_ADAPTER, adapters, find_adapters};
use block::Pace;
use device::Device;
pub(crate) use device::Traffic;
pub(crate) use hold_out::{HeldOut, Original};
pub(super) use method::Shaders;
use network::Occupant;
pub(super) use network::Residence;
use search::Search;
pub(super) use shader::{Shape, Total};
pub(crate) use tuning::GpuTuning;

use crate::error::{Error, Result};
use crate::host::Host;
use crate::note::NoteKind;
use crate::random::{Purpose, Random};

/// What a submission should take. Windows resets a GPU that is busy for two seconds.
const TARGET_SECONDS: f64 = 0.1;
/// A software adapter has no watchdog, so only the wait for a cancelled job limits its submissions. Each
/// costs the host half a millisecond.
const SOFTWARE_TARGET_SECONDS: f64 = 2.0;

/// The words of tiles, and of single pairs in blocks and in lists, that a submission may take.
struct Paces {
    counted: Pace,
    summed: Pace,
    listed: Pace,
}

/// A device that has passed its self-test.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: Device,
    tuning: GpuTuning,
    /// The tile shape for each [`Total`].
    shapes: Mutex<[Shape; 2]>,
    paces: Mutex<Paces>,
    /// The bit-pairs a second that its trial has found.
    rate: OnceLock<std::result::Result<f64, String>>,
    /// Locked by the one job that may use the device.
    occupant: Mutex<Occupant>,
    spot_checks: Mutex<Random>,
}

impl Gpu {
    /// Opens the first of some cards that passes its self-test, trying each through all its APIs. A software
    /// adapter never stands in for hardware that has failed.
    pub fn open(cards: &[Adapter], tuning: &GpuTuning, host: &Host) -> Result<Self> {
        let alike = cards.iter().filter(|card| card.is_software() == cards[0].is_software());
        let mut failure = None;
        for adapter in alike.flat_map(|card| std::iter::once(card).chain(&card.others)) {
            if let Some(error) = &failure {
                let (name, api) = (adapter.name(), adapter.api());
                host.warn(NoteKind::Backend, format!("{error}; trying {name} ({api})"));
            }
            match Self::open_one(adapter, tuning) {
                Ok(gpu) => return Ok(gpu),
                Err(error) => failure = Some(error),
            }
        }
        Err(failure.unwrap_or_else(|| Error::Gpu(NO_ADAPTER.to_owned())))
    }

    fn open_one(adapter: &Adapter, tuning: &GpuTuning) -> Result<Self> {
        let seconds = if adapter.is_software() { SOFTWARE_TARGET_SECONDS } else { TARGET_SECONDS };
        let (single, shapes) = (Pace::new(1 << 21, seconds), Shape::by_promise(adapter.is_software()));
        let device = Device::open(adapter, tuning)?;
        let gpu = Self {
            tuning: GpuTuning {
                panel_bytes: tuning.panel_bytes.min(device.binding_bytes()),
                ..tuning.clone()
            },
            device,
            adapter: adapter.clone(),
            shapes: Mutex::new([shapes[0]; 2]),
            paces: Mutex::new(Paces { counted: Pace::new(1 << 15, seconds), summed: single, listed: single }),
            rate: OnceLock::new(),
            occupant: Mutex::default(),
            spot_checks: Mutex::new(Random::new(0, Purpose::SpotCheck, 0)),
        };
        gpu.self_test(&tuning.shape.map_or(shapes.to_vec(), |shape| vec![shape]))?;
        Ok(gpu)
    }

    fn shape(&self, total: Total) -> Shape {
        self.shapes.lock()[total as usize]
    }

    pub(super) fn traffic(&self) -> Traffic {
        *self.device.traffic.lock()
    }

    /// Places under `count`, for spot checks.
    fn draw<const N: usize>(&self, count: usize) -> [usize; N] {
        let mut random = self.spot_checks.lock();
        std::array::from_fn(|_| random.index(count))
    }
}
