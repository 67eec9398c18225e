//! Identities of the discrete operators, and the pressure solvers' convergence.

use super::Solver;
use crate::case::Case;
use crate::case::field::{Field, TRANSPORTED};
use crate::fields::halos::fill_correction_halos;
use crate::fields::transfer;
use crate::grid::Location::{Centre, Face};
use crate::grid::{AXIS_NAMES, Location, indices, shifted};
use crate::kernel::{Buffer, Dither, Divergence, Kernel, Project, Weights};
use crate::setup::config::Config;
use crate::setup::memory::Footprint;
use crate::testing::*;
use serde_json::{Value, json};
use std::sync::{Arc, Mutex};

/// Cells of random widths along each axis that `is_wanted`.
fn random_widths(grid: &[usize], size: &[f64], seed: u64, is_wanted: impl Fn(usize) -> bool) -> Value {
    let mut random = fastrand::Rng::with_seed(seed);
    let of_axis = |axis: usize| {
        let ends: Vec<f64> = (0..=grid[axis]).map(|face| face as f64 + 0.8 * random.f64()).collect();
        let faces: Vec<f64> =
            ends.iter().map(|end| (end - ends[0]) / (ends[grid[axis]] - ends[0]) * size[axis]).collect();
        (AXIS_NAMES[axis], json!({ "faces": faces }))
    };
    (0..grid.len()).filter(|&axis| is_wanted(axis)).map(of_axis).collect()
}

/// Closed boxes of every kind, with unequal spacings and with random ones.
fn closed_boxes() -> impl Iterator<Item = Case> {
    let boxes = [(&[13, 10][..], "wwww"), (&[9, 12], "ppsw"), (&[6, 5, 7], "wspppp")];
    boxes.into_iter().flat_map(|(grid, sides)| {
        [false, true].map(|is_random| {
            case(
                grid,
                sides,
                json!({ "precision": "f64", "stretch": random_widths(grid, &[1.0; 3], 1, |_| is_random) }),
            )
        })
    })
}

fn random_solver(case: &Case, seed: u64) -> Solver {
    let mut solver = Solver::new(cpu_config(case)).unwrap();
    randomise(&mut solver, seed);
    solver
}

impl Solver {
    /// One value per cell. For a component that leaves out the last face, a wall or a periodic copy.
    fn cells(&mut self, buffer: Buffer) -> Vec<f64> {
        transfer::read(&mut *self.backend, &self.domain, buffer, Centre).unwrap()
    }

    fn all_cells(&mut self, buffers: [Buffer; TRANSPORTED]) -> Vec<f64> {
        (0..self.domain.dim).flat_map(|axis| self.cells(buffers[axis])).collect()
    }

    /// `values`, laid out as [`Self::all_cells`] gives them, times their control volumes.
    fn by_volume(&self, locations: impl Iterator<Item = Location>, values: &[f64]) -> Vec<f64> {
        let domain = &self.domain;
        let volumes = locations
            .flat_map(|location| indices(domain.cells).map(move |cell| domain.relative_volume(location, cell)));
        values.iter().zip(volumes).map(|(value, volume)| value * volume).collect()
    }

    fn project_once(&mut self) {
        self.with_rollback(|solver| solver.project(0.0, 0.0, Dither(0))).unwrap();
    }

    /// Subtracts the gradient of `correction` from the velocity.
    fn subtract_gradient(&mut self, correction: &[f64]) {
        let (grid, fields) = (self.domain.grid, self.fields);
        transfer::write(&mut *self.backend, &grid, fields.correction, Centre, correction);
        fill_correction_halos(&mut *self.backend, grid, fields.correction);
        let (correction, velocity, pressure) = (fields.correction, fields.velocity(), fields.pressure);
        self.backend.launch(Project {
            mesh: self.fields.mesh,
            correction,
            apertures: fields.apertures,
            window: fields.window,
            pressure_gain: 0.0,
            dither: Dither(0),
            velocity,
            pressure,
        });
        self.fill_ghosts();
    }

