//! Identities of the discrete operators.

use super::*;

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
