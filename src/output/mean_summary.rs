//! The summary's means over time, and the warning that they drift.

use crate::analysis::channel::Channel;
use crate::diagnostics::averages::wall_shear_name;
use crate::diagnostics::batch_means::Estimate;
use crate::diagnostics::forces::{bulk_force_name, force_name, torque_name};
use crate::diagnostics::heat_flow::{heat_flow_name, nusselt_name};
use crate::diagnostics::moving_loads::power_name;
use crate::diagnostics::wall_shear::walls;
use crate::error::short;
use crate::grid::{Point, SIDE_NAMES};
use crate::setup::likely::likely_scales;
use crate::solver::Solver;
use crate::vector::{length, plus};
use crate::warning::{Warning, warning};
use serde_json::{Value, json};

/// A mean drifts if its two halves differ by this many standard errors, and by `DRIFT_FRACTION` of its size.
const DRIFT_ERRORS: f64 = 3.5;
const DRIFT_FRACTION: f64 = 0.02;
/// A force coefficient below this is negligible. It is based on the largest speed, about twice the free stream's.
const NEGLIGIBLE_COEFFICIENT: f64 = 0.01;

/// How often the ambient pressure, which may vary, is sampled for its mean.
const AMBIENT_SAMPLES: usize = 1024;

/// What the drift of a vector is measured against.
#[derive(Clone, Copy)]
struct Size {
    least: f64,
    /// The hydrostatic part of the vector, which is subtracted because it would hide a drift of the rest.
    borne: Point,
}

impl Size {
    fn at_least(least: f64) -> Self {
        Self { least, borne: [0.0; 3] }
    }

    fn of(self, parts: &[Estimate]) -> f64 {
        let sizes = parts.iter().zip(self.borne).map(|(part, borne)| (part.mean - borne).abs().max(part.drift.abs()));
        sizes.fold(self.least, f64::max)
    }
}

/// The smallest cross-section of a body's bounding box, with each edge limited to the domain's size.
fn least_section(solver: &Solver, body: usize) -> f64 {
    let (Some(bodies), domain) = (solver.bodies(), solver.domain()) else { return 0.0 };
    let sides = || {
        (0..domain.dim)
            .map(|axis| (bodies.bounds(body)[1][axis] - bodies.bounds(body)[0][axis]).min(domain.size()[axis]))
    };
    sides().product::<f64>() / sides().fold(0.0, f64::max)
}

