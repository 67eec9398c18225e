//! Line solves along the last axis, of which each block holds one segment.

use super::stretched_lines::{ABREAST, Segment, StretchedLines};
use super::uniform_lines::{Chain, Running, UniformLines, close};
use crate::cpu::lanes::*;
use crate::cpu::memory::{Memory, aligned};
use crate::cpu::rows::Block;
use crate::cpu::team::Partition;
use crate::kernel::{Phase, Tridiagonal};

#[derive(Clone, Copy)]
enum Coefficients<'a, T> {
    Uniform(UniformLines<'a, T>),
    Stretched(StretchedLines<'a, T>),
}

#[derive(Clone, Copy)]
pub struct SplitLines<'a, T> {
    args: &'a Tridiagonal,
    coefficients: Coefficients<'a, T>,
    pub partition: Partition,
    /// The values in one layer that belong to lines, with the padding between its rows.
    width: usize,
}

impl<'a, T: Real> SplitLines<'a, T> {
    /// Also returns the part of `space` for the blocks' interface coefficients, which persists from one phase to the next.
    pub fn new<S: Simd>(
        simd: S,
        memory: &'a Memory<T>,
        args: &'a Tridiagonal,
        space: &'a mut Vec<T>,
    ) -> (Self, &'a mut [T]) {
        let (partition, width) = (Partition::new(&args.grid), args.grid.layer_len());
        let len = (2 + (3 + usize::from(args.factors.is_some())) * partition.blocks()) * width;
        let (decays, interfaces) = aligned(space, len).split_at_mut(2 * width);
        let coefficients = match StretchedLines::new(memory, args) {
            Some(lines) => Coefficients::Stretched(lines),
            None => Coefficients::Uniform(UniformLines::new(simd, args, memory.get(args.lambdas), decays)),
        };
        (Self { args, coefficients, partition, width }, interfaces)
    }

    #[inline(always)]
    fn segment(&self, block: &Block, line: usize) -> Segment {
        let (stride, skipped) =
            (self.args.grid.strides()[self.args.axis], self.args.start.saturating_sub(block.layers.start));
        Segment {
            first: line + skipped * stride,
            position: block.layers.start + skipped,
            stride,
            len: block.layers.len() - skipped,
        }
    }

    /// The interface coefficients of the vector of lines at `line`, which lie together.
    #[inline(always)]
    fn read<S: Simd, const N: usize>(simd: S, interfaces: &[T], line: usize) -> [Lanes<T, S>; N] {
        let mut values = [splat(simd, T::of(0.0)); N];
        for i in 0..N {
            values[i] = load(simd, interfaces, N * line + i * Lanes::<T, S>::LEN);
        }
        values
    }

    #[inline(always)]
    fn write<S: Simd, const N: usize>(interfaces: &mut [T], line: usize, values: [Lanes<T, S>; N]) {
        for i in 0..N {
            store::<T, S>(interfaces, N * line + i * Lanes::<T, S>::LEN, values[i]);
        }
    }

    #[inline(never)]
    pub fn summarise<S: Simd>(&self, simd: S, block: &Block, part: &mut [T], interfaces: &mut [T]) {
        let (lines, width) = match &self.coefficients {
            Coefficients::Uniform(lines) => return lines.summarise(simd, part, self.segment(block, 0), interfaces),
            Coefficients::Stretched(lines) => (lines, Lanes::<T, S>::LEN),
        };
        simd.vectorize(
            #[inline(always)]
            || {
                let mut responses = [[splat(simd, T::of(0.0)); 4]; ABREAST];
                for first in (0..self.width).step_by(ABREAST * width) {
                    let responses = &mut responses[..ABREAST.min((self.width - first) / width)];
                    lines.summarise(simd, part, self.segment(block, first), first, responses);
                    for (k, response) in responses.iter().enumerate() {
                        Self::write::<S, 4>(interfaces, first + k * width, *response);
                    }
                }
            },
        );
    }

    #[inline(never)]
    pub fn sweep<S: Simd>(&self, simd: S, block: &Block, part: &mut [T], interfaces: &mut [T]) {
        let (lines, width) = match &self.coefficients {
            Coefficients::Uniform(lines) => return lines.sweep(simd, part, self.segment(block, 0), interfaces),
            Coefficients::Stretched(lines) => (lines, Lanes::<T, S>::LEN),
        };
        simd.vectorize(
            #[inline(always)]
            || {
                let mut starts = [[splat(simd, T::of(0.0)); 3]; ABREAST];
                for first in (0..self.width).step_by(ABREAST * width) {
                    let starts = &mut starts[..ABREAST.min((self.width - first) / width)];
                    for (k, start) in starts.iter_mut().enumerate() {
                        let [flux, value, net, _] = Self::read(simd, interfaces, first + k * width);
                        *start = [flux, value, net];
                    }
                    lines.sweep(simd, part, self.segment(block, first), first, starts);
                }
            },
        );
    }

