//! Line solves, a vector of lines at a time. [`Tridiagonal`] has the method.

use super::Cpu;
use super::lanes::*;
use super::memory::Memory;
use super::stretched_lines::{Segment, StretchedLines};
use super::team::Partition;
use crate::grid::ROW_ALIGN;
use crate::kernel::{End, Tridiagonal};

/// The recurrences of a vector of lines.
#[derive(Clone, Copy)]
struct Decay<T: Real, S: Simd> {
    /// What one step loses: `1 - r`. It is zero for the mean mode of the pressure.
    loss: Lanes<T, S>,
    gain: Lanes<T, S>,
}

/// `value`, after steps that lose `loss` of it, plus `addend`.
#[inline(always)]
fn carry<T: Real, S: Simd>(value: Lanes<T, S>, loss: Lanes<T, S>, addend: Lanes<T, S>) -> Lanes<T, S> {
    (-loss).mul_add(value, value + addend)
}

/// A segment's notes: its decayed sum as seen from its low end and from its high end, and the loss
/// across it. `link` turns the first two into the values that start its sweeps, and the third into
/// the mean to remove.
type Notes<T, S> = [Lanes<T, S>; 3];

impl<T: Real, S: Simd> Decay<T, S> {
    #[inline(always)]
    fn new(lambda: Lanes<T, S>, scale: f64) -> Self {
        let half = lambda * T::of(0.5);
        let root = half + (half * (half + T::of(2.0))).sqrt();
        let ratio = (root + T::of(1.0)).recip();
        Self { loss: root * ratio, gain: ratio * T::of(scale) }
    }

    #[inline(always)]
    fn summarise(&self, data: &[T], segment: Segment) -> Notes<T, S> {
        let simd = self.loss.token();
        let zero = splat(simd, T::of(0.0));
        let (mut low, mut high, mut lost, mut moment) = (zero, zero, zero, zero);
        let mut weight = splat(simd, T::of(1.0));
        for j in 0..segment.len {
            let value = load(simd, data, segment.first + j * segment.stride);
            low = weight.mul_add(value, low);
            high = carry::<T, S>(high, self.loss, value);
            lost = weight.mul_add(self.loss, lost);
            weight = (-self.loss).mul_add(weight, weight);
            moment += high;
        }
        // Without decay both sums are the same, and the first moment is needed instead.
        [self.loss.simd_eq(zero).select(moment, low), high, lost]
    }

    /// The decayed sums that reach a whole line from beyond its low and its high end.
    #[inline(always)]
    fn beyond(&self, [low, high, lost]: Notes<T, S>, ends: [End; 2]) -> [Lanes<T, S>; 2] {
        if ends[0] == End::Periodic {
            return [high / lost, low / lost];
        }
        let one = splat(lost.token(), T::of(1.0));
        let mut echo = [one; 2];
        for side in 0..2 {
            match ends[side] {
                End::Dirichlet => echo[side] = -one,
                End::DirichletOnFace => echo[side] = self.loss - one,
                End::Neumann | End::Periodic => {}
            }
        }
        let (both, kept) = (echo[0] * echo[1], one - lost);
        let repeats = ((one - both) + both * lost * (kept + one)).recip();
        [echo[0] * (low + echo[1] * kept * high) * repeats, echo[1] * (high + echo[0] * kept * low) * repeats]
    }

    /// What starts the backward sweep, from the sum beyond the segment and the forward sweep's end.
    #[inline(always)]
    fn turn(&self, from_above: Lanes<T, S>, forward_end: Lanes<T, S>) -> Lanes<T, S> {
        carry::<T, S>(forward_end, self.loss, from_above) / (self.loss * (-self.loss + T::of(2.0)))
    }

    #[inline(always)]
    fn sweep(&self, data: &mut [T], segment: Segment, [mut forward, mut backward, mean]: Notes<T, S>) {
        let simd = self.loss.token();
        for j in 0..segment.len {
            let index = segment.first + j * segment.stride;
            forward = carry::<T, S>(forward, self.loss, load(simd, data, index) - mean);
            store::<T, S>(data, index, forward);
        }
        for j in (0..segment.len).rev() {
            let index = segment.first + j * segment.stride;
            backward = carry::<T, S>(backward, self.loss, load(simd, data, index));
            store::<T, S>(data, index, backward * self.gain);
        }
    }

