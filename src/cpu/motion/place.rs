//! Adds a moving body to the geometry of a field. [`Place`] has the rule.

use super::survey::{Near, Survey};
use crate::cpu::Cpu;
use crate::cpu::lanes::{Real, Simd};
use crate::cpu::memory::Memory;
use crate::cpu::rows::Block;
use crate::cpu::team::Partition;
use crate::geometry::immersed::diffuse_interface::*;
use crate::grid::{Location, Point};
use crate::kernel::{Place, Section};
use crate::vector::{dot, length, plus};

/// The cost of placing one entry, in units of one cell of a stencil kernel.
const CELLS_PER_ENTRY: usize = 20;
/// The least friction of a wall. A scalar's `surface` is a value where the friction is not zero, and otherwise a source.
const TRACE: f64 = 1e-30;

/// One entry of each array of the geometry.
struct Entry<'a, T> {
    friction: &'a mut T,
    owner: &'a mut T,
    distance: &'a mut T,
    mobility: &'a mut T,
    surface: &'a mut T,
    aperture: Option<&'a mut T>,
    solved: Option<&'a mut T>,
    fixed_cover: f64,
    fixed_distance: f64,
}

/// The signed distance in cells, and the surface's area per unit volume. The area is a hat function on the fluid's side, as
/// wide as a cell's extent along the normal, and corrected by the curvature to the area of the surface itself.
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

impl<T: Real> Entry<'_, T> {
    /// Adds an insulated body to a cell at this distance from it. The body gives off `source` per unit volume.
    fn add_insulated(self, args: &Place, distance: f64, source: f64) {
        if distance < (*self.distance).into() && (*self.friction).into() == 0.0 && (*self.mobility).into() == 1.0 {
            (*self.owner, *self.distance) = (T::of(args.body.mark as f64), T::of(distance));
            if let Some(inverse_capacity) = self.aperture {
                *inverse_capacity = T::of(capacity(distance).recip().max((*inverse_capacity).into()));
            }
            *self.surface += T::of(source / capacity(distance));
        }
    }

    /// Adds a wall that lies `depth` cells away, each `cell` long.
    fn add_wall(&mut self, args: &Place, wall: Wall, depth: f64, cell: f64, value: f64) {
        let (friction, before, nearest): (f64, f64, f64) =
            ((*self.friction).into(), (*self.mobility).into(), (*self.distance).into());
        let (rate, is_face) = (args.rate(), Location::of(args.field) != Location::Centre);
        let other = nearest.min(self.fixed_distance);
        let resistance = if is_face && other < Section::FAR { gap_resistance(depth + other) } else { 0.0 };
        let (stiffness, both) = (rate * (before.max(1e-6).recip() - 1.0), wall.resisting(resistance, cell));
        let mobility = rate / (rate + stiffness + both.stiffness);
        // A wall may have friction and yet leave the mobility at 1.
        let strength = |stiffness: f64, friction: f64| stiffness.max((friction * cell * cell).min(1.0));
        let (own, rival) = (strength(wall.stiffness, wall.friction) + 1e-12, strength(stiffness, friction));
        let free = 1.0 - self.fixed_cover;
        let in_gap = sharp_fraction((other - depth) / 2.0).min(sharp_fraction(nearest)).min(free);
        let weight = (own * free + resistance * in_gap) / (own + resistance + rival);
        *self.friction = T::of((friction + both.friction).max(TRACE));
        *self.mobility = T::of(if mobility >= LEAST_MOBILITY { mobility } else { 0.0 });
        if let Some(solved) = self.solved.as_deref_mut() {
            let is_film = (resistance > 0.0 && mobility < LEAST_MOBILITY_IN_GAP) || *solved == T::of(0.0);
            *solved = if is_film { T::of(0.0) } else { *self.mobility };
        }
        *self.surface = T::of(value + (1.0 - weight) * ((*self.surface).into() - value));
        if depth < nearest {
            (*self.owner, *self.distance) = (T::of(args.body.mark as f64), T::of(depth));
        }
    }
}

