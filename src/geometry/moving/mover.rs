//! A body that moves: its path, and its distance as a table for the device.

use super::motion::{Path, Pose};
use super::skeleton::Skeleton;
use super::spline;
use crate::domain::Domain;
use crate::error::{Result, refuse, short};
use crate::geometry::bodies::Bodies;
use crate::geometry::immersed::diffuse_interface;
use crate::geometry::shapes::lattice::Lattice;
use crate::grid::Location::Centre;
use crate::grid::Point;
use crate::vector::{corners, length, minus, plus};
use crate::warning::{Warning, warning};
use crate::window::Window;

/// In cells: how far the table of distances extends beyond its body.
const MARGIN: f64 = 4.0;
/// The interpolated distance has a kink at each node. With a whole number of nodes per cell, all faces round a towed body would
/// meet a kink at once, and jolt its force. The fractional part here is the golden section, which staggers them best.
const NODES_PER_CELL: f64 = 2.382;
/// The force has a kink whenever the body covers a face, of relative size `1 / n^2` for a body `n` cells across. To resolve
/// the kinks, the body travels at most this number times `n^2` cells in a step.
const MOST_TRAVEL: f64 = 0.005;
/// In cells: for heat, an insulated body's thin parts are thickened to this radius, which gives each side a layer of cells.
const THICKENING: f64 = 1.05;
/// A warning is given if that is more than this many times a cell's shortest edge.
const MOST_ELONGATION: f64 = 3.0;

pub struct Mover {
    pub number: usize,
    pub path: Path,
    /// The signed distance to the body at rest, as a function of position relative to the pivot.
    pub table: Lattice,
    /// Likewise the distance to the middle of its thin parts, if it has any.
    pub middle: Option<Lattice>,
    /// See [`crate::kernel::Place::thickening`].
    pub thickening: f64,
    is_unbounded: bool,
    /// The longest edge of the cells round the body.
    cell: f64,
    /// The shortest edge of those cells, or the shortest that the table resolves if its size limit made it coarser.
    least_edge: f64,
    /// The volume of the body's part that starts in the box. `centroid` is that part's centre at rest, relative to the pivot.
    pub volume: f64,
    pub centroid: Point,
    /// The body's true area divided by the area of the thickened body, through which a heat flux leaves.
    pub area_fraction: f64,
}

/// Whether a point is in the box, and in no fixed body.
fn is_in_fluid(bodies: &Bodies, point: Point) -> bool {
    let (domain, mut shapes) = (&bodies.domain, bodies.shapes.iter().zip(bodies.paths.iter()));
    (0..domain.dim).all(|a| (domain.origin[a]..=domain.far_corner()[a]).contains(&point[a]))
        && shapes.all(|(shape, path)| path.is_some() || shape.distance(point) > 0.0)
}

