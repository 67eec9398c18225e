//! The force, torque and heat flow on a moving body. [`BodyLoad`] has the formula.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::geometry::immersed::diffuse_interface::capacity;
use crate::grid::Location;
use crate::kernel::{BodyLoad, LEAST_CLOSING, SOFT_OPENING, Section, Totals};
use crate::vector::{cross, dot};

fn sums<T: Real>(memory: &Memory<T>, args: &BodyLoad) -> [f64; 4] {
    let (mesh, pose, field, location) = (&args.mesh, &args.body.pose, args.field, Location::of(args.field));
    let [friction, owners, fractions, earlier, covers] =
        [Section::Friction, Section::Owner, Section::Fraction, Section::EarlierMobility, Section::FixedCover]
            .map(|section| memory.section(&args.immersion, mesh, section));
    let [values, tendency, source, surface] =
        memory.all([args.values, args.tendency, args.source, args.immersion.surface]);
    let (metric, mobility, mut sums) = (Metric::new(memory, mesh), memory.mobility(&args.immersion), [0.0; 4]);
    let mobilities = memory.per_axis(args.immersion.mobility, mesh);
    let (window, strides, mark) = (&args.body.window, mesh.strides(), T::of(args.body.mark as f64));
    let step = |cell: [isize; 3], a: usize, by: isize| mesh.step(cell, a, by);
    let holds_fluid =
        |index: usize| (0..mesh.dim).any(|a| (mobilities[a][index] + mobilities[a][index + strides[a]]).into() > 0.0);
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
        // Whether the cells below and above a face hold fluid.
        let is_wet = if is_face {
            [holds_fluid(index.wrapping_add_signed(step(cell, field, -1))), holds_fluid(index)]
        } else {
            [false; 2]
        };
        let is_open = |a: usize, by: isize| mobility[index.wrapping_add_signed(step(cell, a, by))].into() > 0.0;
        let is_touched = free > 0.0 || is_wet != [false; 2] || (0..mesh.dim).any(|a| is_open(a, -1) || is_open(a, 1));
        if (is_face && cell[field] == 0 && mesh.starts_on_side(field))
            || !(is_touched || (!is_face && !args.body.is_dirichlet))
        {
            continue;
        }
        let ((point, edges), fraction, own) = (metric.control_volume(mesh, location, cell), at(fractions), at(surface));
        let arm = pose.arm(point);
        let along = |vector: [f64; 3]| vector.get(field).copied().unwrap_or(0.0);
        let head = |end: usize| {
            let offset = || {
                (end as f64 - 0.5) * mesh.spacing[field] * metric.relative_width(field, cell[field] + end as isize - 1)
            };
            if is_wet[end] { args.level + dot(args.gravity, point) + args.gravity[field] * offset() } else { 0.0 }
        };
        let taken = match location {
            Location::Centre if !args.body.is_dirichlet => -own * capacity(fraction),
            _ if tendency.is_empty() => {
                (fraction - free) * args.buoyancy * (at(source) + source[index - mesh.strides()[field]].into()) / 2.0
            }
            _ => {
                let rate = args.rate + along(cross(args.angular_rate, arm));
                let softness = if free > at(earlier) { SOFT_OPENING } else { 0.0 };
                let divisor = (free + softness).max(LEAST_CLOSING * at(earlier));
                let opening = if free > 0.0 && args.per_span > 0.0 { (free - at(earlier)) / divisor } else { 0.0 };
                let (slip, push) = (at(values) - own, at(tendency) - (head(1) - head(0)) / edges[field % 3] - rate);
                let braking = args.diffusivity * free * at(friction) * slip;
                (1.0 - free) * push + braking - opening * (args.per_span * slip - (free * push - braking) / 2.0)
                    + (fraction - free) * (args.uniform_force + at(source))
                    + (1.0 - fraction) * (rate + along(cross(pose.spin, pose.velocity_at(arm))))
            }
        } * edges.iter().product::<f64>();
        let bared = 1.0 - at(covers);
        for (sum, factor) in
            sums.iter_mut().zip([bared, bared * arm[(field + 2) % 3], -bared * arm[(field + 1) % 3], own])
        {
            *sum += taken * factor;
        }
    }
    sums
}

pub fn body_load<T: Real>(memory: &mut Memory<T>, args: &BodyLoad) -> Totals {
    Totals { sums: sums(&*memory, args), ..Totals::default() }
}
