//! Lid-driven cavities.

use super::lab::{Lab, Within};
use super::published::*;
use crate::analysis::vortices;
use crate::case::field::Field;
use crate::error::Result;
use crate::solver::Solver;
use serde_json::json;

/// The steady flow on the last of `grids`. Each starts from the one before, which saves most of the time.
fn steady(lab: &mut Lab, builtin: &str, reynolds: u32, dim: usize, grids: &[usize], steady: f64) -> Result<Solver> {
    let changes = |cells: usize| json!({ "grid": vec![cells; dim], "reynolds": reynolds, "time": { "end": 3000, "steady": steady } });
    let coarsest = lab.solve(builtin, changes(grids[0]), None)?;
    grids[1..].iter().try_fold(coarsest, |coarser, &cells| lab.solve(builtin, changes(cells), Some(coarser)))
}

/// Checks both centrelines against published data. Each of `u` and `v` is a pair of stations and values.
fn centrelines(lab: &mut Lab, solver: &mut Solver, u: [&[f64]; 2], v: [&[f64]; 2], tolerance: f64) -> Result<()> {
    for (field, axis, [stations, values]) in [(Field::U, 1, u), (Field::V, 0, v)] {
        let printed: Vec<(f64, f64)> =
            stations.iter().copied().zip(values.iter().copied()).filter(|(_, value)| !value.is_nan()).collect();
        lab.check_centreline(solver, field, axis, &printed, tolerance)?;
    }
    Ok(())
}

pub fn ghia(lab: &mut Lab, column: usize, grids: &[usize]) -> Result<Solver> {
    let mut solver = steady(lab, "cavity", GHIA_REYNOLDS[column], 2, grids, 2e-6)?;
    centrelines(lab, &mut solver, [&GHIA_Y, &GHIA_U[column]], [&GHIA_X, &GHIA_V[column]], 0.02)?;
    Ok(solver)
}

pub fn botella(lab: &mut Lab) -> Result<()> {
    let mut solver = ghia(lab, 2, &[64, 128])?;
    lab.source = "Botella and Peyret 1998";
    centrelines(lab, &mut solver, [&GHIA_Y, &BOTELLA_U], [&BOTELLA_X, &BOTELLA_V], 0.008)
}

pub fn erturk(lab: &mut Lab, column: usize, grids: &[usize]) -> Result<()> {
    let mut solver = steady(lab, "cavity", ERTURK_REYNOLDS[column], 2, grids, 5e-6)?;
    let primary = vortices::find(&mut solver)?.and_then(|vortices| vortices.first().copied());
    lab.check(
        "psi of the primary vortex",
        primary.map_or(f64::NAN, |vortex| vortex.psi),
        ERTURK_PSI[column],
        Within::Percent(1.5),
    );
    centrelines(lab, &mut solver, [&ERTURK_Y, &ERTURK_U[column]], [&ERTURK_X, &ERTURK_V[column]], 0.008)
}

/// The reference is the exact steady state of the same discretisation, so any difference is a bug, not grid error.
pub fn stretched(lab: &mut Lab) -> Result<()> {
    let walls = json!({ "fine": "both", "ratio": 10 });
    let changes = json!({
        "grid": [64, 64], "reynolds": 1000, "stretch": { "x": walls, "y": walls }, "time": { "end": 3000, "steady": 2e-7 },
    });
    let u = lab.solve("cavity", changes, None)?.snapshot(Field::U)?;
    let least_u = (0..64).map(|row| u.at([32, row, 0])).fold(0.0, f64::min);
    let least_psi = vortices::stream_function(u).into_iter().fold(0.0, f64::min);
    lab.check("least psi", least_psi, -0.11818, Within::Absolute(5e-5));
    lab.check("least u on x = 0.5", least_u, -0.38332, Within::Absolute(5e-5));
    Ok(())
}

pub fn cube(lab: &mut Lab) -> Result<()> {
    let mut solver = steady(lab, "cavity-3d", 1000, 3, &[48, 128], 2e-5)?;
    centrelines(lab, &mut solver, [&GHIA_Y, &CUBE_U], [&GHIA_X, &CUBE_V], 0.01)
}
