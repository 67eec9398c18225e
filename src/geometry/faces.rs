//! What obstacles do to the faces of the grid.
//!
//! The velocity on a face is its flux over the face's whole area, so continuity and convection need
//! no change. Beside a wall, velocity is in proportion to the distance from it. Each face nearby gets
//! the friction that makes the discrete Laplacian exact for that profile, and a mobility that falls
//! as the friction grows, so a sliver of a face does not shorten the time step.

use super::bodies::Bodies;
use super::mobility::mobility;
use super::mover::Mover;
use super::thermal::Thermal;
use super::vector::{dot, minus, plus};
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, indices, other_axes, shifted};
use crate::window::Window;
use rayon::prelude::*;
use std::sync::Arc;

/// A face with less of it in the fluid is closed. Its flux goes with the square of this share.
const LEAST_FRACTION: f64 = 0.02;

type Cell = [isize; 3];

/// A face within the stencils' reach of a surface.
#[derive(Debug, Clone, Copy)]
pub struct CutFace {
    pub axis: usize,
    pub cell: Cell,
    pub body: usize,
    /// The share of the face's control volume that lies in the fluid.
    pub volume_fraction: f64,
    pub is_open: bool,
    /// Times the viscosity, the rate at which the wall slows this face.
    pub friction: f64,
    /// The share of a push that moves it: zero if it is closed.
    pub mobility: f64,
}

/// All but `movers` is of the fixed bodies.
#[derive(Clone)]
pub struct ImmersedBoundary {
    pub bodies: Bodies,
    pub movers: Arc<[Mover]>,
    /// One field per axis, end to end: 1 for an open face and 0 for a closed one. On an inflow side
    /// or a wall it is the fluid fraction.
    pub apertures: Vec<f32>,
    pub cut: Vec<CutFace>,
    /// For each body: whether its wall is spread over a cell.
    pub(super) is_blurred: Vec<bool>,
    /// Outside it no entry of any field feels a body.
    pub window: Window,
    /// Empty without a temperature.
    pub thermal: Thermal,
    /// Of the cells that hold fluid, in mean cells.
    pub fluid_volume: f64,
    /// The true share of the box that is fluid, by the control volumes of each component.
    pub fluid_shares: Point,
    /// The centre of that volume.
    pub centroid: Point,
    pub warnings: Vec<String>,
}

/// The distance to the wall, averaged over a face.
#[derive(Clone, Copy)]
struct FaceCut {
    share: f64,
    signed: f64,
    /// With zero for the part inside a body: the face's velocity per unit of wall shear.
    profile: f64,
}

impl Bodies {
    fn face_cut(&self, axis: usize, cell: Cell) -> FaceCut {
        self.face_cut_at(axis, self.domain.position(Face(axis), cell), self.domain.edges(Face(axis), cell))
    }

    fn volume_fraction(&self, axis: usize, cell: Cell) -> f64 {
        let layers = [-0.375, -0.125, 0.125, 0.375].map(|offset| {
            let mut centre = self.domain.position(Face(axis), cell);
            let edges = self.domain.edges(Face(axis), cell);
            centre[axis] += (offset + (0.5 - self.domain.share_below(axis, cell[axis]))) * edges[axis];
            self.face_cut_at(axis, centre, edges).share
        });
        // Rounded, so that a volume that is all fluid comes to exactly 1.
        (layers.iter().sum::<f64>() / 4.0 * 1e9).round() / 1e9
    }

    fn face_cut_at(&self, axis: usize, centre: Point, edges: Point) -> FaceCut {
        let (domain, [across, up]) = (&self.domain, other_axes(axis));
        let distance = self.distance(centre);
        if distance.abs() > 0.75 * self.cell {
            return FaceCut { share: f64::from(distance > 0.0), signed: distance, profile: distance.max(0.0) };
        }
        let counts = if domain.dim == 2 { [64, 1, 1] } else { [10, 10, 1] };
        let weight = 1.0 / (counts[0] * counts[1]) as f64;
        let mut mean = FaceCut { share: 0.0, signed: 0.0, profile: 0.0 };
        for [i, j, _] in indices(counts) {
            let mut point = centre;
            point[across] += ((i as f64 + 0.5) / counts[0] as f64 - 0.5) * edges[across];
            point[up] += ((j as f64 + 0.5) / counts[1] as f64 - 0.5) * edges[up];
            let distance = self.distance(point);
            // A surface that lies along the face covers it, whichever way rounding falls.
            mean.share += weight * f64::from(distance > 1e-6 * domain.min_spacing());
            mean.signed += weight * distance;
            mean.profile += weight * distance.max(0.0);
        }
        mean
    }

