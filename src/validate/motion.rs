//! Bodies that move.

use super::bodies::{force, force_history};
use super::lab::{Lab, Within};
use crate::error::Result;
use serde_json::json;
use std::f64::consts::PI;

/// The mean over time of `weight(time) force`, from `start` on.
fn weighted_mean(series: &[(f64, f64)], start: f64, weight: impl Fn(f64) -> f64) -> f64 {
    let spans =
        || series.windows(2).filter(|pair| pair[1].0 > start).map(|pair| (pair[1].0 - pair[0].0.max(start), pair));
    let sum: f64 = spans()
        .map(|(span, pair)| span * pair.iter().map(|&(time, force)| weight(time) * force).sum::<f64>() / 2.0)
        .sum();
    sum / spans().map(|(span, _)| span).sum::<f64>()
}

/// A force's mean over the last unit of time, which begins at `start`, and its r.m.s. noise over that mean. A fit of Legendre
/// polynomials separates the noise from a slow decay.
fn mean_and_noise(force: &[(f64, f64)], start: f64) -> (f64, f64) {
    let modes: [fn(f64) -> f64; 3] = [|_| 1.0, |x| 3_f64.sqrt() * x, |x| 1.25_f64.sqrt() * (3.0 * x * x - 1.0)];
    let mode = |number: usize, time: f64| modes[number](2.0 * (time - start) - 1.0);
    let parts = [0, 1, 2].map(|number| weighted_mean(force, start, |time| mode(number, time)));
    let rest = |&(time, force): &(f64, f64)| {
        (time, (force - (0..3).map(|number| parts[number] * mode(number, time)).sum::<f64>()).powi(2))
    };
    (parts[0], weighted_mean(&force.iter().map(rest).collect::<Vec<_>>(), start, |_| 1.0).sqrt() / parts[0])
}

/// Duetsch, Durst, Becker and Lienhart (1998), J. Fluid Mech. 360, 249-271. Morison's equation is fitted by least squares to the last period:
///
/// ```text
/// F = -cd U |U| / 2 - ci (pi / 4) dU/dt,      U = -cos(omega t)
/// ```
pub fn oscillating_cylinder(lab: &mut Lab) -> Result<()> {
    const PERIOD: f64 = 5.0;
    let (mut solver, omega) = (lab.begin("oscillating-cylinder", json!({}), None)?, 2.0 * PI / PERIOD);
    let [force, _] = force_history(&mut solver)?;
    let part = |shape: fn(f64) -> f64| weighted_mean(&force, solver.clock().time - PERIOD, |time| shape(omega * time));
    lab.check(
        "drag coefficient cd",
        16.0 / 3.0 * part(|phase| phase.cos() * phase.cos().abs()),
        2.09,
        Within::Percent(4.0),
    );
    lab.check("added-mass coefficient ci", -8.0 / (PI * omega) * part(f64::sin), 1.45, Within::Percent(3.0));
    Ok(())
}

/// Compares a towed cylinder with a fixed one at Re 100 and 24 cells per diameter. The towed one crosses a periodic side.
pub fn towed_cylinder(lab: &mut Lab) -> Result<()> {
    let mut drag = |is_towed: bool, dt: Option<f64>| -> Result<(f64, f64)> {
        let body = json!({ "shape": "circle", "center": [2.013, 2.007], "radius": 0.5, "motion": is_towed.then(|| json!({ "translate": ["-t", 0] })) });
        let changes = json!({
            "grid": [160, 96], "size": [160.0 / 24.0, 4], "origin": [0, 0], "stretch": null, "obstacles": [body], "output": null,
            "boundaries.left": "periodic", "boundaries.right": "periodic", "initial.velocity": [i32::from(!is_towed), 0], "time": { "end": 3, "dt": dt },
        });
        let [force, _] = force_history(&mut lab.begin("oscillating-cylinder", changes, None)?)?;
        Ok(mean_and_noise(&force, 2.0))
    };
    let (fixed, towed, finer) = (drag(false, None)?, drag(true, None)?, drag(true, Some(0.001))?);
    lab.check("drag", towed.0, fixed.0, Within::Percent(2.0));
    lab.check("r.m.s. noise over the drag", towed.1, 0.0, Within::Absolute(0.01));
    lab.check("the same with short steps", finer.1, 0.0, Within::Absolute(1.05 * towed.1));
    Ok(())
}

/// A NACA 0012 at 5 degrees and Re 1000, with 48 cells along its chord.
pub fn towed_airfoil(lab: &mut Lab) -> Result<()> {
    let body = json!({ "shape": "airfoil", "naca": "0012", "rotate": -5, "translate": [3.5, 0.75], "motion": { "translate": ["-t", 0] } });
    let changes = json!({
        "grid": [240, 72], "size": [5, 1.5], "origin": [0, 0], "stretch": null, "obstacles": [body], "initial": null,
        "boundaries.left": "periodic", "boundaries.right": "periodic", "time.end": 2.5,
    });
    let [_, lift] = force_history(&mut lab.begin("airfoil", changes, None)?)?;
    lab.check("r.m.s. noise over the lift", mean_and_noise(&lift, 1.5).1, 0.0, Within::Absolute(0.02));
    Ok(())
}

/// Two concentric cylinders of radii 1/2 and 1 that accelerate against each other in an ideal fluid. The inner one's added mass
/// is `pi a^2 (b^2 + a^2) / (b^2 - a^2)`, and the outer one's acceleration pushes it with `2 pi a^2 b^2 / (b^2 - a^2)`.
pub fn added_mass(lab: &mut Lab) -> Result<()> {
    let circle = |radius: f64, way: &str| json!({ "shape": "circle", "center": [0, 0], "radius": radius, "invert": radius == 1.0, "motion": { "translate": [way, 0] } });
    let mut errors = vec![];
    for cells in [20, 40, 80] {
        let changes = json!({
            "grid": [cells, cells], "size": [2.6, 2.6], "origin": [-1.313, -1.287], "reynolds": null, "viscosity": 0, "convection": "upwind",
            "boundaries": null, "obstacles": [circle(0.5, "t^2/2"), circle(1.0, "-t^2/2")], "time": { "end": 0.01 },
        });
        let found = force(&lab.solve("cavity", changes, None)?, 0);
        errors.push((2.6 / f64::from(cells), (found / (-13.0 * PI / 12.0) - 1.0).abs()));
    }
    lab.check("error in added mass", errors[2].1, 0.0, Within::Absolute(3e-3));
    let order = (errors[0].1 / errors[2].1).log2() / 2.0;
    lab.check("order of added mass, up to 2", order.min(2.0), 2.0, Within::Absolute(0.2));
    Ok(())
}
