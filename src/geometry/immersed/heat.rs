//! The obstacles' terms in the temperature equation. docs/bodies.md has the method.

use super::faces::ImmersedBoundary;
use super::thermal::{HeatedCell, Thermal};
use crate::case::spec::Spec;
use crate::geometry::bodies::Bodies;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Point, indices, shifted};
use crate::vector::{dot, minus, plus};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

type Cell = [isize; 3];

/// A surface nearer to a cell's centre than this fraction of the distance between centres is taken to be that far.
const LEAST_FRACTION: f64 = 1e-3;

impl Bodies {
    /// The fraction of the way from a point in the fluid to another at which a surface is first met.
    fn first_hit(&self, from: Point, to: Point) -> Option<f64> {
        const SAMPLES: u32 = 16;
        let is_solid = |fraction: f64| self.distance(plus(from, fraction, minus(to, from))) <= 0.0;
        let mut high =
            (1..=SAMPLES).map(|sample| f64::from(sample) / f64::from(SAMPLES)).find(|&fraction| is_solid(fraction))?;
        let mut low = high - 1.0 / f64::from(SAMPLES);
        for _ in 0..24 {
            let middle = (low + high) / 2.0;
            *if is_solid(middle) { &mut high } else { &mut low } = middle;
        }
        Some(high.max(LEAST_FRACTION))
    }

    /// The pieces of surface in a cell, as (point, normal, area). The area comes from a hat-shaped delta function, as wide as a
    /// subcell's extent along the normal, which is exact for any plane (Engquist, Tornberg and Tsai 2005).
    fn pieces(&self, cell: Cell) -> Vec<(Point, Point, f64)> {
        let (centre, parts) =
            (self.domain.position(Centre, cell), self.is_bounded.map(|is_bounded| if is_bounded { 4 } else { 1 }));
        let edges: Point = std::array::from_fn(|a| self.domain.width(a, cell[a]) / parts[a] as f64);
        let piece = |part: Cell| {
            let point = std::array::from_fn(|a| centre[a] + (part[a] as f64 + 0.5 - parts[a] as f64 / 2.0) * edges[a]);
            let distance = Some(self.distance(point)).filter(|distance| distance.abs() < self.cell / 2.0)?;
            let normal = self.normal(point);
            let width = dot(normal.map(f64::abs), edges);
            let area = edges.iter().product::<f64>() * (1.0 - distance.abs() / width) / width;
            (area > 0.0).then(|| (plus(point, -distance, normal), normal, area))
        };
        indices(parts).filter_map(piece).collect()
    }
}

impl Thermal {
    pub fn new(spec: &Spec, immersed: &ImmersedBoundary) -> Self {
        let (domain, bodies) = (spec.domain(), &immersed.bodies);
        let mut thermal =
            Self { halo_block: immersed.halo_block, apertures: immersed.apertures.clone(), cells: BTreeMap::new() };
        let is_dirichlet = |body: usize| spec.obstacles[body].temperature.is_some();
        let heated =
            immersed.halo_block.grid.own_entries(Centre).filter(|_| spec.obstacles.iter().any(|body| body.is_heated()));
        let mut under_flux = vec![];
        for cell in heated {
            let (distance, body) = bodies.nearest(domain.position(Centre, cell));
            if distance <= 0.0 && is_dirichlet(body) {
                thermal.cells.insert(cell, HeatedCell { body, friction: -1.0, ..HeatedCell::default() });
            } else if distance.abs() < 1.5 * bodies.cell && spec.obstacles[body].heat_flux.is_some() {
                under_flux.push(cell);
            }
        }
        let fractions: Vec<f64> =
            immersed.cut.par_iter().map(|face| immersed.fluid_fraction(face.axis, face.cell)).collect();
        let mut pulls = vec![];
        for (face, fraction) in immersed.cut.iter().zip(fractions) {
            let aperture = if is_dirichlet(face.body) {
                thermal.link(bodies, face.axis, face.cell, face.body, &mut pulls)
            } else {
                fraction
            };
            for place in immersed.places(face.axis, face.cell) {
                thermal.apertures[place] = aperture as f32;
            }
        }
        // A cell between two bodies belongs to the one that gives it the most friction, along whichever axis.
        pulls.sort_by(|a, b| a.2.total_cmp(&b.2));
        for (cell, body, _) in pulls {
            thermal.cells.entry(cell).and_modify(|heated| heated.body = body);
        }
        thermal.place_sources(spec, immersed, under_flux);
        thermal.apertures.resize((domain.dim + 1) * immersed.halo_block.grid.buffer_len(), 1.0);
        for (cell, capacity) in thermal.capacities(immersed, is_dirichlet) {
            if let Some(place) = immersed.halo_block.place(domain.dim, cell) {
                thermal.apertures[place] = capacity.recip() as f32;
            }
        }
        thermal
    }

