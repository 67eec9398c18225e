//! Adds a moving body to the geometry of a field. [`Place`] has the rule.

use super::Cpu;
use super::lanes::Real;
use super::memory::Memory;
use super::metric::Metric;
use super::team::worth_threads;
use crate::geometry::blurred::{self, CONTINUED_DEPTH, LEAST_MOBILITY, REACH, Stencil, Wall};
use crate::geometry::mobility::{MOVING_RATES, moving_mobility};
use crate::geometry::vector::{dot, length, minus, plus};
use crate::grid::{Location, Point};
use crate::kernel::{DistanceTable, Place, Section};
use rayon::prelude::*;

/// In cells: deeper than this an entry is solid for sure.
const DEPTH: f64 = 1.25;
/// About how many cells a stencil visits in the time of one entry.
const CELLS_PER_ENTRY: usize = 30;

/// What one entry finds of the body.
struct Finding {
    index: usize,
    wall: Wall,
    value: f64,
    longest_edge: f64,
    /// In cells.
    distance: f64,
}

/// Beyond the table, the distance of a point in the fluid goes on growing.
#[inline(always)]
fn look_up<T: Real>(table: &DistanceTable, values: &[T], arm: Point) -> f64 {
    let (mut first, mut steps, mut shares, mut beyond, mut stride) = (0, [0; 3], [0.0; 3], 0.0, 1);
    for a in 0..3 {
        if table.counts[a] > 1 {
            let along = (arm[a] - table.origin[a]) * table.spacing.recip();
            let within = along.clamp(0.0, table.counts[a] as f64 - 1.0);
            let low = (within as usize).min(table.counts[a] - 2);
            (first, steps[a], shares[a], beyond) =
                (first + low * stride, stride, within - low as f64, beyond + (along - within).abs());
        }
        stride *= table.counts[a];
    }
    let blend = |a: usize, below: f64, above: f64| below + shares[a] * (above - below);
    let on_line = |index: usize| blend(0, values[index].into(), values[index + steps[0]].into());
    let on_plane = |index: usize| blend(1, on_line(index), on_line(index + steps[1]));
    let found = if steps[2] == 0 { on_plane(first) } else { blend(2, on_plane(first), on_plane(first + steps[2])) };
    table.spacing * if found > 0.0 { found + beyond } else { found }
}

/// The distance in cells, and the surface's area per unit of volume. That is a hat as wide as a cell reaches along the
/// normal, on the fluid's side, and shrunk by the curvature to the size of the surface itself.
fn layer(stencil: &Stencil, distance: impl Fn(Point) -> f64) -> (f64, f64) {
    let (own, mut slopes, mut curvature) = (distance(stencil.centre), [0.0; 3], 0.0);
    for a in 0..stencil.dim {
        let [below, above] = [-1.0, 1.0].map(|side| {
            distance(std::array::from_fn(|i| stencil.centre[i] + if i == a { side * stencil.edges[a] } else { 0.0 }))
                - own
        });
        slopes[a] = (below.abs() + above.abs()) / (2.0 * stencil.edges[a]) + 1e-6;
        curvature += (below + above) / stencil.edges[a].powi(2);
    }
    let normal = slopes.map(|slope| slope / length(slopes));
    let (cell, width) = (length(std::array::from_fn(|a| normal[a] * stencil.edges[a])), dot(normal, stencil.edges));
    let hat = (1.0 - ((own + CONTINUED_DEPTH * cell) / width - 1.0).abs()).max(0.0) / width;
    (own / cell, hat * (1.0 - own * curvature).clamp(0.0, 2.0))
}

