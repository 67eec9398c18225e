//! What a mesh's triangles mean: solids and sheets. The rules are in docs/obstacles.md.

use super::closure::{Room, fan};
use super::topology::{self, Part, Rim, SEAM};
use super::tree::{Tree, area_normal};
use crate::case::obstacles::Fill;
use crate::geometry::formats::Triangle;
use crate::grid::Point;
use crate::vector::{Bounds, bounds_of, dot, length, minus};
use rayon::prelude::*;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};
use std::sync::OnceLock;

/// A hole that is to be mended has at most this fraction of its part's area.
const LARGEST_HOLE: f64 = 0.15;
/// Its patch must also continue the surface, with a mean cosine of at least this between their normals. At the mouth of a duct or
/// a cup that cosine is 0, and at the edge of a sail -1.
const LEAST_CONTINUITY: f64 = 1.0 / 3.0;
/// Or else its area is at most this fraction of the square of the part's thickness, `6 V / A`. A duct's mouth has 0.35 or more.
const SMALL_HOLE: f64 = 0.2;
/// The most corners of a part that are tried for lying inside another.
const MOST_TRIED: usize = 4096;

pub struct Mesh {
    /// Closed surfaces, whose normals point into the fluid.
    pub solids: Tree<3>,
    pub sheets: Tree<3>,
    /// The bounds of the triangles that were given.
    pub bounds: Bounds,
    /// Whether a line may slip between two triangles of a solid.
    pub has_seams: bool,
    /// Whether the solid goes on beyond the bounds, as under a terrain.
    pub is_unbounded: bool,
}

fn area(triangles: &[Triangle]) -> f64 {
    triangles.iter().map(|triangle| length(area_normal(triangle))).sum()
}

/// The signed volume of a closed surface.
fn volume<'a>(triangles: impl IntoIterator<Item = &'a Triangle>, near: Point) -> f64 {
    triangles.into_iter().map(|triangle| dot(minus(triangle[0], near), area_normal(triangle)) / 3.0).sum()
}

fn turn_over(triangles: &mut [Triangle]) {
    triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
}

fn patch(rim: &Rim) -> Vec<Triangle> {
    fan(&rim.iter().map(|edge| edge.ends).collect::<Vec<_>>()).collect()
}

/// The mean cosine, along a rim, between the normals of the surface and of the rim's patch.
fn continuity(rim: &Rim, patch: &[Triangle]) -> f64 {
    let (sum, perimeter) =
        rim.iter().zip(patch).fold((0.0, f64::MIN_POSITIVE), |(sum, perimeter), (edge, triangle)| {
            let (normal, span) = (area_normal(triangle), length(minus(edge.ends[1], edge.ends[0])));
            (sum + span * dot(edge.normal, normal) / length(normal).max(f64::MIN_POSITIVE), perimeter + span)
        });
    sum / perimeter
}

/// A solid part.
struct Solid {
    triangles: Vec<Triangle>,
    is_unbounded: bool,
    /// Whether the sides close it.
    is_cut_off: bool,
}

/// Closes a part, unless it is a sheet. `is_covered` says whether another solid covers a point of a rim.
fn closed(part: &Part, fill: Fill, room: &Room, is_covered: impl Fn(Point) -> bool) -> Option<Solid> {
    let (patches, near): (Vec<_>, _) = (part.rims.iter().map(patch).collect(), part.triangles.first()?[0]);
    let whole_area = area(&part.triangles) + patches.iter().map(|patch| area(patch)).sum::<f64>();
    let thickness = 6.0 * volume(part.triangles.iter().chain(patches.iter().flatten()), near) / whole_area;
    let (mut added, mut is_cut_off, mut has_outside) = (vec![], false, true);
    for (rim, patch) in part.rims.iter().zip(patches) {
        let (hole, continuity) = (area(&patch), continuity(rim, &patch));
        let is_hole = hole < LARGEST_HOLE * whole_area
            && (continuity > LEAST_CONTINUITY || hole < SMALL_HOLE * thickness.powi(2));
        let is_buried = || continuity > -LEAST_CONTINUITY && rim.iter().all(|edge| is_covered(edge.ends[0]));
        match (!is_hole).then(|| room.close(rim, &mut added)).flatten() {
            Some(is_beyond_one_side) => (is_cut_off, has_outside) = (true, has_outside && is_beyond_one_side),
            None if is_hole || fill == Fill::Solid || is_buried() => added.extend(patch),
            None => return None,
        }
    }
    let (mut triangles, mut fluid) = ([&part.triangles[..], &added].concat(), 0);
    if is_cut_off && !(has_outside && fill == Fill::Solid) {
        let tree = Tree::new(triangles);
        fluid = room.fluid_winding(&tree, has_outside).or((fill == Fill::Solid).then_some(0))?;
        triangles = tree.elements;
        triangles.extend(room.envelope(-fluid));
    }
    if volume(&triangles, near) < 0.0 {
        turn_over(&mut triangles);
    }
    Some(Solid { triangles, is_unbounded: fluid != 0 || !has_outside, is_cut_off })
}

