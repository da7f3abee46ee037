//! The training lists of an evaluation's runs, made on the device. Twin: `shaders/hold_out.wgsl`.
//!
//! The whole network goes up once. Each run then sends only the links that it holds out, and the device
//! copies the lists without them.

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;

use super::commands::Commands;
use super::lists::{DeviceLists, Pieces};
use super::shader::Shader;
use crate::engine::gpu::Gpu;
use crate::engine::layout::Layout;
use crate::error::Result;
use crate::graph::{self, Graph, Link};

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct HoldOutParams {
    pub first_piece: u32,
    pub shift: u32,
    pub length: u32,
}

/// A network of which several runs each hold out some links.
pub(crate) struct Original<'a> {
    graph: &'a Graph,
    /// For each shard of its lists, the pieces in it. They go up when the first run needs them.
    on_device: Mutex<Option<Vec<Pieces>>>,
}

/// What one run takes away from a network. The links are as the graph has them, and in order.
#[derive(Clone, Copy)]
pub(crate) struct HeldOut<'a> {
    pub original: &'a Original<'a>,
    pub links: &'a [Link],
}

impl<'a> Original<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, on_device: Mutex::new(None) }
    }
}

impl HeldOut<'_> {
    /// Whether the device can make this layout's lists, and that moves fewer bytes. Only a plain layout has
    /// the graph's own lists.
    pub(in crate::engine) fn pays(self, gpu: &Gpu, layout: &Layout) -> bool {
        let (all, lost) = (self.original.graph.link_count(), Layout::LINK_BYTES * self.links.len());
        let sent = lost + size_of::<u32>() * (layout.len() + 1);
        layout.is_plain()
            && sent <= gpu.device.binding_bytes().min(Layout::LINK_BYTES * layout.link_count())
            && 2 * Layout::LINK_BYTES * all <= gpu.tuning().resident_bytes
    }

    /// Makes `train`, the lists that are left, on the device.
    pub(in crate::engine) fn lists(self, gpu: &Gpu, train: &graph::Lists) -> Result<DeviceLists> {
        let (device, all, size) = (&gpu.device, self.original.graph.lists(), gpu.tuning().shard_entries);
        let mut on_device = self.original.on_device.lock();
        let send = || gpu.upload_lists(all)?.pieces(gpu, all, (0..).zip(0..all.len() as u32));
        let sources = on_device.take().map_or_else(send, Ok)?;
        let sources = on_device.insert(sources);

        let lost = graph::Lists::from_ordered_links(all.len(), self.links);
        let starts: Vec<u32> = lost.starts.iter().map(|&start| start as u32).collect();
        let (lost, starts) = (device.upload(&lost.entries)?, device.upload(&starts)?);
        let shards = train.entries.chunks(size).map(|shard| device.zeros(shard.len()));
        let shards = shards.collect::<Result<Vec<_>>>()?;
        for (from, source) in sources.iter().enumerate() {
            let (nodes, mut commands) = (source.places(), Commands::default());
            let (start, end) = (train.starts[nodes.start], train.starts[nodes.end]);
            // What is left of a shard can fall on both sides of a shard's edge.
            for (to, kept) in shards.iter().enumerate().take(end.div_ceil(size)).skip(start / size) {
                let buffers = [
                    ("pieces", &source.on_device),
                    ("entries", &source.entries),
                    ("lost", &lost),
                    ("lost_starts", &starts),
                    ("kept", kept),
                ];
                for pieces in source.of(nodes.clone()) {
                    let params = HoldOutParams {
                        first_piece: pieces.start as u32,
                        shift: (from * size).wrapping_sub(to * size) as u32,
                        length: size.min(train.entries.len() - to * size) as u32,
                    };
                    commands.run(Shader::HoldOut, &params, &buffers, [pieces.len(), 1]);
                }
            }
            device.run(commands)?;
        }
        Ok(DeviceLists { shards })
    }
}
