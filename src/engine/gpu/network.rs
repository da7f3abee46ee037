//! What stays on the device from one query to the next: a network's neighbour lists and, while they fit,
//! the bitset rows of all its nodes.
//!
//! They belong to the engine and go with it. A device serves one job at a time and holds one network, so
//! runs side by side do not multiply its memory.

use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};

use super::axis::Numbering;
use super::device::hold_out::HeldOut;
use super::device::lists::DeviceLists;
use super::producers::pack::RowPanel;
use super::sweep::BlockBuffers;
use super::{Gpu, GpuTuning};
use crate::engine::layout::{Layout, Position};
use crate::error::Result;

/// What one engine keeps on the device.
#[derive(Default)]
pub(in crate::engine) struct Residence<'a> {
    network: Arc<Mutex<Network>>,
    /// How its graph came from one that other engines share.
    pub held_out: Option<HeldOut<'a>>,
    /// If the budget leaves only so many bytes for a device that shares the host's memory; and the nodes and the links
    /// that must do with those.
    pub room: Option<[usize; 3]>,
}

/// The network that is on the device. It is dropped when another engine claims that.
pub(super) type Occupant = Weak<Mutex<Network>>;

#[derive(Default)]
pub(super) struct Network {
    lists: Option<DeviceLists>,
    whole: Option<ResidentRows>,
    scratch: BlockBuffers,
    /// The sizes that it was cut to.
    tuning: Option<GpuTuning>,
}

/// The bitsets of all columns that have links, with a bit for each node that can be a common neighbour.
pub(super) struct ResidentRows {
    pub bits: Numbering,
    pub columns: Numbering,
    pub panels: Vec<RowPanel>,
}

/// A lock on the device, with the network of the engine that holds it.
pub(in crate::engine) struct Claim<'a> {
    pub(super) gpu: &'a Gpu,
    network: MutexGuard<'a, Network>,
    held_out: Option<HeldOut<'a>>,
    _device: MutexGuard<'a, Occupant>,
}

impl Gpu {
    /// Waits for the device.
    pub(in crate::engine) fn claim<'a>(&'a self, residence: &'a Residence) -> Claim<'a> {
        self.move_in(self.occupant.lock(), residence)
    }

    /// The device, unless another job has it.
    pub(in crate::engine) fn try_claim<'a>(&'a self, residence: &'a Residence) -> Option<Claim<'a>> {
        Some(self.move_in(self.occupant.try_lock()?, residence))
    }

    fn move_in<'a>(&'a self, mut device: MutexGuard<'a, Occupant>, residence: &'a Residence) -> Claim<'a> {
        let earlier = std::mem::replace(&mut *device, Arc::downgrade(&residence.network)).upgrade();
        if let Some(earlier) = earlier.filter(|earlier| !Arc::ptr_eq(earlier, &residence.network)) {
            *earlier.lock() = Network::default();
        }
        let (mut network, mut tuning) = (residence.network.lock(), *self.largest.lock());
        while let Some([bytes, nodes, links]) = residence.room.filter(|_| self.adapter.shares_memory())
            && let Some(halved) = tuning.halved().filter(|_| tuning.device_bytes(nodes, links) > bytes)
        {
            tuning = halved;
        }
        *self.tuning.lock() = tuning;
        if network.tuning != Some(tuning) {
            *network = Network { tuning: Some(tuning), ..Network::default() };
        }
        Claim { gpu: self, network, held_out: residence.held_out, _device: device }
    }
}

impl Residence<'_> {
    /// Whether the lists are on the device, or a job is seeing to that.
    pub fn is_loaded(&self) -> bool {
        self.network.try_lock().is_none_or(|network| network.lists.is_some())
    }
}

impl Claim<'_> {
    pub(super) fn has_all_rows(&self) -> bool {
        self.network.whole.is_some()
    }

    /// How many of some rows can have their lists on the device together.
    pub(super) fn portion(&self, layout: &Layout, rows: &[Position]) -> usize {
        let nodes = rows.iter().map(|&x| layout.nodes[x]);
        self.network
            .lists
            .as_ref()
            .map_or(rows.len(), |lists| lists.portion(self.gpu, &layout.adjacency, nodes))
    }

    /// Sends the lists unless they are there. Packs all rows too, if they fit and that `pays`.
    pub(super) fn load(
        &mut self,
        layout: &Layout,
        pays: bool,
    ) -> Result<(&DeviceLists, Option<&ResidentRows>, &mut BlockBuffers)> {
        let (gpu, Network { lists, whole, scratch, .. }) = (self.gpu, &mut *self.network);
        let send = || match self.held_out.filter(|held_out| held_out.pays(gpu, layout)) {
            Some(held_out) => held_out.lists(gpu, &layout.adjacency),
            None => gpu.upload_lists(&layout.adjacency),
        };
        let sent = lists.take().map_or_else(send, Ok)?;
        let lists = &*lists.insert(sent);
        if whole.is_none() && pays && gpu.tuning().resident_panels(layout).is_some() {
            let bits = Numbering::new(gpu, layout, layout.middles().iter().collect())?;
            let columns = Numbering::new(gpu, layout, layout.columns().iter().collect())?;
            let nodes = columns.positions.chunks(gpu.tuning().panel_nodes(bits.words()));
            let pack = |nodes| {
                let mut panel = gpu.pack((layout, lists), &bits, nodes, None)?;
                panel.axis.lists.retain(|_| !lists.shards.is_empty());
                Ok(panel)
            };
            let panels = nodes.map(pack).collect::<Result<_>>()?;
            *whole = Some(ResidentRows { bits, columns, panels });
        }
        Ok((lists, whole.as_ref(), scratch))
    }
}
