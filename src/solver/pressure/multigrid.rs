//! The multigrid V-cycle.

use super::level::Layout;
use crate::error::Result;
use crate::kernel::{Backend, Buffer, CoarseSolve, Level, Prolong, Restrict, Sor};
use crate::solver::transfer::allocate_singles;

/// A level this small is solved by its stored inverse.
const COARSEST_CELLS: usize = 256;
const SWEEPS: usize = 2;

/// A level and its arrays.
#[derive(Clone, Copy)]
pub struct Tier {
    pub level: Level,
    pub solution: Buffer,
    pub rhs: Buffer,
    pub spare: Buffer,
}

impl Tier {
    /// `given` has the solution and the openness if they already exist, as on the finest level.
    pub fn new(
        backend: &mut dyn Backend,
        layout: &Layout,
        coarse: Option<&Layout>,
        scalars: Buffer,
        given: Option<(Buffer, Buffer)>,
    ) -> Result<Self> {
        let len = layout.grid.buffer_len();
        let (solution, open) = match given {
            Some(given) => given,
            None => (backend.allocate(len)?, allocate_singles(backend, &layout.open)?),
        };
        let level = Level { grid: layout.grid, table: backend.allocate_with(&layout.table(coarse))?, open, scalars };
        Ok(Self { level, solution, rhs: backend.allocate(len)?, spare: backend.allocate(len)? })
    }

    pub fn relax(&self, backend: &mut dyn Backend, omega: f64, sweeps: usize, from_zero: bool) {
        let Self { level, solution, rhs, spare } = *self;
        for sweep in 0..sweeps {
            backend.launch(Sor { level, omega, from_zero: from_zero && sweep == 0, rhs, spare, solution });
        }
    }
}

/// The levels below the finest.
pub struct Multigrid {
    tiers: Vec<Tier>,
    inverse: Buffer,
    omega: f64,
}

impl Multigrid {
    pub fn new(backend: &mut dyn Backend, mut layout: Layout, scalars: Buffer) -> Result<Self> {
        let mut tiers = vec![];
        while layout.grid.cell_count() > COARSEST_CELLS {
            let coarse = layout.coarsened();
            tiers.push(Tier::new(backend, &layout, Some(&coarse), scalars, None)?);
            layout = coarse;
        }
        tiers.push(Tier::new(backend, &layout, None, scalars, None)?);
        // A little over-relaxation smooths better, the more so in 3D (Yavneh 1996).
        let omega = if layout.grid.dim == 2 { 1.15 } else { 1.25 };
        Ok(Self { tiers, inverse: backend.allocate_with(&layout.inverse())?, omega })
    }

    pub fn cycle(&self, backend: &mut dyn Backend, finest: &Tier, from_zero: bool) {
        self.descend(backend, finest, &self.tiers, from_zero);
    }

    fn descend(&self, backend: &mut dyn Backend, fine: &Tier, below: &[Tier], from_zero: bool) {
        let Tier { level, solution, rhs, .. } = *fine;
        let [coarse, rest @ ..] = below else {
            return backend.launch(CoarseSolve { level, inverse: self.inverse, rhs, solution });
        };
        fine.relax(backend, self.omega, SWEEPS, from_zero);
        backend.launch(Restrict { fine: level, coarse: coarse.level.grid, solution, rhs, coarse_rhs: coarse.rhs });
        self.descend(backend, coarse, rest, true);
        backend.launch(Prolong { fine: level, coarse: coarse.level, correction: coarse.solution, solution });
        fine.relax(backend, self.omega, SWEEPS, false);
    }
}
