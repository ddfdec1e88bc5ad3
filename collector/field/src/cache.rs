//! Hints to the processor and the system. In a large network a transmission's time is that of its cache misses.
//!
//! This is for SimVal's own crates, and is no promise.

const LINE_BYTES: usize = 64;

/// So many nodes take a megabyte or so. With more, prefetching pays.
pub const CACHED_NODES: usize = 2000;

/// Asks for the cache lines that hold `value`, so that several misses overlap.
#[inline]
pub fn prefetch<T: ?Sized>(value: &T) {
    let (start, bytes) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    let skew = if align_of_val(value) < LINE_BYTES { start.addr() % LINE_BYTES } else { 0 };
    for offset in (0..skew + bytes).step_by(LINE_BYTES) {
        prefetch_line(start.wrapping_sub(skew).wrapping_add(offset));
    }
}

/// Asks for the cache line that holds `address`.
#[inline]
pub fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads and writes nothing, whatever the address, and every x86-64 has the instruction.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Collects an item for each node. On Linux a large table gets huge pages, or each look at it would miss the TLB too.
pub fn table<T>(items: impl ExactSizeIterator<Item = T>) -> Vec<T> {
    let mut table = Vec::with_capacity(items.len());
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE_BYTES: usize = 2 << 20;
        let room = table.spare_capacity_mut();
        let start = room.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE_BYTES);
        let bytes = size_of_val(room).saturating_sub(skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
        if bytes > 0 {
            // SAFETY: the range lies within the vector's allocation, and this advice changes no content or mapping.
            unsafe { libc::madvise(start.wrapping_add(skipped).cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
    table.extend(items);
    table
}