    /// Passes the segments' sums along each line, in both directions. `shared` has the interface coefficients of the kernel's phase.
    pub fn link<S: Simd>(&self, simd: S, memory: &Memory<T>, interfaces: &mut [T], shared: &mut [T]) {
        match &self.coefficients {
            Coefficients::Uniform(lines) => self.link_uniform(simd, lines, memory, interfaces, shared),
            Coefficients::Stretched(lines) => self.link_stretched(simd, lines, memory, interfaces, shared),
        }
    }

    fn link_uniform<S: Simd>(
        &self,
        simd: S,
        lines: &UniformLines<T>,
        memory: &Memory<T>,
        interfaces: &mut [T],
        shared: &mut [T],
    ) {
        let (Tridiagonal { grid, axis, start, ends, phase, .. }, blocks) = (*self.args, self.partition.blocks());
        let (mut scratch, others, width) =
            (memory.scratch(2 * blocks + 3 * self.width), phase.interfaces(), self.width);
        let (sums, kept) = scratch.aligned().split_at_mut(3 * width);
        let chain = Chain { width, row_stride: width, segment_stride: 3 * width, segments: blocks };
        // Save the mean mode's interface coefficients, which the vector code below overwrites.
        (0..2 * blocks).for_each(|i| kept[i] = interfaces[chain.place(i / 2, i % 2)]);
        // The ranges of lines that are contiguous in `shared`, one for each process.
        let shares = (0..width).step_by(others.share.max(1)).map(|first| (first, others.share.min(width - first)));
        if phase.finishes() {
            for ((first, len), row) in shares.clone().flat_map(|share| [(share, 0), (share, 1)]) {
                sums[(1 - row) * width + first..][..len].copy_from_slice(&shared[others.place(first, row)..][..len]);
            }
        } else {
            chain.join(simd, interfaces, sums);
        }
        if phase.summarises() {
            for (first, len) in shares {
                (0..3).for_each(|row| {
                    shared[others.place(first, row)..][..len].copy_from_slice(&sums[row * width + first..][..len])
                });
                shared[others.place(first, 3)..][..len].fill(T::of((grid.cells[axis] - start) as f64));
            }
        } else {
            if !phase.finishes() {
                close(simd, lines.losses, ends, sums);
            }
            chain.hand_out(simd, interfaces, sums);
        }
        if !lines.has_mean_mode {
            return;
        }
        let of_block = |block: usize| Running {
            moment: kept[2 * block].into(),
            sum: kept[2 * block + 1].into(),
            len: self.partition.layers(block).len() as f64,
        };
        let whole = (0..blocks).map(of_block).fold(Running::default(), Running::joined);
        let mut state = match phase {
            Phase::Whole => whole.closed(ends),
            Phase::Finish(_) => [0, 1, 2].map(|row| shared[others.place(0, row)].into()),
            Phase::Summarise(_) => return shared[others.place(0, 0)] = T::of(whole.moment),
        };
        for block in 0..blocks {
            let after = of_block(block).after(state);
            (0..3).for_each(|row| interfaces[chain.place(block, row)] = T::of([after[1], state[0], state[2]][row]));
            state = after;
        }
    }

    fn link_stretched<S: Simd>(
        &self,
        simd: S,
        lines: &StretchedLines<T>,
        memory: &Memory<T>,
        interfaces: &mut [T],
        shared: &mut [T],
    ) {
        let (blocks, width) = (self.partition.blocks(), Lanes::<T, S>::LEN);
        let mut scratch = memory.scratch(blocks * width);
        let (fluxes, phase) = (scratch.aligned(), self.args.phase);
        simd.vectorize(
            #[inline(always)]
            || {
                for line in (0..self.width).step_by(width) {
                    let mut whole = Self::read(simd, interfaces, line);
                    for block in 1..blocks {
                        whole = StretchedLines::<T>::joined::<S>(
                            whole,
                            Self::read(simd, interfaces, block * self.width + line),
                        );
                    }
                    let mut starts = lines.close::<S>(whole, line);
                    if phase.summarises() {
                        (0..4).for_each(|row| store::<T, S>(shared, phase.interfaces().place(line, row), whole[row]));
                        continue;
                    }
                    if phase.finishes() {
                        each_axis!(row < 3 => starts[row] = load(simd, shared, phase.interfaces().place(line, row)));
                    }
                    let [mut flux, mut value, net] = starts;
                    for block in 0..blocks {
                        store::<T, S>(fluxes, block * width, flux);
                        [flux, _] = StretchedLines::<T>::respond::<S>(
                            Self::read(simd, interfaces, block * self.width + line),
                            flux,
                            value,
                        );
                    }
                    for block in (0..blocks).rev() {
                        let (place, flux) = (block * self.width + line, load(simd, fluxes, block * width));
                        let response = Self::read(simd, interfaces, place);
                        Self::write::<S, 4>(interfaces, place, [flux, value, net, net]);
                        [_, value] = StretchedLines::<T>::respond::<S>(response, flux, value);
                    }
                }
            },
        );
    }
}
