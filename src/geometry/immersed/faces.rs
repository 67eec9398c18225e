//! What obstacles do to the faces of the grid.
//!
//! The velocity on a face is its flux over the face's whole area, so continuity and convection need
//! no change. Beside a wall, velocity is in proportion to the distance from it. Each face nearby gets
//! the friction that makes the discrete Laplacian exact for that profile, and a mobility that falls
//! as the friction grows, so a sliver of a face does not shorten the time step.

use super::anchors::Anchors;
use super::friction::{self, Link};
use super::halo_block::HaloBlock;
use super::thermal::Thermal;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::geometry::bodies::Bodies;
use crate::geometry::cut::Cut;
use crate::geometry::moving::hull::Hull;
use crate::geometry::moving::mover::Mover;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, shifted};
use crate::ranks::Ranks;
use crate::vector::length;
use crate::warning::{Warning, warning};
use crate::window::Window;
use rayon::prelude::*;
use std::sync::Arc;

/// A face with a smaller fluid fraction than this is closed. A face's flux scales with the square of that fraction.
const LEAST_FRACTION: f64 = 0.02;

/// In cells: a face that is further than this from a surface, on either side, neither feels it nor takes momentum from the fluid.
const BAND: f64 = 1.8;
/// The faces inside a body that slides or meets a moving one have a velocity, and so they take momentum to this depth.
const DEPTH_WITH_VELOCITY: f64 = 3.7;
/// A gap to a moving body matters up to this distance from a fixed one.
const BAND_WITH_MOTION: f64 = 3.0;

type Cell = [isize; 3];

/// A face within the stencils' reach of a surface.
#[derive(Debug, Clone, Copy)]
pub struct CutFace {
    pub axis: usize,
    pub cell: Cell,
    pub body: usize,
    /// The fraction of the face's control volume that lies in the fluid.
    pub volume_fraction: f64,
    pub is_open: bool,
    pub(super) cut: Cut,
    /// The wall's friction: multiplied by the viscosity, it is the rate at which the wall damps this face's velocity.
    pub friction: f64,
    /// The factor `W` on the face's acceleration, which is zero for a closed face.
    pub mobility: f64,
}

impl CutFace {
    fn order(&self) -> (usize, [isize; 3]) {
        (self.axis, [self.cell[2], self.cell[1], self.cell[0]])
    }
}

/// The bodies as the grid sees them. The apertures, the cut faces and all that follows from them cover only fixed bodies.
#[derive(Clone)]
pub struct ImmersedBoundary {
    pub bodies: Bodies,
    pub movers: Arc<[Mover]>,
    pub halo_block: HaloBlock,
    /// The hull of each body that moves, or of every body in a case with gravity.
    pub hulls: Arc<[Option<Hull>]>,
    /// One field per axis, end to end: 1 for an open face and 0 for a closed one. On an inflow side
    /// or a wall, the aperture is the face's fluid fraction.
    pub apertures: Vec<f32>,
    pub open_sides: Vec<usize>,
    /// Whether any body slides or moves.
    pub has_velocity: bool,
    pub cut: Vec<CutFace>,
    /// The faces whose cells lie on opposite sides of a thin part, each with its axis.
    pub(in crate::geometry) separated: foldhash::HashSet<(usize, Cell)>,
    /// The box of cells outside which the fixed bodies affect no entry of any field.
    pub window: Window,
    /// How the scalars see the bodies. It is empty in a case without scalars.
    pub thermal: Thermal,
    /// The total volume of the cells that hold fluid, in units of the mean cell's volume.
    pub fluid_volume: f64,
    /// The fluid fraction of the box, summed over the control volumes of each component that has a bulk velocity.
    pub box_fractions: Point,
    /// The centroid of the cells that hold fluid.
    pub centroid: Point,
    /// Sample points for each body: about 200 on a fixed surface with prescribed values, and a few round a moving body.
    pub surface_points: Vec<Vec<Point>>,
    pub warnings: Vec<Warning>,
}

