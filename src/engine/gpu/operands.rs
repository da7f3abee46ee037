//! Bitset rows on the device, cut into chunks of words so that no dispatch loops for long.

use std::ops::Range;

use bytemuck::Pod;
use wgpu::Buffer;

use super::Gpu;
use crate::error::Result;

pub(super) struct Chunk {
    pub words: Range<usize>,
    pub buffer: Buffer,
}

impl Gpu {
    /// Uploads quads of rows or strips of columns, each a slice by word.
    pub(super) fn upload_bits<'a, T: Pod>(
        &self,
        groups: impl Iterator<Item = &'a [T]> + Clone,
    ) -> Result<Vec<Chunk>> {
        let length = groups.clone().next().map_or(0, <[T]>::len);
        let chunk = |start: usize| {
            let words = start..length.min(start + self.tuning.chunk_words);
            let parts: Vec<&[T]> = groups.clone().map(|group| &group[words.clone()]).collect();
            Ok(Chunk { buffer: self.device.upload(&parts.concat())?, words })
        };
        (0..length).step_by(self.tuning.chunk_words).map(chunk).collect()
    }
}
