//! Bodies far from any side, on stretched grids.

use super::bodies::{force, force_history};
use super::lab::{Lab, Within};
use crate::analysis::shedding::{self, Shedding};
use crate::diagnostics::heat_flow::heat_flow_name;
use crate::error::{Error, Result};
use crate::solver::Solver;
use serde_json::{Value, json};
use std::f64::consts::PI;

/// The fine grid of the cylinder in open air: 37.5 cells per diameter.
const FINE: [usize; 2] = [360, 216];

fn shed(lab: &mut Lab, changes: Value, coarser: Option<Solver>) -> Result<Shedding> {
    let mut solver = lab.begin("cylinder-open", changes, coarser)?;
    let forces = force_history(&mut solver)?;
    shedding::analyse(solver.spec(), &forces).map_err(|note| Error::Diverged(note.to_string()))
}

/// Qu, Norberg, Davidson, Peng and Wang (2013) give a drag of 1.319, and Stojkovic, Breuer and Durst (2002) 1.337.
pub fn cylinder(lab: &mut Lab) -> Result<()> {
    let found = shed(lab, json!({}), None)?;
    lab.check("mean drag coefficient", found.drag_coefficient.mean, 1.33, Within::Absolute(0.02));
    lab.check("Strouhal number", found.strouhal, 0.1648, Within::Percent(1.5));
    Ok(())
}

/// Kang, Choi and Lee (1999), Phys. Fluids 11, 3312: a cylinder whose surface moves as fast as the stream.
pub fn spinning_cylinder(lab: &mut Lab) -> Result<()> {
    let changes =
        |grid: [usize; 2], end: u32| json!({ "grid": grid, "time.end": end, "obstacles.0.velocity": ["-2*y", "2*x"] });
    let coarse = lab.solve("cylinder-open", changes([160, 96], 60), None)?;
    let found = shed(lab, changes(FINE, 36), Some(coarse))?;
    lab.check("mean lift coefficient", found.lift_coefficient.mean, -2.488, Within::Percent(2.0));
    Ok(())
}

/// At Re 40 and Pr 0.7, Paramane and Sharma (2009) and Bharti, Chhabra and Eswaran (2007) give 3.25 to 3.28.
pub fn heated_cylinder(lab: &mut Lab) -> Result<()> {
    const DIFFUSIVITY: f64 = 1.0 / 28.0;
    let changes = |grid: [usize; 2], end: u32| {
        json!({
            "grid": grid, "reynolds": 40, "initial.velocity": [1, 0], "time.end": end, "obstacles.0.temperature": 1,
            "temperature": { "diffusivity": DIFFUSIVITY, "convection": "central" }, "boundaries.left.temperature": 0,
        })
    };
    // The drag settles only once the wake has reached the far side.
    let coarse = lab.solve("cylinder-open", changes([160, 96], 150), None)?;
    let solver = lab.solve("cylinder-open", changes(FINE, 20), Some(coarse))?;
    lab.check(
        "Nusselt number",
        solver.sensor(&heat_flow_name(0)).unwrap_or(f64::NAN) / (PI * DIFFUSIVITY),
        3.265,
        Within::Percent(3.0),
    );
    lab.source = "Gautier, Biau and Lamballais 2013";
    lab.check("drag coefficient", coefficients(&solver)[0], 1.4931, Within::Percent(2.0));
    Ok(())
}

fn coefficients(solver: &Solver) -> [f64; 2] {
    [0, 1].map(|axis| solver.spec().coefficient(force(solver, axis)))
}

/// The reference values are read from a figure of Kouser, Xiong, Yang and Peng (2021), and are good to 2% at best.
pub fn airfoil(lab: &mut Lab) -> Result<()> {
    let coarse = lab.solve("airfoil", json!({}), None)?;
    let [drag, lift] =
        coefficients(&lab.solve("airfoil", json!({ "grid": [480, 288], "time.end": 5 }), Some(coarse))?);
    lab.check("drag coefficient", drag, 0.1285, Within::Percent(4.0));
    lab.check("lift coefficient", lift, 0.247, Within::Percent(4.0));
    Ok(())
}

pub fn shifted_airfoil(lab: &mut Lab) -> Result<()> {
    let mut lifts = vec![];
    for shift in [[0.0, 0.0], [0.0, 0.25], [0.0, 0.5], [0.0, 0.75], [0.5, 0.1], [0.25, 0.6]] {
        let changes = json!({ "obstacles.0.translate": shift.map(|cells| cells / 48.0), "time.end": 10 });
        lifts.push(coefficients(&lab.solve("airfoil", changes, None)?)[1]);
    }
    let (least, most) =
        (lifts.iter().copied().fold(f64::INFINITY, f64::min), lifts.iter().copied().fold(0.0, f64::max));
    lab.check("most lift, against the least", most, least, Within::Percent(2.0));
    Ok(())
}

/// A sphere of diameter 1, as the text of an STL file.
fn sphere_file() -> String {
    const BANDS: u32 = 80;
    let corner = |band: u32, sector: u32| {
        let (polar, round) = (PI * f64::from(band) / f64::from(BANDS), PI * f64::from(sector) / f64::from(BANDS));
        let [x, y, z] = [polar.sin() * round.cos(), polar.sin() * round.sin(), polar.cos()]
            .map(|part| f64::from(part as f32 / 2.0));
        format!("vertex {x} {y} {z}\n")
    };
    let quads = (0..BANDS).flat_map(|i| {
        (0..2 * BANDS).map(move |j| [corner(i, j), corner(i + 1, j), corner(i + 1, j + 1), corner(i, j + 1)])
    });
    let facet = |corners: [&String; 3]| {
        format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", corners.map(String::as_str).concat())
    };
    let facets: String = quads.map(|[a, b, c, d]| facet([&a, &b, &c]) + &facet([&a, &c, &d])).collect();
    format!("solid sphere\n{facets}endsolid sphere\n")
}

/// Fornberg (1988), J. Fluid Mech. 190, 471-489. The wake is symmetric, so a quarter of the box holds all of it.
pub fn sphere(lab: &mut Lab) -> Result<()> {
    let path = std::env::temp_dir().join(format!("harlow-sphere-{}.stl", std::process::id()));
    std::fs::write(&path, sphere_file()).map_err(|cause| Error::writing(&path, cause))?;
    let across = json!({ "fine": [0, 0.6], "spacing": 0.025 });
    let changes = json!({
        "grid": [112, 52, 52], "size": [30, 12, 12], "origin": [-12, 0, 0], "initial.velocity": [1, 0, 0], "time.end": 14,
        "stretch": { "x": { "fine": [-0.55, 0.6], "spacing": 0.025 }, "y": across, "z": across },
        "obstacles": [{ "shape": "mesh", "path": path }],
    });
    let solved = lab.solve("sphere", changes, None);
    // A file that is left behind does no harm.
    let _ = std::fs::remove_file(&path);
    lab.check("drag coefficient", 4.0 * coefficients(&solved?)[0], 1.0852, Within::Percent(2.0));
    Ok(())
}
