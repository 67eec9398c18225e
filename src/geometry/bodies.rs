//! All obstacles of a case, as one signed distance.

use super::moving::motion::{Path, Pose};
use super::shapes::form::Form;
use super::shapes::lattice::REACH_IN_CELLS;
use super::shapes::shape::Shape;
use super::tiles::{Image, Tiles};
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::Location::Centre;
use crate::grid::{Grid, Point, par_indices};
use crate::vector::Bounds;
use crate::vector::{length, minus, plus, unit};
use rayon::prelude::*;
use std::sync::{Arc, OnceLock};

const MOST_TILES: usize = 1 << 18;
/// The moving bodies are filed anew for each time, so they get few tiles.
const TILES_PER_MOVER: usize = 4;

/// The obstacles of a case, with their periodic images. Moving bodies are left out until [`Self::at`] gives a time.
#[derive(Clone)]
pub struct Bodies {
    pub(super) domain: Domain,
    pub(super) shapes: Arc<[Shape]>,
    pub(super) paths: Arc<[Option<Path>]>,
    /// Where each moving body is, and the tiles that they reach, once a time is given.
    poses: Vec<Option<Pose>>,
    moving: Option<Arc<Tiles>>,
    /// For each axis, whether some shape varies along it, as opposed to all being extruded along it.
    pub(super) is_bounded: [bool; 3],
    /// The longest edge of any cell near a body, along the axes in `is_bounded`.
    pub cell: f64,
    pub(super) reach: f64,
    fixed: Arc<Tiles>,
    /// The solid fractions of the block that was first asked for.
    known_rows: Arc<OnceLock<(Grid, SolidRows)>>,
}

type SolidRows = Arc<[Vec<f32>]>;

