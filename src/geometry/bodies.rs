//! All obstacles of a case, as one signed distance.

use super::moving::motion::{Path, Pose};
use super::shapes::form::{Form, REACH_IN_CELLS};
use super::shapes::shape::Shape;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::Location::Centre;
use crate::grid::{Grid, Point, indices};
use crate::vector::Bounds;
use crate::vector::{length, minus, plus, unit};
use rayon::prelude::*;
use std::sync::Arc;

const TILE_CELLS: usize = 16;

/// The obstacles of a case, with their periodic images. Moving bodies are left out until [`Self::at`] gives a time.
#[derive(Clone)]
pub struct Bodies {
    pub(super) domain: Domain,
    pub(super) shapes: Arc<[Shape]>,
    pub(super) paths: Arc<[Option<Path>]>,
    poses: Vec<(usize, Pose)>,
    /// For each axis, whether some shape varies along it, as opposed to all being extruded along it.
    pub(super) is_bounded: [bool; 3],
    /// The longest edge of any cell near a body, along the axes in `is_bounded`.
    pub cell: f64,
    reach: f64,
    tile_counts: [usize; 3],
    /// For each tile of cells, the fixed bodies within reach, each with the shift of the periodic image that is near.
    tiles: Vec<Vec<(usize, Point)>>,
}

impl Bodies {
    /// `None` for a case without obstacles.
    pub fn of(spec: &Spec) -> Result<Option<Self>> {
        if spec.obstacles.is_empty() {
            return Ok(None);
        }
        let domain = spec.domain();
        let forms = Form::all(spec)?;
        let edges: Vec<Point> = forms.iter().map(|form| form.cell_edges(domain)).collect();
        let is_bounded = [0, 1, 2].map(|axis| edges.iter().any(|edges| edges[axis] > 0.0));
        let cell = edges.as_flattened().iter().copied().fold(0.0, f64::max);
        let reach = REACH_IN_CELLS * cell;
        let paths: Arc<[_]> = spec
            .obstacles
            .iter()
            .zip(&forms)
            .map(|(body, form)| Path::of(body, form.bounds, domain, 2.0 * reach))
            .collect();
        let bodies = spec.obstacles.iter().zip(forms).enumerate();
        let shapes = bodies
            .map(|(index, (body, form))| {
                Shape::new(index, body, form, paths[index].as_ref(), domain, reach)
                    .map(|shape| shape.open_ends(spec, body.motion.is_some()))
            })
            .collect::<Result<_>>()?;
        let tile_counts = domain.cells.map(|count| count.div_ceil(TILE_CELLS));
        let mut bodies = Self {
            domain: domain.clone(),
            shapes,
            paths: paths.clone(),
            poses: vec![],
            is_bounded,
            cell,
            reach,
            tile_counts,
            tiles: vec![vec![]; tile_counts.iter().product()],
        };
        for body in (0..paths.len()).filter(|&body| paths[body].is_none()) {
            let shape = &bodies.shapes[body];
            let [low, high] =
                if shape.is_unbounded { [[f64::NEG_INFINITY; 3], [f64::INFINITY; 3]] } else { shape.bounds };
            let shifts = if shape.is_unbounded { vec![[0.0; 3]] } else { shape.images.clone() };
            for shift in shifts {
                let first = bodies.tile(std::array::from_fn(|a| low[a] + shift[a] - reach));
                let last = bodies.tile(std::array::from_fn(|a| high[a] + shift[a] + reach));
                for offset in indices(std::array::from_fn(|a| last[a] - first[a] + 1)) {
                    let number = bodies.tile_number(std::array::from_fn(|a| first[a] + offset[a] as usize));
                    bodies.tiles[number].push((body, shift));
                }
            }
        }
        Ok(Some(bodies))
    }

    pub fn at(&self, time: f64) -> Self {
        let poses = self
            .paths
            .iter()
            .enumerate()
            .filter_map(|(body, path)| Some((body, path.as_ref()?.pose(&self.domain, time))));
        Self { poses: poses.collect(), ..self.clone() }
    }

    pub fn has_motion(&self) -> bool {
        self.paths.iter().any(Option::is_some)
    }

    pub(super) fn pose(&self, body: usize) -> Option<&Pose> {
        self.poses.iter().find(|posed| posed.0 == body).map(|posed| &posed.1)
    }

