//! Splits a soup of triangles into connected parts, orients each, and finds its free edges.

use super::tree::area_normal;
use crate::geometry::formats::Triangle;
use crate::grid::Point;
use crate::vector::{bounds_of, dot, length, minus, plus};
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};
use std::collections::BTreeMap;

/// Corners are welded if they round to the same point on a grid whose step is this fraction of the mesh's size.
const WELD: f64 = 1e-6;
/// Two edges that run side by side within this fraction of the mesh's size are a seam, as between the patches of a CAD surface.
pub const SEAM: f64 = 1e-3;

/// A free edge, directed as in its triangle, with that triangle's unit normal.
#[derive(Clone, Copy)]
pub struct FreeEdge {
    pub ends: [Point; 2],
    pub normal: Point,
}

/// A closed loop of free edges.
pub type Rim = Vec<FreeEdge>;

#[derive(Default)]
pub struct Part {
    /// Neighbours agree on which side is outside.
    pub triangles: Vec<Triangle>,
    pub rims: Vec<Rim>,
    /// Whether it has seams, through which a line may slip.
    pub has_seams: bool,
}

/// Disjoint sets in which each member agrees with its set's root, or is flipped against it.
struct Sets(Vec<(u32, bool)>);

impl Sets {
    fn new(count: usize) -> Self {
        Self((0..count as u32).map(|member| (member, false)).collect())
    }

    fn root(&mut self, mut member: u32) -> (u32, bool) {
        let mut is_flipped = false;
        while self.0[member as usize].0 != member {
            let (parent, own) = self.0[member as usize];
            let (next, theirs) = self.0[parent as usize];
            self.0[member as usize] = (next, own != theirs);
            (member, is_flipped) = (next, is_flipped != (own != theirs));
        }
        (member, is_flipped)
    }

    fn join(&mut self, one: u32, other: u32, disagree: bool) {
        let (one, other) = (self.root(one), self.root(other));
        if one.0 != other.0 {
            self.0[one.0.max(other.0) as usize] = (one.0.min(other.0), (one.1 != other.1) != disagree);
        }
    }
}

/// One triangle's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    /// The numbers of its vertices, the lower first.
    vertices: [u32; 2],
    triangle: u32,
    edge: u8,
    rises: bool,
}

impl Use {
    fn ends(&self, triangles: &[Triangle]) -> [Point; 2] {
        [0, 1].map(|end| triangles[self.triangle as usize][(usize::from(self.edge) + end) % 3])
    }
}

/// The edges of all triangles that have three distinct corners, sorted so that those which coincide lie together.
fn edges(triangles: &[Triangle], low: Point, step: f64) -> Vec<Use> {
    // The irregular offset keeps round coordinates away from the rounding thresholds.
    let key = |corner| minus(corner, low).iter().fold(0_u64, |key, along| key << 21 | (along / step + 0.382) as u64);
    let mut corners: Vec<(u64, u32)> =
        triangles.as_flattened().iter().zip(0..).map(|(&corner, place)| (key(corner), place)).collect();
    corners.par_sort_unstable();
    let mut numbers = vec![[0; 3]; triangles.len()];
    for (same, number) in corners.chunk_by(|a, b| a.0 == b.0).zip(0..) {
        same.iter().for_each(|&(_, place)| numbers.as_flattened_mut()[place as usize] = number);
    }
    let proper = numbers.iter().zip(0_u32..).filter(|([a, b, c], _)| a != b && b != c && c != a);
    let of_triangle = |(corners, triangle): (&[u32; 3], u32)| {
        [0, 1, 2].map(|edge| {
            let (from, to) = (corners[usize::from(edge)], corners[usize::from(edge + 1) % 3]);
            Use { vertices: [from.min(to), from.max(to)], triangle, edge, rises: from < to }
        })
    };
    let mut edges: Vec<Use> = proper.flat_map(of_triangle).collect();
    edges.par_sort_unstable();
    edges
}

/// For each loose edge, another that runs beside it within `gap`, and whether the two run the same way.
fn seams(loose: &[Use], triangles: &[Triangle], gap: f64) -> Vec<Option<(Use, bool)>> {
    let line = |&edge: &Use| GeomWithData::new(Line::new(edge.ends(triangles)[0], edge.ends(triangles)[1]), edge);
    let tree = RTree::bulk_load(loose.iter().map(line).collect());
    let partner = |own: &Use| {
        let [from, to] = own.ends(triangles);
        let (along, middle) = (minus(to, from), plus(from, 0.5, minus(to, from)));
        let near = tree.nearest_neighbor_iter_with_distance_2(middle).take_while(|found| found.1 < gap * gap);
        near.take(8).filter(|(other, _)| other.data.triangle != own.triangle).find_map(|(other, _)| {
            let theirs = minus(other.geom().to, other.geom().from);
            let cosine = dot(along, theirs) / (length(along) * length(theirs));
            let fraction = dot(minus(middle, other.geom().from), theirs) / dot(theirs, theirs);
            (cosine.abs() > 0.9 && (-1e-3..1.001).contains(&fraction)).then_some((other.data, cosine > 0.0))
        })
    };
    loose.par_iter().map(partner).collect()
}