    /// Solves lines that one thread holds whole.
    #[inline(always)]
    fn solve(&self, data: &mut [T], line: Segment, ends: [End; 2]) {
        let notes = self.summarise(data, line);
        let [from_below, from_above] = self.beyond(notes, ends);
        let backward = self.turn(from_above, carry::<T, S>(from_below, notes[2], notes[1]));
        self.sweep(data, line, [from_below, backward, splat(backward.token(), T::of(0.0))]);
    }
}

/// The vectors of stretched lines that go side by side. One alone would wait for each entry of its table in turn.
const ABREAST: usize = 32;

/// Lines along the last axis, of which each block holds one segment.
#[derive(Clone, Copy)]
pub struct SplitLines<'a, T> {
    args: &'a Tridiagonal,
    lambdas: &'a [T],
    stretched: Option<StretchedLines<'a, T>>,
    pub partition: Partition,
    /// The values in one layer that belong to lines, with the padding between its rows.
    width: usize,
}

impl<'a, T: Real> SplitLines<'a, T> {
    pub fn new(memory: &'a Memory<T>, args: &'a Tridiagonal) -> Self {
        let (lambdas, partition) = (memory.get(args.lambdas), Partition::new(&args.grid));
        Self { args, lambdas, stretched: StretchedLines::new(memory, args), partition, width: args.grid.layer_len() }
    }

    pub fn notes_len(&self) -> usize {
        (3 + usize::from(self.stretched.is_some())) * self.width * self.partition.blocks()
    }