    fn divergence(&mut self) -> Vec<f64> {
        let (velocity, out) = (self.fields.velocity(), self.fields.spare[0]);
        self.backend.launch(Divergence {
            mesh: self.fields.mesh,
            apertures: self.fields.sliding_apertures(),
            window: self.fields.window,
            velocity,
            keep: false,
            scale: 1.0,
            scalars: self.fields.scalars,
            conclusion: None,
            out,
        });
        self.cells(out)
    }

    /// The rate at which convection and viscosity change the kinetic energy, and a scale for it.
    fn energy_rate(&mut self) -> (f64, f64) {
        let predict = self.bare_predictor(Weights { tendency: 1.0, ..Weights::default() });
        self.backend.launch(predict);
        let (velocity, rate) = (self.all_cells(self.fields.current), self.all_cells(self.fields.spare));
        let momentum = self.by_volume((0..3).map(Face), &velocity);
        (dot(&momentum, &rate), (dot(&momentum, &momentum) * dot(&rate, &rate)).sqrt())
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn divergence_is_minus_the_transpose_of_the_gradient() {
    for (seed, case) in (0..).zip(closed_boxes()) {
        let mut solver = random_solver(&case, seed);
        let (correction, divergence) = (solver.cells(solver.fields.pressure), solver.divergence());
        let before = solver.all_cells(solver.fields.current);
        solver.subtract_gradient(&correction);
        let gradient: Vec<f64> =
            before.iter().zip(solver.all_cells(solver.fields.current)).map(|(before, after)| before - after).collect();
        let (left, right) = (
            dot(&correction, &solver.by_volume([Centre].into_iter(), &divergence)),
            -dot(&gradient, &solver.by_volume((0..3).map(Face), &before)),
        );
        assert!(left.abs() > 0.1 && (left - right).abs() < 1e-11, "{left} against {right}");
    }
}

#[test]
fn conservative_convection_makes_no_energy_and_viscosity_and_upwinding_remove_it() {
    for case in closed_boxes() {
        let rate = |viscosity: f64, convection: &str| {
            let mut solver = random_solver(
                &case.with_all([("viscosity", json!(viscosity)), ("convection", json!(convection))]).unwrap(),
                3,
            );
            solver.project_once();
            let (rate, scale) = solver.energy_rate();
            rate / scale
        };
        assert!(rate(0.0, "conservative").abs() < 1e-14);
        assert!(rate(0.1, "conservative") < -0.1);
        assert!(rate(0.0, "upwind") < -0.1);
    }
}

#[test]
fn each_model_takes_the_energy_2_nu_t_s_s() {
    for (case, model) in
        closed_boxes().flat_map(|case| ["vreman", "wale", "smagorinsky"].map(|model| (case.clone(), model)))
    {
        let mut solver =
            random_solver(&case.with_all([("viscosity", json!(0)), ("turbulence.model", json!(model))]).unwrap(), 4);
        solver.project_once();
        let (domain, fields) = (solver.domain(), solver.fields);
        let [u, v, w] = fields.velocity();
        let mut whole = |buffer: Buffer| {
            if buffer.exists() { solver.backend.download(buffer, 0..domain.buffer_len()).unwrap() } else { vec![] }
        };
        let (eddies, velocity) = (whole(fields.eddy_viscosity), [u, v, w].map(whole));
        // The slope of component `a` along `b`, from the entry below `cell`.
        let slope = |a: usize, b: usize, cell: [isize; 3]| {
            let distance = if a == b { domain.width(b, cell[b] - 1) } else { domain.gap(b, cell[b]) };
            (velocity[a][domain.index(cell)] - velocity[a][domain.index(shifted(cell, b, -1))]) / distance
        };
        let strain = |cell: [isize; 3], a: usize, b: usize| {
            let edges = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| shifted(shifted(cell, a, i), b, j));
            let shear = || edges.iter().map(|&edge| (slope(a, b, edge) + slope(b, a, edge)).powi(2) / 16.0).sum();
            if a == b { slope(a, a, shifted(cell, a, 1)).powi(2) } else { shear() }
        };
        let loss = |cell: [isize; 3]| {
            let square: f64 =
                indices([domain.dim, domain.dim, 1]).map(|[a, b, _]| strain(cell, a as usize, b as usize)).sum();
            2.0 * eddies[domain.index(cell)] * square * domain.relative_volume(Centre, cell)
        };
        let (exact, found): (f64, f64) = (indices(domain.cells).map(loss).sum(), -solver.energy_rate().0);
        assert!(exact > 0.0 && (found / exact - 1.0).abs() < 1e-11, "{model}: {found} against {exact}");
    }
}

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
        let super::poisson::Poisson::Direct(solve) = &solver.poisson else { panic!("{grid:?} takes fft") };
        assert_eq!(solve.transforms.map(|transform| transform.is_mirrored), [grid[0] != 15; 2]);
        solver.project_once();
        assert!(largest(solver.divergence()) < 1e-9, "{grid:?}");
    }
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

