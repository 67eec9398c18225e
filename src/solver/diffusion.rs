//! Implicit diffusion, factorised along the axes (Kim and Moin 1985):
//!
//! ```text
//! (1 - a Dxx)(1 - a Dyy)(1 - a Dzz) dq = increment,      a = theta D dt
//! ```
//!
//! Beside bodies each `a` is multiplied by the entry's mobility, and each factor takes an equal share of the friction.

use super::Solver;
use super::time::schemes::Diffusion;
use super::{lines, phases};
use crate::grid::Location;
use crate::kernel::{Accumulate, BodyLines, Buffer, Diffuse, LinkLines, Phase, SideChange, Tridiagonal};
use crate::setup::term::Role;

impl Solver {
    /// The diffusion number `a / h^2` along an axis, or `None` if that axis needs no implicit solve.
    fn implicit_number(&self, field: usize, diffusion: Diffusion, dt: f64, axis: usize) -> Option<f64> {
        let number = diffusion.theta * dt * self.spec().diffusivity(field) / self.domain.spacing()[axis].powi(2);
        (axis < self.domain.dim && !diffusion.explicit_axes[axis] && number > 1e-16).then_some(number)
    }

    /// Adds the change in the boundary values to the increment, for all sides before any line solve, so no axis is favoured.
    pub(super) fn add_side_changes(&mut self, field: usize, diffusion: Diffusion, dt: f64) {
        let (domain, increment, [after, before]) = (&self.domain, self.fields.next[field], self.fields.side_values);
        let (grid, apertures) = (self.block.grid, self.fields.conducting_apertures(field));
        for term in self.forcing.unsteady().filter(|term| term.field == field && term.role != Role::Pressure) {
            let Some(side) = term.side().filter(|&side| !grid.is_decomposed_at(side)) else { continue };
            let Some(number) = self.implicit_number(field, diffusion, dt, side / 2) else { continue };
            // The boundary value lies one cell width from the nearest face, or half a width from the nearest cell centre.
            let (spacing, width) = (domain.spacing()[side / 2], domain.width_beside(side));
            let lengths = match Location::of(field) {
                Location::Face(axis) if axis == side / 2 => width * domain.inner_gap(side),
                _ => width * width / if term.role == Role::Flux { 1.0 } else { 2.0 },
            };
            let weight = number * (spacing * spacing / lengths);
            self.backend.launch(SideChange { grid, field, side, weight, before, after, apertures, increment });
        }
    }

    /// Solves for `dq` from the increment in `next`, and leaves the new field `q + dq` there.
    pub(super) fn diffuse(&mut self, field: usize, diffusion: Diffusion, dt: f64, has_length: bool, seed: u32) {
        let (fields, grid, increment) = (self.fields, self.block.grid, self.fields.next[field]);
        let numbers = [0, 1, 2].map(|axis| Some((axis, self.implicit_number(field, diffusion, dt, axis)?)));
        let (sum, mut lines) = (Accumulate { grid, field: fields.current[field], seed, increment }, [None; 3]);
        for (axis, number) in numbers.into_iter().flatten() {
            let ((start, ends), lambda) = (lines::of_field(self.spec(), &grid, field, axis), 1.0 / number);
            if self.immersed.is_some() {
                let number = diffusion.theta * dt * self.spec().diffusivity(field);
                phases::solve_lines(&mut *self.backend, LinkLines::new(grid, None, fields.interfaces), axis, |phase| {
                    BodyLines {
                        phase,
                        mesh: fields.mesh,
                        field,
                        axis,
                        start,
                        ends,
                        number,
                        drag: number / numbers.iter().flatten().count() as f64,
                        immersion: fields.immersion(field, 0),
                        earlier_surface: if has_length { fields.surface_values[1][field] } else { Buffer::NONE },
                        apertures: fields.conducting_apertures(field),
                        work: fields.line_work,
                        data: increment,
                    }
                });
                continue;
            }
            let factors = self.diffusion_tables.factors(&mut *self.backend, field, axis, lambda);
            let (ends, phase) = (lines::of_field(self.spec(), &grid.whole(), field, axis).1, Phase::Whole);
            lines[axis] = Some(Tridiagonal {
                phase,
                grid,
                axis,
                start,
                ends,
                lambda,
                lambdas: Buffer::NONE,
                scale: lambda,
                factors,
                data: increment,
            });
        }
        let last = grid.last();
        match lines[last] {
            _ if self.immersed.is_some() => self.backend.launch(sum),
            None => self.backend.launch(Diffuse { lines, sum }),
            Some(through) => phases::solve_lines(
                &mut *self.backend,
                LinkLines::new(grid, Some(through), fields.interfaces),
                last,
                |phase| {
                    let mut lines = lines;
                    lines[last] = Some(Tridiagonal { phase, ..through });
                    Diffuse { lines, sum }
                },
            ),
        }
    }
}
