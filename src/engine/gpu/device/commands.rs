//! What one submission does: it clears buffers and runs shaders in order, and then copies words back.

use std::ops::Range;

use bytemuck::Pod;
use wgpu::Buffer;

use super::shader::Shader;

/// The bytes between two dispatches' parameters, which is the alignment that wgpu asks of a binding.
pub(in crate::engine) const PARAMS_BYTES: usize = 256;
/// The workgroups that a dispatch may have in one dimension.
pub(in crate::engine) const MAX_GROUPS: usize = 65_535;

/// Buffers by the names that a shader gives them.
pub(in crate::engine) type Bindings<'a> = [(&'static str, &'a Buffer)];

pub(in crate::engine) struct Dispatch {
    /// The words that are set to 0 before it.
    pub clears: Vec<(Buffer, Range<usize>)>,
    pub shader: Shader,
    pub buffers: Vec<(&'static str, Buffer)>,
    pub groups: [u32; 2],
}

/// Ranges are in 32-bit words.
#[derive(Default)]
pub(in crate::engine) struct Commands {
    /// Those that come after the last dispatch.
    pub clears: Vec<(Buffer, Range<usize>)>,
    pub dispatches: Vec<Dispatch>,
    pub params: Vec<u8>,
    pub reads: Vec<(Buffer, Range<usize>)>,
}

impl Commands {
    /// Sets words to 0.
    pub fn clear(&mut self, buffer: &Buffer, words: Range<usize>) {
        self.clears.extend((!words.is_empty()).then(|| (buffer.clone(), words)));
    }

    pub fn run<P: Pod>(&mut self, shader: Shader, params: &P, buffers: &Bindings, groups: [usize; 2]) {
        debug_assert!(groups.iter().all(|&count| count <= MAX_GROUPS));
        if groups.contains(&0) {
            return;
        }
        self.params.extend(bytemuck::bytes_of(params));
        self.params.resize(self.params.len().next_multiple_of(PARAMS_BYTES), 0);
        let buffers = buffers.iter().map(|&(name, buffer)| (name, buffer.clone())).collect();
        let clears = std::mem::take(&mut self.clears);
        self.dispatches.push(Dispatch { clears, shader, buffers, groups: groups.map(|count| count as u32) });
    }

    /// Copies words back, after all shaders have run. Returns where they will be in the output.
    pub fn read(&mut self, buffer: &Buffer, words: Range<usize>) -> Range<usize> {
        let start = self.words_read();
        let place = start..start + words.len();
        self.reads.extend((!words.is_empty()).then(|| (buffer.clone(), words)));
        place
    }

    pub fn words_read(&self) -> usize {
        self.reads.iter().map(|(_, words)| words.len()).sum()
    }

    /// The threads that must report their end, as the device's counter wraps them.
    pub fn threads(&self) -> u32 {
        let of = |Dispatch { shader, groups: [x, y], .. }: &Dispatch| shader.threads().wrapping_mul(x * y);
        self.dispatches.iter().map(of).fold(0, u32::wrapping_add)
    }
}
