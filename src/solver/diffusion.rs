//! Implicit diffusion, factorised along the axes (Kim and Moin 1985):
//!
//! ```text
//! (1 - a Dxx)(1 - a Dyy)(1 - a Dzz) dq = increment,      a = theta D dt
//! ```
//!
//! Beside bodies, the increment and each `a` are first multiplied by the entry's mobility.

use super::Solver;
use super::lines;
use super::time::schemes::Diffusion;
use crate::case::field::FIRST_SCALAR;
use crate::grid::Location;
use crate::kernel::{Accumulate, BodyLines, Buffer, SideChange, Tridiagonal};
use crate::setup::forcing::Role;

impl Solver {
    /// Turns the increment in `spare` into `dq`.
    pub(super) fn diffuse(
        &mut self,
        field: usize,
        diffusion: Diffusion,
        dt: f64,
        sides_move: bool,
        accumulate: Accumulate,
    ) {
        let (spec, domain, increment) = (&self.config.case.spec, &self.domain, self.fields.spare[field]);
        let (grid, [after, before]) = (domain.grid, self.fields.side_values);
        let number = |axis: usize| diffusion.theta * dt * spec.diffusivity(field) / domain.spacing()[axis].powi(2);
        let is_implicit = |axis: usize| !diffusion.explicit_axes[axis] && number(axis) > 1e-16;
        let apertures = if field < FIRST_SCALAR { Buffer::NONE } else { self.fields.scalar_apertures };
        // All sides come before any solve. The solves commute, so no axis is favoured.
        for term in
            self.drive.unsteady().filter(|term| sides_move && term.field == field && term.role != Role::Pressure)
        {
            let Some(side) = term.side.filter(|side| is_implicit(side / 2)) else { continue };
            // The side's value is a width from the next face, or half of one from the first centre.
            let (spacing, width) = (domain.spacing()[side / 2], domain.width_beside(side));
            let lengths = match Location::of(field) {
                Location::Face(axis) if axis == side / 2 => width * domain.inner_gap(side),
                _ => width * width / if term.role == Role::Flux { 1.0 } else { 2.0 },
            };
            let weight = number(side / 2) * (spacing * spacing / lengths);
            self.backend.launch(SideChange { grid, field, side, weight, before, after, apertures, increment });
        }
        if accumulate.friction.exists() || accumulate.surface[0].exists() {
            self.backend.launch(Accumulate { skips_slowing: false, skips_adding: true, ..accumulate });
        }
        for axis in (0..grid.dim).filter(|&axis| is_implicit(axis)) {
            let ((start, ends), lambda) = (lines::of_field(spec, field, axis), 1.0 / number(axis));
            if self.immersed.is_some() {
                let (fields, Accumulate { friction, damping, .. }) = (self.fields, accumulate);

                let number = diffusion.theta * dt * spec.diffusivity(field);
                self.backend.launch(BodyLines {
                    mesh: fields.mesh,
                    field,
                    axis,
                    start,
                    ends,
                    number,
                    damping,
                    friction,
                    apertures,
                    work: fields.line_work,
                    data: increment,
                });
                continue;
            }
            let factors = self.diffusion_tables.factors(&mut *self.backend, field, axis, lambda);
            self.backend.launch(Tridiagonal {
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
    }
}
