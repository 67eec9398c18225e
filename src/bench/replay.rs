//! Lets a benchmark run the kernels of a real step one at a time.

use crate::case::Case;
use crate::error::Result;
use crate::kernel::{Buffer, Kernel};
use crate::run::start;
use crate::setup::config::Options;
use crate::solver::Solver;

/// A flow, and the first kernel of each name that its steps run.
pub struct KernelReplay {
    solver: Solver,
    kernels: Vec<Kernel>,
    scalars: Buffer,
}

impl KernelReplay {
    /// Takes a few steps of the case, and notes their kernels.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        let mut solver = start::solver(case, options)?;
        solver.backend().set_profiling(true);
        solver.advance(f64::INFINITY, u64::MAX)?;
        solver.backend().set_profiling(false);
        let kernels = solver.backend().take_activity().first_of_each_name;
        Ok(Self { scalars: solver.scalars(), solver, kernels })
    }

    /// The kernels' names, in the order of their numbers.
    pub fn names(&self) -> Vec<&'static str> {
        self.kernels.iter().map(Kernel::name).collect()
    }

    /// Runs a kernel `repeats` times, and waits for the device.
    pub fn run(&mut self, number: usize, repeats: u64) -> Result<()> {
        let (kernel, scalars) = (&self.kernels[number], self.scalars);
        self.solver.in_pool(|solver| {
            (0..repeats).for_each(|_| solver.backend().run(kernel));
            solver.backend().download(scalars, 0..1).map(drop)
        })
    }
}
