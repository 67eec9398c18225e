//! Turns each kernel into its dispatches. The three kinds of kernel have a file each.

mod flow;
mod observe;
mod pressure;
mod split;

use super::launch::{Access, Launch};
use crate::case::precision::Precision;
use crate::grid::Grid;
use crate::kernel::{Buffer, Conclusion, Criterion, Kernel};

/// The workgroup of a reduction, and its width along x.
pub const TALLY_THREADS: usize = 128;
pub const TALLY_X: usize = 32;
const TALLY_GROUPS: usize = 1024;
/// Each workgroup of a reduction leaves three vectors of four.
pub const PARTIALS_LEN: usize = 12 * TALLY_GROUPS;

pub struct Dispatcher {
    pub precision: Precision,
    pub partials: Buffer,
}

impl Dispatcher {
    pub fn dispatches(&self, kernel: &Kernel, len_of: impl Fn(Buffer) -> usize) -> Vec<Launch> {
        match kernel {
            Kernel::Evaluate(args) => vec![self.evaluate(args)],
            Kernel::FillHalos(args) => vec![self.fill_halos(args)],
            Kernel::Predict(args) => self.predict(args),
            Kernel::Transport(args) => vec![self.transport(args)],
            Kernel::SideChange(args) => vec![self.side_change(args)],
            Kernel::Tridiagonal(args) => vec![self.tridiagonal(args)],
            Kernel::Accumulate(args) => vec![self.accumulate(args)],
            Kernel::Mobility(args) => vec![self.mobility(args)],
            Kernel::Intake(args) => vec![self.intake(args)],
            Kernel::Hydrostatic(args) => vec![self.hydrostatic(args)],
            Kernel::Outflow(args) => vec![self.outflow(args)],
            Kernel::Project(args) => vec![self.project(args)],
            Kernel::Divergence(args) => self.divergence(args),
            Kernel::RemoveMean(args) => vec![self.remove_mean(args)],
            Kernel::Sor(args) => vec![self.sor(args)],
            Kernel::Residual(args) => self.residual(args),
            Kernel::Restrict(args) => vec![self.restrict(args)],
            Kernel::Prolong(args) => vec![self.prolong(args)],
            Kernel::PatchUp(args) => vec![self.patch_up(args, len_of(args.sums.weights))],
            Kernel::CoarseSolve(args) => vec![self.coarse_solve(args)],
            Kernel::Cg(args) => self.cg(args),
            Kernel::FftSolve(args) => self.fft_solve(args),
            Kernel::Monitor(args) => self.monitor(args),
            Kernel::Change(args) => self.change(args),
            Kernel::StepChange(args) => self.step_change(args),
            Kernel::Gather(args) => vec![self.gather(args, len_of(args.sums.weights))],
            Kernel::StreamFunction(args) => vec![self.stream_function(args)],
            Kernel::Derive(args) => vec![self.derive(args)],
            Kernel::Markers(args) => vec![self.markers(args)],
            Kernel::Duplicate(args) => vec![self.duplicate(args, len_of(args.from))],
        }
    }

    pub fn launch(&self, kernel: &'static str, shared: &[&'static str], grid: &Grid) -> Launch {
        Launch::new(kernel, shared, grid, self.precision)
    }

    /// A dispatch of a kernel that needs no grid.
    pub fn gridless(&self, kernel: &'static str, shared: &[&'static str]) -> Launch {
        let one_cell = Grid { dim: 2, cells: [1; 3], spacing: [1.0; 3], origin: [0.0; 3], periodic: [false; 3] };
        self.launch(kernel, shared, &one_cell)
    }

    /// Runs a kernel that tallies every cell, then concludes from its totals.
    pub fn reduction(&self, tally: Launch, scalars: Buffer, conclusion: Option<Conclusion>) -> Vec<Launch> {
        let [_, ny, nz] = tally.mesh().cells;
        let groups = (ny * nz).div_ceil(TALLY_THREADS / TALLY_X).min(TALLY_GROUPS);
        let tally = tally.sharing(&["totals", "tally_cells"]).groups([1, groups, 1]).touching(12 * groups);
        let tally = tally.typed("partials", "vec4<real>", Access::Write, self.partials);
        let Some(conclusion) = conclusion else { return vec![tally] };
        let (mut at, mut cells, mut criterion) = (0, 0.0, Criterion::default());
        match conclusion {
            Conclusion::Store(position) => at = position,
            Conclusion::Begin(count) => cells = count,
            Conclusion::Converge(given) => criterion = given,
            Conclusion::CgBeta | Conclusion::CgAlpha => {}
        }
        let reduce = (self.gridless("reduce", &["totals"]))
            .flag("STORE", matches!(conclusion, Conclusion::Store(_)))
            .flag("BEGIN", matches!(conclusion, Conclusion::Begin(_)))
            .flag("CONVERGE", matches!(conclusion, Conclusion::Converge(_)))
            .flag("CG_BETA", matches!(conclusion, Conclusion::CgBeta))
            .integer("groups", groups)
            .integer("at", at)
            .real("cells", cells)
            .real("iterations", criterion.iterations.into())
            .real("peak_limit", criterion.peak_limit)
            .real("norm_limit", criterion.norm_limit)
            .real("floor", criterion.floor)
            .integer("exhausted", criterion.exhausted)
            .integer("last_queued", criterion.last_queued)
            .buffer("scalars", Access::Update, scalars)
            .touching(12 * groups)
            .typed("partials", "vec4<real>", Access::Read, self.partials);
        vec![tally, reduce]
    }
}
