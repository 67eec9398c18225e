//! Flows past obstacles.

use super::exact::rms_error;
use super::lab::{Lab, Within};
use crate::analysis::shedding::{self};
use crate::case::field::Field;
use crate::diagnostics::forces::{force_name, torque_name};
use crate::diagnostics::heat_flow::heat_flow_name;
use crate::error::Result;
use crate::picture::plot::{Plot, Style};
use crate::run::stop;
use crate::solver::Solver;
use serde_json::{Value, json};
use std::f64::consts::PI;

/// Runs to the stop, and returns the first body's force along x and y over time.
pub fn force_history(solver: &mut Solver) -> Result<[Vec<(f64, f64)>; 2]> {
    let mut forces = [vec![], vec![]];
    stop::run_out(solver, |solver| shedding::append(&mut forces, &solver.reading().forces))?;
    Ok(forces)
}

pub fn force(solver: &Solver, axis: usize) -> f64 {
    solver.sensor(&force_name(0, axis)).unwrap_or(f64::NAN)
}

/// Force-driven Poiseuille flow in a channel of slope 1/2, which wraps once round a periodic box.
pub fn tilted_channel(lab: &mut Lab) -> Result<()> {
    // The fluid lies where y - x/2 is between 0.113 and 0.863, or a whole number away.
    let across = "(y - x/2 - 0.113 + step(0.113 + x/2 - y))";
    let exact = format!("max(0, 4*{across}*(0.75 - {across}))");
    let wall = json!({ "shape": "polygon", "points": [[-1, -0.637], [3, 1.363], [3, 1.613], [-1, -0.387]] });
    let mut errors = vec![];
    for cells in [10, 20, 40] {
        let changes = json!({
            "grid": [2 * cells, cells], "size": [2, 1], "viscosity": 0.1, "initial.velocity": [exact, format!("{exact}/2")],
            "force": [1, 0.5], "obstacles": [wall], "time.end": 1.5,
        });
        let mut solver = lab.solve("taylor-green", changes, None)?;
        // A face that the wall cuts holds its mean velocity, not the one at its centre.
        errors.push((solver.domain().spacing()[0], rms_error(&mut solver, &exact, 32)?));
    }
    lab.check("rms error in u", errors[2].1, 0.0, Within::Absolute(1e-3));
    lab.check_order("u", errors, 0.2);
    Ok(())
}

/// In a steady periodic flow, the drag on the body balances the whole body force on the fluid.
pub fn array(lab: &mut Lab) -> Result<()> {
    let changes = json!({
        "grid": [32, 32], "size": [1, 1], "viscosity": 0.05, "initial": null, "force": [1, 0], "time": { "end": 100, "steady": 1e-5 },
        "obstacles": [{ "shape": "circle", "center": [0.13, 0.52], "radius": 0.2 }],
    });
    let solver = lab.solve("taylor-green", changes, None)?;
    lab.check("force on the cylinder", force(&solver, 0), 1.0 - PI * 0.04, Within::Percent(0.5));
    Ok(())
}

/// Between a warm cylinder that spins and a cold pipe round it, the torque is `4 pi nu w a^2 b^2 / (b^2 - a^2)` and the
/// heat flow `2 pi kappa / ln(b / a)`.
pub fn annulus(lab: &mut Lab) -> Result<()> {
    let (exact, mut errors) = ([-4.0 * PI / 3.0, 2.0 * PI / 2_f64.ln()], [vec![], vec![]]);
    let inner =
        json!({ "shape": "circle", "center": [0, 0], "radius": 0.5, "velocity": ["-y", "x"], "temperature": 1 });
    let outer = json!({ "shape": "circle", "center": [0, 0], "radius": 1, "invert": true, "temperature": 0 });
    for cells in [40, 80, 160] {
        let changes = json!({
            "grid": [cells, cells], "size": [2.2, 2.2], "origin": [-1.113, -1.087], "reynolds": 1, "boundaries": null,
            "temperature.diffusivity": 1, "obstacles": [inner, outer], "time.end": 0.6,
        });
        let solver = lab.solve("cavity", changes, None)?;
        for (number, name) in [torque_name(solver.spec(), 0, 2), heat_flow_name(0)].iter().enumerate() {
            errors[number]
                .push((2.2 / f64::from(cells), (solver.sensor(name).unwrap_or(f64::NAN) / exact[number] - 1.0).abs()));
        }
    }
    for (name, errors) in ["torque", "heat flow"].into_iter().zip(errors) {
        lab.check(format!("error in {name}"), errors[2].1, 0.0, Within::Absolute(2e-3));
        lab.check_order(name, errors, 0.2);
    }
    Ok(())
}

