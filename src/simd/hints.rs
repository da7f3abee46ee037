//! Vector instructions and memory hints, for loops that are written once, in plain Rust.

#[cfg(test)]
thread_local! {
    static MOST_BITS: std::cell::Cell<u32> = const { std::cell::Cell::new(u32::MAX) };
}

/// Runs `work` with no vector of [`widest`] wider than so many bits, on this thread.
#[cfg(test)]
pub(crate) fn with_vectors_of(bits: u32, work: impl FnOnce()) {
    let before = MOST_BITS.replace(bits);
    work();
    MOST_BITS.set(before);
}

/// Runs `work` with the widest vectors that the processor has. Only what is inlined gains.
#[inline(always)]
pub(crate) fn widest<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,lzcnt,popcnt")]
        fn with_avx512<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        #[target_feature(enable = "avx2,bmi1,lzcnt,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }

        #[cfg(test)]
        let most_bits = MOST_BITS.get();
        #[cfg(not(test))]
        let most_bits = u32::MAX;
        use std::arch::is_x86_feature_detected as has;
        if most_bits >= 256 && has!("avx2") && has!("bmi1") && has!("lzcnt") && has!("popcnt") {
            if most_bits >= 512 && has!("avx512f") && has!("avx512bw") && has!("avx512dq") && has!("avx512vl")
            {
                // SAFETY: all that this function enables has just been detected.
                return unsafe { with_avx512(work) };
            }
            // SAFETY: the same.
            return unsafe { with_avx2(work) };
        }
    }
    work()
}

/// More prefetches at once than this only wait for each other.
pub(crate) const PREFETCHES: usize = 24;

/// Asks for a cache line that will be read soon. Any address will do.
#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(_address.cast()) }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch reads nothing and cannot fault.
    unsafe {
        std::arch::asm!("prfm pldl2keep, [{0}]", in(reg) _address, options(readonly, nostack, preserves_flags))
    };
}

/// Zeros for a large table. Linux is asked for huge pages, since with small ones each random read is a
/// miss in the TLB too, and filling the table is a page fault every 4 KiB.
pub(crate) fn zeros_in_huge_pages<T: bytemuck::Zeroable>(count: usize) -> Vec<T> {
    in_huge_pages(bytemuck::zeroed_vec(count))
}

/// An empty vector with room for so many items, in the same way.
pub(crate) fn room_in_huge_pages<T>(count: usize) -> Vec<T> {
    in_huge_pages(Vec::with_capacity(count))
}

/// The same for a count that is only a guess. If so much cannot be had, the vector has no room yet.
pub(crate) fn room_if_available<T>(count: usize) -> Vec<T> {
    let mut room = Vec::new();
    _ = room.try_reserve_exact(count);
    in_huge_pages(room)
}

fn in_huge_pages<T>(items: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    ask_for_huge_pages(items.as_ptr().cast(), size_of::<T>() * items.capacity());
    items
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: *const u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = start.align_offset(HUGE_PAGE);
    let bytes = bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: this advice, taken or not, changes no byte at any address.
        unsafe { libc::madvise(start.wrapping_add(skipped).cast_mut().cast(), bytes, libc::MADV_HUGEPAGE) };
    }
}

/// The start of the heap that [`keep_heap_in_huge_pages`] holds on to.
pub(crate) const KEPT_HEAP: usize = 120 << 20;

/// Has glibc reuse the start of its heap for large tables too, and asks for that in huge pages. Otherwise it
/// maps each table afresh, and page faults are a quarter of a short job. This is for the whole process, so
/// only the command does it.
pub(crate) fn keep_heap_in_huge_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const PARTS: usize = 4;
        // SAFETY: these calls only set limits of the allocator, under its lock.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, (KEPT_HEAP / PARTS + (1 << 20)) as i32);
            libc::mallopt(libc::M_TRIM_THRESHOLD, (KEPT_HEAP + (8 << 20)) as i32);
        }
        // They stay untouched, and so take no memory.
        let parts = std::hint::black_box([(); PARTS].map(|()| Vec::<u8>::with_capacity(KEPT_HEAP / PARTS)));
        let first = parts[0].as_ptr();
        if parts[PARTS - 1].as_ptr().addr().wrapping_sub(first.addr()) < KEPT_HEAP {
            ask_for_huge_pages(first, KEPT_HEAP);
        }
    }
}

/// The set bits of a word, lowest first.
#[inline]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        at
    })
}

/// The same with a known length, so that a vector which takes them checks its room once. It is for code that is
/// compiled with a popcount instruction.
#[inline(always)]
pub(crate) fn counted_ones(mut bits: u64) -> impl Iterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let at = bits.trailing_zeros() as usize % 64;
        bits &= bits.wrapping_sub(1);
        at
    })
}

/// The top bit of each byte.
#[inline(always)]
pub(crate) fn top_bits(bytes: [u8; 32]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{__m128i, _mm_movemask_epi8};
        let [low, high]: [__m128i; 2] = bytemuck::cast(bytes);
        // SAFETY: every x86-64 processor has SSE2.
        unsafe { _mm_movemask_epi8(low) as u32 | (_mm_movemask_epi8(high) as u32) << 16 }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: every 64-bit ARM processor has NEON.
    unsafe {
        super::neon::top_bits(bytes)
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    top_bits_portable(bytes)
}

#[cfg(any(test, not(any(target_arch = "x86_64", target_arch = "aarch64"))))]
#[inline(always)]
fn top_bits_portable(bytes: [u8; 32]) -> u32 {
    // The product gathers one bit from each byte of a word in its highest byte.
    let gather = |word: &[u8; 8]| {
        ((u64::from_le_bytes(*word) & 0x8080_8080_8080_8080).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    };
    bytes.as_chunks().0.iter().rev().fold(0, |bits, word| bits << 8 | gather(word))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn top_bits_come_in_the_order_of_the_bytes() {
        for bits in (0..32).map(|at| 1 << at).chain([0, u32::MAX, 0x9e37_79b9]) {
            let bytes = std::array::from_fn(|at| if bits >> at & 1 == 1 { 0xff } else { 0x7f });
            assert_eq!((top_bits(bytes), top_bits_portable(bytes)), (bits, bits));
        }
    }
}
