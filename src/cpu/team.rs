//! Shares a grid out among threads, in blocks. No result depends on how many threads there are.

use super::lanes::{Real, Simd};
use super::reduce::PartialReduction;
use super::rows::{Block, RowOfCells};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::kernel::Totals;
use crate::window::Window;
use std::ops::Range;

/// Below this many cells, waking another thread costs more than it saves.
const PARALLEL_CELLS: usize = 30_000;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// A pool whose threads flush denormal numbers to zero, as GPUs do.
pub fn thread_pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or_else(cores));
    let pool = builder.start_handler(|_| flush_denormals()).build();
    pool.map_err(|cause| Error::Device(format!("cannot start the threads: {cause}; ask for fewer with --threads")))
}

/// Decaying tails, such as the sums in a line solve, pass through the denormal range, where x86
/// processors are slow. docs/performance.md has the measured gain.
#[allow(unsafe_code)]
fn flush_denormals() {
    #[cfg(target_arch = "x86_64")]
    {
        const DEFAULT_WITH_FLUSHING: u32 = 0x1F80 | 0x8040;
        // SAFETY: this sets only the flush bits of this thread's MXCSR. The pool's threads run only
        // the solver's arithmetic, in which no index, length or validity depends on a denormal.
        unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &DEFAULT_WITH_FLUSHING, options(nostack, readonly)) };
    }
}

pub fn worth_threads(cells: usize) -> bool {
    cells >= PARALLEL_CELLS && rayon::current_num_threads() > 1
}

/// How the layers along a grid's last axis are cut into blocks.
#[derive(Clone, Copy)]
pub struct Partition {
    layers: usize,
    per_block: usize,
    layer_stride: usize,
    first: usize,
    parallel: bool,
}

impl Partition {
    pub fn new(grid: &Grid) -> Self {
        let layers = grid.cells[grid.dim - 1];
        let blocks = layers.div_ceil(if grid.dim == 2 { 32 } else { 8 }).next_multiple_of(2);
        Self {
            layers,
            // Even, because restriction takes layers in pairs.
            per_block: layers.div_ceil(blocks).next_multiple_of(2),
            layer_stride: grid.strides()[grid.dim - 1],
            first: grid.first(),
            parallel: worth_threads(grid.cell_count()),
        }
    }

    /// One block per thread, of at least `least` layers if possible. Only for kernels whose result is independent of the blocks.
    pub fn per_thread(grid: &Grid, least: usize) -> Self {
        let even = Self::new(grid);
        let threads = if even.parallel { rayon::current_num_threads() } else { 1 };
        Self { per_block: even.layers.div_ceil(threads).max(least), ..even }
    }

    /// One block per thread, made of whole runs of `run` layers. Any layers that are left over belong to no block, but lie in
    /// the last block's part of an output.
    pub fn in_runs(grid: &Grid, run: usize) -> Self {
        let even = Self::new(grid);
        let (runs, threads) = (even.layers / run, if even.parallel { rayon::current_num_threads() } else { 1 });
        Self { layers: runs * run, per_block: runs.div_ceil(threads) * run, ..even }
    }

    /// All layers in one block.
    pub fn whole(grid: &Grid) -> Self {
        Self { per_block: grid.cells[grid.dim - 1], ..Self::new(grid) }
    }

    /// Decides whether to use threads from the kernel's cost, given as the equivalent number of stencil cells.
    pub fn costing(self, cells: usize) -> Self {
        Self { parallel: worth_threads(cells), ..self }
    }

    pub fn within(self, window: &Window) -> Self {
        self.costing(window.extent().iter().product())
    }

    pub fn blocks(&self) -> usize {
        self.layers.div_ceil(self.per_block)
    }

    #[inline(always)]
    pub fn layers(&self, block: usize) -> Range<usize> {
        block * self.per_block..self.layers.min((block + 1) * self.per_block)
    }

    /// Runs `body` on each block, with that block's part of every output. Any totals are added up in a fixed tree.
    #[inline(always)]
    pub fn each<T: Real, S: Simd, R: Into<Totals>, const N: usize>(
        &self,
        simd: S,
        outputs: [&mut [T]; N],
        body: impl Fn(Block, [&mut [T]; N]) -> R + Sync,
    ) -> Totals {
        self.with_interfaces(
            simd,
            outputs,
            &mut [],
            #[inline(always)]
            |block, parts, _| body(block, parts),
        )
    }

    /// Reduces each row separately, so that the totals record the row of their first maximum.
    #[inline(always)]
    pub fn reduce_rows<T: Real, S: Simd>(
        simd: S,
        grid: Grid,
        body: impl Fn(RowOfCells, &mut PartialReduction<T, S>) + Sync,
    ) -> Totals {
        Self::new(&grid).each::<T, S, _, 0>(
            simd,
            [],
            #[inline(always)]
            |block, []| {
                let mut totals = Totals::default();
                for row in block.rows(&grid) {
                    let mut partial = PartialReduction::new(simd);
                    body(row, &mut partial);
                    totals = totals.merge(partial.of_row(&row));
                }
                totals
            },
        )
    }

    /// Like `each`, but every block also gets an equal share of `interfaces`.
    #[inline(always)]
    pub fn with_interfaces<T: Real, S: Simd, R: Into<Totals>, const N: usize>(
        &self,
        simd: S,
        outputs: [&mut [T]; N],
        interfaces: &mut [T],
        body: impl Fn(Block, [&mut [T]; N], &mut [T]) -> R + Sync,
    ) -> Totals {
        let parts = outputs.map(|output| output.get_mut(self.first..).unwrap_or_default());
        self.divide(0..self.blocks(), parts, interfaces, &|block, parts, interfaces| {
            simd.vectorize(
                #[inline(always)]
                || body(block, parts, interfaces).into(),
            )
        })
    }

    fn divide<T: Real, const N: usize>(
        &self,
        blocks: Range<usize>,
        mut low: [&mut [T]; N],
        interfaces: &mut [T],
        body: &BlockBody<T, N>,
    ) -> Totals {
        let layers = self.layers(blocks.start);
        if blocks.len() == 1 {
            let base = self.first + layers.start * self.layer_stride;
            return body(Block { layers, base }, low, interfaces);
        }
        let half = blocks.len() / 2;
        let high = low
            .each_mut()
            .map(|part| part.split_off_mut(half * self.per_block * self.layer_stride..).unwrap_or_default());
        let (low_interfaces, high_interfaces) = interfaces.split_at_mut(interfaces.len() / blocks.len() * half);
        let lower = || self.divide(blocks.start..blocks.start + half, low, low_interfaces, body);
        let upper = || self.divide(blocks.start + half..blocks.end, high, high_interfaces, body);
        let (lower, upper) = if self.parallel { rayon::join(lower, upper) } else { (lower(), upper()) };
        lower.merge(upper)
    }
}

type BlockBody<'a, T, const N: usize> = dyn Fn(Block, [&mut [T]; N], &mut [T]) -> Totals + Sync + 'a;