impl Mover {
    pub fn new(bodies: &Bodies, number: usize, path: &Path, is_insulated: bool) -> Result<Self> {
        let (domain, shape) = (&bodies.domain, &bodies.shapes[number]);
        let (cell, across) = (shape.cell(), shape.cell_across);
        let finest = shape.edges.into_iter().filter(|&edge| edge > 0.0).fold(cell, f64::min) / NODES_PER_CELL;
        let region = [(0, -MARGIN), (1, MARGIN)].map(|(end, cells)| {
            std::array::from_fn(|a| {
                if shape.edges[a] > 0.0 {
                    path.bounds[end][a] + cells * cell
                } else {
                    (path.bounds[0][a] + path.bounds[1][a]) / 2.0
                }
            })
        });
        let distance = |arm: Point| shape.exact_distance(plus(path.pivot, 1.0, arm));
        let table = Lattice::of_distance(distance, region, finest, f64::INFINITY);
        if table.nodes.spacing > 1.01 * cell {
            refuse!(
                "obstacles[{number}] moves, and is too large for a table of its distance at cells of {}; make it smaller, or the grid coarser",
                short(cell)
            );
        }
        let middle = Skeleton::of(distance, &table, across).map(|skeleton| skeleton.distances(&table, MARGIN * cell));
        let thickening = if is_insulated && middle.is_some() { THICKENING * across } else { 0.0 };
        let (pose, mut area_fraction) = (path.pose(domain, 0.0), 1.0);
        if let Some(middle) = middle.as_ref().filter(|_| is_insulated) {
            let is_wet = |arm: Point| is_in_fluid(bodies, plus(domain.origin, 1.0, pose.placed(arm)));
            let areas = |table: &Lattice| [table.area(is_wet), table.area(|_| true)];
            let (mut thickened, radius) = (table.clone(), (thickening / table.nodes.spacing) as f32);
            thickened.values.iter_mut().zip(&middle.values).for_each(|(own, middle)| *own = own.min(middle - radius));
            let (thin, thick) = (areas(&table), areas(&thickened));
            // If the body starts almost wholly outside the fluid, compare the whole areas in place of the wetted ones.
            let part = usize::from(thick[0] < 0.1 * thick[1]);
            area_fraction = if thin[part] > 0.0 && thick[part] > 0.0 { thin[part] / thick[part] } else { 1.0 };
        }
        let is_unbounded = shape.is_inverted || corners(region).any(|corner| distance(corner) < 0.0);
        let mut mover = Self {
            number,
            path: path.clone(),
            least_edge: NODES_PER_CELL * table.nodes.spacing,
            table: spline::rounded(table),
            middle,
            thickening,
            is_unbounded,
            cell,
            volume: 0.0,
            centroid: [0.0; 3],
            area_fraction,
        };
        let mut moment = [0.0; 3];
        for own in mover.window(domain, &pose).entries(domain, Centre) {
            let arm = pose.at_rest(pose.arm(minus(domain.position(Centre, own), domain.origin)));
            let volume = domain.volume(Centre, own)
                * (1.0 - diffuse_interface::sharp_fraction(mover.table.distance(arm) / across));
            (mover.volume, moment) = (mover.volume + volume, plus(moment, volume, arm));
        }
        Ok(Self { centroid: moment.map(|part| part / mover.volume.max(f64::MIN_POSITIVE)), ..mover })
    }

    /// Warns of elongated cells: thin parts are thickened to seal across a cell's longest edge, which makes them far too thick.
    pub fn warning(&self) -> Option<Warning> {
        (self.thickening > MOST_ELONGATION * self.least_edge).then(|| {
            warning!(
                ThickenedParts,
                "obstacles[{}] moves, so for heat its thin parts are thickened to {}, twice the longest edge of the cells round it; make those more nearly equal",
                self.number,
                short(2.0 * self.thickening)
            )
        })
    }

    /// The speed of the fastest corner of the body's bounds.
    fn speed(&self, pose: &Pose) -> f64 {
        corners(self.path.bounds)
            .map(|corner| length(pose.velocity_at(minus(pose.placed(corner), pose.pivot))))
            .fold(0.0, f64::max)
    }

    /// How many cells the body crosses per unit of time.
    pub fn cells_per_time(&self, pose: &Pose) -> f64 {
        self.speed(pose) / self.least_edge
    }

    /// The longest step that resolves the body's force. It is the limit only for a body a dozen cells across or less.
    pub fn longest_step(&self, pose: &Pose) -> f64 {
        let varying = (0..3).filter(|&a| self.table.nodes.counts[a] > 1);
        let size = varying.map(|a| self.path.bounds[1][a] - self.path.bounds[0][a]).fold(0.0, f64::max);
        let cells = (size / self.cell).max(3.0);
        MOST_TRAVEL * cells * cells * self.cell / self.speed(pose)
    }

    /// The box of cells that the body may affect in this pose.
    pub fn window(&self, domain: &Domain, pose: &Pose) -> Window {
        let [low, high] = pose.placed_bounds(self.path.bounds).map(|corner| plus(domain.origin, 1.0, corner));
        let [low, high] = [plus(low, -self.thickening, [1.0; 3]), plus(high, self.thickening, [1.0; 3])];
        let (mut first, mut last) = (domain.in_cells(low), domain.in_cells(high));
        for a in 0..domain.dim {
            let beyond = (domain.origin[a] - high[a]).max(low[a] - domain.far_corner()[a]);
            if beyond > MARGIN * domain.widest(a) && !self.is_unbounded {
                return Window::default();
            }
            (first[a], last[a]) = (first[a] - MARGIN, last[a] + MARGIN);
            if self.is_unbounded || (domain.periodic[a] && (first[a] < 1.0 || last[a] > domain.cells[a] as f64 - 1.0)) {
                (first[a], last[a]) = (0.0, domain.cells[a] as f64);
            }
        }
        Window::around(domain, [first, last].map(|corner| corner.map(|along| along as isize)))
    }
}