/// The images of a body that come within reach of the box or of its ghost cells, each with the box that it reaches.
fn reaches(domain: &Domain, body: usize, bounds: Option<Bounds>, shifts: &[Point], reach: f64) -> Vec<(Image, Bounds)> {
    let Some([low, high]) = bounds else { return vec![((body, [0.0; 3]), [domain.origin, domain.far_corner()])] };
    let around = |&shift: &Point| {
        ((body, shift), [plus(plus(low, 1.0, shift), -reach, [1.0; 3]), plus(plus(high, 1.0, shift), reach, [1.0; 3])])
    };
    let is_near = |(_, [low, high]): &(Image, Bounds)| {
        (0..domain.dim).all(|a| high[a] > domain.origin[a] - reach && low[a] < domain.far_corner()[a] + reach)
    };
    shifts.iter().map(around).filter(is_near).collect()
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
        let shape = |(index, (body, form)): (usize, (_, _))| {
            let shape = Shape::new(index, body, form, paths[index].as_ref(), domain, reach)?;
            Ok(shape.open_ends(spec, body.motion.is_some()))
        };
        let shapes: Vec<Result<Shape>> = spec.obstacles.par_iter().zip(forms).enumerate().map(shape).collect();
        let shapes: Arc<[Shape]> = shapes.into_iter().collect::<Result<_>>()?;
        let fixed = shapes.iter().enumerate().filter(|&(body, _)| paths[body].is_none()).flat_map(|(body, shape)| {
            reaches(domain, body, (!shape.is_unbounded).then_some(shape.bounds), &shape.images, reach)
        });
        let fixed = Tiles::new(domain, MOST_TILES, fixed).into();
        Ok(Some(Self {
            domain: domain.clone(),
            shapes,
            paths,
            poses: vec![],
            moving: None,
            is_bounded,
            cell,
            reach,
            fixed,
            known_rows: Default::default(),
        }))
    }

    pub fn at(&self, time: f64) -> Self {
        if !self.has_motion() {
            return self.clone();
        }
        let poses = self.paths.iter().map(|path| Some(path.as_ref()?.pose(&self.domain, time))).collect();
        let (now, shifts) = (Self { poses, ..self.clone() }, self.domain.image_shifts(|_| true));
        let movers = || (0..self.paths.len()).filter(|&body| self.paths[body].is_some());
        let reached = movers().flat_map(|body| {
            reaches(
                &self.domain,
                body,
                (!self.shapes[body].is_unbounded).then(|| now.bounds(body)),
                &shifts,
                self.reach,
            )
        });
        // A pose finds the nearest image itself.
        let moving = Tiles::new(
            &self.domain,
            TILES_PER_MOVER * movers().count(),
            reached.map(|((body, _), bounds)| ((body, [0.0; 3]), bounds)),
        );
        Self { moving: Some(moving.into()), known_rows: Default::default(), ..now }
    }

    pub fn has_motion(&self) -> bool {
        self.paths.iter().any(Option::is_some)
    }

    pub(super) fn pose(&self, body: usize) -> Option<&Pose> {
        self.poses.get(body)?.as_ref()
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

    pub(super) fn cell_index(&self, point: Point) -> [isize; 3] {
        let cell = self.domain.in_cells(point);
        [cell[0] as isize, cell[1] as isize, cell[2] as isize]
    }

    /// The images that may be within reach of a cell.
    pub(super) fn near(&self, cell: [isize; 3]) -> impl Iterator<Item = Image> + Clone {
        self.fixed.near(cell).chain(self.moving.iter().flat_map(move |tiles| tiles.near(cell)))
    }

    /// Whether no body is within reach of a cell. The test is quick and conservative: it may be false for a distant cell.
    pub(super) fn are_far_from(&self, cell: [isize; 3]) -> bool {
        self.near(cell).next().is_none()
    }

    #[inline]
    pub(super) fn distance_to(&self, (body, shift): Image, point: Point) -> f64 {
        let at_rest = if self.poses.is_empty() { None } else { self.at_rest(body, point) };
        self.shapes[body].distance(at_rest.unwrap_or(minus(point, shift)))
    }

    #[inline]
    pub(super) fn nearest_among(&self, images: impl Iterator<Item = Image>, point: Point) -> (f64, usize) {
        let nearer = |nearest: (f64, usize), image: Image| {
            Some((self.distance_to(image, point), image.0)).filter(|own| own.0 < nearest.0).unwrap_or(nearest)
        };
        images.fold((self.reach, 0), nearer)
    }

    /// The signed distance to the nearest surface, negative inside a body, and that body's number.
    pub fn nearest(&self, point: Point) -> (f64, usize) {
        self.nearest_of(point, |_| true)
    }

    pub(super) fn nearest_of(&self, point: Point, counts: impl Fn(usize) -> bool) -> (f64, usize) {
        self.nearest_among(self.near(self.cell_index(point)).filter(|image| counts(image.0)), point)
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
        (0..domain.dim).all(|a| high[a] + slack(a) >= domain.origin[a] && low[a] - slack(a) <= domain.far_corner()[a])
    }

    /// Maps a point near any periodic image of a body to the matching point near the body itself.
    pub fn on_original(&self, body: usize, point: Point) -> Point {
        let shape = &self.shapes[body];
        if shape.images.len() == 1 {
            return point;
        }
        // Where images overlap, the body itself is meant.
        let places =
            self.near(self.cell_index(point)).filter(|image| image.0 == body).map(|(_, shift)| minus(point, shift));
        places.fold(point, |best, own| {
            if shape.own_distance(own) < shape.own_distance(best) - self.rounding() { own } else { best }
        })
    }

    /// What a mesh was taken for: a solid, a sheet, both or nothing.
    pub fn fill(&self, body: usize) -> Option<&'static str> {
        self.shapes[body].form.mesh().map(|mesh| mesh.reading())
    }

    /// The direction away from the nearest surface.
    pub fn normal(&self, point: Point) -> Point {
        let nudge = 1e-3 * self.domain.min_spacing();
        let along = |axis: usize, by: f64| self.distance(plus(point, by, unit(axis)));
        // Central differences give a mirrored body the mirrored normal. They vanish mid-plate, where one-sided ones are used.
        let central: Point = std::array::from_fn(|a| (along(a, nudge) - along(a, -nudge)) / (2.0 * nudge));
        if length(central) > 1e-3 {
            return central.map(|part| part / length(central));
        }
        std::array::from_fn(|a| (along(a, 2.0 * nudge) - along(a, nudge)) / nudge)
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

    /// [`Self::solid_fraction`] along each row of a block. A row without any solid is empty.
    fn solid_rows(&self, block: &Grid) -> SolidRows {
        let of_row = |foot: [isize; 3]| {
            let cells = || (0..block.cells[0] as isize).map(move |x| block.in_whole([x, foot[1], foot[2]]));
            let row: Vec<f32> = cells().map(|cell| self.solid_fraction(cell) as f32).collect();
            if row.iter().any(|&fraction| fraction > 0.0) { row } else { vec![] }
        };
        let find =
            || -> SolidRows { par_indices([1, block.cells[1], block.cells[2]]).map(of_row).collect::<Vec<_>>().into() };
        match self.known_rows.get().filter(|known| known.0 == *block) {
            Some((_, rows)) => rows.clone(),
            None => {
                let rows = find();
                self.known_rows.get_or_init(|| (*block, rows.clone()));
                rows
            }
        }
    }

    /// The volume of each body within a block.
    pub fn volumes(&self, block: &Grid) -> Vec<f64> {
        let (domain, [_, ny, nz], rows) = (&self.domain, block.cells, self.solid_rows(block));
        let per_layer = if nz > 1 { ny } else { 1 };
        let of_layer = |(layer, rows): (usize, &[Vec<f32>])| {
            let mut volumes = vec![0.0; self.shapes.len()];
            for (number, row) in (layer * per_layer..).zip(rows) {
                for (x, &fraction) in row.iter().enumerate().filter(|(_, fraction)| **fraction > 0.0) {
                    let cell = block.in_whole([x, number % ny, number / ny].map(|along| along as isize));
                    let body = if volumes.len() > 1 { self.nearest(domain.position(Centre, cell)).1 } else { 0 };
                    volumes[body] += f64::from(fraction) * domain.volume(Centre, cell);
                }
            }
            volumes
        };
        let layers: Vec<Vec<f64>> = rows.par_chunks(per_layer).enumerate().map(of_layer).collect();
        (0..self.shapes.len()).map(|body| layers.iter().map(|layer| layer[body]).sum()).collect()
    }

    /// [`Self::solid_fraction`] of every cell of a block, x fastest.
    pub fn solid_fractions(&self, block: &Grid) -> Vec<f64> {
        let (mut fractions, rows) = (vec![0.0; block.cell_count()], self.solid_rows(block));
        let fill =
            |(out, row): (&mut [f64], &Vec<f32>)| out.iter_mut().zip(row).for_each(|(out, &own)| *out = own.into());
        fractions.par_chunks_mut(block.cells[0]).zip(&rows[..]).for_each(fill);
        fractions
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
}
