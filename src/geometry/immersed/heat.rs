//! The obstacles' terms in the temperature equation. docs/bodies.md has the method.

use super::faces::ImmersedBoundary;
use super::friction::{self, Link};
use super::thermal::{HeatedCell, Thermal};
use crate::case::spec::Spec;
use crate::geometry::cut::Cut;
use crate::geometry::facets::Facet;
use crate::grid::Location::Centre;
use crate::grid::{par_indices, shifted};
use crate::vector::plus;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

type Cell = [isize; 3];

/// In cells: a cell whose fluid is nearer than this to a wall, on average, takes that wall's temperature.
const LEAST_PROFILE: f64 = 1e-3;

impl Thermal {
    pub fn new(spec: &Spec, immersed: &ImmersedBoundary) -> Self {
        let (domain, is_dirichlet) = (spec.domain(), |body: usize| spec.obstacles[body].temperature.is_some());
        let mut thermal =
            Self { halo_block: immersed.halo_block, apertures: immersed.apertures.clone(), cells: BTreeMap::new() };
        for face in immersed.cut.iter().filter(|face| face.is_open) {
            let fraction = if immersed.is_beside_thin_part(face.cell) {
                immersed.fluid_fraction(face.axis, face.cell)
            } else {
                face.cut.fraction
            };
            immersed.places(face.axis, face.cell).for_each(|place| thermal.apertures[place] = fraction as f32);
        }
        if (0..spec.obstacles.len()).any(is_dirichlet) {
            thermal.hold_temperatures(immersed, is_dirichlet);
        }
        thermal.place_sources(spec, immersed);
        thermal.apertures.resize((domain.dim + 1) * immersed.halo_block.grid.buffer_len(), 1.0);
        for (cell, capacity) in thermal.capacities(immersed, is_dirichlet) {
            if let Some(place) = immersed.halo_block.place(domain.dim, cell) {
                thermal.apertures[place] = capacity.recip() as f32;
            }
        }
        thermal
    }

    /// Holds the cells inside the bodies that have a temperature, and gives those near them a friction, as a face gets one.
    fn hold_temperatures(&mut self, immersed: &ImmersedBoundary, is_dirichlet: impl Fn(usize) -> bool + Sync + Copy) {
        let (bodies, domain, grid) = (&immersed.bodies, &immersed.bodies.domain, immersed.halo_block.grid);
        // A cell has the mean temperature of its fluid alone, since that is what the flow carries out of it.
        let cut = |cell: Cell| {
            let cut = immersed.one_sided(Centre, cell, bodies.cut_by(Centre, cell, is_dirichlet), is_dirichlet);
            Cut { profile: cut.profile / cut.fraction.max(f64::MIN_POSITIVE), ..cut }
        };
        let kind_of = |cell: Cell| {
            let centre = domain.position(Centre, cell);
            let (distance, body) =
                Some(bodies.nearest_of(centre, is_dirichlet)).filter(|own| own.0 < 2.0 * bodies.cell)?;
            let is_held = match immersed.holds_fluid(cell) {
                true => cut(cell).profile < LEAST_PROFILE * domain.min_spacing(),
                false => Some(true).filter(|_| distance <= bodies.distance(centre).max(0.0))?,
            };
            Some((cell, body, is_held))
        };
        let cells = par_indices(grid.cells).map(|cell| grid.in_whole(cell)).filter(|&cell| !bodies.are_far_from(cell));
        let (held, near): (Vec<_>, Vec<_>) = cells.filter_map(kind_of).partition(|own| own.2);
        self.cells.extend(
            held.into_iter()
                .map(|(cell, body, _)| (cell, HeatedCell { friction: -1.0, mobility: 0.0, ..HeatedCell::of(body) })),
        );
        // The friction needs whole links to such a body. One that leads through it, or to a cell that nothing holds, is severed.
        let mut severed = BTreeSet::new();
        for face in immersed.cut.iter().filter(|face| is_dirichlet(face.body)) {
            let cells = [face.cell, domain.through_seams(shifted(face.cell, face.axis, -1))];
            let is_held = cells.map(|cell| self.cells.contains_key(&cell));
            let is_severed = immersed.is_separated(face.axis, face.cell)
                || (0..2).any(|end| !is_held[end] && !immersed.holds_fluid(cells[end]));
            severed.extend(is_severed.then_some((face.axis, face.cell)));
            let aperture = f32::from(!is_severed && is_held != [true; 2]);
            immersed.places(face.axis, face.cell).for_each(|place| self.apertures[place] = aperture);
        }
        let of_cell = |(cell, body, _): (Cell, usize, bool)| {
            let link = |other: Cell, axis: usize, side: usize| {
                let (face, own) = (domain.through_seams(shifted(cell, axis, side as isize)), domain.wrapped(other));
                let is_severed = severed.contains(&(axis, face));
                Link {
                    cut: cut(other),
                    image: own.is_some_and(|other| self.cells.contains_key(&other)).then_some(0.0),
                    severed: is_severed.into(),
                    aperture: if is_severed { 1.0 } else { own.map_or(0.0, |_| self.aperture(axis, face)) },
                }
            };
            let wall = friction::wall(domain, Centre, cell, cut(cell), link);
            let (friction, mobility) = (wall.friction, wall.mobility());
            (friction > 0.0).then_some((cell, HeatedCell { friction, mobility, ..HeatedCell::of(body) }))
        };
        let heated: Vec<_> = near.into_par_iter().filter_map(of_cell).collect();
        self.cells.extend(heated);
    }

