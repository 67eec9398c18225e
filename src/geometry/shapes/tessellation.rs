//! The surface of any shape as triangles.

use super::closure::brick;
use super::form::{Kind, edges_round};
use super::lattice::{Lattice, Nodes};
use super::outline::Edge;
use super::shape::Shape;
use super::tree::centroid;
use crate::geometry::formats::Triangle;
use crate::grid::{Point, indices, other_axes, par_indices, shifted};
use crate::numerics::contour;
use crate::vector::{Bounds, bounds_of, corners, length, plus};
use rayon::prelude::*;
use std::f64::consts::TAU;

/// The fewest edges round a ball.
const FEWEST_EDGES: f64 = 96.0;

fn turned_over([a, b, c]: Triangle) -> Triangle {
    [a, c, b]
}

fn both_sides(triangles: impl IntoIterator<Item = Triangle>) -> Vec<Triangle> {
    triangles.into_iter().flat_map(|triangle| [triangle, turned_over(triangle)]).collect()
}

/// The walls that rise from some edges, over a range of z.
fn walls(edges: impl IntoIterator<Item = Edge>, [low, high]: [f64; 2]) -> impl Iterator<Item = Triangle> {
    edges.into_iter().flat_map(move |[[x0, y0], [x1, y1]]| {
        [[[x0, y0, low], [x1, y1, low], [x1, y1, high]], [[x0, y0, low], [x1, y1, high], [x0, y0, high]]]
    })
}

/// A cube's sides, each divided `count` times along its edges, and blown up to the unit sphere.
fn sphere(count: usize) -> impl Iterator<Item = Triangle> {
    indices([count, count, 6]).flat_map(move |[i, j, side]| {
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(u, v)| {
            let tangent = |at: isize| (TAU / 4.0 * (at as f64 / count as f64 - 0.5)).tan();
            let mut corner = [1.0, tangent(i + u), tangent(j + v)].map(|part| part * [1.0, -1.0][side as usize % 2]);
            corner.rotate_right(side as usize / 2);
            corner.map(|part| part / length(corner))
        });
        [[a, b, c], [a, c, d]]
    })
}

/// Surface nets (Gibson 1998): each cube that the surface passes has one vertex, and each edge that it crosses one quadrilateral.
fn net(lattice: &Lattice) -> Vec<Triangle> {
    let Nodes { origin, spacing, counts } = lattice.nodes;
    let value = |[x, y, z]: [isize; 3]| {
        f64::from(lattice.values[x as usize + counts[0] * (y as usize + counts[1] * z as usize)])
    };
    let crossing = move |node: [isize; 3], axis: usize| {
        let (own, next, mut place) = (value(node), value(shifted(node, axis, 1)), node.map(|at| at as f64));
        place[axis] += own / (own - next);
        ((own < 0.0) != (next < 0.0)).then(|| plus(origin, spacing, place))
    };
    let around = |node: [isize; 3], axis: usize, by: isize| {
        let [a, b] = other_axes(axis);
        [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(u, v)| shifted(shifted(node, a, u * by), b, v * by))
    };
    let vertex = move |cube: [isize; 3]| {
        let edges = (0..3).flat_map(|axis| around(cube, axis, 1).map(|node| crossing(node, axis)));
        centroid(&edges.flatten().collect::<Vec<_>>())
    };
    let of_node = |node: [isize; 3]| {
        let crossed = (0..3).filter(move |&axis| crossing(node, axis).is_some());
        crossed.flat_map(move |axis| {
            let [a, b, c, d] = around(node, axis, -1).map(vertex);
            [[a, b, c], [a, c, d]]
        })
    };
    par_indices(counts.map(|count| count - 2)).flat_map_iter(|node| of_node(node.map(|at| at + 1))).collect()
}

fn contour_of(lattice: &Lattice) -> Vec<Edge> {
    let (Nodes { origin, spacing, counts }, mut edges) = (lattice.nodes, vec![]);
    contour::trace(
        [counts[0], counts[1]],
        |x, y| lattice.values[x + counts[0] * y],
        &[0.0],
        |ends| edges.push(ends.map(|end| [0, 1].map(|a| origin[a] + spacing * f64::from(end[a])))),
    );
    edges
}

impl Shape {
    /// Whether [`Self::triangles`] are the surface itself, and not only near it.
    pub fn is_faceted(&self) -> bool {
        !self.is_inverted
            && matches!(self.form.kind, Kind::Box { .. } | Kind::Edges(_) | Kind::Section(..) | Kind::Mesh(_))
    }

    /// The surface, at least where it lies `within` a box. There is a triangle for each side that may be wet, whose normal points to it.
    pub fn triangles(&self, within: Bounds) -> Vec<Triangle> {
        let [low, high] = bounds_of(corners(within).map(|corner| self.own(corner)));
        let (span, scale) = ([low[2], high[2]], self.placement.map_or(1.0, |placement| placement.scale));
        let in_plane =
            |tree: &super::tree::Tree<2>| Vec::from_iter(tree.elements.iter().map(|ends| ends.map(|[x, y, _]| [x, y])));
        let own = match (&self.form.kind, &self.lattice) {
            (&Kind::Ball { center, radius, axes }, _) => {
                let count = (2.0 * TAU * radius * scale / self.cell()).clamp(FEWEST_EDGES, 4096.0) as usize;
                let on_circle = |turn: f64| [center[0] + radius * turn.cos(), center[1] + radius * turn.sin()];
                let circle = (0..count).map(|corner| on_circle(TAU * corner as f64 / count as f64));
                match axes {
                    2 => both_sides(walls(edges_round(&circle.collect::<Vec<_>>()), span)),
                    _ => both_sides(
                        sphere(count / 4).map(|triangle| triangle.map(|corner| plus(center, radius, corner))),
                    ),
                }
            }
            (&Kind::Box { min: [x0, y0, _], max: [x1, y1, _], axes: 2 }, _) => {
                both_sides(walls(edges_round(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]]), span))
            }
            (&Kind::Box { min, max, .. }, _) => both_sides(brick([min, max])),
            (Kind::Edges(outline) | Kind::Section(outline, _), _) => {
                both_sides(walls([in_plane(&outline.loops), in_plane(&outline.sheets)].concat(), span))
            }
            (Kind::Mesh(mesh), _) => {
                let solids =
                    mesh.solids.elements.iter().map(|&own| if self.is_inverted { turned_over(own) } else { own });
                solids.chain(both_sides(mesh.sheets.elements.iter().copied())).collect()
            }
            (_, Some(lattice)) if lattice.nodes.counts[2] > 1 => both_sides(net(lattice)),
            (_, lattice) => both_sides(walls(lattice.iter().flat_map(contour_of), span)),
        };
        let placed = |corner: Point| self.placement.map_or(corner, |placement| placement.placed(corner));
        own.into_iter().map(|triangle| triangle.map(placed)).collect()
    }

    /// How many of a mesh's triangles coincide at a point of its surface and face the same way, as where two parts are flush.
    pub fn layers_at(&self, point: Point, offset: Point) -> usize {
        let Kind::Mesh(mesh) = &self.form.kind else { return 1 };
        let mut count = 0;
        mesh.solids.each_hit(plus(point, 1.0, offset), plus(point, -1.0, offset), &mut |hit| {
            count += usize::from(!hit.is_marginal && crate::vector::dot(hit.normal, offset) > 0.0);
        });
        count.max(1)
    }
}
