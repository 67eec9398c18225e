//! Flows with exact solutions.

use super::lab::{Lab, Within};
use crate::case::expression::Formula;
use crate::case::field::Field;
use crate::error::{Error, Result};
use crate::solver::Solver;
use serde_json::json;

/// The r.m.s. error of u against an exact expression, which is averaged over each face at `points` points.
pub fn rms_error(solver: &mut Solver, exact: &str, points: u32) -> Result<f64> {
    let (exact, u) = (Formula::try_from(json!(exact)).map_err(Error::Input)?, solver.snapshot(Field::U)?);
    let offsets =
        || (0..points).map(|point| ((f64::from(point) + 0.5) / f64::from(points) - 0.5) * solver.domain().spacing()[1]);
    let mean = |[x, y, z]: [f64; 3]| {
        offsets().map(|dy| exact.expression.evaluate([x, y + dy, z], solver.clock().time)).sum::<f64>()
            / f64::from(points)
    };
    let squares = u.positions().zip(u.values()).map(|(face, value)| (value - mean(face)).powi(2));
    Ok((squares.sum::<f64>() / u.values().len() as f64).sqrt())
}

/// Taylor-Green vortices in a uniform stream, so that the convective term is not a pure gradient.
pub fn taylor_green(lab: &mut Lab) -> Result<()> {
    let u = "1 + sin(x - t)*cos(y - t/2)*exp(-0.02*t)";
    let v = "0.5 - cos(x - t)*sin(y - t/2)*exp(-0.02*t)";
    let mut errors = vec![];
    for cells in [32, 64, 128] {
        let mut solver = lab.solve(
            "taylor-green",
            json!({ "grid": [cells, cells], "initial.velocity": [u, v], "time.end": 2 }),
            None,
        )?;
        errors.push((solver.domain().spacing()[0], rms_error(&mut solver, u, 1)?));
    }
    lab.check("rms error in u", errors[2].1, 0.0, Within::Absolute(1e-3));
    lab.check_order("u", errors, 0.1);
    Ok(())
}

/// Kovasznay's exact solution for the wake of a grid of bars, at Re 40.
pub fn kovasznay(lab: &mut Lab) -> Result<()> {
    let decay = "(20 - sqrt(400 + 4*pi^2))";
    let velocity = [format!("1 - exp({decay}*x)*cos(2*pi*y)"), format!("{decay}/(2*pi)*exp({decay}*x)*sin(2*pi*y)")];
    let side = json!({ "type": "inflow", "velocity": velocity });
    let mut errors = vec![];
    for cells in [24, 48] {
        let changes = json!({
            "grid": [cells, cells], "size": [1.5, 1], "origin": [-0.5, -0.5], "reynolds": 40, "initial.velocity": velocity,
            "boundaries.left": side, "boundaries.right": side, "time": { "end": 100, "steady": 1e-5 },
        });
        let mut solver = lab.solve("taylor-green", changes, None)?;
        errors.push((solver.domain().spacing()[0], rms_error(&mut solver, &velocity[0], 1)?));
    }
    lab.check("rms error in u", errors[1].1, 0.0, Within::Absolute(2e-3));
    lab.check_order("u", errors, 0.15);
    Ok(())
}

pub fn channel(lab: &mut Lab) -> Result<()> {
    let mut solver = lab.solve("channel", json!({ "grid": [96, 32], "time": { "end": 100, "steady": 1e-5 } }), None)?;
    let pressure = solver.sample(Field::Pressure, &[[6.0, 0.5, 0.0]])?;
    lab.check(
        "u on the axis at the outflow",
        solver.sample(Field::U, &[[8.0, 0.5, 0.0]])?[0],
        1.5,
        Within::Percent(0.5),
    );
    lab.check("pressure, 2 before the outflow", pressure[0], 2.0 * 12.0 / 50.0, Within::Percent(0.5));
    Ok(())
}