impl ImmersedBoundary {
    pub fn of(spec: &Spec, ranks: &Ranks) -> Result<Option<Self>> {
        let Some(bodies) = Bodies::of(spec)? else { return Ok(None) };
        let domain = spec.domain();
        let paths = bodies.paths.iter().enumerate().filter_map(|(number, path)| Some((number, path.as_ref()?)));
        let movers: Vec<_> = paths
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(|(number, path)| {
                Mover::new(
                    &bodies,
                    number,
                    path,
                    spec.scalars().next().is_some() && spec.obstacles[number].temperature.is_none(),
                )
            })
            .collect();
        let hull = |body: usize| {
            (spec.has_gravity() || bodies.paths[body].is_some()).then(|| Hull::new(&bodies, body, spec.has_gravity()))
        };
        // A heat flux may be given to a cell up to two cells from the surface, so the halo must be that much wider.
        let has_sources = spec.obstacles.iter().any(|body| body.heat_flux.is_some());
        let reach = if has_sources { (2.0 * bodies.cell / domain.narrowest(domain.last())).ceil() as usize } else { 0 };
        let halo_block = HaloBlock::around(ranks.block(domain), reach);
        let mut immersed = Self {
            halo_block,
            movers: movers.into_iter().collect::<Result<_>>()?,
            hulls: (0..spec.obstacles.len()).into_par_iter().map(hull).collect::<Vec<_>>().into(),
            bodies,
            apertures: vec![0.0; domain.dim * halo_block.grid.buffer_len()],
            open_sides: spec.open_sides().map(|(side, _)| side).collect(),
            has_velocity: spec.has_sliding_body() || spec.has_motion(),
            cut: vec![],
            separated: Default::default(),
            window: Window::default(),
            thermal: Thermal::default(),
            fluid_volume: 0.0,
            box_fractions: [1.0; 3],
            centroid: domain.origin,
            surface_points: vec![],
            warnings: vec![],
        };
        immersed.warnings = immersed.bodies.warnings(spec);
        immersed.warnings.extend(immersed.movers.iter().filter_map(Mover::warning));
        let depth = if immersed.has_velocity { DEPTH_WITH_VELOCITY } else { BAND };
        immersed.classify(-depth..if spec.has_motion() { BAND_WITH_MOTION } else { BAND });
        immersed.take_sides_of_thin_parts();
        immersed.settle_sides(spec, domain);
        let mut cut = std::mem::take(&mut immersed.cut);
        cut.retain(|face| {
            face.cell[face.axis] < domain.cells[face.axis] as isize
                && domain.neighbour(face.cell, face.axis, -1).is_some()
        });
        // The halo's layers may wrap round a periodic side, so sort the faces to break ties as the whole grid does.
        if !cut.is_sorted_by_key(CutFace::order) {
            cut.sort_by_key(CutFace::order);
        }
        immersed.find_frictions(spec, &mut cut);
        immersed.survey_regions(spec, ranks)?;
        immersed.cut = cut;
        for (axis, _) in spec.bulk_velocities() {
            let volume = |face: Cell| domain.relative_volume(Face(axis), face);
            let open: f64 =
                halo_block.block.own_entries(Centre).map(|face| volume(face) * immersed.aperture(axis, face)).sum();
            let own = immersed.own_cut().filter(|face| face.axis == axis);
            let excess: f64 =
                own.map(|face| volume(face.cell) * (face.volume_fraction - f64::from(face.is_open))).sum();
            immersed.box_fractions[axis] = ranks.sum(vec![open + excess])?[0] / domain.cell_count() as f64;
        }
        let mut touches = vec![false; spec.obstacles.len()];
        immersed.own_cut().for_each(|face| touches[face.body] |= face.volume_fraction < 1.0 || !face.is_open);
        for (index, (body, touches)) in spec.obstacles.iter().zip(ranks.any(touches)?).enumerate() {
            if body.motion.is_some() || touches {
                continue;
            }
            let name = format!("obstacles[{index}] ({})", body.shape);
            if !immersed.bodies.may_touch_domain(index) {
                refuse!("{name} does not touch the fluid: it lies outside the domain; move it, scale it or remove it");
            }
            immersed.warnings.push(warning!(BuriedBody, "{name} does not touch the fluid, as it lies on a side, inside other bodies or outside the domain; it changes nothing"));
        }
        let narrowed = Window::of_apertures(&halo_block.block, &halo_block.on_block(&immersed.apertures))
            .in_whole(&halo_block.block);
        let near = Window::around(domain, immersed.own_cut().map(|face| face.cell));
        immersed.window = ranks.combine(narrowed.union(near), Window::union)?;
        if spec.scalars().next().is_some() {
            immersed.thermal = Thermal::new(spec, &immersed);
        }
        immersed.surface_points = immersed.sample_surfaces(spec, ranks)?;
        immersed.check_surfaces(spec)?;
        Ok(Some(immersed))
    }

