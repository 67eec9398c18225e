//! The CPU backend: the kernels of `wgsl/` at the same paths, threaded and vectorised.

mod bodies;
mod flow;
mod lanes;
mod lines;
mod loads;
mod memory;
mod metric;
mod motion;
mod observe;
mod pressure;
mod reduce;
mod rows;
mod sides;
mod team;
mod traffic;
mod turbulence;
mod view;

pub use reduce::conclude;
pub use team::{cores, thread_pool};

use crate::case::precision::Precision;
use crate::error::Result;
use crate::kernel::{Activity, Backend, Buffer, DispatchKind, Kernel, Totals, with_kernels};
use fearless_simd::Level;
use lanes::{Real, Simd};
use memory::Memory;

use std::ops::Range;

/// `D` is the number of dimensions and `S` the vector instructions in use.
struct Cpu<T: Real, S, const D: usize> {
    simd: S,
    memory: Memory<T>,
    /// The interface coefficients between the threads' blocks in a line solve, kept from one phase to the next.
    segment_interfaces: Vec<T>,
    /// By their lengths.
    ffts: std::collections::BTreeMap<usize, pressure::fft::Fft<T>>,
    /// Those of the picture whose rays are being cast.
    footprints: view::footprints::Footprints,
    activity: Activity,
    profiling: bool,
}

/// Lets a kernel without SIMD take only the memory, so that it is compiled once per precision and not for each `S` and `D`.
impl<T: Real, S, const D: usize> std::ops::Deref for Cpu<T, S, D> {
    type Target = Memory<T>;

    fn deref(&self) -> &Memory<T> {
        &self.memory
    }
}

impl<T: Real, S, const D: usize> std::ops::DerefMut for Cpu<T, S, D> {
    fn deref_mut(&mut self) -> &mut Memory<T> {
        &mut self.memory
    }
}

/// A backend that uses the widest vectors this processor has. Kernels use the caller's thread pool.
pub fn backend(precision: Precision, dim: usize, threads: usize) -> Box<dyn Backend> {
    backends(precision, dim, threads).next().expect("every target has a baseline instruction set")
}

/// A backend for each instruction set that is compiled in and that this processor has, widest first.
pub fn backends(precision: Precision, dim: usize, threads: usize) -> impl Iterator<Item = Box<dyn Backend>> {
    fn with<T: Real, S: Simd>(simd: S, dim: usize, threads: usize) -> Box<dyn Backend> {
        if dim == 2 {
            Box::new(Cpu::<T, S, 2>::new(simd, threads))
        } else {
            Box::new(Cpu::<T, S, 3>::new(simd, threads))
        }
    }
    let level = Level::new();
    // Each pair of type and instruction set adds to the build time, so f64 goes without AVX-512.
    #[cfg(all(any(target_arch = "x86", target_arch = "x86_64"), not(test)))]
    let found = match precision {
        Precision::F32 => [
            level.as_avx512().map(|simd| with::<f32, _>(simd, dim, threads)),
            level.as_avx2().map(|simd| with::<f32, _>(simd, dim, threads)),
            level.as_sse2().map(|simd| with::<f32, _>(simd, dim, threads)),
        ],
        Precision::F64 => [
            None,
            level.as_avx2().map(|simd| with::<f64, _>(simd, dim, threads)),
            level.as_sse2().map(|simd| with::<f64, _>(simd, dim, threads)),
        ],
    };
    // The unit tests are a second build of the crate, so they get only SSE2. The suite compares the wider vectors with it.
    #[cfg(all(any(target_arch = "x86", target_arch = "x86_64"), test))]
    let found = [level.as_sse2().map(|simd| match precision {
        Precision::F32 => with::<f32, _>(simd, dim, threads),
        Precision::F64 => with::<f64, _>(simd, dim, threads),
    })];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let found = [Some(fearless_simd::dispatch!(level, simd => match precision {
        Precision::F32 => with::<f32, _>(simd, dim, threads),
        Precision::F64 => with::<f64, _>(simd, dim, threads),
    }))];
    found.into_iter().flatten()
}

impl<T: Real, S: Simd, const D: usize> Cpu<T, S, D> {
    fn new(simd: S, threads: usize) -> Self {
        let (memory, ffts) = (Memory::new(threads), Default::default());
        Self {
            simd,
            memory,
            segment_interfaces: vec![],
            ffts,
            footprints: Default::default(),
            activity: Activity::default(),
            profiling: false,
        }
    }

    /// Runs a kernel. The totals are zero unless the kernel is a reduction.
    fn dispatch(&mut self, kernel: &Kernel) -> Totals {
        macro_rules! run {
            ($($name:ident => $subject:ident / $module:ident $(as $shape:ident)?,)*) => {
                match kernel { $(Kernel::$name(args) => Totals::from($subject::$module::$module(self, args)),)* }
            };
        }
        with_kernels!(run)
    }
}

impl<T: Real, S: Simd, const D: usize> Backend for Cpu<T, S, D> {
    fn allocate(&mut self, len: usize) -> Result<Buffer> {
        self.memory.allocate(len * size_of::<T>())
    }

    fn allocate_indices(&mut self, indices: &[u32]) -> Result<Buffer> {
        let buffer = self.memory.allocate(size_of_val(indices))?;
        self.memory.get_mut(buffer).copy_from_slice(indices);
        Ok(buffer)
    }

    fn free(&mut self, buffer: Buffer) {
        self.memory.free(buffer);
    }

    fn precision(&self) -> Precision {
        if size_of::<T>() == size_of::<f32>() { Precision::F32 } else { Precision::F64 }
    }

    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]) {
        self.memory.get_mut::<u8>(buffer)[start * size_of::<T>()..][..bytes.len()].copy_from_slice(bytes);
    }

    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()> {
        sink(bytemuck::cast_slice(&self.memory.get(buffer)[range]));
        Ok(())
    }

    fn peek(&mut self, buffer: Buffer, index: usize) -> Option<f64> {
        Some(self.memory.get(buffer)[index].into())
    }

    fn run(&mut self, kernel: &Kernel) {
        let started = self.profiling.then(std::time::Instant::now);
        let totals = self.dispatch(kernel);
        if let Some((scalars, final_reduction)) = kernel.final_reduction() {
            conclude::<T>(&totals, &final_reduction, self.memory.get_mut(scalars));
        }
        let bytes = (traffic::values_moved(kernel) * size_of::<T>()) as u64;
        self.activity.bytes += bytes;
        if let Some(started) = started {
            let kind = DispatchKind { kernel: kernel.name(), ..DispatchKind::default() };
            self.activity.charge(kind, started.elapsed().as_secs_f64(), bytes);
            self.activity.note(kernel);
        }
    }

    fn allocated_bytes(&self) -> u64 {
        self.memory.allocated_bytes()
    }

    fn take_activity(&mut self) -> Activity {
        std::mem::take(&mut self.activity)
    }

    fn set_profiling(&mut self, on: bool) {
        self.profiling = on;
    }
}