fn place_entry<T: Real>(args: &Place, survey: &Survey<T>, near: &Near, mut entry: Entry<T>, value: f64) {
    let (stencil, axis) = (survey.stencil(near.offset), (args.field < args.mesh.dim).then_some(args.field));
    // The two sides of a thin part need a cell each for their heat.
    let thickened = |arm: Point| survey.distance(arm).min(survey.to_middle(arm) - args.thickening);
    if axis.is_none() && !args.body.is_dirichlet {
        let depth = near.distance / near.longest_edge;
        let (distance, area) = if depth < -REACH { (depth, 0.0) } else { layer(&stencil, thickened) };
        return entry.add_insulated(args, distance, value * area);
    }
    let (mut wall, mut depth, mut cell) = (Wall::SOLID, near.distance / near.longest_edge, near.longest_edge);
    let mut open = 1.0;
    if depth > -CLOSING_DEPTH {
        let samples = stencil.samples(
            near.distance,
            #[inline(always)]
            |arm| survey.distance(arm),
        );
        (wall, depth, cell) = (stencil.wall(&samples, args.rate()), samples.depth().min(Section::FAR), samples.cell);
        let to_middle = survey.to_middle(near.arm);
        if to_middle < REACH * near.longest_edge {
            let middle = stencil.samples(to_middle, |arm| survey.to_middle(arm));
            open = openness(&middle, axis, args.middle.nodes.spacing / 2.0);
            wall = wall.resisting(args.rate() * (open.max(1e-6).recip() - 1.0), middle.cell);
        }
    }
    wall = wall.capped(args.rate(), cell);
    let rigid = axis.map_or(0.0, |axis| args.body.pose.velocity_at(near.arm)[axis]);
    entry.add_wall(args, wall, depth, cell, value + rigid);
    if let Some(aperture) = entry.aperture.filter(|_| !args.body.is_dirichlet) {
        let thick = depth.min((survey.to_middle(near.arm) - args.thickening) / cell);
        *aperture *= T::of(open * sharp_fraction(thick));
    }
}

#[inline(never)]
fn place_block<T: Real>(memory: &Memory<T>, args: &Place, block: Block, parts: [&mut [T]; 7], fixed: [&[T]; 2]) {
    let [friction, owners, distances, mobility, surface, apertures, solved] = parts;
    let Some(survey) = Survey::new(memory, args, block.layers) else { return };
    let constant = args.value.constant();
    survey.each_near(|near| {
        let i = near.index - block.base;
        let entry = Entry {
            friction: &mut friction[i],
            owner: &mut owners[i],
            distance: &mut distances[i],
            mobility: &mut mobility[i],
            surface: &mut surface[i],
            aperture: apertures.get_mut(i),
            solved: solved.get_mut(i),
            fixed_cover: fixed[0].get(near.index).map_or(0.0, |&cover| cover.into()),
            fixed_distance: Section::FAR - fixed[1].get(near.index).map_or(0.0, |&nearness| nearness.into()),
        };
        let value =
            constant.unwrap_or_else(|| args.value.evaluate(plus(args.domain.origin, 1.0, near.point), args.time));
        place_entry(args, &survey, &near, entry, value);
    });
}

pub fn place<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Place) {
    let (simd, immersion, len) = (cpu.simd, &args.immersion, args.mesh.buffer_len());
    let cost = CELLS_PER_ENTRY * args.body.window.extent().iter().product::<usize>();
    let outputs = [immersion.friction, immersion.mobility, immersion.surface, args.apertures, args.solved];
    cpu.memory.writing(outputs, |memory, [sections, mobility, surface, apertures, solved]| {
        let (moving, fixed) = sections.split_at_mut(Section::MOVING * len);
        let places = [Section::Friction, Section::Owner, Section::Distance].map(|section| section as usize * len);
        let [friction, owners, distances] =
            moving.get_disjoint_mut(places.map(|start| start..start + len)).expect("each section has its own place");
        let fixed = [Section::FixedCover, Section::FixedNearness]
            .map(|section| fixed.chunks(len).nth(section as usize - Section::MOVING).unwrap_or_default());
        let [apertures, solved] = [apertures, solved].map(|all| all.get_mut(immersion.start..).unwrap_or_default());
        let outputs = [friction, owners, distances, &mut mobility[immersion.start..], surface, apertures, solved];
        Partition::new(&args.mesh)
            .costing(cost)
            .each(simd, outputs, |block, parts| place_block(memory, args, block, parts, fixed));
    });
}