    /// Maps a point of a body from its rest position to its current position.
    pub(super) fn placed(&self, body: usize, point: Point) -> Point {
        match (self.pose(body), &self.paths[body]) {
            (Some(pose), Some(path)) => plus(self.domain.origin, 1.0, pose.placed(minus(point, path.pivot))),
            _ => point,
        }
    }

    /// Maps a point back to the body's rest position. `None` if the body has no pose.
    pub(super) fn at_rest(&self, body: usize, point: Point) -> Option<Point> {
        let (pose, path) = (self.pose(body)?, self.paths[body].as_ref()?);
        Some(plus(path.pivot, 1.0, pose.at_rest(pose.arm(minus(point, self.domain.origin)))))
    }

    /// The velocity of a body's rigid motion at a point.
    pub(super) fn velocity(&self, body: usize, point: Point) -> Point {
        self.pose(body).map_or([0.0; 3], |pose| pose.velocity_at(pose.arm(minus(point, self.domain.origin))))
    }

    /// The longest edge of the cell at a point, along the bounded axes. It is capped at `cell`, as distances are capped too.
    pub fn cell_at(&self, point: Point) -> f64 {
        let edges = self.domain.edges_at(point);
        (0..3).filter(|&a| self.is_bounded[a]).map(|a| edges[a]).fold(0.0, f64::max).min(self.cell)
    }

    fn tile(&self, point: Point) -> [usize; 3] {
        let cell = self.domain.in_cells(point);
        self.tile_of([cell[0] as isize, cell[1] as isize, cell[2] as isize])
    }

    fn tile_of(&self, cell: [isize; 3]) -> [usize; 3] {
        let along = |a: usize| (cell[a] as usize / TILE_CELLS).min(self.tile_counts[a] - 1);
        [along(0), along(1), along(2)]
    }

    fn tile_number(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.tile_counts[0] * (y + self.tile_counts[1] * z)
    }

    /// Whether no body is within reach of a cell. The test is quick and conservative: it may be false for a distant cell.
    pub(super) fn are_far_from(&self, cell: [isize; 3]) -> bool {
        self.poses.is_empty() && self.tiles[self.tile_number(self.tile_of(cell))].is_empty()
    }

    /// The signed distance to the nearest surface, negative inside a body, and that body's number.
    pub fn nearest(&self, point: Point) -> (f64, usize) {
        self.nearest_of(point, |_| true)
    }

    pub(super) fn nearest_of(&self, point: Point, counts: impl Fn(usize) -> bool) -> (f64, usize) {
        let (mut least, mut nearest) = (self.reach, 0);
        let mut compare = |body: usize, point: Point| {
            let distance = if counts(body) { self.shapes[body].distance(point) } else { f64::INFINITY };
            if distance < least {
                (least, nearest) = (distance, body);
            }
        };
        for &(body, shift) in &self.tiles[self.tile_number(self.tile(point))] {
            compare(body, minus(point, shift));
        }
        for &(body, _) in &self.poses {
            compare(body, self.at_rest(body, point).unwrap_or(point));
        }
        (least, nearest)
    }

    pub fn distance(&self, point: Point) -> f64 {
        self.nearest(point).0
    }

    /// Whether a point lies too deep in a body to be taken for a point on its surface.
    pub fn buries(&self, point: Point) -> bool {
        self.distance(point) < -0.1 * self.cell_at(point)
    }

    /// The unit normal, by differences over half a cell: the spacing of a sampled distance, so its facets do not show.
    pub(super) fn smooth_normal(&self, point: Point, distance: impl Fn(Point) -> f64) -> Point {
        let nudge = self.cell_at(point) / 4.0;
        let gradient =
            [0, 1, 2].map(|a| distance(plus(point, nudge, unit(a))) - distance(plus(point, -nudge, unit(a))));
        gradient.map(|part| part / length(gradient).max(f64::MIN_POSITIVE))
    }

    /// Whether the box around a body, or around one of its images, reaches into the domain.
    pub(super) fn may_touch_domain(&self, body: usize) -> bool {
        let (domain, [low, high]) = (&self.domain, self.shapes[body].bounds);
        let slack = |a: usize| if domain.periodic[a] { domain.size()[a] } else { 0.0 };
        (0..domain.dim).all(|a| high[a] + slack(a) > domain.origin[a] && low[a] - slack(a) < domain.far_corner()[a])
    }