/// Turns over each solid that lies wholly inside an odd number of others, which makes it a cavity.
fn hollow_out(solids: &mut [Solid]) {
    let boxed = |(number, solid): (usize, &Solid)| {
        let [low, high] = bounds_of(solid.triangles.as_flattened().iter().copied());
        GeomWithData::new(Rectangle::from_corners(low, high), number)
    };
    let boxes: Vec<_> = solids.iter().enumerate().map(boxed).collect();
    let (index, trees) = (RTree::bulk_load(boxes.clone()), Vec::from_iter(solids.iter().map(|_| OnceLock::new())));
    let is_cavity = |own: &GeomWithData<Rectangle<Point>, usize>| {
        let (corners, [low, high]) =
            (solids[own.data].triangles.as_flattened(), [own.geom().lower(), own.geom().upper()]);
        let encloses = |outer: &&GeomWithData<Rectangle<Point>, usize>| {
            (0..3).all(|a| outer.geom().lower()[a] < low[a] && outer.geom().upper()[a] > high[a]) && {
                // The tree's parallel work must not run inside the lock, since it may take up another part's.
                if trees[outer.data].get().is_none() {
                    let _ = trees[outer.data].set(Tree::new(solids[outer.data].triangles.clone()));
                }
                let mut tried = corners.iter().step_by(corners.len().div_ceil(MOST_TRIED));
                tried.all(|&corner| trees[outer.data].get().is_some_and(|tree| tree.winding_number(corner) > 0.75))
            }
        };
        !solids[own.data].is_cut_off
            && index.locate_in_envelope_intersecting(AABB::from_point(low)).filter(encloses).count() % 2 == 1
    };
    let cavities: Vec<usize> = boxes.par_iter().filter(|own| is_cavity(own)).map(|own| own.data).collect();
    cavities.into_iter().for_each(|number| turn_over(&mut solids[number].triangles));
}

/// Leaves out the triangles of open parts that lie on a wall, and sorts the rest into parts again.
fn off_the_walls(parts: Vec<Part>, room: &Room) -> Vec<Part> {
    let of_part = |mut part: Part| {
        let count = part.triangles.len();
        if !part.rims.is_empty() {
            part.triangles.retain(|triangle| !room.hides(triangle));
        }
        if part.triangles.len() == count { vec![part] } else { topology::parts(part.triangles) }
    };
    parts.into_par_iter().flat_map_iter(of_part).collect()
}

impl Mesh {
    pub fn new(triangles: Vec<Triangle>, fill: Fill, room: &Room) -> Self {
        let given = bounds_of(triangles.as_flattened().iter().copied());
        let mut parts = off_the_walls(topology::parts(triangles), room);
        let kept = bounds_of(parts.iter().flat_map(|part| part.triangles.as_flattened()).copied());
        let (bounds, has_seams) =
            (if parts.is_empty() { given } else { kept }, parts.iter().any(|part| part.has_seams));
        let mut solids: Vec<Solid> = vec![];
        let mut take_solids = |solids: &mut Vec<Solid>, is_covered: &(dyn Fn(Point) -> bool + Sync)| {
            let found: Vec<_> = parts.par_iter().map(|part| closed(part, fill, room, is_covered)).collect();
            let mut are_sheets = found.iter().map(Option::is_none);
            parts.retain(|_| are_sheets.next() == Some(true));
            solids.extend(found.into_iter().flatten());
            !parts.is_empty()
        };
        if fill != Fill::Sheet && take_solids(&mut solids, &|_| false) && !solids.is_empty() {
            let tree = Tree::new(solids.iter().flat_map(|solid| &solid.triangles).copied().collect());
            let gap = SEAM * length(minus(bounds[1], bounds[0]));
            take_solids(&mut solids, &|point| tree.distance(point, gap) < gap || tree.winding_number(point) > 0.5);
        }
        hollow_out(&mut solids);
        Self {
            bounds,
            has_seams,
            is_unbounded: solids.iter().any(|solid| solid.is_unbounded),
            solids: Tree::new(solids.into_iter().flat_map(|solid| solid.triangles).collect()),
            sheets: Tree::new(parts.into_iter().flat_map(|part| part.triangles).collect()),
        }
    }

    /// What the mesh was taken for.
    pub fn reading(&self) -> &'static str {
        match [&self.solids, &self.sheets].map(|tree| !tree.elements.is_empty()) {
            [true, true] => "solid and sheet",
            [true, false] => "solid",
            [false, true] => "sheet",
            [false, false] => "nothing",
        }
    }

    /// The distance to the nearest triangle, capped at `most`.
    pub fn distance(&self, point: Point, most: f64) -> f64 {
        self.sheets.distance(point, self.solids.distance(point, most))
    }

    pub fn contains(&self, point: Point) -> bool {
        self.solids.winding_number(point).abs() > 0.5
    }
}