    #[inline(always)]
    fn decay<S: Simd>(&self, simd: S, line: usize) -> Decay<T, S> {
        let uniform = self.lambdas.is_empty();
        Decay::new(
            if uniform { splat(simd, T::of(self.args.lambda)) } else { load(simd, self.lambdas, line) },
            self.args.scale,
        )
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

    /// The notes of the vector of lines at `line`, which lie together.
    #[inline(always)]
    fn read<S: Simd, const N: usize>(simd: S, notes: &[T], line: usize) -> [Lanes<T, S>; N] {
        let mut values = [splat(simd, T::of(0.0)); N];
        for i in 0..N {
            values[i] = load(simd, notes, N * line + i * Lanes::<T, S>::LEN);
        }
        values
    }

    #[inline(always)]
    fn write<S: Simd, const N: usize>(notes: &mut [T], line: usize, values: [Lanes<T, S>; N]) {
        for i in 0..N {
            store::<T, S>(notes, N * line + i * Lanes::<T, S>::LEN, values[i]);
        }
    }

    #[inline(always)]
    pub fn summarise<S: Simd>(&self, simd: S, block: &Block, part: &[T], notes: &mut [T]) {
        let width = Lanes::<T, S>::LEN;
        let Some(lines) = &self.stretched else {
            for line in (0..self.width).step_by(width) {
                Self::write::<S, 3>(notes, line, self.decay(simd, line).summarise(part, self.segment(block, line)));
            }
            return;
        };
        let mut responses = [[splat(simd, T::of(0.0)); 4]; ABREAST];
        for first in (0..self.width).step_by(ABREAST * width) {
            let responses = &mut responses[..ABREAST.min((self.width - first) / width)];
            lines.summarise(simd, part, self.segment(block, first), first, responses);
            for (k, response) in responses.iter().enumerate() {
                Self::write::<S, 4>(notes, first + k * width, *response);
            }
        }
    }

    #[inline(always)]
    pub fn sweep<S: Simd>(&self, simd: S, block: &Block, part: &mut [T], notes: &[T]) {
        let width = Lanes::<T, S>::LEN;
        let Some(lines) = &self.stretched else {
            for line in (0..self.width).step_by(width) {
                self.decay(simd, line).sweep(part, self.segment(block, line), Self::read(simd, notes, line));
            }
            return;
        };
        let mut starts = [[splat(simd, T::of(0.0)); 3]; ABREAST];
        for first in (0..self.width).step_by(ABREAST * width) {
            let starts = &mut starts[..ABREAST.min((self.width - first) / width)];
            for (k, start) in starts.iter_mut().enumerate() {
                let [flux, value, net, _] = Self::read(simd, notes, first + k * width);
                *start = [flux, value, net];
            }
            lines.sweep(simd, part, self.segment(block, first), first, starts);
        }
    }

    /// Passes the segments' sums along each line, in both directions. `shared` has the notes of the kernel's phase.
    pub fn link<S: Simd>(&self, simd: S, memory: &Memory<T>, notes: &mut [T], shared: &mut [T]) {
        if let Some(lines) = &self.stretched {
            return self.link_stretched(simd, lines, memory, notes, shared);
        }
        let (blocks, width) = (self.partition.blocks(), Lanes::<T, S>::LEN);
        let mut scratch = memory.scratch(blocks * (3 + width));
        let (from_above, mean_mode) = scratch.aligned().split_at_mut(blocks * width);
        let mean_mode = &mut mean_mode.as_chunks_mut::<3>().0[..blocks];
        let has_mean_mode = self.lambdas.first() == Some(&T::of(0.0));
        let place = |block: usize, i: usize| 3 * block * self.width + i * width;
        if has_mean_mode {
            (0..blocks).for_each(|block| mean_mode[block] = std::array::from_fn(|i| notes[place(block, i)]));
            self.link_without_decay(mean_mode);
        }
        simd.vectorize(
            #[inline(always)]
            || {
                let zero = splat(simd, T::of(0.0));
                for line in (0..self.width).step_by(width) {
                    let decay = self.decay(simd, line);
                    let mut whole = [zero; 3];
                    for block in 0..blocks {
                        let [low, high, lost] = Self::read(simd, notes, block * self.width + line);
                        whole[0] = carry::<T, S>(low, whole[2], whole[0]);
                        whole[1] = carry::<T, S>(whole[1], lost, high);
                        whole[2] = carry::<T, S>(whole[2], lost, lost);
                    }
                    let [mut below, mut above] = decay.beyond(whole, self.args.ends);
                    for block in (0..blocks).rev() {
                        let [low, _, lost] = Self::read(simd, notes, block * self.width + line);
                        store::<T, S>(from_above, block * width, above);
                        above = carry::<T, S>(above, lost, low);
                    }
                    for block in 0..blocks {
                        let [_, high, lost] = Self::read(simd, notes, block * self.width + line);
                        let end = carry::<T, S>(below, lost, high);
                        let backward = decay.turn(load(simd, from_above, block * width), end);
                        Self::write::<S, 3>(notes, block * self.width + line, [below, backward, zero]);
                        below = end;
                    }
                }
            },
        );
        if has_mean_mode {
            for (block, values) in mean_mode.iter().enumerate() {
                (0..3).for_each(|i| notes[place(block, i)] = values[i]);
            }
        }
    }

    fn link_stretched<S: Simd>(
        &self,
        simd: S,
        lines: &StretchedLines<T>,
        memory: &Memory<T>,
        notes: &mut [T],
        shared: &mut [T],
    ) {
        let (blocks, width) = (self.partition.blocks(), Lanes::<T, S>::LEN);
        let mut scratch = memory.scratch(blocks * width);
        let (fluxes, phase) = (scratch.aligned(), self.args.phase);
        simd.vectorize(
            #[inline(always)]
            || {
                for line in (0..self.width).step_by(width) {
                    let mut whole = Self::read(simd, notes, line);
                    for block in 1..blocks {
                        whole =
                            StretchedLines::<T>::joined::<S>(whole, Self::read(simd, notes, block * self.width + line));
                    }
                    let mut starts = lines.close::<S>(whole, line);
                    if phase.summarises() {
                        (0..4).for_each(|row| store::<T, S>(shared, phase.notes().place(line, row), whole[row]));
                        continue;
                    }
                    if phase.finishes() {
                        each_axis!(row < 3 => starts[row] = load(simd, shared, phase.notes().place(line, row)));
                    }
                    let [mut flux, mut value, net] = starts;
                    for block in 0..blocks {
                        store::<T, S>(fluxes, block * width, flux);
                        [flux, _] = StretchedLines::<T>::respond::<S>(
                            Self::read(simd, notes, block * self.width + line),
                            flux,
                            value,
                        );
                    }
                    for block in (0..blocks).rev() {
                        let (place, flux) = (block * self.width + line, load(simd, fluxes, block * width));
                        let response = Self::read(simd, notes, place);
                        Self::write::<S, 4>(notes, place, [flux, value, net, net]);
                        [_, value] = StretchedLines::<T>::respond::<S>(response, flux, value);
                    }
                }
            },
        );
    }

    /// The mean mode's sweeps are plain running sums: first the slope, then the value.
    fn link_without_decay(&self, notes: &mut [[T; 3]]) {
        let len = |block: usize| self.partition.layers(block).len() as f64;
        let n = self.args.grid.cells[self.args.axis] as f64;
        let (mut sum, mut moment) = (0.0, 0.0);
        for (block, &[own_moment, own_sum, _]) in notes.iter().enumerate() {
            moment += sum * len(block) + own_moment.into();
            sum += own_sum.into();
        }
        let (mean, mut slope) = match self.args.ends {
            [End::Periodic, _] => (sum / n, sum * (n + 1.0) / (2.0 * n) - moment / n),
            [End::Dirichlet, End::Dirichlet] => (0.0, (sum / 2.0 - moment) / n),
            [End::Dirichlet, _] => (0.0, -sum),
            [_, End::Dirichlet] => (0.0, 0.0),
            _ => (sum / n, 0.0),
        };
        let mut value = match self.args.ends {
            [End::Dirichlet, _] => -slope / 2.0,
            [_, End::Dirichlet] => moment - sum / 2.0,
            _ => 0.0,
        };
        for (block, notes) in notes.iter_mut().enumerate() {
            let (own_moment, own_sum, len): (f64, f64, f64) = (notes[0].into(), notes[1].into(), len(block));
            value -= slope * len + own_moment - mean * len * (len + 1.0) / 2.0;
            *notes = [slope, value, mean].map(T::of);
            slope += own_sum - mean * len;
        }
    }
}

pub fn tridiagonal<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Tridiagonal) {
    let (simd, notes) = (cpu.simd, &mut cpu.segment_notes);
    cpu.memory.writing([args.data, args.phase.notes().buffer], |memory, [data, shared]| {
        if args.axis < D - 1 {
            return whole_lines::<T, S, D>(simd, memory, args, data);
        }
        let lines = SplitLines::new(memory, args);
        notes.resize(lines.notes_len(), T::of(0.0));
        if !args.phase.finishes() {
            lines.partition.with_notes(
                simd,
                [&mut *data],
                notes,
                #[inline(always)]
                move |block, [part], notes| {
                    lines.summarise(simd, &block, part, notes);
                },
            );
        }
        lines.link(simd, memory, notes, shared);
        if args.phase.summarises() {
            return;
        }
        lines.partition.with_notes(
            simd,
            [data],
            notes,
            #[inline(always)]
            move |block, [part], notes| {
                lines.sweep(simd, &block, part, notes);
            },
        );
    });
}

