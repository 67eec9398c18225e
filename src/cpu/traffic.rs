//! The bytes that a kernel must move on the CPU, counted as the GPU backend counts its own.

use crate::case::field::FIRST_SCALAR;
use crate::grid::Grid;
use crate::kernel::{Buffer, CgPhase, FftSolve, Kernel, Level};

fn count(buffers: &[Buffer]) -> usize {
    buffers.iter().filter(|buffer| buffer.exists()).count()
}

/// The values read and written. Kernels that touch only the sides or a few points count as none.
pub fn values_moved(kernel: &Kernel) -> usize {
    let apertures = |grid: &Grid, apertures: Buffer| grid.dim * count(&[apertures]);
    let on_level = |level: &Level, passes: usize, stencils: usize| {
        (level.grid, passes + stencils * apertures(&level.grid, level.apertures))
    };
    let history =
        |weights: crate::kernel::Weights| usize::from(weights.history != 0.0) + usize::from(weights.keeps_tendency);
    let (grid, passes) = match kernel {
        // The first phase is charged with the traffic of both phases.
        Kernel::FftSolve(FftSolve { lines, .. }) if lines.phase.finishes() => return 0,
        Kernel::Diffuse(args) if args.phase().finishes() => return 0,
        Kernel::Predict(args) => (
            args.mesh.grid,
            args.mesh.dim * (2 + history(args.weights))
                + 1
                + count(&args.force)
                + count(&[args.temperature, args.eddy_viscosity]),
        ),
        Kernel::Transport(args) => {
            (args.mesh.grid, args.mesh.dim + 2 + history(args.weights) + apertures(&args.mesh, args.apertures))
        }
        Kernel::Diffuse(args) => (args.sum.grid, 3 + usize::from(args.lines[args.sum.grid.last()].is_some())),
        Kernel::BodyLines(args) => {
            (args.mesh.grid, 2 + count(&[args.immersion.friction, args.immersion.mobility, args.apertures]))
        }
        Kernel::Accumulate(args) => (args.grid, 3),
        Kernel::Project(args) => (args.mesh.grid, 2 * args.mesh.dim + 3 + apertures(&args.mesh, args.apertures)),
        Kernel::Divergence(args) => (args.mesh.grid, args.mesh.dim + 1 + usize::from(args.keep)),
        Kernel::FftSolve(args) => {
            let turns = [4, 2 * (args.mesh.dim - 2), 0][args.lines.axis];
            (
                args.mesh.grid,
                args.mesh.dim + 3 + turns + 2 * count(&[args.pressure]) + 2 * usize::from(args.lines.factors.is_some()),
            )
        }
        Kernel::Monitor(args) => (args.mesh.grid, args.mesh.dim + 1 + count(&[args.eddy_viscosity])),
        Kernel::StepChange(args) => (args.mesh.grid, args.mesh.dim + 1 + usize::from(args.field >= FIRST_SCALAR)),
        Kernel::EddyViscosity(args) => (args.mesh.grid, args.mesh.dim + 1),
        Kernel::BulkExcess(args) => (args.mesh.grid, 1),
        Kernel::BulkPush(args) => (args.grid, 2 + count(&[args.apertures])),
        Kernel::Average(args) => {
            let fields = 1 + usize::from(args.second.is_some());
            return fields * args.mesh.cell_count() + (2 + 2 * fields) * args.kept.cell_count();
        }
        Kernel::RemoveMean(args) => on_level(&args.level, 2, 1),
        Kernel::Sor(args) => on_level(&args.level, 3 - usize::from(args.from_zero), 1),
        Kernel::Residual(args) => on_level(&args.level, 2, 1),
        Kernel::Restrict(args) => on_level(&args.fine, 2, 1),
        Kernel::Prolong(args) => on_level(&args.fine, 2, 0),
        Kernel::Cg(args) => match args.phase {
            CgPhase::FindBeta => on_level(&args.level, 2, 0),
            CgPhase::UpdateDirection => on_level(&args.level, 3, 0),
            CgPhase::Apply => on_level(&args.level, 3, 1),
            CgPhase::UpdateSolution(_) => on_level(&args.level, 6, 0),
        },
        _ => return 0,
    };
    passes * grid.cell_count()
}
