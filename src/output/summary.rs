//! summary.json.

use super::history::Table;
use super::names::{FORCES, HISTORY};
use crate::analysis::{shedding, vortices};
use crate::case::choice::choice;
use crate::diagnostics::forces::force_name;
use crate::diagnostics::heat_flow::{heat_flow_name, nusselt_name};
use crate::diagnostics::moving_loads::power_name;
use crate::error::{Result, short};
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES};
use crate::solver::Solver;
use crate::vector::length;
use serde_json::{Map, Value, json};
use std::path::Path;

const VERSION: u32 = 1;

choice!(Status { Finished, Steady, Interrupted, Diverged, Failed });

/// Seconds on the clock, over all parts of a resumed run.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Timing {
    pub solve_seconds: f64,
    #[serde(default)]
    pub setup_seconds: f64,
    pub wall_seconds: f64,
}

impl Timing {
    pub fn describe(&self, summary: &mut Value) {
        let Self { solve_seconds: stepping, setup_seconds: setup, wall_seconds: all } = *self;
        (summary["solve_seconds"], summary["wall_seconds"]) = (stepping.into(), all.into());
        summary["seconds"] = json!({ "setup": setup, "stepping": stepping, "output": all - setup - stepping });
    }
}

/// What is known of any run, however it ended.
pub fn basics(solver: &Solver, status: Status, timing: Timing) -> Value {
    let (config, spec, clock, reading) = (solver.config(), solver.spec(), solver.clock(), solver.reading());
    let mut summary = json!({
        "version": VERSION,
        "harlow": env!("CARGO_PKG_VERSION"),
        "name": spec.name,
        "status": status,
        "steps": clock.steps,
        "time": clock.time,
        "grid": spec.grid,
        "backend": config.backend_name(),
        "adapter": config.device_name(),
        "ranks": config.ranks.count(),
        "precision": spec.precision,
        "scheme": spec.time.scheme,
        "pressure_solver": config.solver,
        "projections": clock.projections,
        "pressure_iterations": clock.pressure_iterations,
        "unconverged_solves": clock.unconverged_solves,
        "max_divergence": reading.max_divergence,
        "kinetic_energy": reading.kinetic_energy,
        "enstrophy": reading.enstrophy,
    });
    timing.describe(&mut summary);
    if let Some((limit, fraction)) = clock.main_limit() {
        summary["step_limit"] = json!({ "limit": limit, "fraction": fraction, "place": null });
    }
    if let Some(rate) = clock.change_rate {
        summary["change_rate"] = rate.into();
    }
    summary
}

