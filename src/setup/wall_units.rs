//! How a grid resolves the layers on its walls, as far as that can be told before a run.

use super::flow_scales::FlowScales;
use crate::case::field::TEMPERATURE;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::case::turbulence::{Model, Turbulence};
use crate::geometry::Form;
use crate::grid::Location::Centre;
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES, other_axes};
use crate::warning::{Warning, warning};

/// There is no wall model, so the first cell must lie in the viscous sublayer.
const MOST_FIRST_HEIGHT: f64 = 8.0;
/// The cells beside a wall among which its eddies are sought.
const MOST_LAYERS: usize = 1000;

/// As in a channel across the box: laminar, or by Dean (1978) if that is more, or from the force that drives it.
fn friction_velocity(spec: &Spec, scales: &FlowScales, gap: f64) -> f64 {
    let held = spec.bulk_velocities().map(|(_, speed)| speed * speed).reduce(|a, b| a + b).map(f64::sqrt);
    let pushed = (0..spec.dim())
        .filter(|&axis| spec.domain().periodic[axis])
        .filter_map(|axis| spec.force[axis].expression.constant());
    let (force, speed) = (pushed.fold(0.0, f64::hypot), held.unwrap_or(scales.speed));
    let reynolds = (speed * gap / spec.nu()).max(f64::MIN_POSITIVE);
    if held.is_none() && force > 0.0 {
        (force * gap / 2.0).sqrt()
    } else {
        speed * ((12.0 / reynolds).max(0.073 * reynolds.powf(-0.25)) / 2.0).sqrt()
    }
}

/// The largest `nu_t / h^2` that the eddies on the walls are likely to reach, and where. Vreman's model gives about `c D u'` for the
/// widest side `D` of a cell. The fluctuations `u'` peak at 2.7 friction velocities, and die away at a wall as van Driest (1956) has it.
pub fn likely_eddy_rate(spec: &Spec, scales: &FlowScales) -> Option<(f64, Point)> {
    let domain = spec.turbulence.map(|_| spec.domain())?;
    let of_wall = |side: usize| {
        let (axis, friction) = (side / 2, friction_velocity(spec, scales, spec.size[side / 2]));
        let along = other_axes(axis).into_iter().filter(|&other| other < domain.dim);
        let peak = Turbulence::default().constant()
            * along.map(|other| domain.widest(other)).fold(0.0, f64::max)
            * 2.7
            * friction;
        // The other half has the thin cells of the opposite wall, whose eddies that wall damps.
        (0..(domain.cells[axis] / 2).min(MOST_LAYERS) as isize).map(move |layer| {
            let mut cell = domain.cells.map(|count| count as isize / 2);
            cell[axis] = if side.is_multiple_of(2) { layer } else { domain.cells[axis] as isize - 1 - layer };
            let place = domain.position(Centre, cell);
            let height =
                (place[axis] - [domain.origin, domain.far_corner()][side % 2][axis]).abs() * friction / spec.nu();
            (peak * (1.0 - (-height / 26.0).exp()).powi(2) / domain.width(axis, cell[axis]).powi(2), place)
        })
    };
    let walls = spec.sides().filter(|(_, side)| side.kind == SideKind::Wall && spec.nu() > 0.0);
    walls.flat_map(|(side, _)| of_wall(side)).max_by(|a, b| a.0.total_cmp(&b.0))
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

/// A wall that a pipe or a tank hides has none. A wall's measured mean shear counts where it exceeds the estimate; it may
/// be less only because the flow turns.
pub fn first_cells(spec: &Spec, scales: &FlowScales, wall_shear: &[(usize, Point)]) -> Vec<FirstCell> {
    let (domain, forms) = (spec.domain(), Form::all(spec).unwrap_or_default());
    let bodies = || forms.iter().zip(&spec.obstacles);
    let in_units = |width: f64, gap: f64| width * friction_velocity(spec, scales, gap) / spec.nu();
    let measured = |side: usize| {
        let stress = wall_shear.iter().find(|wall| wall.0 == side).map_or(0.0, |wall| crate::vector::length(wall.1));
        domain.width_beside(side) * stress.sqrt() / spec.nu()
    };
    let is_hidden = |side: usize| {
        let (end, axis) = (side % 2, side / 2);
        let beyond =
            |form: &Form| [-1.0, 1.0][end] * (form.bounds[end][axis] - [domain.origin, domain.far_corner()][end][axis]);
        bodies().any(|(form, body)| body.is_inverted() && beyond(form) < 0.0)
    };
    let walls = spec.sides().filter(|(number, side)| side.kind == SideKind::Wall && !is_hidden(*number));
    let of_walls = walls.map(|(number, side)| FirstCell {
        name: SIDE_NAMES[number].into(),
        height: in_units(domain.width_beside(number), spec.size[number / 2]).max(measured(number)),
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

pub fn coarse_wall_cell(spec: &Spec, scales: &FlowScales, wall_shear: &[(usize, Point)]) -> Option<Warning> {
    spec.turbulence?;
    // In a liquid the sublayer that conducts is thinner than the viscous one, by the cube root of the Prandtl number.
    let thinning = |cell: &FirstCell| {
        if cell.is_heated { (spec.nu() / spec.diffusivity(TEMPERATURE)).cbrt().clamp(1.0, 100.0) } else { 1.0 }
    };
    let against_layer = |cell: &FirstCell| cell.height * thinning(cell);
    let highest =
        first_cells(spec, scales, wall_shear).into_iter().max_by(|a, b| against_layer(a).total_cmp(&against_layer(b)));
    highest.filter(|cell| against_layer(cell) > MOST_FIRST_HEIGHT).map(|cell| {
        let result = if cell.height > MOST_FIRST_HEIGHT { "friction" } else { "temperature and heat flow of this liquid" };
        warning!(
            CoarseWallCell,
            "the first cell on {} is about {:.0} wall units high, and the turbulence model has no law of the wall, so the {result} there will be wrong; \
             bring it to about {:.1} with {}",
            cell.key, cell.height, 2.0 / thinning(&cell), cell.remedy
        )
    })
}

pub fn undamped_model(spec: &Spec) -> Option<Warning> {
    let has_walls = spec.has_side(SideKind::Wall) || !spec.obstacles.is_empty();
    (spec.turbulence?.model == Model::Smagorinsky && has_walls).then(|| {
        warning!(UndampedModel, "turbulence.model is smagorinsky, whose eddy viscosity does not vanish at a wall, so the friction there will be wrong; use vreman or wale")
    })
}
