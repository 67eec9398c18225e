//! The pressure solvers and the line solves: their answers and their convergence.

use super::*;

#[test]
fn projecting_twice_changes_nothing_for_any_sides_and_solver() {
    let mut random = fastrand::Rng::with_seed(5);
    for seed in 0..120 {
        let grid: Vec<usize> = (0..random.usize(2..=3)).map(|_| random.usize(4..23)).collect();
        let sides: String = grid.iter().map(|_| random.choice(["ww", "pp", "so", "ow", "oo"]).unwrap()).collect();
        let size: Vec<f64> = grid.iter().map(|_| 0.5 + random.f64()).collect();
        let stretch = random_widths(&grid, &size, seed, |axis| seed >= 60 && seed >> axis & 1 == 1);
        let mut direct = vec![];
        for solver in ["fft", "multigrid", "cg", "sor"] {
            let changes = json!({ "precision": "f64", "size": size, "stretch": stretch, "pressure": { "solver": solver, "tolerance": 1e-12, "max_iterations": 20_000 } });
            let mut solver = random_solver(&case(&grid, &sides, changes), seed);
            solver.project_once();
            let once = solver.all_cells(solver.fields.current);
            assert!(largest(solver.divergence()) < 1e-9, "{grid:?} {sides} {}", solver.config.solver);
            solver.project_once();
            assert!(difference(&once, &solver.all_cells(solver.fields.current)) < 1e-10);
            if direct.is_empty() {
                direct.clone_from(&once);
            }
            assert!(largest(once.iter().copied()) > 0.1 && difference(&once, &direct) < 1e-10);
        }
    }
}

#[test]
fn the_direct_solve_is_exact_along_whichever_axis_its_lines_lie() {
    for (grid, axis) in [(&[110, 9][..], 0), (&[200, 6, 5], 0), (&[6, 110, 5], 1), (&[40, 6, 5], 2)] {
        for (backend, sides) in BACKENDS.into_iter().zip(["wwowpp", "ppwwso"]) {
            let stretch = random_widths(grid, &[1.0; 3], 3, |a| grid[a] > 6);
            let case = case(grid, &sides[..2 * grid.len()], json!({ "precision": "f64", "stretch": stretch }));
            assert_eq!(crate::setup::direct::line_axis(case.spec.domain()), axis);
            let mut solver = Solver::new(Config::new(&case, &backend.into()).unwrap()).unwrap();
            randomise(&mut solver, 5);
            solver.project_once();
            assert!(largest(solver.divergence()) < 1e-8, "{grid:?} {backend:?}");
        }
    }
}

#[test]
fn the_direct_solve_is_exact_along_axes_that_are_their_own_mirror_images() {
    let walls = json!({ "fine": "both", "ratio": 3 });
    for (grid, sides) in [([26, 34, 5], "wwppww"), ([66, 14, 4], "oowwpp"), ([15, 14, 4], "wwowww")] {
        let changes = json!({ "precision": "f64", "stretch": { "x": walls, "y": walls } });
        let mut solver = random_solver(&case(&grid, sides, changes), 5);
        let crate::solver::poisson::Poisson::Direct(solve) = &solver.poisson else { panic!("{grid:?} takes fft") };
        assert_eq!(solve.transforms.map(|transform| transform.is_mirrored), [grid[0] != 15; 2]);
        solver.project_once();
        assert!(largest(solver.divergence()) < 1e-9, "{grid:?}");
    }
}

/// A long wave's line is all but singular there, and yet its solution is small.
#[test]
fn the_direct_solve_keeps_its_digits_between_outflows_along_a_very_long_box() {
    let projected = |precision: &str| {
        let changes =
            json!({ "precision": precision, "size": [6000, 1], "initial.velocity": [0, "cos(pi*x/6000)*exp(y)"] });
        let solver = crate::run::start::solver(&case(&[24_576, 4], "wwoo", changes), &crate::Backend::Cpu.into());
        let mut solver = solver.unwrap();
        solver.advance(f64::INFINITY, 1).unwrap();
        solver.snapshot(Field::V).unwrap().values
    };
    let error = difference(&projected("f32"), &projected("f64"));
    assert!(error < 1e-5, "{error}");
}