/// The summary's `averages` entry, and a warning if the means drift or have not begun.
pub fn describe(solver: &Solver) -> (Value, Option<Warning>) {
    let (spec, now) = (solver.spec(), solver.clock().time);
    let Some(from) = spec.output.averages.as_ref().map(|averages| averages.from) else { return (Value::Null, None) };
    let Some(means) = solver.means_so_far() else {
        return (
            Value::Null,
            Some(warning!(
                NoAverages,
                "output.averages.from is {from}, but the run stopped at t = {}, so it has no averages; lower it, or `harlow resume` with a later --end",
                short(now)
            )),
        );
    };
    let (mut summary, mut worst) = (json!({ "from": from, "to": now }), (DRIFT_FRACTION, None));
    // The drift on a wall with almost no shear is judged against the largest shear on any wall.
    let largest_shear = walls(spec).flat_map(|side| (0..3).map(move |axis| wall_shear_name(side, axis)));
    let largest_shear =
        largest_shear.filter_map(|name| means.estimate(&name)).fold(0.0, |most, found| found.mean.abs().max(most));
    // In a fluid at rest, it is judged against a small fraction of the shear that the forcing could produce.
    let least_shear = 1e-3 * spec.nu() * likely_scales(spec).speed / spec.width();
    let least_force = least_shear * spec.width().powi(spec.dim() as i32 - 1);
    let mut vector = |key: String, names: Vec<String>, size: Size| {
        let found: Vec<Estimate> = names.iter().map(|name| means.estimate(name).unwrap_or_default()).collect();
        let size = size.of(&found);
        for part in found.iter().filter(|part| part.drift.abs() > DRIFT_ERRORS * part.drift_error) {
            if part.drift.abs() > worst.0 * size {
                worst = (part.drift.abs() / size, Some(key.clone()));
            }
        }
        [found.iter().map(|part| part.mean).collect::<Vec<_>>(), found.iter().map(|part| part.error).collect()]
    };
    let per_axis = |name: &dyn Fn(usize) -> String| (0..spec.dim()).map(name).collect();
    for (side, name) in walls(spec).map(|side| (side, SIDE_NAMES[side])) {
        let [mean, error] = vector(
            format!("wall_shear.{name}"),
            per_axis(&|axis| wall_shear_name(side, axis)),
            Size::at_least((0.1 * largest_shear).max(least_shear)),
        );
        (summary["wall_shear"][name], summary["wall_shear_error"][name]) = (json!(mean), json!(error));
    }
    for (side, name) in
        SIDE_NAMES.into_iter().enumerate().filter(|&(side, _)| means.estimate(&nusselt_name(side)).is_some())
    {
        let [mean, error] = vector(format!("nusselt.{name}"), vec![nusselt_name(side)], Size::at_least(0.1));
        (summary["nusselt"][name], summary["nusselt_error"][name]) = (json!(mean[0]), json!(error[0]));
    }
    let body = |body: usize| {
        let buoyancy = solver.immersed().and_then(|immersed| immersed.buoyancy(body, now, means.gravity));
        let buoyancy = buoyancy.map_or([0.0; 3], |buoyancy| buoyancy.force);
        // A force that is zero by symmetry is judged against the dynamic pressure on the body's smallest section.
        let dynamic = NEGLIGIBLE_COEFFICIENT * solver.reading().scales.speed.powi(2) * least_section(solver, body);
        let times =
            || (0..AMBIENT_SAMPLES).map(|number| from + (now - from) * (number as f64 + 0.5) / AMBIENT_SAMPLES as f64);
        let ambient: Point = std::array::from_fn(|axis| {
            times().filter(|_| axis < spec.dim()).map(|time| solver.ambient_force(body, axis, time)).sum::<f64>()
                / AMBIENT_SAMPLES as f64
        });
        let buoyancy = plus(buoyancy, 1.0, ambient);
        let size = Size { least: least_force.max(dynamic).max(1e-4 * length(buoyancy)), borne: buoyancy };
        let [mean, error] = vector(format!("obstacles[{body}].force"), per_axis(&|axis| force_name(body, axis)), size);
        let mut found = json!({ "force": mean, "force_error": error,
            "drag_coefficient": spec.coefficient(mean[0] - ambient[0]), "drag_coefficient_error": spec.coefficient(error[0]),
            "lift_coefficient": spec.coefficient(mean[1] - ambient[1]), "lift_coefficient_error": spec.coefficient(error[1]), });
        let torques = (if spec.dim() == 2 { 2..3 } else { 0..3 }).map(|axis| torque_name(spec, body, axis)).collect();
        for (key, names) in
            [("torque", torques), ("heat_flow", vec![heat_flow_name(body)]), ("power", vec![power_name(body)])]
        {
            if means.estimate(&names[0]).is_some() {
                let least_size = if key == "torque" {
                    let of_flow = (mean[0] - buoyancy[0]).hypot(mean[1] - buoyancy[1]);
                    ((0.1 * of_flow).max(size.least - dynamic) * spec.reference.length).max(least_force * spec.width())
                } else {
                    0.0
                };
                let [mean, error] = vector(format!("obstacles[{body}].{key}"), names, Size::at_least(least_size))
                    .map(|parts| if let [one] = parts[..] { json!(one) } else { json!(parts) });
                (found[key], found[format!("{key}_error")]) = (mean, error);
            }
        }
        found
    };
    if !spec.obstacles.is_empty() {
        summary["obstacles"] = (0..spec.obstacles.len()).map(body).collect();
    }
    if spec.bulk_velocities().next().is_some() {
        let [mean, error] = vector(
            "bulk_force".into(),
            per_axis(&bulk_force_name),
            Size::at_least(1e-6 * spec.reference.velocity / spec.reference.time()),
        );
        (summary["bulk_force"], summary["bulk_force_error"]) = (json!(mean), json!(error));
    }
    if let Some(channel) = Channel::of(spec, &means) {
        let fraction = |side: usize| {
            means.estimate(&wall_shear_name(side, channel.stream)).map_or(0.0, |found| found.error / found.mean.abs())
        };
        summary["re_tau"] = channel.friction_reynolds.into();
        summary["re_tau_error"] =
            (channel.friction_reynolds * (fraction(2 * channel.normal) + fraction(2 * channel.normal + 1)) / 4.0)
                .into();
    }
    let warning = worst.1.map(|key| {
        warning!(
            DriftingAverages,
            "the averages drift: {key} differs by {:.1}% between their two halves, so they hold too few periods, or the flow had not settled by output.averages.from, {from}; \
             begin them anew with `harlow resume DIR --set output.averages.from={}` and a later --end",
            100.0 * worst.0, short(now)
        )
    });
    (summary, warning)
}