    /// The direction away from the nearest surface.
    pub(super) fn normal(&self, point: Point) -> Point {
        let nudge = 1e-3 * self.domain.min_spacing();
        let along =
            |axis: usize, by: f64| self.distance(std::array::from_fn(|a| point[a] + if a == axis { by } else { 0.0 }));
        // Central, so that a mirrored body gets the mirrored normal. In the very middle of a plate that vanishes.
        let central: Point = std::array::from_fn(|a| (along(a, nudge) - along(a, -nudge)) / (2.0 * nudge));
        let length = central.iter().map(|part| part * part).sum::<f64>().sqrt();
        if length > 1e-3 {
            return central.map(|part| part / length);
        }
        std::array::from_fn(|a| (along(a, 2.0 * nudge) - along(a, nudge)) / nudge)
    }

    /// Whether a face joins cells on opposite sides of a thin body. Left open, it would leak.
    pub(super) fn spans_a_plate(&self, axis: usize, cell: Cell) -> bool {
        let centres = [shifted(cell, axis, -1), cell].map(|cell| self.domain.position(Centre, cell));
        if centres.iter().map(|&centre| self.distance(centre)).sum::<f64>() >= self.domain.gap(axis, cell[axis]) {
            return false;
        }
        let [below, above] = centres.map(|centre| self.normal(centre));
        if above[axis] <= below[axis] || dot(below, above) >= -0.5 {
            return false;
        }
        // The normal also turns round in the middle of a narrow gap, so find where it does.
        let [mut low, mut high] = centres;
        for _ in 0..16 {
            let middle = plus(low, 0.5, minus(high, low));
            *if dot(self.normal(middle), minus(below, above)) > 0.0 { &mut low } else { &mut high } = middle;
        }
        self.distance(low) < 0.01 * self.domain.min_spacing()
    }

    /// `f = max(0, lap(profile - signed)) / profile`: see docs/bodies.md. The mobility follows it.
    fn friction(&self, axis: usize, cell: Cell, is_open: impl Fn(Cell) -> bool) -> (f64, f64) {
        let own = self.face_cut(axis, cell);
        let (mut excess, edges) = ([0.0; 3], self.domain.edges(Face(axis), cell));
        for along in 0..self.domain.dim {
            let cells = [-1, 1].map(|by| shifted(cell, along, by));
            let neighbours = cells.map(|cell| self.face_cut(axis, cell));
            // From this face to each neighbour.
            let distances = [0, 1].map(|side| {
                if along == axis {
                    self.domain.width(along, cell[along] + side - 1)
                } else {
                    self.domain.gap(along, cell[along] + side)
                }
            });
            for side in 0..2 {
                let (neighbour, open) = (neighbours[side], is_open(cells[side]));
                let mut gap = own.signed - own.profile;
                if !open || neighbour.profile > neighbour.signed {
                    // Past the middle of a thin body the true distance turns round, so continue it straight.
                    let ratio = distances[side] / distances[1 - side];
                    let continued =
                        neighbour.signed.min((1.0 + ratio) * own.signed - ratio * neighbours[1 - side].signed);
                    gap += if open { neighbour.profile } else { 0.0 } - continued;
                }
                excess[along] += gap / (distances[side] * edges[along] * own.profile);
            }
        }
        (excess.iter().sum::<f64>().max(0.0), mobility((0..3).map(|a| excess[a].max(0.0) * edges[a].powi(2)).sum()))
    }
}