#[test]
fn a_checkerboard_pressure_is_seen_and_removed() {
    for case in closed_boxes() {
        let mut solver = crate::run::start::solver(&case, &crate::Backend::Cpu.into()).unwrap();
        let checkerboard: Vec<f64> =
            crate::grid::indices(solver.domain.cells).map(|[i, j, k]| ((i + j + k) % 2) as f64).collect();
        solver.subtract_gradient(&checkerboard);
        assert!(largest(solver.divergence()) > 100.0);
        solver.project_once();
        assert!(largest(solver.all_cells(solver.fields.current)) < 1e-12);

        solver.write_part("p", checkerboard).unwrap();
        solver.fill_ghosts();
        solver.advance(f64::INFINITY, 1).unwrap();
        assert!(largest(solver.snapshot(Field::Pressure).unwrap().values) < 1e-12);
    }
}

/// The worst factor by which one of the first cycles cuts the residual's norm.
fn worst_cut(grid: &[usize], sides: &str, size: serde_json::Value) -> f64 {
    let case = case(
        grid,
        sides,
        json!({ "precision": "f64", "size": size, "pressure": { "solver": "multigrid", "tolerance": 1e-15, "max_iterations": 6 } }),
    );
    let norms = Arc::new(Mutex::new(vec![]));
    let noted = norms.clone();
    let watch = move |kernel: &Kernel, team: &mut Team| {
        let backend = &mut *team.backends[0];
        let (grid, residual) = match *kernel {
            Kernel::Divergence(args) => (args.mesh.grid, args.out),
            Kernel::Residual(args) => {
                let (level, grid) = (args.level, args.level.grid);
                // "Restricting" to the same grid, with a table for no coarser level, leaves the residual.
                use crate::kernel::{Level, Row};
                let row_len = Level::row_len(&grid);
                let mut table = backend.download(level.table, 0..3 * Level::ROWS * row_len).unwrap();
                for (axis, cell) in (0..3).flat_map(|axis| (0..grid.cells[axis]).map(move |cell| (axis, cell))) {
                    for (row, value) in [(Row::Restrict, 1), (Row::FirstChild, cell), (Row::RunEnd, grid.cells[axis])] {
                        table[row.start(axis, row_len) + cell] = value as f64;
                    }
                }
                let table = backend.allocate_with(&table).unwrap();
                let coarse_rhs = team.arrays.iter().find(|array| array.1 == grid.buffer_len()).unwrap().0;
                let fine = Level { table, ..level };
                backend.launch(crate::kernel::Restrict {
                    fine,
                    coarse: grid,
                    solution: args.solution,
                    rhs: args.rhs,
                    coarse_rhs,
                });
                (grid, coarse_rhs)
            }
            _ => return,
        };
        let residual = transfer::read(backend, &grid, residual, Centre).unwrap();
        noted.lock().unwrap().push(dot(&residual, &residual).sqrt());
    };
    let mut solver =
        Solver::on(spy(vec![crate::cpu::backend(case.spec.precision, grid.len(), 2)], watch), cpu_config(&case))
            .unwrap();
    randomise(&mut solver, 11);
    solver.controller.speed_scale = 0.0;
    solver.project_once();
    let norms = norms.lock().unwrap();
    assert_eq!(norms.len(), 7);
    norms.windows(2).map(|pair| pair[0] / pair[1]).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_multigrid_cycle_cuts_the_residual_sevenfold_and_on_square_grids_fourteenfold() {
    let square = || json!([1, 1]);
    for (grid, sides, size) in [
        (&[64, 64][..], "wwww", square()),
        (&[512, 512], "wwww", square()),
        (&[2048, 2048], "wwww", square()),
        (&[1000, 37], "wwww", square()),
        (&[1000, 37], "wwww", json!([1000, 37])),
        (&[257, 129], "wwww", square()),
        (&[257, 129], "pppp", json!([2, 1.4])),
        (&[101, 103], "woww", square()),
        (&[600, 40], "woww", json!([30, 1])),
        (&[33, 40, 47], "wwppwo", json!([1, 1, 1])),
    ] {
        let cut = worst_cut(grid, sides, size);
        println!("{grid:?} {sides}: {cut:.1}");
        assert!(cut >= if grid[0] == grid[1] { 14.0 } else { 7.0 }, "{grid:?} {sides}: {cut}");
    }
}

#[test]
fn cg_does_not_mind_a_ratio_of_100_on_every_axis() {
    for (grid, sides) in [(&[256, 192][..], "wwww"), (&[200, 96], "wopp"), (&[48, 40, 56], "wwwwwo")] {
        let [uniform, stretched @ ..] = [Value::Null, json!("both"), json!("low"), json!([0.4, 0.42])].map(|fine| {
            let axes = AXIS_NAMES[..grid.len()].iter().filter(|_| !fine.is_null());
            let stretch: Value = axes.map(|&axis| (axis, json!({ "fine": fine, "ratio": 100 }))).collect();
            let mut solver = random_solver(
                &case(grid, sides, json!({ "precision": "f64", "stretch": stretch, "pressure.solver": "cg" })),
                2,
            );
            solver.project_once();
            assert_eq!(solver.clock.unconverged_solves, 0);
            solver.clock.pressure_iterations
        });
        println!("{grid:?}: {uniform} iterations, and stretched {stretched:?}");
        assert!(stretched.iter().all(|&count| 2 * count <= 3 * uniform));
    }
}

/// Lengths and reaches of every kind, so that each way of solving has its turn on both backends.
#[test]
fn a_line_solve_satisfies_its_equations() {
    use crate::case::precision::Precision::F64;
    use crate::grid::Grid;
    use crate::kernel::{Accumulate, Backend, Diffuse, End, Phase, Tridiagonal};
    let (mut random, mut gpu) = (fastrand::Rng::with_seed(5), modest_gpu(F64));
    let mut cpus = [2, 3].map(|dim| crate::cpu::backend(F64, dim, 1));
    for round in 0..300 {
        let (dim, len) = (random.usize(2..4), *random.choice(&[4, 7, 33, 64, 70, 130, 531]).unwrap());
        let (axis, mut cells) = (random.usize(..dim), [5, 3, dim - 1]);
        cells[axis] = len;
        let (grid, start) = (Grid { dim, cells, ..Grid::default() }, random.usize(0..2));
        let held = [End::Dirichlet, End::DirichletOnFace][start];
        let ends = match start == 0 && random.bool() {
            true => [End::Periodic; 2],
            false => [(); 2].map(|()| if random.bool() { held } else { End::Neumann }),
        };
        let lambda = 10_f64.powf(7.0 * random.f64() - 4.0);
        let given: Vec<f64> = (0..grid.buffer_len()).map(|_| random.f64() - 0.5).collect();
        // Each new shape is a shader to compile.
        let backend: &mut dyn Backend = if round < 10 { &mut gpu } else { &mut *cpus[dim - 2] };
        let (data, field) = (backend.allocate_with(&given).unwrap(), backend.allocate(given.len()).unwrap());
        let mut lines = [None; 3];
        lines[axis] = Some(Tridiagonal {
            grid,
            axis,
            start,
            ends,
            lambda,
            lambdas: Buffer::NONE,
            scale: 0.7,
            factors: None,
            phase: Phase::Whole,
            data,
        });
        backend.launch(Diffuse { lines, sum: Accumulate { grid, field, seed: 0, increment: data } });
        let solved = backend.download(data, 0..given.len()).unwrap();
        let residual = |cell: [isize; 3]| {
            let own = solved[grid.index(cell)];
            let beside = |end: usize, by: isize| match ends[end] {
                _ if cell[axis] != [start, len - 1][end] as isize => solved[grid.index(shifted(cell, axis, by))],
                End::Periodic => solved[grid.index(shifted(cell, axis, by * (1 - len as isize)))],
                End::Neumann => own,
                End::Dirichlet => -own,
                End::DirichletOnFace => 0.0,
            };
            (2.0 + lambda) * own - beside(0, -1) - beside(1, 1) - 0.7 * given[grid.index(cell)]
        };
        let worst = largest(indices(cells).filter(|cell| cell[axis] >= start as isize).map(residual));
        assert!(worst < 1e-11, "{worst:e} in round {round}: {cells:?}, axis {axis} from {start}, {ends:?}, {lambda}");
    }
}
