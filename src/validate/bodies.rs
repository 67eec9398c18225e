//! Flows past obstacles.

use super::exact::rms_error;
use super::lab::{Lab, Within};
use crate::analysis::shedding::{self, coefficient};
use crate::case::field::Field;
use crate::diagnostics::forces::force_name;
use crate::error::Result;
use crate::picture::plot::{Plot, Style};
use crate::run::stop;
use crate::solver::Solver;
use serde_json::{Value, json};
use std::f64::consts::PI;

fn force(solver: &Solver, axis: usize) -> f64 {
    solver.sensor(&force_name(0, axis)).unwrap_or(f64::NAN)
}

/// A force drives fluid along a channel that rises by 1 in 2, and winds once round a periodic box.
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

/// In a steady periodic flow the body takes up all the force that acts on the fluid.
pub fn array(lab: &mut Lab) -> Result<()> {
    let changes = json!({
        "grid": [32, 32], "size": [1, 1], "viscosity": 0.05, "initial": null, "force": [1, 0], "time": { "end": 100, "steady": 1e-5 },
        "obstacles": [{ "shape": "circle", "center": [0.13, 0.52], "radius": 0.2 }],
    });
    let solver = lab.solve("taylor-green", changes, None)?;
    lab.check("force on the cylinder", force(&solver, 0), 1.0 - PI * 0.04, Within::Percent(0.5));
    Ok(())
}

fn channel_grid(cells_per_diameter: usize) -> Value {
    json!([22 * cells_per_diameter, 41 * cells_per_diameter / 10])
}

/// Schaefer and Turek (1996), Notes Numer. Fluid Mech. 52, 547-566, with the converged values of Nabh (1998).
pub fn steady_cylinder(lab: &mut Lab) -> Result<()> {
    let changes = |cells: usize, x: f64| {
        json!({
            "grid": channel_grid(cells), "reynolds": 20, "reference.velocity": 0.2, "obstacles.0.center": [x, 0.2],
            "boundaries.left.velocity": ["1.2*y*(0.41 - y)/0.41^2", 0], "time": { "end": 100, "steady": 5e-5 },
        })
    };
    let coarse = lab.solve("cylinder", changes(20, 0.2), None)?;
    let mut solver = lab.solve("cylinder", changes(40, 0.2), Some(coarse))?;
    let drag = coefficient(solver.spec(), force(&solver, 0));
    lab.check("drag coefficient", drag, 5.579535, Within::Percent(0.5));
    let pressure = solver.sample(Field::Pressure, &[[0.15, 0.2, 0.0], [0.25, 0.2, 0.0]])?;
    lab.check("pressure difference", pressure[0] - pressure[1], 0.117520, Within::Percent(2.0));
    let moved = lab.solve("cylinder", changes(40, 0.201), Some(solver))?;
    lab.source = "the cylinder before it moved";
    lab.check("drag, moved by 0.4 cells", coefficient(moved.spec(), force(&moved, 0)), drag, Within::Percent(0.3));
    Ok(())
}

/// With the converged values of the FeatFlow benchmark's finest level.
pub fn shedding_cylinder(lab: &mut Lab) -> Result<()> {
    let coarse = lab.solve("cylinder", json!({ "grid": channel_grid(30), "time.end": 7 }), None)?;
    let mut solver = lab.begin("cylinder", json!({ "grid": channel_grid(60), "time.end": 2.5 }), Some(coarse))?;
    let mut forces = [vec![], vec![]];
    stop::run_out(&mut solver, |solver| shedding::append(&mut forces, &solver.reading().forces))?;
    let found = shedding::analyse(solver.spec(), &forces);
    let [drag, lift, strouhal] =
        found.map_or([f64::NAN; 3], |found| [found.drag_coefficient.max, found.lift_coefficient.max, found.strouhal]);
    lab.check("peak drag coefficient", drag, 3.22739, Within::Percent(1.5));
    lab.check("peak lift coefficient", lift, 0.98657, Within::Percent(3.0));
    lab.check("Strouhal number", strouhal, 0.30184, Within::Percent(1.0));
    let plot = ["drag", "lift"].into_iter().zip(forces).fold(
        Plot::new("cylinder-shedding: force coefficients", "time"),
        |plot, (name, samples)| {
            plot.with(
                name,
                Style::Line,
                samples.into_iter().map(|(time, force)| (time, coefficient(solver.spec(), force))).collect(),
            )
        },
    );
    lab.plots.push(plot);
    Ok(())
}
