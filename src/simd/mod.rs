//! The vector kernels, and nearly all of the crate's `unsafe`.
//!
//! Each kernel is written once in portable Rust, with a thin layer for each instruction set that
//! does better. They work on plain arrays, and know nothing of networks.

pub(crate) mod adder;
mod hints;
pub(crate) mod kernel;
pub(crate) mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
pub(crate) mod planes;
pub(crate) mod tile;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(test)]
pub(crate) use hints::with_vectors_of;
pub(crate) use hints::{
    KEPT_HEAP, PREFETCHES, counted_ones, keep_heap_in_huge_pages, ones, prefetch, room_if_available,
    room_in_huge_pages, top_bits, widest, zeros_in_huge_pages,
};
pub(crate) use kernel::Kernel;
