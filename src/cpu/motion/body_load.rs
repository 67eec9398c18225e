//! The force, torque and heat flow on a moving body. [`BodyLoad`] has the formula.

use super::cover_side::bare_fraction;
use super::drop_contact::{is_near_open, wet_ends};
use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::geometry::immersed::diffuse_interface::{capacity, fluid_fraction};
use crate::grid::Location;
use crate::kernel::{BodyLoad, LEAST_CLOSING, SOFT_OPENING, Section, Totals};
use crate::vector::{cross, dot};

/// `(W - W0) / (W + w)`.
pub fn opening(free: f64, earlier: f64, per_span: f64) -> f64 {
    let divisor = (free + if free > earlier { SOFT_OPENING } else { 0.0 }).max(LEAST_CLOSING * earlier);
    if free > 0.0 && per_span > 0.0 { (free - earlier) / divisor } else { 0.0 }
}

fn sums<T: Real>(memory: &Memory<T>, args: &BodyLoad) -> [f64; 4] {
    let (mesh, pose, field, location) = (&args.mesh, &args.body.pose, args.field, Location::of(args.field));
    let section = |section: Section| memory.section(&args.immersion, mesh, section);
    let [friction, owners, distances, earlier] =
        [Section::Friction, Section::Owner, Section::Distance, Section::EarlierMobility].map(section);
    let [fixed_friction, fixed_immobility] = [Section::FixedFriction, Section::FixedImmobility].map(section);
    let [values, tendency, source, surface] =
        memory.all([args.values, args.tendency, args.source, args.immersion.surface]);
    let (metric, mobility, mut sums) = (Metric::new(memory, mesh), memory.mobility(&args.immersion), [0.0; 4]);
    let mobilities = memory.per_axis(args.immersion.mobility, mesh);
    let (window, mark) = (&args.body.window, T::of(args.body.mark as f64));
    let rows = (window.first[2]..window.end[2])
        .flat_map(|z| (window.first[1]..window.end[1]).map(move |y| [y as isize, z as isize]));
    let owned = rows.flat_map(|[y, z]| {
        let first = mesh.index([0, y, z]);
        (window.first[0]..window.end[0])
            .filter(move |x| owners[first + x] == mark)
            .map(move |x| ([x as isize, y, z], first + x))
    });
    for (cell, index) in owned {
        let at = |values: &[T]| values.get(index).map_or(0.0, |&value| value.into());
        let (free, is_face) = (at(mobility), location != Location::Centre);
        let is_wet = if is_face { wet_ends(mesh, &mobilities, field, cell, index) } else { [false; 2] };
        let is_touched = is_wet != [false; 2] || is_near_open(mesh, mobility, cell, index);
        if (is_face && cell[field] == 0 && mesh.starts_on_side(field))
            || !(is_touched || (!is_face && !args.body.is_dirichlet))
        {
            continue;
        }
        let ((point, edges), own) = (metric.control_volume(mesh, location, cell), at(surface));
        let (fraction, unfixed) = (fluid_fraction(at(distances)), 1.0 - at(fixed_immobility));
        let arm = pose.arm(point);
        let along = |vector: [f64; 3]| vector.get(field).copied().unwrap_or(0.0);
        let head = |end: usize| {
            let offset = || {
                (end as f64 - 0.5) * mesh.spacing[field] * metric.relative_width(field, cell[field] + end as isize - 1)
            };
            if is_wet[end] { args.level + dot(args.gravity, point) + args.gravity[field] * offset() } else { 0.0 }
        };
        let taken = match location {
            Location::Centre if !args.body.is_dirichlet => -own * capacity(at(distances)),
            _ if tendency.is_empty() => {
                (fraction * unfixed - free)
                    * args.buoyancy
                    * (at(source) + source[index - mesh.strides()[field]].into())
                    / 2.0
            }
            _ => {
                let rate = args.rate + along(cross(args.angular_rate, arm));
                let opening = opening(free, at(earlier), args.per_span);
                let (slip, push) = (at(values) - own, at(tendency) - (head(1) - head(0)) / edges[field % 3] - rate);
                let braking = args.diffusivity * free * at(friction) * slip;
                let hidden = |side: usize| {
                    let (a, inward) = (side / 2, 1 - 2 * (side as isize % 2));
                    if ![args.low_walls, args.high_walls][side % 2][a]
                        || a == field
                        || cell[a] as usize != mesh.beside(side)
                    {
                        return 0.0;
                    }
                    let inner = index.wrapping_add_signed(mesh.step(cell, a, inward));
                    let second = distances[if owners[inner] == mark { inner } else { index }].into();
                    let overhang = edges[a] / (2.0 * metric.gap(mesh, location, cell, a, inward.max(0)));
                    2.0 * (1.0 - bare_fraction(at(distances), second, overhang)) / edges[a].powi(2)
                };
                let others = (0..2 * mesh.dim).map(hidden).sum::<f64>() - unfixed * at(fixed_friction);
                (unfixed - free) * push + braking + args.diffusivity * others * slip
                    - opening * (args.per_span * slip - (free * push - braking) / 2.0)
                    + (fraction * unfixed - free) * (args.uniform_force + at(source))
                    + (1.0 - fraction) * unfixed * (rate + along(cross(pose.spin, pose.velocity_at(arm))))
            }
        } * edges.iter().product::<f64>();
        for (sum, factor) in sums.iter_mut().zip([1.0, arm[(field + 2) % 3], -arm[(field + 1) % 3], own]) {
            *sum += taken * factor;
        }
    }
    sums
}

pub fn body_load<T: Real>(memory: &mut Memory<T>, args: &BodyLoad) -> Totals {
    Totals { sums: sums(&*memory, args), ..Totals::default() }
}
