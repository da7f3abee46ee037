//! Neighbour lists on the device.
//!
//! They go up once, just as the graph holds them, in *shards* of equal length. A shader is then given one
//! small record for each *piece* of a list. Lists beyond the device's budget are sent a *portion* at a time,
//! and only a band's rows keep theirs.

use std::ops::Range;

use wgpu::Buffer;

use super::commands::{Commands, MAX_GROUPS};
use crate::engine::gpu::Gpu;
use crate::error::Result;
use crate::graph;

/// The entries of a list that one workgroup takes.
pub(in crate::engine) const PIECE_ENTRIES: usize = 1 << 14;

pub(in crate::engine) struct DeviceLists {
    /// There are none if the lists do not fit.
    pub shards: Vec<Buffer>,
}

/// The pieces of some nodes' lists that lie in one buffer of entries. There is at least one.
pub(in crate::engine) struct Pieces {
    pub entries: Buffer,
    pub on_device: Buffer,
    /// The node's place among those nodes, a start and an end; by place.
    pieces: Vec<[u32; 4]>,
}

impl Gpu {
    pub(in crate::engine) fn upload_lists(&self, lists: &graph::Lists) -> Result<DeviceLists> {
        let fits = self.tuning().keeps_lists(lists.entries.len());
        let shards = lists.entries.chunks(self.tuning().shard_entries).filter(|_| fits);
        Ok(DeviceLists { shards: shards.map(|shard| self.upload_shard(shard)).collect::<Result<_>>()? })
    }

    /// The submission frees the copy that the upload was staged in.
    fn upload_shard(&self, shard: &[u32]) -> Result<Buffer> {
        let buffer = self.device.upload(shard)?;
        self.device.run(Commands::default()).map(|_| buffer)
    }
}

impl DeviceLists {
    /// Reads back all their entries, which are so many.
    pub fn read(&self, gpu: &Gpu, entries: usize) -> Result<Vec<u32>> {
        let (size, mut commands) = (gpu.tuning().shard_entries, Commands::default());
        for (at, shard) in self.shards.iter().enumerate() {
            commands.read(shard, 0..size.min(entries - at * size));
        }
        Ok(gpu.device.run(commands)?.words)
    }

    /// How many of some nodes have their lists on the device together; at least one.
    pub fn portion(
        &self,
        gpu: &Gpu,
        graph: &graph::Lists,
        nodes: impl ExactSizeIterator<Item = u32>,
    ) -> usize {
        if !self.shards.is_empty() {
            return nodes.len();
        }
        let (mut entries, most) =
            (0, (gpu.tuning().panel_bytes / size_of::<u32>()).max(gpu.tuning().shard_entries));
        let fits = |&node: &u32| {
            entries += graph.span(node).len();
            entries <= most
        };
        nodes.take_while(fits).count().max(1)
    }

    /// The pieces of some nodes, each given with its place, by shard. `graph` has the same lists on the host.
    pub fn pieces(
        &self,
        gpu: &Gpu,
        graph: &graph::Lists,
        nodes: impl Iterator<Item = (u32, u32)>,
    ) -> Result<Vec<Pieces>> {
        let (device, size) = (&gpu.device, gpu.tuning().shard_entries);
        let (mut shards, mut gathered) = (self.shards.clone(), Vec::<u32>::new());
        let (mut by_shard, mut sent) = (Vec::<Vec<[u32; 4]>>::new(), 0);
        for (place, node) in nodes {
            let mut span = graph.span(node);
            while !span.is_empty() {
                let at = if self.shards.is_empty() { sent } else { span.start };
                let (shard, start) = (at / size, at % size);
                let length = span.len().min(PIECE_ENTRIES).min(size - start);
                by_shard.resize_with(by_shard.len().max(shard + 1), Vec::new);
                by_shard[shard].push([place, start as u32, (start + length) as u32, 0]);
                if self.shards.is_empty() {
                    gathered.extend(&graph.entries[span.start..][..length]);
                    sent += length;
                    if gathered.len() == size {
                        shards.push(gpu.upload_shard(&std::mem::take(&mut gathered))?);
                    }
                }
                span.start += length;
            }
        }
        if !gathered.is_empty() {
            shards.push(device.upload(&gathered)?);
        }
        let used = shards.into_iter().zip(by_shard).filter(|(_, pieces)| !pieces.is_empty());
        used.map(|(entries, pieces)| Ok(Pieces { entries, on_device: device.upload(&pieces)?, pieces }))
            .collect()
    }
}

impl Pieces {
    /// The pieces of some places, in stretches that one dispatch can take.
    pub fn of(&self, places: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let edge = |place: usize| self.pieces.partition_point(|piece| (piece[0] as usize) < place);
        let end = edge(places.end);
        (edge(places.start)..end).step_by(MAX_GROUPS).map(move |first| first..end.min(first + MAX_GROUPS))
    }

    /// From the first place that has a piece here to the last.
    pub fn places(&self) -> Range<usize> {
        self.pieces[0][0] as usize..self.pieces[self.pieces.len() - 1][0] as usize + 1
    }

    pub fn entry_count(&self) -> usize {
        self.pieces.iter().map(|&[_, start, end, _]| (end - start) as usize).sum()
    }
}