impl ImmersedBoundary {
    pub fn of(spec: &Spec) -> Result<Option<Self>> {
        let Some(bodies) = Bodies::of(spec)? else { return Ok(None) };
        let domain = spec.domain();
        let paths = bodies.paths.iter().enumerate().filter_map(|(number, path)| Some((number, path.as_ref()?)));
        let mut immersed = Self {
            movers: paths.map(|(number, path)| Mover::new(&bodies, number, path)).collect::<Result<_>>()?,
            bodies,
            apertures: vec![0.0; domain.dim * domain.buffer_len()],
            cut: vec![],
            is_blurred: vec![false; spec.obstacles.len()],
            window: Window::default(),
            thermal: Thermal::default(),
            fluid_volume: 0.0,
            fluid_shares: [1.0; 3],
            centroid: domain.origin,
            warnings: vec![],
        };
        immersed.warnings.extend(immersed.bodies.shapes.iter().filter_map(|shape| shape.warning.clone()));
        // The force is summed over all faces that a sliding body's own velocity reaches.
        let depth = if spec.has_sliding_body() { 3.7 } else { 3.0 };
        (0..domain.dim).for_each(|axis| immersed.classify(domain, axis, depth));
        immersed.blur_sharp_bodies();
        immersed.settle_sides(spec, domain);
        let mut cut = std::mem::take(&mut immersed.cut);
        cut.retain(|face| {
            face.cell[face.axis] < domain.cells[face.axis] as isize
                && domain.neighbour(face.cell, face.axis, -1).is_some()
        });
        cut.par_iter_mut().filter(|face| face.is_open && !immersed.is_blurred[face.body]).for_each(|face| {
            let is_open = |cell: Cell| {
                let wrapped = domain.through_seams(cell);
                let within = (0..3).all(|a| (0..domain.extent(Face(face.axis))[a] as isize).contains(&wrapped[a]));
                if within {
                    immersed.is_open(face.axis, wrapped)
                } else {
                    immersed.bodies.face_cut(face.axis, cell).share >= LEAST_FRACTION
                }
            };
            (face.friction, face.mobility) = immersed.bodies.friction(face.axis, face.cell, is_open);
        });
        immersed.survey_regions(spec)?;
        for (axis, _) in spec.bulk_velocities() {
            let volume = |face: Cell| domain.relative_volume(Face(axis), face);
            let open: f64 = indices(domain.cells).map(|face| volume(face) * immersed.aperture(axis, face)).sum();
            let own = cut.iter().filter(|face| face.axis == axis);
            let excess: f64 =
                own.map(|face| volume(face.cell) * (face.volume_fraction - f64::from(face.is_open))).sum();
            immersed.fluid_shares[axis] = (open + excess) / domain.cell_count() as f64;
        }
        for (index, body) in spec.obstacles.iter().enumerate() {
            if body.motion.is_some() || cut.iter().any(|face| face.body == index && face.volume_fraction < 1.0) {
                continue;
            }
            let name = format!("obstacles[{index}] ({})", body.shape);
            if !immersed.bodies.may_touch_domain(index) {
                refuse!("{name} does not touch the fluid: it lies outside the domain; move it, scale it or remove it");
            }
            immersed.warnings.push(format!("{name} does not touch the fluid, as it lies inside other bodies or outside the domain; it changes nothing"));
        }
        immersed.window = Window::of_apertures(domain, &immersed.apertures)
            .union(Window::around(domain, cut.iter().map(|face| face.cell)));
        immersed.cut = cut;
        if spec.scalars().next().is_some() {
            immersed.thermal = Thermal::new(spec, &immersed);
        }
        immersed.check_surfaces(spec)?;
        Ok(Some(immersed))
    }

    fn slot(&self, axis: usize, cell: Cell) -> usize {
        axis * self.bodies.domain.buffer_len() + self.bodies.domain.index(cell)
    }

    /// A face's place in `apertures`. One on a periodic seam has two.
    pub(super) fn places(&self, axis: usize, cell: Cell) -> impl Iterator<Item = usize> {
        let image = (cell[axis] == 0).then(|| shifted(cell, axis, self.bodies.domain.cells[axis] as isize));
        [cell].into_iter().chain(image).map(move |cell| self.slot(axis, cell))
    }

