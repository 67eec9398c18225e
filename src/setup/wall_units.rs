//! How a grid resolves the layers on its walls, as far as that can be told before a run.

use super::peaks::Motion;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::case::turbulence::Model;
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

/// For each wall: its side, and the height of its first cell in wall units.
pub fn first_heights(spec: &Spec, motion: &Motion) -> Vec<(usize, f64)> {
    let walls = spec.sides().filter(|(_, side)| side.kind == SideKind::Wall && spec.nu() > 0.0);
    walls
        .map(|(side, _)| {
            (side, spec.domain().width_beside(side) * friction_velocity(spec, motion, spec.size[side / 2]) / spec.nu())
        })
        .collect()
}

/// What is doubtful about a case's turbulence model.
pub fn model_warnings(spec: &Spec, motion: &Motion) -> Vec<String> {
    let Some(turbulence) = spec.turbulence else { return vec![] };
    let highest = first_heights(spec, motion).into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let coarse = highest.filter(|wall| wall.1 > MOST_FIRST_HEIGHT).map(|(side, height)| {
        format!(
            "the first cell on boundaries.{} is about {height:.0} wall units high, and the turbulence model has no law of the wall, so the friction there will be wrong; \
             bring it to about 2 with stretch.{}",
            SIDE_NAMES[side], AXIS_NAMES[side / 2]
        )
    });
    let has_walls = spec.has_side(SideKind::Wall) || !spec.obstacles.is_empty();
    let undamped = (turbulence.model == Model::Smagorinsky && has_walls).then(|| {
        "turbulence.model is smagorinsky, whose eddy viscosity does not vanish at a wall, so the friction there will be wrong; use vreman or wale".into()
    });
    coarse.into_iter().chain(undamped).collect()
}