    /// Assigns each piece of a surface under a heat flux to the nearest cell on the fluid's side. A cell belongs to the body
    /// with the most area in it, and other bodies' pieces there go to the neighbouring cells.
    fn place_sources(&mut self, spec: &Spec, immersed: &ImmersedBoundary, cells: Vec<Cell>) {
        let (domain, bodies) = (spec.domain(), &immersed.bodies);
        let housed = |(point, normal, area): (Point, Point, f64)| {
            let body = Some(bodies.nearest(point).1).filter(|&body| spec.obstacles[body].heat_flux.is_some())?;
            // A piece beyond a side of the box has no cell.
            let places = [0.02, 0.3, 0.6, 1.0, 1.5].map(|cells| plus(point, cells * bodies.cell_at(point), normal));
            let cells = places.into_iter().filter_map(|place| domain.cell_holding(place));
            let mut homes = cells.filter(|&cell| immersed.holds_fluid(cell));
            // Within a thickened edge a cell may be almost closed, and could not conduct the heat away.
            let conducts = |&cell: &Cell| !immersed.is_diffuse[body] || self.open_faces(cell) >= 1.0;
            Some((homes.clone().find(conducts).or_else(|| homes.next())?, body, area))
        };
        let pieces: Vec<_> =
            cells.into_par_iter().flat_map_iter(|cell| bodies.pieces(cell)).filter_map(housed).collect();
        let mut areas: BTreeMap<(Cell, usize), f64> = BTreeMap::new();
        pieces.into_iter().for_each(|(cell, body, area)| *areas.entry((cell, body)).or_default() += area);
        let mut claims: Vec<_> = areas.into_iter().collect();
        claims.sort_by(|a, b| b.1.total_cmp(&a.1));
        for &((cell, body), _) in &claims {
            self.cells.entry(cell).or_insert(HeatedCell { body, ..HeatedCell::default() });
        }
        for ((cell, body), area) in claims {
            let is_free =
                |cell: &Cell| self.cells.get(cell).is_none_or(|heated| heated.body == body && heated.friction == 0.0);
            let homes: Vec<Cell> =
                if is_free(&cell) { vec![cell] } else { immersed.connected(cell).filter(is_free).collect() };
            for &home in &homes {
                self.cells.entry(home).or_insert(HeatedCell { body, ..HeatedCell::default() }).area +=
                    area / homes.len() as f64;
            }
        }
    }

    /// The sum of the apertures round a cell.
    fn open_faces(&self, cell: Cell) -> f64 {
        (0..2 * self.halo_block.grid.dim)
            .map(|side| self.aperture(side / 2, shifted(cell, side / 2, side as isize % 2)))
            .sum()
    }

    fn aperture(&self, axis: usize, face: Cell) -> f64 {
        self.halo_block.fraction(&self.apertures, axis, face)
    }

    /// A cell's heat capacity, as a fraction of a whole cell's.
    pub fn capacity(&self, cell: Cell) -> f64 {
        self.halo_block.fraction(&self.apertures, self.halo_block.grid.dim, cell).recip()
    }

