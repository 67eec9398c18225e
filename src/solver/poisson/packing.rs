//! Packs the small levels of a multigrid into the few buffers that one workgroup can bind.

use crate::error::Result;
use crate::grid::{Grid, ROW_ALIGN};
use crate::kernel::*;
use std::collections::HashMap;

/// Arrays packed end to end in one buffer, with their offsets and lengths.
#[derive(Default)]
struct Arena {
    arrays: HashMap<Buffer, (usize, usize)>,
    len: usize,
}

/// The offset that marks an absent array.
const NOWHERE: usize = u32::MAX as usize;

impl Arena {
    fn reserve(&mut self, len: usize) -> usize {
        self.len += len;
        self.len - len
    }

    fn place(&mut self, buffer: Buffer, len: usize) -> usize {
        if buffer.exists() && !self.arrays.contains_key(&buffer) {
            let place = self.reserve(len);
            self.arrays.insert(buffer, (place, len));
        }
        self.arrays.get(&buffer).map_or(NOWHERE, |array| array.0)
    }

    fn field(&mut self, buffer: Buffer, grid: &Grid) -> usize {
        self.place(buffer, grid.buffer_len())
    }
}

/// The packed cycles over the small levels, and the offsets of their constant arrays.
pub struct Packed {
    /// The cycle that continues from an existing solution, and the cycle that starts from zero.
    cycles: [CoarseCycle; 2],
    constants: Arena,
}

#[derive(Default)]
struct Packer {
    constants: Arena,
    work: Arena,
    omegas: Vec<(usize, f64)>,
}

impl Packer {
    /// Encodes a step as words of the program. `indices` is the offset in the program of a patch's indices.
    fn encode(&mut self, step: &CycleStep, indices: usize) -> impl Iterator<Item = u32> + use<> {
        let (work, mut weights) = (&mut self.work, NOWHERE);
        // `fields` has the operand, the right-hand side, the output, and the output of every second pass.
        let (kind, count, fine, coarse, bodies, fields) = match *step {
            CycleStep::Relax(Sor { level, omega, sweeps, from_zero, rhs, solution, scratch, .. }) => {
                weights = self.constants.reserve(1);
                self.omegas.push((weights, omega));
                let start = if from_zero { Buffer::NONE } else { solution };
                let fields = [start, rhs, scratch, solution].map(|buffer| work.field(buffer, &level.grid));
                (StepKind::Relax, 2 * sweeps, level, level.grid, level, fields)
            }
            CycleStep::Restrict(Restrict { fine, coarse, solution, rhs, coarse_rhs }) => {
                let [solution, rhs] = [solution, rhs].map(|buffer| work.field(buffer, &fine.grid));
                (StepKind::Restrict, 0, fine, coarse, fine, [solution, rhs, work.field(coarse_rhs, &coarse), NOWHERE])
            }
            CycleStep::Patch(PatchUp { level, sums, rhs, source, out }) => {
                weights = self.constants.place(sums.weights, sums.terms);
                // The transfer step before a patch has already placed all these arrays, so no length is needed.
                let fields = [source, rhs, out, Buffer::NONE].map(|buffer| work.place(buffer, 0));
                (StepKind::Patch, sums.rows, level, level.grid, level, fields)
            }
            CycleStep::Prolong(Prolong { fine, coarse, correction, solution }) => {
                let fields = [work.field(correction, &coarse.grid), NOWHERE, work.field(solution, &fine.grid), NOWHERE];
                (StepKind::Prolong, 0, fine, coarse.grid, coarse, fields)
            }
            CycleStep::Solve(CoarseSolve { level, rhs, solution, .. }) => {
                let fields = [Buffer::NONE, rhs, solution, Buffer::NONE].map(|buffer| work.field(buffer, &level.grid));
                (StepKind::Solve, 0, level, level.grid, level, fields)
            }
        };
        let table = self.constants.place(fine.table, 3 * Level::ROWS * Level::row_len(&fine.grid));
        let apertures = self.constants.place(bodies.apertures, bodies.grid.dim * bodies.grid.buffer_len());
        let row_len = match kind {
            StepKind::Solve => fine.grid.cell_count().next_multiple_of(ROW_ALIGN),
            _ => Level::row_len(&fine.grid),
        };
        let layout = |grid: Grid| {
            let ([nx, ny, nz], [_, row, plane]) = (grid.cells, grid.strides());
            [nx, ny, nz, grid.buffer_len(), row, plane, grid.first()]
        };
        let head = [kind as usize, count, row_len, fine.is_stretched.into(), table, apertures, weights, indices];
        head.into_iter().chain(fields).chain(layout(fine.grid)).chain(layout(coarse)).map(|word| word as u32)
    }

    fn program(&mut self, steps: &[CycleStep], patch_indices: &HashMap<Buffer, Vec<u32>>) -> Vec<u32> {
        let (mut words, mut indices) = (vec![], vec![]);
        for step in steps {
            words.extend(self.encode(step, steps.len() * CoarseCycle::WORDS_PER_STEP + indices.len()));
            if let CycleStep::Patch(patch) = step {
                indices.extend(&patch_indices[&patch.sums.indices]);
            }
        }
        [words, indices].concat()
    }
}

impl Packed {
    /// `top` has the first packed level, its arrays and the coarsest level's inverse. `steps` is ordered like `cycles`.
    pub fn new(
        backend: &mut dyn Backend,
        top: CoarseSolve,
        steps: [Vec<CycleStep>; 2],
        patch_indices: &HashMap<Buffer, Vec<u32>>,
    ) -> Result<Self> {
        let (CoarseSolve { level, inverse, rhs, solution }, mut packer) = (top, Packer::default());
        for buffer in [rhs, solution] {
            packer.work.field(buffer, &level.grid);
        }
        let [onward, fresh] = steps.each_ref().map(|steps| packer.program(steps, patch_indices));
        let programs = [backend.allocate_indices(&onward)?, backend.allocate_indices(&fresh)?];
        let (constants, work) = (backend.allocate(packer.constants.len)?, backend.allocate(packer.work.len)?);
        packer.omegas.iter().for_each(|&(place, omega)| backend.upload(constants, place, &[omega]));
        let cycles = [0, 1].map(|i| CoarseCycle {
            steps: steps[i][..].into(),
            level,
            from_zero: i == 1,
            rhs,
            solution,
            inverse,
            program: programs[i],
            constants,
            work,
        });
        let packed = Self { cycles, constants: packer.constants };
        packed.constants.arrays.keys().for_each(|&buffer| packed.copy(backend, buffer));
        Ok(packed)
    }

    pub fn cycle(&self, from_zero: bool) -> CoarseCycle {
        self.cycles[usize::from(from_zero)].clone()
    }

    /// Refreshes the packed copy of the array `from`, if it has one.
    pub fn copy(&self, backend: &mut dyn Backend, from: Buffer) {
        if let Some(&(place, len)) = self.constants.arrays.get(&from) {
            backend.launch(Duplicate { len, from, to: self.cycles[0].constants, starts: [0, place] });
        }
    }
}