    /// Assigns each facet of a surface under a heat flux to the nearest cell on the fluid's side. A cell belongs to the body
    /// with the most area in it, and other bodies' facets there go to the neighbouring cells.
    fn place_sources(&mut self, spec: &Spec, immersed: &ImmersedBoundary) {
        let (domain, bodies) = (spec.domain(), &immersed.bodies);
        let housed = |body: usize, Facet { centre, normal, area, .. }: Facet| {
            let places = [0.02, 0.3, 0.6, 1.0, 1.5].map(|cells| plus(centre, cells * bodies.cell_at(centre), normal));
            let is_home = |&(place, cell): &(_, Cell)| {
                let is_across = || {
                    let seen = domain.position(Centre, cell);
                    let shift = std::array::from_fn(|a| {
                        if domain.periodic[a] {
                            ((seen[a] - centre[a]) / domain.size()[a]).round() * domain.size()[a]
                        } else {
                            0.0
                        }
                    });
                    bodies.anchor(cell).is_some_and(|anchor| bodies.separates(plus(place, 1.0, shift), anchor))
                };
                immersed.holds_fluid(cell) && !(immersed.is_beside_thin_part(cell) && is_across())
            };
            let (_, cell) =
                places.into_iter().filter_map(|place| Some((place, domain.cell_holding(place)?))).find(is_home)?;
            immersed.halo_block.place(0, cell).map(|_| (cell, body, area))
        };
        let under_flux =
            spec.obstacles.par_iter().enumerate().filter(|(_, body)| body.heat_flux.is_some() && body.motion.is_none());
        let pieces: Vec<_> = under_flux
            .flat_map(|(body, _)| bodies.facets(body).into_par_iter().filter_map(move |facet| housed(body, facet)))
            .collect();
        let mut areas: BTreeMap<(Cell, usize), f64> = BTreeMap::new();
        pieces.into_iter().for_each(|(cell, body, area)| *areas.entry((cell, body)).or_default() += area);
        let mut claims: Vec<_> = areas.into_iter().collect();
        claims.sort_by(|a, b| b.1.total_cmp(&a.1));
        for &((cell, body), _) in &claims {
            self.cells.entry(cell).or_insert(HeatedCell::of(body));
        }
        for ((cell, body), area) in claims {
            let is_free =
                |cell: &Cell| self.cells.get(cell).is_none_or(|heated| heated.body == body && heated.friction == 0.0);
            let homes: Vec<Cell> =
                if is_free(&cell) { vec![cell] } else { immersed.connected(cell).filter(is_free).collect() };
            for &home in &homes {
                self.cells.entry(home).or_insert(HeatedCell::of(body)).area += area / homes.len() as f64;
            }
        }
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
        let faces =
            immersed.cut.iter().filter(|face| face.volume_fraction < 1.0 && face.is_open && !is_dirichlet(face.body));
        let beside = faces.flat_map(|face| [face.cell, domain.through_seams(shifted(face.cell, face.axis, -1))]);
        let cells: BTreeSet<Cell> = beside.filter(is_free).collect();
        let fractions: BTreeMap<Cell, f64> =
            cells.into_par_iter().map(|cell| (cell, 1.0 - immersed.bodies.solid_fraction(cell))).collect();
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
}
