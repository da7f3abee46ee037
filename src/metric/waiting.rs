//! Scores that wait to be placed among the edges of a large histogram.
//!
//! Placing one takes four reads from tables that are far larger than the cache. So the edges are cut into *parts*,
//! and a score waits with the others of its part. They are placed together, and share most of their cache misses.

use super::bin_edges::{BinEdges, Gaps};
use crate::simd::prefetch;

/// With fewer edges the tables stay in the cache. Tests take this way on small networks too.
const MANY_EDGES: usize = if cfg!(test) { 1 << 4 } else { 1 << 16 };
const PARTS: usize = 256;
const AHEAD: usize = 16;

pub(super) struct Waiting {
    /// For each stretch of the edges' buckets, its part. A stretch has 2 to the power of `shift` of them.
    part_of: Vec<u8>,
    shift: u32,
    parts: Vec<Vec<f64>>,
}

impl Waiting {
    /// `None` where waiting does not pay. All the `users` together take the room of the [`Gaps`], which are not
    /// there meanwhile.
    pub fn new(edges: &BinEdges, users: usize) -> Option<Self> {
        let (count, buckets) = (edges.scores().len(), edges.buckets());
        let room = count * Gaps::POSITIVE_BYTES / size_of::<f64>() / users.max(8) / PARTS;
        let shift = (buckets.len() / (32 * PARTS)).max(1).ilog2();
        (count >= MANY_EDGES).then(|| Self {
            part_of: buckets
                .iter()
                .step_by(1 << shift)
                .map(|&under| (under as usize * PARTS / (count + 1)) as u8)
                .collect(),
            shift,
            parts: (0..PARTS).map(|_| Vec::with_capacity(room.max(2))).collect(),
        })
    }

    /// Hands `place` each part that is full.
    #[inline]
    pub fn add(
        &mut self,
        edges: &BinEdges,
        estimates: impl Iterator<Item = f64>,
        mut place: impl FnMut(&[f64]),
    ) {
        for estimate in estimates {
            let part = &mut self.parts[usize::from(self.part_of[edges.bucket_of(estimate) >> self.shift])];
            part.push(estimate);
            // The processor follows far fewer streams than there are parts.
            prefetch(part.as_ptr().wrapping_add(part.len() + AHEAD));
            if part.len() == part.capacity() {
                place(part);
                part.clear();
            }
        }
    }

    /// Hands it all the rest.
    pub fn finish(self, place: impl FnMut(&[f64])) {
        self.parts.iter().map(Vec::as_slice).for_each(place);
    }
}
