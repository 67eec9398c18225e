//! The CPU backend's arrays.

use super::lanes::Real;
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::kernel::{Buffer, Immersion, Section};
use memmap2::MmapMut;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A memory-mapped array. Its pages are zeroed and aligned, and running out of them is an error instead of an abort.
#[derive(Default)]
struct Array {
    pages: Option<MmapMut>,
    used: Range<usize>,
}

impl Array {
    fn values_mut<T: bytemuck::Pod>(&mut self) -> &mut [T] {
        self.pages.as_mut().map_or(&mut [], |pages| bytemuck::cast_slice_mut(&mut pages[self.used.clone()]))
    }
}

pub struct Memory<T> {
    arrays: Vec<Array>,
    /// Working space for each thread, which grows to its size during the first step.
    scratch: Vec<Mutex<Vec<T>>>,
}

impl<T: Real> Memory<T> {
    pub fn new(threads: usize) -> Self {
        let scratch = (0..threads).map(|_| Mutex::default()).collect();
        Self { arrays: vec![Array::default()], scratch }
    }

    pub fn allocate(&mut self, bytes: usize) -> Result<Buffer> {
        // Fields that started at the same place in a page would compete for the same cache sets.
        let stagger = self.arrays.len() * 5 % 64 * 64;
        let pages = MmapMut::map_anon(stagger + bytes).map_err(|cause| {
            Error::Device(format!("cannot allocate {bytes} bytes: {cause}; free some memory or use a smaller grid"))
        })?;
        // Huge pages are only a speed-up, so a refusal does not matter.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        self.arrays.push(Array { pages: Some(pages), used: stagger..stagger + bytes });
        Ok(Buffer(self.arrays.len() - 1))
    }

    pub fn free(&mut self, buffer: Buffer) {
        self.arrays[buffer.0] = Array::default();
    }

    pub fn allocated_bytes(&self) -> u64 {
        self.arrays.iter().map(|array| array.used.len() as u64).sum()
    }

    /// The values of a buffer. [`Buffer::NONE`] has none.
    pub fn get(&self, buffer: Buffer) -> &[T] {
        self.cast(buffer)
    }

    pub fn cast<U: bytemuck::Pod>(&self, buffer: Buffer) -> &[U] {
        let array = &self.arrays[buffer.0];
        array.pages.as_ref().map_or(&[], |pages| bytemuck::cast_slice(&pages[array.used.clone()]))
    }

    pub fn all<const N: usize>(&self, buffers: [Buffer; N]) -> [&[T]; N] {
        buffers.map(|buffer| self.get(buffer))
    }

    /// The fields of a buffer that holds one for each axis, end to end.
    pub fn per_axis(&self, buffer: Buffer, grid: &Grid) -> [&[T]; 3] {
        let mut fields = self.get(buffer).chunks(grid.buffer_len()).take(grid.dim);
        std::array::from_fn(|_| fields.next().unwrap_or_default())
    }

    /// One over each cell's heat capacity, which a scalar's buffer of apertures stores after the apertures.
    pub fn inverse_capacities(&self, apertures: Buffer, grid: &Grid) -> &[T] {
        self.get(apertures).get(grid.dim * grid.buffer_len()..).unwrap_or_default()
    }

    /// One section of a field's friction buffer. All but the friction itself are empty if no body moves.
    pub fn section(&self, immersion: &Immersion, grid: &Grid, section: Section) -> &[T] {
        self.get(immersion.friction).chunks(grid.buffer_len()).nth(section as usize).unwrap_or_default()
    }

    pub fn mobility(&self, immersion: &Immersion) -> &[T] {
        self.get(immersion.mobility).get(immersion.start..).unwrap_or_default()
    }

    pub fn get_mut<U: bytemuck::Pod>(&mut self, buffer: Buffer) -> &mut [U] {
        self.arrays[buffer.0].values_mut()
    }

    /// Lends `outputs` for writing, while the other buffers can still be read.
    pub fn writing<R, const N: usize>(
        &mut self,
        outputs: [Buffer; N],
        body: impl FnOnce(&Self, [&mut [T]; N]) -> R,
    ) -> R {
        let mut lent = outputs.map(|buffer| std::mem::take(&mut self.arrays[buffer.0]));
        let result = body(self, lent.each_mut().map(Array::values_mut));
        for (buffer, array) in outputs.into_iter().zip(lent) {
            self.arrays[buffer.0] = array;
        }
        result
    }

    /// The calling thread's working space. A thread must not wait for other threads while it holds the space.
    pub fn scratch(&self, len: usize) -> Scratch<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.scratch.len();
        let mut values = self.scratch[thread].lock().unwrap_or_else(PoisonError::into_inner);
        if values.len() < len + 64 {
            values.resize(len + 64, T::of(0.0));
        }
        Scratch(values)
    }
}

pub struct Scratch<'a, T>(MutexGuard<'a, Vec<T>>);

impl<T> Scratch<'_, T> {
    pub fn aligned(&mut self) -> &mut [T] {
        from_cache_line(&mut self.0)
    }
}

fn from_cache_line<T>(space: &mut [T]) -> &mut [T] {
    let skip = space.as_ptr().align_offset(64).min(64);
    &mut space[skip..]
}

/// A slice of `len` values of `space`, aligned to a cache line. The contents are kept unless `space` has to grow.
pub fn aligned<T: Real>(space: &mut Vec<T>, len: usize) -> &mut [T] {
    space.resize(space.len().max(len + 64), T::of(0.0));
    &mut from_cache_line(space)[..len]
}