/// Adds the results of a run that has not failed: vortices, forces and heat transfer.
pub fn add_findings(summary: &mut Value, run: &Path, solver: &mut Solver) -> Result<()> {
    if let Some(vortices) = vortices::find(solver)? {
        summary["vortices"] = json!(vortices);
    }
    if let Some(place) = solver.place_of_step_limit()? {
        summary["step_limit"]["place"] = json!(place[..solver.spec().dim()]);
    }
    let reading = solver.full_reading()?;
    if solver.spec().bulk_velocity.is_some() {
        summary["bulk_force"] = json!(solver.reading().bulk_force[..solver.spec().dim()]);
    }
    for (side, stress) in reading.wall_shear {
        summary["wall_shear"][SIDE_NAMES[side]] = json!(stress[..solver.spec().dim()]);
    }
    let spec = solver.spec();
    let volumes = solver.ranks().sum(solver.bodies().map_or(vec![], |bodies| bodies.volumes(solver.block())))?;
    // Before the first step there is no pressure, and so no force.
    if !spec.obstacles.is_empty() && solver.clock().steps > 0 && solver.ranks().writes() {
        let most_rows = (20_000_000 / spec.obstacles.len()).min(1 << 20);
        let read =
            |file: &str| Table::read(&run.join(file), |name| name == "time" || name.starts_with("obstacle"), most_rows);
        let (history, forces) = (read(HISTORY)?, read(FORCES)?);
        // A run begun by a version without forces.csv has its early forces only in history.csv.
        let first = forces.column("time").first().copied().unwrap_or(f64::INFINITY);
        let series = |body: usize, axis: usize| {
            let name = &force_name(body, axis);
            history
                .pairs("time", name)
                .into_iter()
                .filter(|sample| sample.0 < first)
                .chain(forces.pairs("time", name))
                .map(|(time, force)| (time, force - solver.ambient_force(body, axis, time)))
                .collect()
        };
        let time = solver.clock().time;
        let gravity = solver.reference_state().gravity(spec, time);

        let describe = |body: usize| {
            let names = || (0..spec.dim()).map(move |axis| force_name(body, axis));
            let force: Vec<f64> = names().map(|name| solver.sensor(&name).unwrap_or(f64::NAN)).collect();
            let shedding = shedding::analyse(spec, &(0..spec.dim()).map(|axis| series(body, axis)).collect::<Vec<_>>());
            let buoyancy = solver.immersed().and_then(|immersed| immersed.buoyancy(body, time, gravity));
            json!({
                "name": spec.obstacles[body].name, "volume": volumes[body], "force": force,
                "buoyancy": buoyancy.as_ref().map(|buoyancy| &buoyancy.force[..spec.dim()]),
                "force_note": weight_note(solver, gravity).filter(|_| buoyancy.is_none()),
                "torque": if spec.dim() == 2 { json!(reading.torques[body][2]) } else { json!(reading.torques[body]) },
                "heat_flow": spec.temperature.as_ref().map(|_| solver.sensor(&heat_flow_name(body)).unwrap_or(0.0)),
                "power": solver.sensor(&power_name(body)),
                "drag_coefficient": solver.coefficient(body, 0),
                "lift_coefficient": solver.coefficient(body, 1),
                "shedding": shedding.ok(),
                "shedding_note": shedding.err().filter(|_| !spec.obstacles[body].is_inverted()),
            })
        };
        summary["obstacles"] = (0..spec.obstacles.len()).map(describe).collect();
        if let axis @ 1.. = shedding::stream_axis(spec) {
            summary["obstacles_note"] = format!(
                "the stream runs along {}, but drag_coefficient is along x and lift_coefficient along y",
                AXIS_NAMES[axis]
            )
            .into();
        }
    }
    add_nusselt(summary, solver);
    Ok(())
}

pub fn add_nusselt(summary: &mut Value, solver: &Solver) {
    let nusselt: Map<String, Value> =
        (0..6).filter_map(|side| Some((SIDE_NAMES[side].into(), solver.sensor(&nusselt_name(side))?.into()))).collect();
    if nusselt.values().any(Value::is_null) {
        summary["nusselt_note"] =
            "the sides and the start have no difference in temperature to scale a Nusselt number by".into();
    } else if !nusselt.is_empty() {
        summary["nusselt"] = nusselt.into();
        let length = solver.spec().reference.length;
        if length > solver.spec().domain().longest_side() {
            summary["nusselt_note"] = format!("they are based on reference.length, which is {length} and longer than the box; set it to the length that you mean").into();
        }
    }
}

/// Every value in a summary under its dotted key. Lists of numbers stay whole.
pub fn flattened(value: &Value, key: &str) -> Vec<(String, String)> {
    let dotted = |name: &str| if key.is_empty() { name.into() } else { format!("{key}.{name}") };
    match value {
        Value::Null => vec![],
        Value::Object(map) => map.iter().flat_map(|(name, entry)| flattened(entry, &dotted(name))).collect(),
        Value::Array(list) if list.iter().any(|entry| !entry.is_number()) => {
            list.iter().enumerate().flat_map(|(number, entry)| flattened(entry, &format!("{key}[{number}]"))).collect()
        }
        Value::Array(list) => vec![(key.into(), list.iter().map(shown).collect::<Vec<_>>().join(", "))],
        other => vec![(key.into(), shown(other))],
    }
}

fn shown(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => short(number.as_f64().unwrap_or(f64::NAN)),
        other => other.to_string(),
    }
}

/// A note if gravity may hide the force on a body that touches something, whose buoyancy is summed only to about 0.1%.
fn weight_note(solver: &Solver, gravity: Point) -> Option<String> {
    const MOST_RATIO: f64 = 50.0;
    let (spec, speed) = (solver.spec(), solver.reading().scales.speed);
    let ratio = length(gravity) * spec.width() / (speed * (speed + 10.0 * spec.nu() / spec.width()));
    (ratio > MOST_RATIO && ratio.is_finite()).then(|| {
        format!(
            "the hydrostatic pressure is some {ratio:.0} times the flow's, and on a body that touches something its error may hide the flow's force and torque; \
             to get those, run without gravity in force, and with temperature.reference at the fluid's temperature"
        )
    })
}
