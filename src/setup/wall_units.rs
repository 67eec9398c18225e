//! How a grid resolves the layers on its walls, as far as that can be told before a run.

use super::peaks::Motion;
use crate::case::field::TEMPERATURE;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::case::turbulence::Model;
use crate::geometry::Form;
use crate::grid::{AXIS_NAMES, SIDE_NAMES};

/// There is no wall model, so the first cell must lie in the viscous sublayer.
const MOST_FIRST_HEIGHT: f64 = 8.0;

/// As in a channel across the box: laminar, or by Dean (1978) if that is more, or from the force that drives it.
fn friction_velocity(spec: &Spec, motion: &Motion, gap: f64) -> f64 {
    let held = spec.bulk_velocities().map(|(_, speed)| speed * speed).reduce(|a, b| a + b).map(f64::sqrt);
    let pushed = (0..spec.dim())
        .filter(|&axis| spec.domain().periodic[axis])
        .filter_map(|axis| spec.force[axis].tree.constant());
    let (force, speed) = (pushed.fold(0.0, f64::hypot), held.unwrap_or(motion.speed));
    let reynolds = (speed * gap / spec.nu()).max(f64::MIN_POSITIVE);
    if held.is_none() && force > 0.0 {
        (force * gap / 2.0).sqrt()
    } else {
        speed * ((12.0 / reynolds).max(0.073 * reynolds.powf(-0.25)) / 2.0).sqrt()
    }
}

/// The first cell on a wall or on a body.
pub struct FirstCell {
    /// A side's name, or a body's key.
    pub name: String,
    /// In wall units.
    pub height: f64,
    key: String,
    /// What makes it thinner.
    remedy: String,
    is_heated: bool,
}

/// A wall that a pipe or a tank hides has none.
pub fn first_cells(spec: &Spec, motion: &Motion) -> Vec<FirstCell> {
    let (domain, forms) = (spec.domain(), Form::all(spec).unwrap_or_default());
    let bodies = || forms.iter().zip(&spec.obstacles);
    let in_units = |width: f64, gap: f64| width * friction_velocity(spec, motion, gap) / spec.nu();
    let is_hidden = |side: usize| {
        let (end, axis) = (side % 2, side / 2);
        let beyond =
            |form: &Form| [-1.0, 1.0][end] * (form.bounds[end][axis] - [domain.origin, domain.far_corner()][end][axis]);
        bodies().any(|(form, body)| body.is_inverted() && beyond(form) < 0.0)
    };
    let walls = spec.sides().filter(|(number, side)| side.kind == SideKind::Wall && !is_hidden(*number));
    let of_walls = walls.map(|(number, side)| FirstCell {
        name: SIDE_NAMES[number].into(),
        height: in_units(domain.width_beside(number), spec.size[number / 2]),
        key: format!("boundaries.{}", SIDE_NAMES[number]),
        remedy: format!("stretch.{}", AXIS_NAMES[number / 2]),
        is_heated: side.is_heated(),
    });
    let of_bodies = bodies().enumerate().map(|(number, (form, body))| FirstCell {
        name: format!("obstacles[{number}]"),
        height: in_units(
            form.cell_across(domain),
            Some(form.extent()).filter(|&size| size > 0.0).unwrap_or(f64::MAX).min(spec.width()),
        ),
        key: format!("obstacles[{number}]"),
        remedy: "a finer grid, or stretch round it".into(),
        is_heated: body.is_heated(),
    });
    of_walls.chain(of_bodies).filter(|_| spec.nu() > 0.0).collect()
}

/// What is doubtful about a case's turbulence model.
pub fn model_warnings(spec: &Spec, motion: &Motion) -> Vec<String> {
    let Some(turbulence) = spec.turbulence else { return vec![] };
    // In a liquid the sublayer that conducts is thinner than the viscous one, by the cube root of the Prandtl number.
    let thinning = |cell: &FirstCell| {
        if cell.is_heated { (spec.nu() / spec.diffusivity(TEMPERATURE)).cbrt().clamp(1.0, 100.0) } else { 1.0 }
    };
    let against_layer = |cell: &FirstCell| cell.height * thinning(cell);
    let highest = first_cells(spec, motion).into_iter().max_by(|a, b| against_layer(a).total_cmp(&against_layer(b)));
    let coarse = highest.filter(|cell| against_layer(cell) > MOST_FIRST_HEIGHT).map(|cell| {
        let result = if cell.height > MOST_FIRST_HEIGHT { "friction" } else { "temperature and heat flow of this liquid" };
        format!(
            "the first cell on {} is about {:.0} wall units high, and the turbulence model has no law of the wall, so the {result} there will be wrong; \
             bring it to about {:.1} with {}",
            cell.key, cell.height, 2.0 / thinning(&cell), cell.remedy
        )
    });
    let has_walls = spec.has_side(SideKind::Wall) || !spec.obstacles.is_empty();
    let undamped = (turbulence.model == Model::Smagorinsky && has_walls).then(|| {
        "turbulence.model is smagorinsky, whose eddy viscosity does not vanish at a wall, so the friction there will be wrong; use vreman or wale".into()
    });
    coarse.into_iter().chain(undamped).collect()
}
