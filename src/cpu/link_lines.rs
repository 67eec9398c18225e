//! Solves for what passes between the blocks of a cut grid. [`LinkLines`] has the notes' meaning.

use super::Cpu;
use super::lanes::*;
use super::stretched_lines::StretchedLines;
use super::uniform_lines::{self, Running, beyond, decay};
use crate::kernel::{LinkLines, Notes, Tridiagonal};

/// All blocks' notes on a vector of lines.
struct Chain<'a, T, S> {
    simd: S,
    notes: Notes,
    noted: &'a mut [T],
    line: usize,
}

impl<T: Real, S: Simd> Chain<'_, T, S> {
    #[inline(always)]
    fn place(&self, rank: usize, row: usize) -> usize {
        rank * self.notes.part_len() + row * self.notes.share + self.line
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

    /// `space` holds a vector for each block.
    #[inline(always)]
    fn link_uniform(&mut self, args: &Tridiagonal, lambda: Lanes<T, S>, space: &mut [T]) {
        let (simd, line, Notes { share, ranks, .. }, part_len) =
            (self.simd, self.line, self.notes, self.notes.part_len());
        let mut chain =
            uniform_lines::Chain { simd, notes: self.noted, first: line, strides: [share, part_len], count: ranks };
        let of_block = |rank: usize| {
            let [moment, sum, len] = [0, 1, 3].map(|row| chain.notes[chain.place(rank, row)].into());
            Running { moment, sum, len }
        };
        let mean_mode: Vec<Running> = (0..if lambda[0] == T::of(0.0) { ranks } else { 0 }).map(of_block).collect();
        chain.hand_out(beyond::<T, S>(decay::<T, S>(lambda)[0], chain.whole(), args.ends), None, space);
        let mut state = mean_mode.iter().copied().fold(Running::default(), Running::joined).closed(args.ends);
        for (rank, own) in mean_mode.into_iter().enumerate() {
            (0..3).for_each(|row| chain.notes[chain.place(rank, row)] = T::of(state[row]));
            state = own.after(state);
        }
    }

    /// `closure` and `is_singular` are the lines' own entries among the factors.
    #[inline(always)]
    fn link_factorised(&mut self, seam: T, [closure, is_singular]: [Lanes<T, S>; 2]) {
        let mut whole = self.get(0, 0);
        for rank in 1..self.notes.ranks {
            whole = StretchedLines::<T>::joined::<S>(whole, self.get(rank, 0));
        }
        let leaving = whole[1].mul_add(seam, whole[0]);
        let (mut value, mut flux) = (leaving * closure, leaving * closure * seam);
        for rank in 0..self.notes.ranks {
            let response = self.get(rank, 0);
            self.set(rank, [flux]);
            [flux, _] = StretchedLines::<T>::respond::<S>(response, flux, value);
        }
        for rank in (0..self.notes.ranks).rev() {
            let response = self.get(rank, 0);
            self.set(rank, [response[0], value, leaving * is_singular]);
            [_, value] = StretchedLines::<T>::respond::<S>(response, response[0], value);
        }
    }

    /// Of a block's last entry: its couplings to the one before, to the one after and to itself, and its data.
    #[inline(always)]
    fn equation(&self, rank: usize, is_periodic: bool) -> [Lanes<T, S>; 4] {
        let (zero, one, next) =
            (splat(self.simd, T::of(0.0)), splat(self.simd, T::of(1.0)), (rank + 1) % self.notes.ranks);
        let [own, below, data, above] = self.get(rank, 0);
        let [unit, reach, value] = if next > 0 || is_periodic { self.get(next, 4) } else { [one, zero, zero] };
        let [below, to_side] = if rank > 0 || is_periodic { [below, zero] } else { [zero, below] };
        // Only the padding between rows has less than 1.
        [below, above * reach, (above.mul_add(unit, own) + to_side).max(one), above.mul_add(value, data)]
    }

    /// As a periodic line between bodies is solved.
    #[inline(always)]
    fn link_between_bodies(&mut self, is_periodic: bool) {
        let (zero, one, end) = (splat(self.simd, T::of(0.0)), splat(self.simd, T::of(1.0)), self.notes.ranks - 1);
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

pub fn link_lines<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &LinkLines) {
    let (simd, notes, (closures, lines)) = (cpu.simd, args.notes, args.closures());
    let first = notes.rank * notes.share;
    cpu.memory.writing([notes.buffer], |memory, [noted]| {
        simd.vectorize(
            #[inline(always)]
            || {
                let mut scratch = memory.scratch(notes.ranks * Lanes::<T, S>::LEN);
                for line in
                    (0..notes.share.min(args.grid.layer_len().saturating_sub(first))).step_by(Lanes::<T, S>::LEN)
                {
                    let mut chain = Chain { simd, notes, noted: &mut *noted, line };
                    let Some(solve) = &args.lines else {
                        chain.link_between_bodies(args.grid.periodic[D - 1]);
                        continue;
                    };
                    let Some(factors) = solve.factors else {
                        let lambda = match memory.get(solve.lambdas) {
                            [] => splat(simd, T::of(solve.lambda)),
                            lambdas => load(simd, lambdas, first + line),
                        };
                        chain.link_uniform(solve, lambda, scratch.aligned());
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