    /// Laid out like the apertures, which it equals away from the surfaces.
    pub fn mobilities(&self) -> Vec<f32> {
        let mut mobilities = self.apertures.clone();
        for face in &self.cut {
            self.places(face.axis, face.cell).for_each(|place| mobilities[place] = face.mobility as f32);
        }
        mobilities
    }

    pub fn aperture(&self, axis: usize, cell: Cell) -> f64 {
        self.apertures[self.slot(axis, cell)].into()
    }

    pub(super) fn set_open(&mut self, axis: usize, cell: Cell, is_open: bool) {
        let slot = self.slot(axis, cell);
        self.apertures[slot] = f32::from(is_open);
    }

    pub fn is_open(&self, axis: usize, cell: Cell) -> bool {
        self.aperture(axis, cell) > 0.0
    }

    /// The cells that `cell` shares an open face with.
    pub fn connected(&self, cell: Cell) -> impl Iterator<Item = Cell> {
        let sides = (0..self.bodies.domain.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
        let open = sides.filter(move |&(axis, by)| self.is_open(axis, shifted(cell, axis, by.max(0))));
        open.filter_map(move |(axis, by)| self.bodies.domain.neighbour(cell, axis, by))
    }

    pub fn holds_fluid(&self, cell: Cell) -> bool {
        self.connected(cell).next().is_some()
    }

    /// The share of a face that is in the fluid.
    pub fn fluid_fraction(&self, axis: usize, cell: Cell) -> f64 {
        match self.bodies.nearest(self.bodies.domain.position(Face(axis), cell)).1 {
            _ if !self.is_open(axis, cell) => 0.0,
            body if self.is_blurred[body] => self.bodies.blurred_wall(axis, cell).share,
            _ => self.bodies.face_cut(axis, cell).share,
        }
    }

    /// Faces up to `depth` cells inside a body count as cut.
    fn classify(&mut self, domain: &Domain, axis: usize, depth: f64) {
        let (bodies, [nx, ny, nz]) = (&self.bodies, domain.extent(Face(axis)));
        let apertures = &mut self.apertures[axis * domain.buffer_len() + domain.first()..];
        let rows_per_plane = domain.strides()[2] / domain.strides()[1];
        let of_row = |(number, row): (usize, &mut [f32])| {
            let (y, z) = if domain.dim == 2 { (number, 0) } else { (number % rows_per_plane, number / rows_per_plane) };
            let mut cut = vec![];
            for (x, aperture) in row.iter_mut().enumerate().take(if y < ny && z < nz { nx } else { 0 }) {
                let cell = [x, y, z].map(|along| along as isize);
                let (distance, body) = bodies.nearest(domain.position(Face(axis), cell));
                let mut is_open = distance > 0.0;
                if (-depth..3.0).contains(&(distance / bodies.cell)) {
                    is_open = bodies.face_cut(axis, cell).share >= LEAST_FRACTION && !bodies.spans_a_plate(axis, cell);
                    cut.push(CutFace {
                        axis,
                        cell,
                        body,
                        volume_fraction: bodies.volume_fraction(axis, cell),
                        is_open,
                        friction: 0.0,
                        mobility: 0.0,
                    });
                }
                *aperture = f32::from(is_open);
            }
            cut
        };
        let cut: Vec<CutFace> =
            apertures.par_chunks_mut(domain.strides()[1]).enumerate().flat_map_iter(of_row).collect();
        self.cut.extend(cut);
    }

    fn settle_sides(&mut self, spec: &Spec, domain: &Domain) {
        for (number, side) in spec.sides() {
            let (axis, high) = (number / 2, number as isize % 2);
            for cell in domain.layer(axis, high as usize * (domain.cells[axis] - 1)) {
                let face = shifted(cell, axis, high);
                let slot = self.slot(axis, face);
                self.apertures[slot] = match side.kind {
                    SideKind::Periodic => self.aperture(axis, shifted(face, axis, -face[axis])),
                    // The face on an open side follows the one before it.
                    SideKind::Outflow | SideKind::Pressure => {
                        self.aperture(axis, face) * self.aperture(axis, shifted(cell, axis, 1 - high))
                    }
                    _ if self.holds_fluid(cell) => self.bodies.face_cut(axis, face).share,
                    _ => 0.0,
                } as f32;
            }
        }
    }
}
