//! Solves the reduced system that couples the blocks of a decomposed grid. [`LinkLines`] describes the coefficients.

use super::stretched_lines::StretchedLines;
use super::uniform_lines::{self, Running, UniformLines, close};
use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::memory::Memory;
use crate::kernel::{InterfaceCoefficients, LinkLines, Tridiagonal};
use std::ops::Range;

/// All blocks' interface coefficients on a vector of lines.
struct Chain<'a, T, S> {
    simd: S,
    interfaces: InterfaceCoefficients,
    noted: &'a mut [T],
    line: usize,
}

impl<T: Real, S: Simd> Chain<'_, T, S> {
    #[inline(always)]
    fn place(&self, rank: usize, row: usize) -> usize {
        rank * self.interfaces.part_len() + row * self.interfaces.share + self.line
    }

    #[inline(always)]
    fn get<const N: usize>(&self, rank: usize, first_row: usize) -> [Lanes<T, S>; N] {
        let mut values = [splat(self.simd, T::of(0.0)); N];
        for i in 0..N {
            values[i] = load(self.simd, self.noted, self.place(rank, first_row + i));
        }
        values
    }

    #[inline(always)]
    fn set<const N: usize>(&mut self, rank: usize, values: [Lanes<T, S>; N]) {
        for row in 0..N {
            store::<T, S>(self.noted, self.place(rank, row), values[row]);
        }
    }

    /// Links lines with varying coefficients. `closure` and `is_singular` are their entries in the table of factors.
    #[inline(always)]
    fn link_factorised(&mut self, seam: T, [closure, is_singular]: [Lanes<T, S>; 2]) {
        let mut whole = self.get(0, 0);
        for rank in 1..self.interfaces.ranks {
            whole = StretchedLines::<T>::joined::<S>(whole, self.get(rank, 0));
        }
        let leaving = whole[1].mul_add(seam, whole[0]);
        let (mut value, mut flux) = (leaving * closure, leaving * closure * seam);
        for rank in 0..self.interfaces.ranks {
            let response = self.get(rank, 0);
            self.set(rank, [flux]);
            [flux, _] = StretchedLines::<T>::respond::<S>(response, flux, value);
        }
        for rank in (0..self.interfaces.ranks).rev() {
            let response = self.get(rank, 0);
            self.set(rank, [response[0], value, leaving * is_singular]);
            [_, value] = StretchedLines::<T>::respond::<S>(response, response[0], value);
        }
    }

    /// The equation of a block's last entry: its couplings to the previous block, the next and itself, and its right-hand side.
    #[inline(always)]
    fn equation(&self, rank: usize, is_periodic: bool) -> [Lanes<T, S>; 4] {
        let (zero, one, next) =
            (splat(self.simd, T::of(0.0)), splat(self.simd, T::of(1.0)), (rank + 1) % self.interfaces.ranks);
        let [own, below, data, above] = self.get(rank, 0);
        let [unit, reach, value] = if next > 0 || is_periodic { self.get(next, 4) } else { [one, zero, zero] };
        let [below, to_side] = if rank > 0 || is_periodic { [below, zero] } else { [zero, below] };
        // The coupling to itself is below 1 only in the padding between rows.
        [below, above * reach, (above.mul_add(unit, own) + to_side).max(one), above.mul_add(value, data)]
    }

    /// Solves for the blocks' last entries by the method that `body_lines.rs` uses for a periodic line.
    #[inline(always)]
    fn link_between_bodies(&mut self, is_periodic: bool) {
        let (zero, one, end) = (splat(self.simd, T::of(0.0)), splat(self.simd, T::of(1.0)), self.interfaces.ranks - 1);
        let (mut loss, mut last, mut next) = (one, [zero; 2], [zero; 2]);
        for rank in 0..end {
            let [below, above, itself, data] = self.equation(rank, is_periodic);
            let ground = below.mul_add(loss, itself);
            let inverse = one / (ground + above);
            loss = ground * inverse;
            last = [below.mul_add(last[0], data) * inverse, below.mul_add(last[1], itself) * inverse];
            self.set(rank, [last[0], last[1], above * inverse]);
        }
        for rank in (0..end).rev() {
            let [value, unit, passed] = self.get(rank, 0);
            next = [passed.mul_add(next[0], value), passed.mul_add(next[1], unit)];
            self.set(rank, next);
        }
        let [below, above, itself, data] = self.equation(end, is_periodic);
        let level = (data + below * last[0] + above * next[0]) / (itself + below * last[1] + above * next[1]);
        let mut before = if is_periodic { level } else { zero };
        for rank in 0..=end {
            let [value, unit] = if rank < end { self.get(rank, 0) } else { [zero; 2] };
            let own = level.mul_add(one - unit, value);
            self.set(rank, [before, own]);
            before = own;
        }
    }
}

