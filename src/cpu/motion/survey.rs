//! Finds the entries of a field that are near a moving body, and the wall that each of them feels.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::geometry::STEEPEST;
use crate::geometry::immersed::diffuse_interface::{REACH, Samples, Stencil, Wall};
use crate::grid::{Location, Point, shifted};
use crate::kernel::Place;
use crate::recycled::List;
use crate::vector::minus;
use std::cell::Cell;
use std::ops::Range;

/// An entry that lies more than this many cells deep in the body is certainly solid.
const DEPTH: f64 = 1.25;
const UNKNOWN: Samples = [f64::NAN; 4];

/// What the entries at one position along an axis have in common.
#[derive(Clone, Copy)]
struct Along {
    point: f64,
    arm: f64,
    edge: f64,
    gaps: [f64; 2],
    /// Whether this is a face on an open side, which bodies leave alone.
    is_free: bool,
}

/// An entry within reach of the body.
pub struct Near {
    pub index: usize,
    /// The entry's position relative to the survey's first entry.
    pub offset: [usize; 3],
    pub point: Point,
    pub arm: Point,
    pub longest_edge: f64,
    /// The signed distance to the body, in units of `longest_edge`.
    pub distance: f64,
}

pub struct Survey<'a, T> {
    args: &'a Place,
    table: &'a [T],
    first: [isize; 3],
    axes: [List<Along>; 3],
    /// The corners of [`Place::inner_box`], relative to the body's pivot.
    limits: [Point; 2],
    /// A cache of the distance samples in three layers. Where cells are equal in size, neighbours reuse each other's.
    known: List<Cell<Samples>>,
}

impl<'a, T: Real> Survey<'a, T> {
    /// Surveys the part of the body's window that lies in `layers`, or returns `None` if that part is empty.
    pub fn new(memory: &'a Memory<T>, args: &'a Place, layers: Range<usize>) -> Option<Self> {
        let (mesh, pose, location, last) = (&args.mesh, &args.body.pose, Location::of(args.field), args.mesh.dim - 1);
        let (mut window, metric) = (args.body.window, Metric::new(memory, mesh));
        (window.first[last], window.end[last]) =
            (window.first[last].max(layers.start), window.end[last].min(layers.end));
        if window.first[last] >= window.end[last] {
            return None;
        }
        let (first, extent) = (window.first.map(|along| along as isize), window.extent_of(mesh, location));
        let along = |a: usize, at: isize| {
            let is_on_face = location == Location::Face(a);
            let is_free = is_on_face && (0..2).any(|end| args.open_ends[end] && at as usize == end * mesh.cells[a]);
            // Both copies of a periodic face must get the same geometry.
            let cell = mesh.through_seams(shifted([0; 3], a, at));
            let (point, edges) = metric.control_volume(mesh, location, cell);
            let gap = |side: isize| match is_on_face {
                true => metric.relative_width(a, cell[a] + side - 1),
                false => metric.relative_edge(Location::Face(a), a, cell[a] + side),
            };
            let gaps = [0, 1].map(|side| mesh.spacing[a] * gap(side));
            Along { point: point[a], arm: pose.arm(point)[a], edge: edges[a], gaps, is_free }
        };
        Some(Self {
            args,
            table: memory.get(args.table.values),
            first,
            axes: [0, 1, 2].map(|a| (0..extent[a] as isize).map(|offset| along(a, first[a] + offset)).collect()),
            limits: args.inner_box().map(|corner| minus(corner, pose.pivot)),
            known: std::iter::repeat_n(Cell::new(UNKNOWN), 3 * extent[..last].iter().product::<usize>()).collect(),
        })
    }

    /// The signed distance at `arm`, a position relative to the pivot. In the fluid it goes on growing beyond the table.
    #[inline(always)]
    pub fn distance(&self, mut arm: Point) -> f64 {
        for a in 0..3 {
            let [low, high] = [self.limits[0][a], self.limits[1][a]];
            arm[a] = if arm[a] > low { arm[a] } else { low };
            arm[a] = if arm[a] < high { arm[a] } else { high };
        }
        let nodes = &self.args.table.nodes;
        let (found, beyond) = nodes.interpolate(self.table, self.args.body.pose.at_rest(arm));
        nodes.spacing * if found > 0.0 { found + beyond } else { found }
    }