/// Sorts a part's free edges, each with the numbers of its ends, into loops. A chain that a seam ends is bridged to the nearest start.
fn rims(mut edges: Vec<(FreeEdge, [u32; 2])>) -> Vec<Rim> {
    let mut vertices: BTreeMap<u32, (Point, i32)> = BTreeMap::new();
    for ((edge, numbers), end) in edges.iter().flat_map(|edge| [(edge, 0), (edge, 1)]) {
        vertices.entry(numbers[end]).or_insert((edge.ends[end], 0)).1 += 2 * end as i32 - 1;
    }
    let loose = |sign: i32| {
        vertices.iter().flat_map(move |(&number, &(point, count))| (0..sign * count).map(move |_| (point, number)))
    };
    let mut starts = RTree::bulk_load(loose(-1).map(|(point, number)| GeomWithData::new(point, number)).collect());
    edges.extend(loose(1).filter_map(|(point, number)| {
        let start = starts.pop_nearest_neighbor(point)?;
        Some((FreeEdge { ends: [point, *start.geom()], normal: [0.0; 3] }, [number, start.data]))
    }));
    let numbers: Vec<u32> = vertices.into_keys().collect();
    let (place, mut loops) =
        (|number: u32| numbers.partition_point(|&own| own < number) as u32, Sets::new(numbers.len()));
    edges.iter().for_each(|(_, ends)| loops.join(place(ends[0]), place(ends[1]), false));
    let mut rims: BTreeMap<u32, Rim> = BTreeMap::new();
    edges.into_iter().for_each(|(edge, ends)| rims.entry(loops.root(place(ends[0])).0).or_default().push(edge));
    rims.into_values().collect()
}

/// A patch is joined by edges and seams of two triangles each, and gets the orientation that most of its area had. Patches that
/// share an edge of four or more triangles, as solids that touch do, make one part.
pub fn parts(mut triangles: Vec<Triangle>) -> Vec<Part> {
    let [low, high] = bounds_of(triangles.as_flattened().iter().copied());
    let size = length(minus(high, low));
    let (edges, mut patches) = (edges(&triangles, low, WELD * size), Sets::new(triangles.len()));
    let shared = || edges.chunk_by(|a, b| a.vertices == b.vertices);
    for pair in shared().filter(|uses| uses.len() == 2) {
        patches.join(pair[0].triangle, pair[1].triangle, pair[0].rises == pair[1].rises);
    }
    let loose: Vec<Use> = shared().filter(|uses| uses.len() == 1).map(|uses| uses[0]).collect();
    let (mut free, mut seamed) = (vec![], vec![]);
    for (&own, seam) in loose.iter().zip(seams(&loose, &triangles, SEAM * size)) {
        seam.inspect(|&(other, disagree)| patches.join(own.triangle, other.triangle, disagree));
        if seam.is_some() { seamed.push(own.triangle) } else { free.push(own) }
    }
    let patch_of: Vec<(u32, bool)> = (0..triangles.len() as u32).map(|triangle| patches.root(triangle)).collect();
    let (patch, mut parts) = (|edge: &Use| patch_of[edge.triangle as usize].0, patches);
    for uses in shared().filter(|uses| uses.len() > 2) {
        if uses.len() % 2 == 0 {
            uses.iter().for_each(|other| parts.join(uses[0].triangle, other.triangle, false));
        } else {
            // A sheet ends on another surface, which goes on past it.
            free.extend(uses.iter().filter(|own| uses.iter().filter(|other| patch(other) == patch(own)).count() != 2));
        }
    }
    let mut agreeing = vec![0.0; triangles.len()];
    for (triangle, &(patch, is_flipped)) in triangles.iter().zip(&patch_of) {
        agreeing[patch as usize] += length(area_normal(triangle)) * if is_flipped { -1.0 } else { 1.0 };
    }
    let turns = |triangle: usize| patch_of[triangle].1 == (agreeing[patch_of[triangle].0 as usize] >= 0.0);
    let mut found: BTreeMap<u32, (Part, Vec<_>)> = BTreeMap::new();
    for edge in free {
        let (turns, normal) = (turns(edge.triangle as usize), area_normal(&triangles[edge.triangle as usize]));
        let scale = if turns { -1.0 } else { 1.0 } / length(normal).max(f64::MIN_POSITIVE);
        let (mut ends, mut numbers) = (edge.ends(&triangles), edge.vertices);
        ends.rotate_left(turns.into());
        numbers.rotate_left((turns == edge.rises).into());
        let edge_of_part = (FreeEdge { ends, normal: normal.map(|part| part * scale) }, numbers);
        found.entry(parts.root(edge.triangle).0).or_default().1.push(edge_of_part);
    }
    seamed.into_iter().for_each(|triangle| found.entry(parts.root(triangle).0).or_default().0.has_seams = true);
    let mut is_proper = vec![false; triangles.len()];
    edges.iter().for_each(|edge| is_proper[edge.triangle as usize] = true);
    for (number, triangle) in triangles.iter_mut().enumerate().filter(|(number, _)| is_proper[*number]) {
        if turns(number) {
            triangle.swap(1, 2);
        }
        found.entry(parts.root(number as u32).0).or_default().0.triangles.push(*triangle);
    }
    found.into_values().map(|(part, free)| Part { rims: rims(free), ..part }).collect()
}