    /// The cut faces of the process's own block.
    pub fn own_cut(&self) -> impl Iterator<Item = &CutFace> + Clone {
        self.cut.iter().filter(|face| self.halo_block.block.owns(face.cell))
    }

    /// A face's indices in `apertures`. A face on a periodic side has two.
    pub fn places(&self, axis: usize, cell: Cell) -> impl Iterator<Item = usize> {
        let image = (cell[axis] == 0).then(|| shifted(cell, axis, self.bodies.domain.cells[axis] as isize));
        [cell].into_iter().chain(image).filter_map(move |cell| self.halo_block.place(axis, cell))
    }

    /// The mobilities of the block's faces, one field per axis. They equal the apertures away from the surfaces.
    pub fn mobilities(&self) -> Vec<f32> {
        let mut mobilities = self.apertures.clone();
        for face in &self.cut {
            self.places(face.axis, face.cell).for_each(|place| mobilities[place] = face.mobility as f32);
        }
        // A face on an open side takes the mobility of the face inside it, or an impulse would leave a jet along each wall.
        for &side in &self.open_sides {
            let (domain, axis, high) = (&self.bodies.domain, side / 2, side as isize % 2);
            for cell in domain.layer(axis, domain.beside(side)) {
                let [outer, inner] = [high, 1 - high].map(|by| self.halo_block.place(axis, shifted(cell, axis, by)));
                if let Some((outer, inner)) = outer.zip(inner) {
                    mobilities[outer] *= mobilities[inner];
                }
            }
        }
        self.halo_block.on_block(mobilities).into_owned()
    }

    /// A field of the block that has `of_cut` on the cut faces normal to `axis`, and elsewhere `of_aperture`.
    fn face_field(&self, axis: usize, of_aperture: impl Fn(f32) -> f64, of_cut: impl Fn(&CutFace) -> f64) -> Vec<f64> {
        let len = self.halo_block.grid.buffer_len();
        let mut values: Vec<f64> = self.apertures[axis * len..][..len].iter().copied().map(of_aperture).collect();
        for face in self.cut.iter().filter(|face| face.axis == axis) {
            let value = of_cut(face);
            self.places(axis, face.cell).for_each(|place| values[place - axis * len] = value);
        }
        self.halo_block.on_block(values).into_owned()
    }

    pub fn frictions(&self, axis: usize) -> Vec<f64> {
        self.face_field(axis, |_| 0.0, |face| if face.is_open { face.friction } else { 0.0 })
    }

    /// The fraction of each face that is not fluid.
    pub fn covered_fractions(&self, axis: usize) -> Vec<f64> {
        self.face_field(axis, |open| 1.0 - f64::from(open), |face| 1.0 - self.fluid_fraction(axis, face.cell))
    }

    /// Each face's signed distance in cells along the wall's normal. Beyond the cut faces it is `far` or its negative.
    pub fn distances_in_cells(&self, axis: usize, far: f64) -> Vec<f64> {
        let of_cut = |face: &CutFace| {
            let domain = &self.bodies.domain;
            let (point, edges) = (domain.position(Face(axis), face.cell), domain.edges(Face(axis), face.cell));
            let normal = self.bodies.normal(point);
            let cell = length(std::array::from_fn(|a| normal[a] * edges[a])) / length(normal);
            (self.bodies.distance(point) / cell.max(domain.min_spacing())).clamp(-far, far)
        };
        self.face_field(axis, |open| if open > 0.0 { far } else { -far }, of_cut)
    }