#[test]
fn the_memory_estimate_covers_what_is_allocated() {
    let circle = json!([{ "shape": "circle", "center": [0.5, 0.5], "radius": 0.1 }]);
    for changes in [
        json!({}),
        json!({ "pressure.solver": "multigrid", "time.steady": 1, "temperature.diffusivity": 1 }),
        json!({ "obstacles": circle }),
        json!({ "stretch": { "x": { "fine": "low", "ratio": 9 }, "y": { "fine": "both", "ratio": 9 } } }),
        json!({ "stretch": { "x": { "fine": "low", "ratio": 30 }, "y": { "fine": "both", "ratio": 30 } }, "pressure.solver": "cg" }),
    ] {
        for backend in BACKENDS {
            let solver =
                Solver::new(Config::new(&case(&[600, 600], "", changes.clone()), &backend.into()).unwrap()).unwrap();
            let ratio = Footprint::of(&solver.config, &solver.domain).arrays / solver.backend.allocated_bytes() as f64;
            assert!((0.98..1.15).contains(&ratio), "{changes} {backend:?}: {ratio}");
        }
    }
}

#[test]
fn steps_spread_evenly_and_land_on_the_target() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let (limit, target) = (0.001 + random.f64(), 1.0 + 30.0 * random.f64());
        let (mut time, mut steps) = (0.0, vec![]);
        while time < target {
            let (dt, arrives) = crate::setup::stability::spread(limit, target - time);
            time = if arrives { target } else { time + dt };
            steps.push(dt);
        }
        assert!(steps.iter().all(|&dt| dt <= limit && dt >= limit / 2.0 && (dt / steps[0] - 1.0).abs() < 1e-6));
        assert!((steps.iter().sum::<f64>() - target).abs() < 1e-5);
    }
}

/// `Field::Twin` exists only in tests, and nothing but its declaration names it.
#[test]
fn a_declared_scalar_is_transported_saved_and_rolled_back() {
    for (backend, convection) in BACKENDS.into_iter().zip(["central", "upwind"]) {
        let changes = json!({
            "name": "twins", "precision": "f64", "time.scheme": "kim-moin", "pressure": { "solver": "sor" },
            "temperature": { "diffusivity": 0.2, "initial": "x - 0.5", "convection": convection },
            "boundaries.left.temperature": "y*t", "boundaries.top.heat_flux": 0.3,
        });
        let (options, folder) = (backend.into(), tempfile::tempdir().unwrap());
        let mut first = crate::Simulation::new(&case(&[12, 10], "ioww", changes), &options).unwrap();
        first.step(7).unwrap();
        first.save(folder.path().join("flow")).unwrap();
        let mut flow = crate::Simulation::load(folder.path().join("flow"), &options).unwrap();
        flow.step(13).unwrap();
        let [heat, twin] = [Field::Temperature, Field::Twin].map(|field| flow.snapshot(field).unwrap());
        let start: Vec<f64> = heat.positions().map(|[x, ..]| x - 0.5).collect();
        assert!(difference(&heat.values, &start) > 0.05 && difference(&heat.values, &twin.values) < 1e-12);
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