fn channel_grid(cells_per_diameter: usize) -> Value {
    json!([22 * cells_per_diameter, 41 * cells_per_diameter / 10])
}

/// Schaefer and Turek (1996), Notes Numer. Fluid Mech. 52, 547-566, with the converged values of Nabh (1998).
/// The tolerances are for the finest grid. Coarser ones must meet them at second order, so that none passes by luck.
pub fn steady_cylinder(lab: &mut Lab) -> Result<()> {
    let changes = |cells: usize, x: f64| {
        json!({
            "grid": channel_grid(cells), "reynolds": 20, "reference.velocity": 0.2, "obstacles.0.center": [x, 0.2],
            "boundaries.left.velocity": ["1.2*y*(0.41 - y)/0.41^2", 0], "time": { "end": 100, "steady": 5e-5 },
        })
    };
    let (mut last, mut drag) = (None, f64::NAN);
    for cells in [20, 30, 40] {
        let (mut solver, slack) = (lab.solve("cylinder", changes(cells, 0.2), last)?, (40.0 / cells as f64).powi(2));
        drag = solver.spec().coefficient(force(&solver, 0));
        lab.check("drag coefficient", drag, 5.579535, Within::Percent(0.5 * slack));
        let pressure = solver.sample(Field::Pressure, &[[0.15, 0.2, 0.0], [0.25, 0.2, 0.0]])?;
        lab.check("pressure difference", pressure[0] - pressure[1], 0.117520, Within::Percent(2.0 * slack));
        last = Some(solver);
    }
    let moved = lab.solve("cylinder", changes(40, 0.201), last)?;
    lab.source = "the cylinder before it moved";
    lab.check("drag, moved by 0.4 cells", moved.spec().coefficient(force(&moved, 0)), drag, Within::Percent(0.3));
    Ok(())
}

/// Schaefer and Turek's periodic case, against the converged values of the FeatFlow benchmark's finest level.
pub fn shedding_cylinder(lab: &mut Lab) -> Result<()> {
    let (mut last, mut forces) = (None, [vec![], vec![]]);
    for (cells, end) in [(30, 7.0), (40, 2.5), (60, 2.5)] {
        let mut solver = lab.begin("cylinder", json!({ "grid": channel_grid(cells), "time.end": end }), last)?;
        forces = force_history(&mut solver)?;
        let (found, slack) = (shedding::analyse(solver.spec(), &forces), (60.0 / cells as f64).powi(2));
        let [drag, lift, strouhal] = found
            .map_or([f64::NAN; 3], |found| [found.drag_coefficient.max, found.lift_coefficient.max, found.strouhal]);
        lab.check("peak drag coefficient", drag, 3.22739, Within::Percent(1.5 * slack));
        lab.check("peak lift coefficient", lift, 0.98657, Within::Percent(3.0 * slack));
        lab.check("Strouhal number", strouhal, 0.30184, Within::Percent(slack));
        last = Some(solver);
    }
    let Some(solver) = last else { return Ok(()) };
    let plot = ["drag", "lift"].into_iter().zip(forces).fold(
        Plot::new("cylinder-shedding: force coefficients", "time"),
        |plot, (name, samples)| {
            plot.with(
                name,
                Style::Line,
                samples.into_iter().map(|(time, force)| (time, solver.spec().coefficient(force))).collect(),
            )
        },
    );
    lab.plots.push(plot);
    Ok(())
}
