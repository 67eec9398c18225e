//! The part of a multigrid cycle that runs on the coarse levels.

use super::buffer::Buffer;
use super::pressure::{Level, PatchUp, Prolong, Restrict, Sor};
use std::sync::Arc;

/// Solves the coarsest level by a stored inverse.
#[derive(Debug, Clone, Copy)]
pub struct CoarseSolve {
    pub level: Level,
    /// Row `i` is the response of every cell to a unit source in cell `i`, padded to `ROW_ALIGN`.
    pub inverse: Buffer,
    pub rhs: Buffer,
    pub solution: Buffer,
}

#[derive(Debug, Clone, Copy)]
pub enum CycleStep {
    Relax(Sor),
    Restrict(Restrict),
    Patch(PatchUp),
    Prolong(Prolong),
    Solve(CoarseSolve),
}

/// The codes of the `CycleStep` variants in a GPU's program.
#[derive(Debug, Clone, Copy)]
pub enum StepKind {
    Relax,
    Restrict,
    Patch,
    Prolong,
    Solve,
}

/// A cycle from a coarse level down, which also fills its solution's halos. The CPU takes the steps in turn. A GPU runs them
/// in one workgroup, which cannot bind every level's arrays, and so reads an encoded program and packed copies.
#[derive(Debug, Clone)]
pub struct CoarseCycle {
    pub steps: Arc<[CycleStep]>,
    pub level: Level,
    pub from_zero: bool,
    pub rhs: Buffer,
    pub solution: Buffer,
    pub inverse: Buffer,
    /// [`Self::WORDS_PER_STEP`] for each step, as `begin` in `wgsl/pressure/coarse_cycle.wgsl` reads them, and then the patches' indices.
    pub program: Buffer,
    /// The levels' tables and apertures, the patches' weights and each sweep's `omega`.
    pub constants: Buffer,
    /// The levels' fields, of which `rhs` and `solution` come first.
    pub work: Buffer,
}

impl CoarseCycle {
    pub const WORDS_PER_STEP: usize = 26;
    /// The most cells that the coarsest level may have.
    pub const MOST_SOLVED_CELLS: usize = 256;

    pub fn has_seam(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, CycleStep::Relax(sor) if sor.level.has_seam()))
    }
}