    /// A cut cell's capacity is its fluid fraction, raised where needed to keep its diffusion as stable as a whole cell's. The
    /// added capacity is taken from the neighbours that it is most open to, which preserves the total.
    fn capacities(&self, immersed: &ImmersedBoundary, is_dirichlet: impl Fn(usize) -> bool) -> BTreeMap<Cell, f64> {
        const LEAST_OF_DONOR: f64 = 0.75;
        let domain = &immersed.bodies.domain;
        let aperture = |axis: usize, face: Cell| self.aperture(axis, face);
        let is_free = |cell: &Cell| {
            immersed.holds_fluid(*cell) && self.cells.get(cell).is_none_or(|heated| heated.friction == 0.0)
        };
        let faces = immersed.cut.iter().filter(|face| {
            (face.volume_fraction < 1.0 || immersed.is_diffuse[face.body]) && face.is_open && !is_dirichlet(face.body)
        });
        let beside = faces.flat_map(|face| [face.cell, domain.through_seams(shifted(face.cell, face.axis, -1))]);
        let cells: BTreeSet<Cell> = beside.filter(is_free).collect();
        let fractions: BTreeMap<Cell, f64> =
            cells.into_par_iter().map(|cell| (cell, immersed.volume_of_fluid(cell))).collect();
        let least = |cell: Cell| {
            let weighted = |weight: &dyn Fn(usize) -> f64| {
                let open = |a: usize| weight(a) * (aperture(a, cell) + aperture(a, shifted(cell, a, 1))) / 2.0;
                (0..domain.dim).map(open).sum::<f64>() / (0..domain.dim).map(weight).sum::<f64>()
            };
            weighted(&|a| domain.width(a, cell[a]).powi(-2)).max(weighted(&|_| 1.0))
        };
        let mut capacities: BTreeMap<Cell, f64> =
            fractions.iter().map(|(&cell, fraction)| (cell, fraction.max(least(cell)))).collect();
        for (&cell, fraction) in fractions.iter().filter(|&(&cell, &fraction)| least(cell) > fraction) {
            let links = (0..domain.dim).flat_map(|axis| [(axis, -1), (axis, 1)]);
            let weighted = |(axis, by): (usize, isize)| {
                let other = domain.neighbour(cell, axis, by).filter(is_free)?;
                Some((
                    other,
                    aperture(axis, shifted(cell, axis, by.max(0)))
                        * fractions.get(&other).map_or(1.0, |fraction| fraction.powi(4)),
                ))
            };
            let donors: Vec<(Cell, f64)> = links.filter_map(weighted).filter(|donor| donor.1 > 0.0).collect();
            let surplus = (least(cell) - fraction) * domain.volume(Centre, cell)
                / donors.iter().map(|donor| donor.1).sum::<f64>();
            for (other, weight) in donors {
                let capacity = capacities.entry(other).or_insert(1.0);
                *capacity =
                    (*capacity - surplus * weight / domain.volume(Centre, other)).max(LEAST_OF_DONOR * least(other));
            }
        }
        capacities
    }

    /// Returns the face's aperture. If the surface lies the fraction `s` of the way to the next centre, a cell gets the friction
    /// that makes its flux `(T - T_wall) / (s gap)` (Gibou, Fedkiw, Cheng and Kang 2002). `pulls` records each such friction.
    fn link(
        &mut self,
        bodies: &Bodies,
        axis: usize,
        face: Cell,
        body: usize,
        pulls: &mut Vec<(Cell, usize, f64)>,
    ) -> f64 {
        let (domain, cells) = (&bodies.domain, [shifted(face, axis, -1), face]);
        let centres = cells.map(|cell| domain.position(Centre, cell));
        let is_inside =
            cells.map(|cell| self.cells.get(&domain.through_seams(cell)).is_some_and(|heated| heated.friction < 0.0));
        let (mut aperture, gap) = (f64::from(is_inside != [true; 2]), domain.edges(Face(axis), face)[axis]);
        for end in (0..2).filter(|&end| !is_inside[end] && bodies.distance(centres[end]) < gap) {
            let Some(fraction) = bodies.first_hit(centres[end], centres[1 - end]) else { continue };
            // Across a thin body the next cell is fluid again, and the two must not exchange heat.
            aperture = f64::from(is_inside[1 - end]);
            let heated = self
                .cells
                .entry(domain.through_seams(cells[end]))
                .or_insert(HeatedCell { body, ..HeatedCell::default() });
            let (excess, width) = ((1.0 / fraction - aperture).max(1e-6), domain.width(axis, cells[end][axis]));
            heated.friction += excess / (gap * width);
            heated.stiffness += excess * width / gap;
            pulls.push((domain.through_seams(cells[end]), body, excess / (gap * width)));
        }
        aperture
    }
}
