//! `gpu`: the engines in compute shaders, with the whole job on the device.
//!
//! Popcount on bitset rows costs n³/2 bit-pairs, as `cpu-dense` does. The *sparse* producers follow the links:
//! wedges, products for the walk programs, and trees. The host sends the neighbour lists and takes back the
//! result, so its work grows with the links and not with the pairs. The device deals in integers, and
//! uses floats only to filter; the host computes every score. No driver is trusted: each submission
//! proves that it finished, and samples are counted again on the CPU.
//!
//! | part | its job |
//! | --- | --- |
//! | `method` | the GPU as one of the engines, and which producer it takes |
//! | `self_test`, `trial` | whether a device is right, and how fast it is |
//! | `search` | a query for popcount, cut into panels of rows and of columns |
//! | `sparse`, `batches` | one for a sparse producer, cut into whole rows |
//! | `network`, `tuning` | what stays on the device from query to query, and its sizes |
//! | `reducers` | from totals or cells to what the consumer needs: masking, selection and histograms |
//! | `sweep`, `ledger` | the steps that every block goes through, and which pairs have yet to reach the consumer |
//! | `producers` | from the network to those |
//! | `axis`, `block` | the rows and columns of a sweep, and the part that one submission takes |
//! | `device` | wgpu |
//!
//! A file that runs a shader names its *twin* in `shaders/`, with which it shares the layout of its buffers.

mod axis;
mod batches;
mod block;
mod device;
mod ledger;
mod method;
mod network;
mod producers;
mod reducers;
mod search;
mod self_test;
mod sparse;
mod sweep;
#[cfg(test)]
pub(super) mod tests;
mod trial;
mod tuning;

use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;

use block::SubmissionSize;
use device::GpuDevice;
pub(crate) use device::Traffic;
pub(crate) use device::adapter::{Adapter, NO_ADAPTER, adapters, find_adapters};
pub(crate) use device::hold_out::{HeldOut, Original};
pub(super) use device::shader::{TileShape, Total};
pub(super) use method::Shaders;
use network::Occupant;
pub(super) use network::Residence;
use search::GpuSearch;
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
struct SubmissionSizes {
    counted: SubmissionSize,
    summed: SubmissionSize,
    listed: SubmissionSize,
    /// And the loads of the sparse producers.
    loaded: SubmissionSize,
}

/// A device that has passed its self-test.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: GpuDevice,
    /// The sizes that the device has room for, and those of the job that has it.
    largest: Mutex<GpuTuning>,
    tuning: Mutex<GpuTuning>,
    /// For each kind of producer, whether it has passed its self-test.
    tested: [AtomicBool; 4],
    /// The tile shape for each [`Total`].
    shapes: Mutex<[TileShape; 2]>,
    paces: Mutex<SubmissionSizes>,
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
        let (single, shapes) =
            (SubmissionSize::new(1 << 21, seconds), TileShape::by_promise(adapter.is_software()));
        let device = GpuDevice::open(adapter, tuning)?;
        let tuning = GpuTuning { panel_bytes: tuning.panel_bytes.min(device.binding_bytes()), ..*tuning };
        let gpu = Self {
            largest: Mutex::new(tuning),
            tuning: Mutex::new(tuning),
            tested: Default::default(),
            device,
            adapter: adapter.clone(),
            shapes: Mutex::new([shapes[0]; 2]),
            paces: Mutex::new(SubmissionSizes {
                counted: SubmissionSize::new(1 << 15, seconds),
                summed: single,
                listed: single,
                loaded: SubmissionSize::new(1 << 24, seconds),
            }),
            rate: OnceLock::new(),
            occupant: Mutex::default(),
            spot_checks: Mutex::new(Random::new(0, Purpose::SpotCheck, 0)),
        };
        gpu.self_test(&tuning.shape.map_or(shapes.to_vec(), |shape| vec![shape]))?;
        Ok(gpu)
    }

    fn tuning(&self) -> GpuTuning {
        *self.tuning.lock()
    }

    /// Halves the buffers of a device that has run out of memory. Returns whether it can go on.
    fn make_do_with_less(&self) -> bool {
        let halved = self.tuning().halved().filter(|_| self.device.recovers());
        halved.inspect(|&halved| *self.largest.lock() = halved).is_some()
    }

    fn shape(&self, total: Total) -> TileShape {
        self.shapes.lock()[total as usize]
    }

    pub(super) fn traffic(&self) -> Traffic {
        *self.device.traffic.lock()
    }

    /// Random numbers under `count`, for spot checks.
    fn draw<const N: usize>(&self, count: usize) -> [usize; N] {
        let mut random = self.spot_checks.lock();
        std::array::from_fn(|_| random.index(count))
    }
}
