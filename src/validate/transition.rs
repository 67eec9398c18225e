//! Separation behind a step, and the breakdown of a vortex into turbulence.

use super::lab::{Lab, Within};
use crate::analysis::{peak, rising_crossings};
use crate::case::field::Field;
use crate::error::Result;
use crate::grid::Location::Face;
use crate::picture::plot::{Plot, Style};
use crate::run::stop;
use serde_json::json;

/// Gartling (1990), Int. J. Numer. Meth. Fluids 11, 953-967. Lengths are in channel heights.
pub fn step(lab: &mut Lab) -> Result<()> {
    const REATTACHMENT: f64 = 6.10;
    let coarse = lab.solve("step", json!({ "grid": [600, 40] }), None)?;
    let mut solver =
        lab.solve("step", json!({ "grid": [1200, 80], "time": { "end": 2000, "steady": 1e-5 } }), Some(coarse))?;
    let (u, domain) = (solver.snapshot(Field::U)?, solver.domain());
    // The slope at the wall of the parabola through the wall and the first two values.
    let slope = |i: isize| (9.0 * u.at([i, 0, 0]) - u.at([i, 1, 0])) / (3.0 * domain.spacing()[1]);
    let shear: Vec<(f64, f64)> =
        (0..domain.cells[0] as isize / 2).map(|i| (domain.position(Face(0), [i, 0, 0])[0], slope(i))).collect();
    let reattachment = rising_crossings(&shear, 0.0).last().copied().unwrap_or(f64::NAN);
    lab.check("reattachment on the lower wall", reattachment, REATTACHMENT, Within::Percent(2.0));
    let plot = Plot::new("step: du/dy on the lower wall", "x").with("Harlow", Style::Line, shear);
    lab.plots.push(plot.with(lab.source, Style::Points, vec![(REATTACHMENT, 0.0)]));
    Ok(())
}

/// Compares the peak dissipation with the 512^3 spectral solution of van Rees, Leonard, Pullin and Koumoutsakos (2011).
pub fn taylor_green(lab: &mut Lab) -> Result<()> {
    const PEAK: (f64, f64) = (8.97, 0.012858);
    // The flow is symmetric about the planes at 0 and pi, so an eighth of the box holds all of it.
    let slip = json!({ "type": "slip" });
    let sides: serde_json::Map<_, _> =
        crate::grid::SIDE_NAMES.iter().map(|&side| (side.into(), slip.clone())).collect();
    let changes = json!({ "grid": [128, 128, 128], "size": ["pi", "pi", "pi"], "origin": null, "boundaries": sides, "time": { "end": 10.5, "scheme": "rk3", "cfl": 1 } });
    let (mut solver, mut dissipation) = (lab.begin("taylor-green-3d", changes, None)?, vec![]);
    stop::run_out(&mut solver, |solver| {
        dissipation.push((solver.clock().time, 2.0 * solver.spec().nu() * solver.reading().enstrophy))
    })?;
    lab.check("peak dissipation", peak(&dissipation).1, PEAK.1, Within::Percent(5.0));
    let plot = Plot::new("taylor-green-3d: dissipation", "time").with("Harlow", Style::Line, dissipation);
    lab.plots.push(plot.with(lab.source, Style::Points, vec![PEAK]));
    Ok(())
}