    /// Maps a point near any periodic image of a body to the matching point near the body itself.
    pub fn on_original(&self, body: usize, point: Point) -> Point {
        let shape = &self.shapes[body];
        let places = shape.images.iter().map(|&shift| minus(point, shift));
        places.min_by(|&a, &b| shape.own_distance(a).total_cmp(&shape.own_distance(b))).unwrap_or(point)
    }

    /// The bounding box of a body's surface.
    pub fn bounds(&self, body: usize) -> Bounds {
        match (self.pose(body), &self.paths[body]) {
            (Some(pose), Some(path)) => {
                pose.placed_bounds(path.bounds).map(|corner| plus(self.domain.origin, 1.0, corner))
            }
            _ => self.shapes[body].bounds,
        }
    }

    /// The volume of each body within a block.
    pub fn volumes(&self, block: &Grid) -> Vec<f64> {
        let (domain, [nx, ny, nz]) = (&self.domain, block.cells);
        let of_row = |row: usize| {
            let mut volumes = vec![0.0; self.shapes.len()];
            for cell in (0..nx).map(|x| block.in_whole([x, row % ny, row / ny].map(|along| along as isize))) {
                let fraction = self.solid_fraction(cell);
                if fraction > 0.0 {
                    volumes[self.nearest(domain.position(Centre, cell)).1] += fraction * domain.volume(Centre, cell);
                }
            }
            volumes
        };
        let rows: Vec<Vec<f64>> = (0..ny * nz).into_par_iter().map(of_row).collect();
        (0..self.shapes.len()).map(|body| rows.iter().map(|row| row[body]).sum()).collect()
    }

    /// [`Self::solid_fraction`] of every cell of a block, x fastest.
    pub fn solid_fractions(&self, block: &Grid) -> Vec<f64> {
        let [nx, ny, nz] = block.cells;
        let cell = |number: usize| [number % nx, number / nx % ny, number / (nx * ny)].map(|along| along as isize);
        (0..nx * ny * nz).into_par_iter().map(|number| self.solid_fraction(block.in_whole(cell(number)))).collect()
    }

    /// Whether the fluid goes on for three cells from a point, straight away from the nearest body.
    pub fn opens_out(&self, point: Point) -> bool {
        let (distance, normal, cell) = (self.distance(point), self.normal(point), self.cell_at(point));
        let (domain, far) = (&self.domain, self.domain.far_corner());
        [1.0, 2.0, 3.0].into_iter().all(|cells| {
            let further = plus(point, cells * cell, normal);
            (0..domain.dim).all(|a| domain.periodic[a] || (domain.origin[a]..far[a]).contains(&further[a]))
                && self.distance(further) > distance + 0.8 * cells * cell
        })
    }

    /// The solid volume fraction of a cell. A cut cell is subdivided, and each part counts by its distance from the surface.
    pub fn solid_fraction(&self, cell: [isize; 3]) -> f64 {
        if self.are_far_from(cell) {
            return 0.0;
        }
        let (domain, centre) = (&self.domain, self.domain.position(Centre, cell));
        let distance = self.distance(centre);
        if distance.abs() > self.cell {
            return f64::from(distance < 0.0);
        }
        let per_axis = if self.is_bounded == [true; 3] { 4 } else { 8 };
        let parts = self.is_bounded.map(|is_bounded| if is_bounded { per_axis } else { 1 });
        let fraction = |part: [isize; 3]| {
            let edge = |a: usize| domain.width(a, cell[a]) / parts[a] as f64;
            let point: Point =
                std::array::from_fn(|a| centre[a] + (part[a] as f64 + 0.5 - parts[a] as f64 / 2.0) * edge(a));
            match self.distance(point) {
                distance if distance.abs() > self.cell / per_axis as f64 => f64::from(distance < 0.0),
                distance => {
                    let across = self.normal(point).into_iter().enumerate().map(|(a, part)| (part * edge(a)).powi(2));
                    (0.5 - distance / across.sum::<f64>().sqrt().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
                }
            }
        };
        indices(parts).map(fraction).sum::<f64>() / parts.iter().product::<usize>() as f64
    }
}