    /// Visits the entries within reach of the body, in memory order.
    pub fn each_near(&self, mut visit: impl FnMut(Near)) {
        let (mesh, layer_len) = (&self.args.mesh, self.known.len() / 3);
        for (k, j) in (0..self.axes[2].len()).flat_map(|k| (0..self.axes[1].len()).map(move |j| (k, j))) {
            if mesh.dim == 2 || j == 0 {
                self.known[self.slot([0, j + 3 - mesh.dim, k + mesh.dim - 2])..][..layer_len]
                    .iter()
                    .for_each(|samples| samples.set(UNKNOWN));
            }
            let (y, z) = (&self.axes[1][j], &self.axes[2][k]);
            let row = mesh.index([self.first[0], self.first[1] + j as isize, self.first[2] + k as isize]);
            let across = if mesh.dim == 2 { y.edge } else { y.edge.max(z.edge) };
            let (mut last_arm, mut last_distance) = (0.0, f64::NEG_INFINITY);
            for (i, x) in self.axes[0].iter().enumerate().filter(|(_, x)| !(x.is_free || y.is_free || z.is_free)) {
                let (arm, longest_edge) = ([x.arm, y.arm, z.arm], across.max(x.edge));
                // The distance's slope is bounded, so the entries just after a far one need no look-up.
                if last_distance - STEEPEST * (x.arm - last_arm).abs() > REACH * longest_edge {
                    continue;
                }
                (last_arm, last_distance) = (x.arm, self.distance(arm));
                let distance = last_distance / longest_edge;
                if distance < REACH {
                    let point = [x.point, y.point, z.point];
                    visit(Near { index: row + i, offset: [i, j, k], point, arm, longest_edge, distance });
                }
            }
        }
    }

    #[inline(always)]
    pub fn stencil(&self, [i, j, k]: [usize; 3]) -> Stencil {
        let (x, y, z) = (&self.axes[0][i], &self.axes[1][j], &self.axes[2][k]);
        Stencil {
            dim: self.args.mesh.dim,
            location: Location::of(self.args.field),
            centre: [x.arm, y.arm, z.arm],
            edges: [x.edge, y.edge, z.edge],
            gaps: [x.gaps, y.gaps, z.gaps],
        }
    }

    fn slot(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.axes[0].len() * if self.args.mesh.dim == 2 { j % 3 } else { j + self.axes[1].len() * (k % 3) }
    }

    #[inline(never)]
    fn sample(&self, stencil: &Stencil, centre: Point) -> Samples {
        stencil.samples(
            centre,
            #[inline(always)]
            |arm| self.distance(arm),
        )
    }

    #[inline(always)]
    fn samples(&self, offset: [usize; 3]) -> Samples {
        let known = &self.known[self.slot(offset)];
        if known.get()[0].is_nan() {
            let stencil = self.stencil(offset);
            known.set(self.sample(&stencil, stencil.centre));
        }
        known.get()
    }

    pub fn wall(&self, near: &Near) -> Wall {
        if near.distance < -DEPTH {
            return Wall::SOLID;
        }
        let stencil = self.stencil(near.offset);
        let beside = |a: usize, side: usize| {
            let (mut offset, own) = (near.offset, &self.axes[a][near.offset[a]]);
            offset[a] = (offset[a] + 2 * side).wrapping_sub(1);
            // The arm jumps where the nearest periodic image changes.
            let is_alike = |other: &&Along| {
                (other.edge - own.edge).abs() < 1e-12 * own.edge
                    && (other.arm - own.arm).abs() < 1.5 * own.gaps[side]
                    && (other.arm > own.arm) == (side == 1)
            };
            match self.axes[a].get(offset[a]).filter(is_alike) {
                Some(_) => self.samples(offset),
                None => self.sample(&stencil, stencil.neighbour(a, side)),
            }
        };
        stencil.wall_from(self.samples(near.offset), beside)
    }
}
