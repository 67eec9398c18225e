//! Finds the entries of a field that are near a moving body, and their distances from it.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::geometry::STEEPEST;
use crate::geometry::immersed::diffuse_interface::{REACH, Stencil};
use crate::grid::{Location, Point, shifted};
use crate::kernel::{DistanceTable, Place};
use crate::recycled::List;
use crate::vector::minus;
use std::ops::Range;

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
    /// The signed distance to the body.
    pub distance: f64,
}

pub struct Survey<'a, T> {
    args: &'a Place,
    /// The values of [`Place::surface`] and [`Place::middle`].
    tables: [&'a [T]; 2],
    first: [isize; 3],
    axes: [List<Along>; 3],
    /// The corners of [`Place::inner_box`], relative to the body's pivot.
    limits: [Point; 2],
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
            let gaps = [0, 1].map(|side| metric.gap(mesh, location, cell, a, side));
            Along { point: point[a], arm: pose.arm(point)[a], edge: edges[a], gaps, is_free }
        };
        Some(Self {
            args,
            tables: memory.all([args.surface.values, args.middle.values]),
            first,
            axes: [0, 1, 2].map(|a| (0..extent[a] as isize).map(|offset| along(a, first[a] + offset)).collect()),
            limits: args.inner_box().map(|corner| minus(corner, pose.pivot)),
        })
    }

    /// In the fluid a distance goes on growing beyond its table.
    #[inline(always)]
    fn look_up(&self, DistanceTable { nodes, .. }: &DistanceTable, values: &[T], arm: Point) -> f64 {
        let (found, beyond) = nodes.interpolate(values, self.args.body.pose.at_rest(arm));
        nodes.spacing * if found > 0.0 { found + beyond } else { found }
    }

    /// The signed distance at `arm`, a position relative to the pivot.
    #[inline(always)]
    pub fn distance(&self, arm: Point) -> f64 {
        let (own, [low, high]) = (self.look_up(&self.args.surface, self.tables[0], arm), self.limits);
        if (0..3).all(|a| (low[a] <= arm[a]) & (arm[a] <= high[a])) {
            return own;
        }
        let within = std::array::from_fn(|a| arm[a].max(low[a]).min(high[a]));
        own.min(self.look_up(&self.args.surface, self.tables[0], within))
    }

    /// The distance to the middle of the nearest thin part.
    #[inline(always)]
    pub fn to_middle(&self, arm: Point) -> f64 {
        if self.tables[1].is_empty() { f64::INFINITY } else { self.look_up(&self.args.middle, self.tables[1], arm) }
    }

    /// Visits the entries within reach of the body, in memory order.
    pub fn each_near(&self, mut visit: impl FnMut(Near)) {
        let (mesh, extra) = (&self.args.mesh, self.args.thickening);
        for (k, j) in (0..self.axes[2].len()).flat_map(|k| (0..self.axes[1].len()).map(move |j| (k, j))) {
            let (y, z) = (&self.axes[1][j], &self.axes[2][k]);
            let row = mesh.index([self.first[0], self.first[1] + j as isize, self.first[2] + k as isize]);
            let across = if mesh.dim == 2 { y.edge } else { y.edge.max(z.edge) };
            let (mut last_arm, mut last_distance) = (0.0, f64::NEG_INFINITY);
            for (i, x) in self.axes[0].iter().enumerate().filter(|(_, x)| !(x.is_free || y.is_free || z.is_free)) {
                let (arm, longest_edge) = ([x.arm, y.arm, z.arm], across.max(x.edge));
                // The distance's slope is bounded, so the entries just after a far one need no look-up.
                if last_distance - STEEPEST * (x.arm - last_arm).abs() > REACH * longest_edge + extra {
                    continue;
                }
                (last_arm, last_distance) = (x.arm, self.distance(arm));
                if last_distance < REACH * longest_edge + extra {
                    let (point, distance) = ([x.point, y.point, z.point], last_distance);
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
            centre: [x.arm, y.arm, z.arm],
            edges: [x.edge, y.edge, z.edge],
            gaps: [x.gaps, y.gaps, z.gaps],
        }
    }
}
