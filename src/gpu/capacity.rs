//! A device's limits on one dispatch.

/// A sector: the smallest unit that a card fetches from memory.
pub const SECTOR_BYTES: usize = 32;

#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    pub buffers: usize,
    /// The most threads in a workgroup, rounded down to a power of two.
    pub threads: usize,
    pub workgroup_bytes: usize,
    /// The most that one binding holds. A longer array lies in pages of this size, which are bound side by side.
    pub page_bytes: usize,
}

/// The limits that every device meets.
impl Default for Capacity {
    fn default() -> Self {
        Self::of(&wgpu::Limits::default())
    }
}

impl Capacity {
    /// What every current card allows.
    #[cfg(test)]
    pub const OF_A_CARD: Self = Self { buffers: 28, threads: 1024, workgroup_bytes: 32 << 10, page_bytes: 1 << 30 };
    /// Every kernel can run with this many arrays in a dispatch.
    pub const LEAST_BUFFERS: usize = 8;
    /// More buffers are of no use: eight pages of each array already exceed what a shader can index.
    const MOST_BUFFERS: usize = 64;
    /// Pages are a multiple of this size, so that whole vectors of any type fit.
    const PAGE_ALIGN: usize = 256;

    pub fn of(limits: &wgpu::Limits) -> Self {
        let threads = limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x).min(1024);
        let binding = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(u32::MAX.into()) as usize;
        // The uniform buffer of `params` takes a slot too, on devices where all kinds of buffer share one limit.
        let places = limits.max_buffers_and_acceleration_structures_per_shader_stage.saturating_sub(1);
        Self {
            buffers: (limits.max_storage_buffers_per_shader_stage.min(places) as usize).min(Self::MOST_BUFFERS),
            threads: 1 << threads.max(1).ilog2(),
            workgroup_bytes: limits.max_compute_workgroup_storage_size as usize,
            page_bytes: binding / Self::PAGE_ALIGN * Self::PAGE_ALIGN,
        }
    }

    /// The most pages that one array may have, such that every kernel can still bind all its arrays.
    pub fn most_pages(&self) -> usize {
        (self.buffers / Self::LEAST_BUFFERS).max(1)
    }

    /// The largest array of values of this size whose pages every kernel can bind, and that an `i32` can index.
    pub fn largest_array(&self, value_bytes: usize) -> u64 {
        (self.most_pages() as u64 * self.page_bytes as u64).min(i32::MAX as u64 * value_bytes as u64)
    }
}
