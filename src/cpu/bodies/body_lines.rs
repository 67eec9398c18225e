//! Line solves between bodies, a vector of lines at a time. [`BodyLines`] has the method.

use crate::cpu::Cpu;

use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::team::Partition;
use crate::grid::Location;
use crate::kernel::BodyLines;

/// Neighbouring lines that are solved together, one in each SIMD lane.
#[derive(Clone, Copy)]
struct Bundle {
    /// The index of the first line's entry 0, and the steps along it and to the next line.
    first: usize,
    along: usize,
    across: usize,
    count: usize,
}

impl Bundle {
    #[inline(always)]
    fn load<T: Real, S: Simd>(&self, simd: S, values: &[T], j: usize) -> Lanes<T, S> {
        let first = self.first + j * self.along;
        if self.across == 1 {
            return load(simd, values, first);
        }
        let mut gathered = [T::of(0.0); crate::grid::ROW_ALIGN];
        (0..self.count).for_each(|line| gathered[line] = values[first + line * self.across]);
        load(simd, &gathered, 0)
    }

    #[inline(always)]
    fn store<T: Real, S: Simd>(&self, values: &mut [T], j: usize, lanes: Lanes<T, S>) {
        let first = self.first + j * self.along;
        if self.across == 1 && self.count == Lanes::<T, S>::LEN {
            return store::<T, S>(values, first, lanes);
        }
        (0..self.count).for_each(|line| values[first + line * self.across] = lanes[line]);
    }
}

#[derive(Clone, Copy)]
struct Lines<'a, T> {
    args: &'a BodyLines,
    friction: &'a [T],
    mobility: &'a [T],
    surfaces: [&'a [T]; 2],
    apertures: &'a [T],
    inverse_capacities: &'a [T],
    /// For each entry, its couplings to the one below and the one above in open fluid.
    couplings: &'a [T],
}

impl<T: Real> Lines<'_, T> {
    /// The couplings of entry `j` to the entry below, to the entry above and to itself.
    #[inline(always)]
    fn couplings<S: Simd>(&self, simd: S, bundle: Bundle, j: usize) -> [Lanes<T, S>; 3] {
        let [mut mobility, mut own] = [splat(simd, T::of(1.0)); 2];
        if !self.friction.is_empty() {
            mobility = bundle.load(simd, self.mobility, j);
            own += mobility * bundle.load(simd, self.friction, j) * T::of(self.args.drag);
        }
        let [below, above] = [mobility * self.couplings[2 * j], mobility * self.couplings[2 * j + 1]];
        if self.apertures.is_empty() {
            return [below, above, own];
        }
        let inverse = bundle.load(simd, self.inverse_capacities, j);
        [
            below * inverse * bundle.load(simd, self.apertures, j),
            above * inverse * bundle.load(simd, self.apertures, j + 1),
            own,
        ]
    }

    /// The term `drag W f db` that friction adds to the right-hand side. `itself` is `1 + drag W f`.
    #[inline(always)]
    fn pull<S: Simd>(&self, simd: S, bundle: Bundle, j: usize, itself: Lanes<T, S>) -> Lanes<T, S> {
        let [after, before] = self.surfaces;
        if before.is_empty() {
            splat(simd, T::of(0.0))
        } else {
            (itself - T::of(1.0)) * (bundle.load(simd, after, j) - bundle.load(simd, before, j))
        }
    }

    /// Adds `pull` to the right-hand side, and returns the block's interface coefficients.
    #[inline(always)]
    fn summarise<S: Simd>(&self, simd: S, bundle: Bundle, (data, base): (&mut [T], usize)) -> [Lanes<T, S>; 7] {
        let (args, own) = (self.args, Bundle { first: bundle.first - base, ..bundle });
        let (zero, one, end) = (splat(simd, T::of(0.0)), splat(simd, T::of(1.0)), args.mesh.cells[args.axis] - 1);
        // `y`, `u` and `a` of the latest entry, and `y`, `u` and `b` of the first.
        let (mut loss, mut last, mut first, mut interfaces) = (one, [zero, zero, one], [zero, zero, one], [zero; 7]);
        for j in args.start..=end {
            let [below, above, itself] = self.couplings(simd, bundle, j);
            let pulled = own.load(simd, data, j) + self.pull(simd, bundle, j, itself);
            own.store::<T, S>(data, j, pulled);
            let sums = [below.mul_add(last[0], pulled), below.mul_add(last[1], itself), below * last[2]];
            interfaces = [sums[1], sums[2], sums[0], above, first[1], first[2], first[0]];
            let ground = below.mul_add(loss, itself);
            let inverse = one / (ground + above);
            (loss, last) = (ground * inverse, [sums[0] * inverse, sums[1] * inverse, sums[2] * inverse]);
            first =
                [first[2].mul_add(last[0], first[0]), first[2].mul_add(last[1], first[1]), first[2] * above * inverse];
        }
        interfaces
    }

    /// Solves the lines. `data` starts at index `base` of a whole field. On a decomposed grid, `given` is `s_before` and `s`.
    #[inline(always)]
    fn solve<S: Simd>(
        &self,
        simd: S,
        bundle: Bundle,
        (data, base): (&mut [T], usize),
        given: Option<[Lanes<T, S>; 2]>,
        space: &mut [T],
    ) {
        let (args, own, width) = (self.args, Bundle { first: bundle.first - base, ..bundle }, Lanes::<T, S>::LEN);
        let is_periodic = args.is_cyclic();
        let entries = args.start..args.mesh.cells[args.axis] - usize::from(is_periodic || given.is_some());
        let (zero, one) = (splat(simd, T::of(0.0)), splat(simd, T::of(1.0)));
        let [before, after] = given.unwrap_or([zero; 2]);
        // `value` is the solution for the data, and `unit` the solution for the right-hand side `itself`.
        let (mut loss, mut value, mut unit) = (one, before, zero);
        for j in entries.clone() {
            let [below, above, itself] = self.couplings(simd, bundle, j);
            let ground = below.mul_add(loss, itself);
            let inverse = one / (ground + above);
            (loss, value, unit) = (
                ground * inverse,
                below.mul_add(value, own.load(simd, data, j) + self.pull(simd, bundle, j, itself)) * inverse,
                below.mul_add(unit, itself) * inverse,
            );
            store::<T, S>(space, 3 * j * width, above * inverse);
            store::<T, S>(space, (3 * j + 1) * width, value);
            store::<T, S>(space, (3 * j + 2) * width, unit);
        }
        let (last, mut next, mut next_unit) = ([value, unit], after, zero);
        for j in entries.clone().rev() {
            let passed = load(simd, space, 3 * j * width);
            next = passed.mul_add(next, load(simd, space, (3 * j + 1) * width));
            next_unit = passed.mul_add(next_unit, load(simd, space, (3 * j + 2) * width));
            store::<T, S>(space, (3 * j + 1) * width, next);
            store::<T, S>(space, (3 * j + 2) * width, next_unit);
        }
        let mut level = zero;
        if is_periodic {
            let [below, above, itself] = self.couplings(simd, bundle, entries.end);
            level = (own.load(simd, data, entries.end)
                + self.pull(simd, bundle, entries.end, itself)
                + below * last[0]
                + above * next)
                / (itself + below * last[1] + above * next_unit);
            own.store::<T, S>(data, entries.end, level);
        } else if given.is_some() {
            own.store::<T, S>(data, entries.end, after);
        }
        for j in entries {
            own.store::<T, S>(
                data,
                j,
                level.mul_add(one - load(simd, space, (3 * j + 2) * width), load(simd, space, (3 * j + 1) * width)),
            );
        }
    }
}