fn find<T: Real>(
    args: &Place,
    metric: &Metric<T>,
    values: &[T],
    inner_box: [Point; 2],
    entry: [isize; 3],
) -> Option<Finding> {
    let (mesh, pose, location) = (&args.mesh, &args.body.pose, Location::of(args.field));
    if (0..2).any(|end| args.open_ends[end] && entry[args.field] as usize == end * mesh.cells[args.field]) {
        return None;
    }
    // Both copies of a periodic face must get the same.
    let cell =
        std::array::from_fn(|a| if mesh.periodic[a] && entry[a] == mesh.cells[a] as isize { 0 } else { entry[a] });
    let (point, edges) = metric.control_volume(mesh, location, cell);

    let (arm, longest_edge) = (pose.arm(point), edges[..mesh.dim].iter().copied().fold(0.0, f64::max));
    let [low, high] = inner_box.map(|corner| plus(arm, 1.0, minus(corner, point)));
    let distance = |arm: Point| {
        look_up(&args.table, values, pose.at_rest(std::array::from_fn(|a| arm[a].max(low[a]).min(high[a]))))
    };
    let own = Some(distance(arm) / longest_edge).filter(|&own| own < REACH)?;
    let gap = |a: usize, side: isize| {
        mesh.spacing[a]
            * if location == Location::Face(a) {
                metric.relative_width(a, cell[a] + side - 1)
            } else {
                metric.relative_edge(Location::Face(a), a, cell[a] + side)
            }
    };
    let stencil =
        || Stencil { dim: mesh.dim, location, centre: arm, edges, gaps: [0, 1, 2].map(|a| [gap(a, 0), gap(a, 1)]) };
    let value = args.value.evaluate(plus(args.domain.origin, 1.0, point), args.time);
    let found = Finding { index: mesh.index(entry), wall: Wall::SOLID, value, longest_edge, distance: own };
    if location == Location::Centre && !args.body.is_held {
        let (distance, area) = if own < -REACH { (own, 0.0) } else { layer(&stencil(), distance) };
        return Some(Finding { distance, value: value * area / blurred::capacity(distance), ..found });
    }
    let rigid = pose.velocity_at(arm).get(args.field).copied().unwrap_or(0.0);
    Some(Finding {
        wall: if own < -DEPTH { Wall::SOLID } else { stencil().wall(distance) },
        value: value + rigid,
        ..found
    })
}

fn place_in<T: Real>(memory: &mut Memory<T>, args: &Place) {
    let (immersion, location, len) = (&args.immersion, Location::of(args.field), args.mesh.buffer_len());
    let outputs = [immersion.friction, immersion.mobility, immersion.surface, args.apertures];
    memory.writing(outputs, |memory, [sections, mobility, surface, apertures]| {
        let (metric, values, window) =
            (Metric::new(memory, &args.mesh), memory.get(args.table.values), args.body.window);
        let mut add = |Finding { index, wall, value, longest_edge, distance }: Finding| {
            let (slot, at) = (immersion.start + index, |section: Section| section as usize * len + index);
            if location == Location::Centre && !args.body.is_held {
                if distance < sections[at(Section::Share)].into()
                    && sections[index].into() == 0.0
                    && mobility[slot].into() == 1.0
                {
                    (sections[at(Section::Owner)], sections[at(Section::Share)]) =
                        (T::of(args.body.mark as f64), T::of(distance));
                    apertures[slot] = T::of(blurred::capacity(distance).recip().max(apertures[slot].into()));
                    surface[index] += T::of(value);
                }
                return;
            }
            let (friction, before): (f64, f64) = (sections[index].into(), mobility[slot].into());
            let rate = MOVING_RATES[usize::from(location == Location::Centre)];
            let stiffness = rate * (before.max(1e-9).recip() - 1.0);
            let both = Some(moving_mobility(stiffness + wall.stiffness, rate))
                .filter(|&both| both >= LEAST_MOBILITY)
                .unwrap_or(0.0);
            // A fixed wall may have friction and yet leave the mobility at 1.
            let rival = stiffness.max((friction * longest_edge.powi(2)).min(1.0));
            let weight = if rival > 1e-20 { wall.stiffness / (rival + wall.stiffness) } else { 1.0 };
            // A trace of friction tells a scalar's value from a source.
            (sections[index], mobility[slot]) = (T::of((friction + wall.friction).max(1e-30)), T::of(both));
            surface[index] = T::of(value + (1.0 - weight) * (surface[index].into() - value));
            if weight > 0.5 {
                (sections[at(Section::Owner)], sections[at(Section::Share)]) =
                    (T::of(args.body.mark as f64), T::of(wall.share));
            }
            if !(apertures.is_empty() || args.body.is_held) {
                apertures[slot] *= T::of(wall.share);
            }
        };
        let inner_box = args.inner_box();
        let find = |entry| find(args, &metric, values, inner_box, entry);
        if worth_threads(CELLS_PER_ENTRY * window.extent().iter().product::<usize>()) {
            let entries: Vec<[isize; 3]> = window.entries(&args.mesh, location).collect();
            entries.into_par_iter().filter_map(find).collect::<Vec<_>>().into_iter().for_each(add);
        } else {
            window.entries(&args.mesh, location).filter_map(find).for_each(&mut add);
        }
    });
}

pub fn place<T: Real, S, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Place) {
    place_in(&mut cpu.memory, args);
}