    #[inline]
    pub fn aperture(&self, axis: usize, cell: Cell) -> f64 {
        self.halo_block.fraction(&self.apertures, axis, cell)
    }

    pub fn set_open(&mut self, axis: usize, cell: Cell, is_open: bool) {
        if let Some(place) = self.halo_block.place(axis, cell) {
            self.apertures[place] = f32::from(is_open);
        }
    }

    #[inline]
    pub fn is_open(&self, axis: usize, cell: Cell) -> bool {
        self.aperture(axis, cell) > 0.0
    }

    /// Whether a face is open, including a ghost face beyond a side.
    pub fn is_open_anywhere(&self, axis: usize, cell: Cell) -> bool {
        match self.bodies.domain.side_beyond(Face(axis), cell) {
            None => self.is_open(axis, self.bodies.domain.through_seams(cell)),
            Some(_) => self.bodies.cut(Face(axis), cell).fraction >= LEAST_FRACTION,
        }
    }

    /// The body that covers some of a face on a side, and the fraction that it covers.
    pub fn cover(&self, axis: usize, face: Cell) -> Option<(usize, f64)> {
        let (distance, body) = self.bodies.nearest(self.bodies.domain.position(Face(axis), face));
        (distance < self.bodies.cell).then(|| (body, 1.0 - self.bodies.cut(Face(axis), face).fraction))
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

    /// Whether fluid lies at either end of a face, or in one of its neighbours. One beside a side of the box counts too.
    pub fn is_touched(&self, axis: usize, face: Cell) -> bool {
        let domain = &self.bodies.domain;
        let is_open = |side: usize| {
            domain.neighbour(face, side / 2, 2 * (side as isize % 2) - 1).is_none_or(|other| self.is_open(axis, other))
        };
        (0..2 * domain.dim).any(is_open)
            || self.holds_fluid(face)
            || self.holds_fluid(domain.through_seams(shifted(face, axis, -1)))
    }

    /// The fraction of a face that is in the fluid.
    pub fn fluid_fraction(&self, axis: usize, cell: Cell) -> f64 {
        if self.is_open(axis, cell) { self.bodies.cut(Face(axis), cell).fraction } else { 0.0 }
    }

    /// Opens or closes each face, and lists as cut those whose signed distance, in cells, lies in `band`.
    fn classify(&mut self, band: std::ops::Range<f64>) {
        let (bodies, domain, halo_block) = (&self.bodies, &self.bodies.domain, self.halo_block.grid);
        let (anchors, rows_per_plane) =
            (Anchors::new(bodies, self.halo_block), domain.strides()[2] / domain.strides()[1]);
        for (axis, apertures) in self.apertures.chunks_mut(halo_block.buffer_len()).enumerate() {
            let [nx, ny, nz] = halo_block.extent(Face(axis));
            let of_row = |(number, row): (usize, &mut [f32])| {
                let (y, z) =
                    if domain.dim == 2 { (number, 0) } else { (number % rows_per_plane, number / rows_per_plane) };
                let (mut faces, mut separated) = (vec![], vec![]);
                for (x, aperture) in row.iter_mut().enumerate().take(if y < ny && z < nz { nx } else { 0 }) {
                    let cell = halo_block.in_whole([x, y, z].map(|along| along as isize));
                    if bodies.are_far_from(cell) {
                        *aperture = 1.0;
                        continue;
                    }
                    let (distance, body) = bodies.nearest_among(bodies.near(cell), domain.position(Face(axis), cell));
                    let mut is_open = distance > 0.0;
                    if band.contains(&(distance / bodies.cell)) {
                        let is_near = distance.abs() < bodies.cell;
                        let cut = if is_near { bodies.cut(Face(axis), cell) } else { Cut::whole(distance, is_open) };
                        let is_separated = is_near && anchors.are_separated(axis, cell);
                        separated.extend(is_separated.then_some((axis, cell)));
                        is_open = cut.fraction >= LEAST_FRACTION && !is_separated;
                        let volume_fraction = if is_near { bodies.volume_fraction(axis, cell) } else { cut.fraction };
                        faces.push(CutFace {
                            axis,
                            cell,
                            body,
                            volume_fraction,
                            is_open,
                            cut,
                            friction: 0.0,
                            mobility: 0.0,
                        });
                    }
                    *aperture = f32::from(is_open);
                }
                (faces, separated)
            };
            let rows = apertures[halo_block.first()..].par_chunks_mut(domain.strides()[1]).enumerate().map(of_row);
            for (faces, separated) in rows.collect::<Vec<_>>() {
                self.cut.extend(faces);
                self.separated.extend(separated);
            }
        }
    }

    fn take_sides_of_thin_parts(&mut self) {
        let mut cut = std::mem::take(&mut self.cut);
        cut.par_iter_mut().filter(|face| face.is_open).for_each(|face| {
            face.cut = self.cut_of_face(face.axis, face.cell, face.cut);
            face.is_open = face.cut.fraction >= LEAST_FRACTION;
        });
        cut.iter().for_each(|face| self.set_open(face.axis, face.cell, face.is_open));
        self.cut = cut;
    }

    /// `faces` must be in order.
    fn find_frictions(&self, spec: &Spec, faces: &mut [CutFace]) {
        const BATCH: usize = 1 << 12;
        let domain = spec.domain();
        let of_batch = |batch: &[CutFace]| {
            // The faces come in order, and so do their neighbours on each side.
            let cursors = [const { std::cell::Cell::new(usize::MAX) }; 6];
            let of_face = |face: &CutFace| {
                let link = |cell: Cell, along: usize, side: usize| {
                    let (order, cursor) = (CutFace { cell, ..*face }.order(), &cursors[2 * along + side]);
                    let skipped = faces
                        .get(cursor.get()..)
                        .and_then(|rest| rest.iter().take(8).position(|other| other.order() >= order));
                    cursor.set(skipped.map_or_else(
                        || faces.partition_point(|other| other.order() < order),
                        |count| cursor.get() + count,
                    ));
                    let known = faces.get(cursor.get()).filter(|other| other.order() == order);
                    let image = || match domain.side_beyond(Face(face.axis), cell) {
                        Some(side) if spec.is_dirichlet(face.axis, side) => -1.0,
                        beyond => f64::from(beyond.is_some()),
                    };
                    let cut = || self.cut_of_face(face.axis, cell, self.bodies.cut(Face(face.axis), cell));
                    Link {
                        cut: known.map_or_else(cut, |other| other.cut),
                        image: (!self.is_open_anywhere(face.axis, cell)).then(image),
                        severed: self.severed(face.axis, face.cell, along, side),
                        aperture: 1.0,
                    }
                };
                if face.is_open {
                    friction::wall(domain, Face(face.axis), face.cell, face.cut, link)
                } else {
                    Default::default()
                }
            };
            batch.iter().map(of_face).collect::<Vec<_>>()
        };
        let walls: Vec<_> = faces.par_chunks(BATCH).map(of_batch).collect();
        for (face, wall) in faces.iter_mut().zip(walls.into_iter().flatten()) {
            (face.friction, face.mobility) = (wall.friction, if face.is_open { wall.mobility() } else { 0.0 });
        }
    }

    fn settle_sides(&mut self, spec: &Spec, domain: &Domain) {
        for (number, side) in spec.sides() {
            let (axis, high) = (number / 2, number as isize % 2);
            for cell in domain.layer(axis, high as usize * (domain.cells[axis] - 1)) {
                let face = shifted(cell, axis, high);
                let Some(place) = self.halo_block.place(axis, face) else { continue };
                self.apertures[place] = match side.kind {
                    SideKind::Periodic => self.aperture(axis, shifted(face, axis, -face[axis])),
                    // A face on an open side is open only if the next face inside is open too.
                    SideKind::Outflow | SideKind::Pressure => {
                        self.aperture(axis, face) * self.aperture(axis, shifted(cell, axis, 1 - high))
                    }
                    _ if self.holds_fluid(cell) => self.bodies.cut(Face(axis), face).fraction,
                    _ => 0.0,
                } as f32;
            }
        }
    }
}
