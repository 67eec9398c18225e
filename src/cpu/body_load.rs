//! What a moving body takes from the fluid. [`BodyLoad`] has the formula.

use super::Cpu;
use super::lanes::Real;
use super::memory::Memory;
use super::metric::Metric;
use super::reduce::Totals;
use crate::geometry::blurred::capacity;
use crate::geometry::vector::{cross, dot};
use crate::grid::{Location, shifted};
use crate::kernel::{BodyLoad, Section};

fn sums<T: Real>(memory: &Memory<T>, args: &BodyLoad) -> [f64; 4] {
    let (mesh, pose, field, location) = (&args.mesh, &args.body.pose, args.field, Location::of(args.field));
    let [friction, owners, shares, earlier] =
        [Section::Friction, Section::Owner, Section::Share, Section::EarlierMobility]
            .map(|section| memory.section(&args.immersion, mesh, section));
    let [values, tendency, source, surface] =
        memory.all([args.values, args.tendency, args.source, args.immersion.surface]);
    let (metric, mobility, mut sums) = (Metric::new(memory, mesh), memory.mobility(&args.immersion), [0.0; 4]);
    let mobilities = memory.per_axis(args.immersion.mobility, mesh);
    for cell in args.body.window.entries(mesh, Location::Centre) {
        let index = mesh.index(cell);
        let at = |values: &[T]| values.get(index).map_or(0.0, |&value| value.into());
        if at(owners) != args.body.mark as f64
            || (location != Location::Centre && cell[field] == 0 && !mesh.periodic[field])
        {
            continue;
        }
        let ((point, edges), free, share, own) =
            (metric.control_volume(mesh, location, cell), at(mobility), at(shares), at(surface));
        let arm = pose.arm(point);
        let along = |vector: [f64; 3]| vector.get(field).copied().unwrap_or(0.0);
        let is_open = |other: Option<[isize; 3]>| other.is_some_and(|other| mobility[mesh.index(other)].into() > 0.0);
        let is_touched = || {
            free > 0.0
                || (0..2 * mesh.dim).any(|side| is_open(mesh.neighbour(cell, side / 2, 2 * (side as isize % 2) - 1)))
        };
        // Of the cells below and above a face.
        let heads = [-1, 0].map(|by| {
            let other = mesh.through_seams(shifted(cell, Some(field).filter(|&axis| axis < mesh.dim)?, by));
            let holds_fluid = (0..mesh.dim)
                .any(|a| [0, 1].iter().any(|&end| mobilities[a][mesh.index(shifted(other, a, end))].into() > 0.0));
            let offset = (by as f64 + 0.5) * mesh.spacing[field] * metric.relative_width(field, cell[field] + by);
            holds_fluid.then(|| args.level + dot(args.gravity, point) + args.gravity[field] * offset)
        });
        let taken = match location {
            Location::Centre if !args.body.is_held => -own * capacity(share),
            _ if heads == [None; 2] && !is_touched() => 0.0,
            _ if tendency.is_empty() => {
                (share - free) * args.buoyancy * (at(source) + source[index - mesh.strides()[field]].into()) / 2.0
            }
            _ => {
                let rate = args.rate + along(cross(args.angular_rate, arm));
                let opening = if free > 0.0 { (free - at(earlier)) / free * args.per_span } else { 0.0 };
                (1.0 - free)
                    * (at(tendency) - (heads[1].unwrap_or(0.0) - heads[0].unwrap_or(0.0)) / edges[field % 3] - rate)
                    + (args.diffusivity * free * at(friction) - opening) * (at(values) - own)
                    + (share - free) * (args.uniform_force + at(source))
                    + (1.0 - share) * (rate + along(cross(pose.spin, pose.velocity_at(arm))))
            }
        } * edges.iter().product::<f64>();
        for (sum, factor) in sums.iter_mut().zip([1.0, arm[(field + 2) % 3], -arm[(field + 1) % 3], own]) {
            *sum += taken * factor;
        }
    }
    sums
}

pub fn body_load<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &BodyLoad) -> Totals {
    Totals { sums: sums(&cpu.memory, args), ..Totals::default() }
}
