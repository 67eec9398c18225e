//! Software prefetching, a little at a time, while a kernel works on what is in cache.
//! docs/performance.md has the measured gain.

/// A prefetch address that advances through memory. It may pass the end of its array.
#[derive(Clone, Copy)]
pub struct Prefetch {
    next: *const i8,
    step: usize,
}

impl Prefetch {
    /// Starts at entry `start`, and advances by `step` bytes at a time.
    #[inline(always)]
    pub fn new<T>(values: &[T], start: usize, step: usize) -> Self {
        Self { next: values.as_ptr().wrapping_add(start).cast(), step }
    }

    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn advance(&mut self) {
        // SAFETY: every x86-64 processor has SSE, and a prefetch of any address has no effect but on the caches.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(self.next);
        }
        self.next = self.next.wrapping_add(self.step);
    }
}