/// Links lines with constant coefficients. `lines` is this process's share of them.
fn link_uniform<T: Real, S: Simd>(
    simd: S,
    memory: &Memory<T>,
    args: &Tridiagonal,
    interfaces: InterfaceCoefficients,
    lines: Range<usize>,
    noted: &mut [T],
) {
    let (width, mut scratch) = (lines.len(), memory.scratch(5 * lines.len()));
    let (decays, sums) = scratch.aligned().split_at_mut(2 * width);
    let uniform = UniformLines::new(simd, args, memory.get(args.lambdas).get(lines).unwrap_or_default(), decays);
    let chain = uniform_lines::Chain {
        width,
        row_stride: interfaces.share,
        segment_stride: interfaces.part_len(),
        segments: interfaces.ranks,
    };
    let of_block = |rank: usize| {
        let [moment, sum, len] = [0, 1, 3].map(|row| noted[chain.place(rank, row)].into());
        Running { moment, sum, len }
    };
    let mean_mode: Vec<Running> = (0..interfaces.ranks).filter(|_| uniform.has_mean_mode).map(of_block).collect();
    chain.join(simd, noted, sums);
    close(simd, uniform.losses, args.ends, sums);
    chain.hand_out(simd, noted, sums);
    // Put the sum from below in the first row, and zero the third row, which only the mean mode uses.
    for part in noted.chunks_mut(interfaces.part_len()).take(interfaces.ranks) {
        let (above, rest) = part.split_at_mut(interfaces.share);
        above[..width].swap_with_slice(&mut rest[..width]);
        rest[interfaces.share..][..width].fill(T::of(0.0));
    }
    let mut state = mean_mode.iter().copied().fold(Running::default(), Running::joined).closed(args.ends);
    for (rank, own) in mean_mode.into_iter().enumerate() {
        (0..3).for_each(|row| noted[chain.place(rank, row)] = T::of(state[row]));
        state = own.after(state);
    }
}

pub fn link_lines<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &LinkLines) {
    let (simd, interfaces, (closures, lines)) = (cpu.simd, args.interfaces, args.closures());
    let (first, count) = (interfaces.rank * interfaces.share, args.own_lines());
    cpu.memory.writing([interfaces.buffer], |memory, [noted]| {
        if let Some(solve) = args.lines.filter(|solve| solve.factors.is_none() && count > 0) {
            return link_uniform(simd, memory, &solve, interfaces, first..first + count, noted);
        }
        simd.vectorize(
            #[inline(always)]
            || {
                for line in (0..count).step_by(Lanes::<T, S>::LEN) {
                    let mut chain = Chain { simd, interfaces, noted: &mut *noted, line };
                    let Some(factors) = args.factors() else {
                        chain.link_between_bodies(args.grid.periodic[D - 1]);
                        continue;
                    };
                    let table = &memory.get(factors.table)[closures..];
                    let entries = match lines {
                        1 => [splat(simd, table[0]), splat(simd, table[1])],
                        _ => [load(simd, table, first + line), load(simd, table, lines + first + line)],
                    };
                    chain.link_factorised(T::of(factors.seam), entries);
                }
            },
        );
    });
}
