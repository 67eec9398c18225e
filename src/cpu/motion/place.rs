//! Adds a moving body to the geometry of a field. [`Place`] has the rule.

use super::survey::Survey;
use crate::cpu::Cpu;
use crate::cpu::lanes::{Real, Simd};
use crate::cpu::memory::Memory;
use crate::cpu::rows::Block;
use crate::cpu::team::Partition;
use crate::geometry::immersed::diffuse_interface::{self, CONTINUED_DEPTH, REACH, Stencil, Wall};
use crate::geometry::immersed::mobility::{LEAST_MOVING_MOBILITY, MOVING_RATES, moving_mobility};
use crate::grid::{Location, Point};
use crate::kernel::{Place, Section};
use crate::vector::{dot, length, plus};

/// The cost of placing one entry, in units of one cell of a stencil kernel.
const CELLS_PER_ENTRY: usize = 30;
/// The least friction of a wall. A scalar's `surface` is a value where the friction is not zero, and otherwise a source.
const TRACE: f64 = 1e-30;

/// One entry of each array of the geometry.
struct Entry<'a, T> {
    friction: &'a mut T,
    owner: &'a mut T,
    fraction: &'a mut T,
    mobility: &'a mut T,
    surface: &'a mut T,
    aperture: Option<&'a mut T>,
    fixed_cover: f64,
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
        if distance < (*self.fraction).into() && (*self.friction).into() == 0.0 && (*self.mobility).into() == 1.0 {
            let capacity = diffuse_interface::capacity(distance);
            (*self.owner, *self.fraction) = (T::of(args.body.mark as f64), T::of(distance));
            if let Some(inverse_capacity) = self.aperture {
                *inverse_capacity = T::of(capacity.recip().max((*inverse_capacity).into()));
            }
            *self.surface += T::of(source / capacity);
        }
    }

    fn add_wall(self, args: &Place, wall: Wall, value: f64, longest_edge: f64) {
        let (friction, before): (f64, f64) = ((*self.friction).into(), (*self.mobility).into());
        let rate = MOVING_RATES[usize::from(Location::of(args.field) == Location::Centre)];
        let stiffness = rate * (before.max(1e-9).recip() - 1.0);
        let both = moving_mobility(stiffness + wall.stiffness, rate);
        // A fixed wall may have friction and yet leave the mobility at 1.
        let rival = stiffness.max((friction * longest_edge.powi(2)).min(1.0));
        let weight = if rival > 1e-20 { wall.stiffness / (rival + wall.stiffness) } else { 1.0 };
        *self.friction = T::of((friction + wall.friction).max(TRACE));
        *self.mobility = T::of(if both >= LEAST_MOVING_MOBILITY { both } else { 0.0 });
        *self.surface = T::of(value + (1.0 - weight * (1.0 - self.fixed_cover)) * ((*self.surface).into() - value));
        if weight > 0.5 {
            (*self.owner, *self.fraction) = (T::of(args.body.mark as f64), T::of(wall.fraction));
        }
        if let Some(aperture) = self.aperture.filter(|_| !args.body.is_dirichlet) {
            *aperture *= T::of(wall.fraction);
        }
    }
}

#[inline(never)]
fn place_block<T: Real>(memory: &Memory<T>, args: &Place, block: Block, parts: [&mut [T]; 6], covers: &[T]) {
    let [friction, owners, fractions, mobility, surface, apertures] = parts;
    let Some(survey) = Survey::new(memory, args, block.layers) else { return };
    let (constant, is_insulated) =
        (args.value.constant(), Location::of(args.field) == Location::Centre && !args.body.is_dirichlet);
    survey.each_near(|near| {
        let i = near.index - block.base;
        let entry = Entry {
            friction: &mut friction[i],
            owner: &mut owners[i],
            fraction: &mut fractions[i],
            mobility: &mut mobility[i],
            surface: &mut surface[i],
            aperture: apertures.get_mut(i),
            fixed_cover: covers[near.index].into(),
        };
        let value =
            constant.unwrap_or_else(|| args.value.evaluate(plus(args.domain.origin, 1.0, near.point), args.time));
        if is_insulated {
            let (distance, area) = match near.distance < -REACH {
                true => (near.distance, 0.0),
                false => layer(&survey.stencil(near.offset), |arm| survey.distance(arm)),
            };
            return entry.add_insulated(args, distance, value * area);
        }
        let rigid = args.body.pose.velocity_at(near.arm).get(args.field).copied().unwrap_or(0.0);
        entry.add_wall(args, survey.wall(&near), value + rigid, near.longest_edge);
    });
}

pub fn place<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Place) {
    let (simd, immersion, len) = (cpu.simd, &args.immersion, args.mesh.buffer_len());
    let cost = CELLS_PER_ENTRY * args.body.window.extent().iter().product::<usize>();
    let outputs = [immersion.friction, immersion.mobility, immersion.surface, args.apertures];
    cpu.memory.writing(outputs, |memory, [sections, mobility, surface, apertures]| {
        let places = [Section::Friction, Section::Owner, Section::Fraction, Section::FixedCover]
            .map(|section| section as usize * len);
        let [friction, owners, fractions, covers] =
            sections.get_disjoint_mut(places.map(|start| start..start + len)).expect("each section has its own place");
        let (apertures, covers) = (apertures.get_mut(immersion.start..).unwrap_or_default(), &*covers);
        let outputs = [friction, owners, fractions, &mut mobility[immersion.start..], surface, apertures];
        Partition::new(&args.mesh)
            .costing(cost)
            .each(simd, outputs, |block, parts| place_block(memory, args, block, parts, covers));
    });
}