pub fn body_lines<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &BodyLines) {
    let (simd, grid, axis, width) = (cpu.simd, args.mesh.grid, args.axis, Lanes::<T, S>::LEN);
    let (count, strides, location) = (grid.cells[axis], grid.strides(), Location::of(args.field));
    let (phase, interfaces) = (args.phase, args.phase.interfaces());
    cpu.memory.writing([args.data, args.work, interfaces.buffer], |memory, [data, couplings, noted]| {
        let metric = Metric::new(memory, &args.mesh);
        for (j, end) in (args.start..count).flat_map(|j| [(j, 0), (j, 1)]) {
            let (at, is_end) = (j as isize, j == [args.start, count - 1][end]);
            let distance = match location == Location::Face(axis) {
                true => metric.relative_width(axis, at + end as isize - 1),
                false => metric.relative_edge(Location::Face(axis), axis, at + end as isize),
            };
            let lengths = distance * metric.relative_edge(location, axis, at) * args.mesh.spacing[axis].powi(2);
            couplings[2 * j + end] = T::of(args.number / lengths * if is_end { args.end_factors()[end] } else { 1.0 });
        }
        let lines = Lines {
            args,
            friction: memory.get(args.immersion.friction),
            mobility: memory.mobility(&args.immersion),
            surfaces: memory.all(args.surfaces()),
            apertures: memory.per_axis(args.apertures, &grid)[axis],
            inverse_capacities: memory.inverse_capacities(args.apertures, &grid),
            couplings,
        };
        // Lines along the last axis pass through every block.
        let partition = if axis == D - 1 { Partition::whole(&grid) } else { Partition::new(&grid) };
        partition.with_interfaces(
            simd,
            [data],
            noted,
            #[inline(always)]
            move |block, [part], noted| {
                let mut scratch = memory.scratch(3 * count * width);
                let ((ys, zs), across) = (block.spans(&grid), usize::from(axis == 0));
                let spans = [0..grid.cells[0], ys, zs];
                let outer = 3 - axis - across;
                for layer in spans[outer].clone() {
                    for line in spans[across].clone().step_by(width) {
                        let first = grid.first() + layer * strides[outer] + line * strides[across];
                        let bundle = Bundle {
                            first,
                            along: strides[axis],
                            across: strides[across],
                            count: width.min(spans[across].end - line),
                        };
                        let (place, mut given) = (|row: usize| interfaces.place(first - grid.first(), row), None);
                        if phase.summarises() {
                            for (row, note) in lines.summarise(simd, bundle, (part, block.base)).into_iter().enumerate()
                            {
                                store::<T, S>(noted, place(row), note);
                            }
                            continue;
                        }
                        if phase.finishes() {
                            given = Some([load(simd, noted, place(0)), load(simd, noted, place(1))]);
                        }
                        lines.solve(simd, bundle, (part, block.base), given, scratch.aligned());
                    }
                }
            },
        );
    });
}