/// Lines along x are transposed, a vector of rows at a time, so that they too lie side by side.
fn whole_lines<T: Real, S: Simd, const D: usize>(simd: S, memory: &Memory<T>, args: &Tridiagonal, data: &mut [T]) {
    let (grid, width) = (args.grid, Lanes::<T, S>::LEN);
    let ([nx, ny, _], [_, row, plane]) = (grid.cells, grid.strides());
    let (position, len, stretched) =
        (args.start, grid.cells[args.axis] - args.start, StretchedLines::new(memory, args));
    Partition::new(&grid).each(
        simd,
        [data],
        #[inline(always)]
        move |block, [part]| {
            let decay = Decay::<T, S>::new(splat(simd, T::of(args.lambda)), args.scale);
            let (planes, rows) = if D == 2 { (1, block.layers.len()) } else { (block.layers.len(), ny) };
            let mut scratch = memory.scratch(nx * ROW_ALIGN);
            let tile = scratch.aligned();
            for start in (0..planes).map(|z| z * plane) {
                if args.axis == 1 {
                    for x in (0..nx).step_by(width) {
                        let line = Segment { first: start + x + position * row, position, stride: row, len };
                        match &stretched {
                            Some(lines) => lines.solve(simd, part, line),
                            None => decay.solve(part, line, args.ends),
                        }
                    }
                    continue;
                }
                for y in (0..rows).step_by(width) {
                    let (strip, count) = (&mut part[start + y * row..], width.min(rows - y));
                    transpose(simd, (&*strip, row), (&mut *tile, width), [count, nx]);
                    let line = Segment { first: position * width, position, stride: width, len };
                    match &stretched {
                        Some(lines) => lines.solve(simd, tile, line),
                        None => decay.solve(tile, line, args.ends),
                    }
                    transpose(simd, (&*tile, width), (strip, row), [nx, count]);
                }
            }
        },
    );
}
