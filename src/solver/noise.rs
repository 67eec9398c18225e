//! A smooth random velocity: the curl of a potential that is a cubic spline through random values.
//!
//! It is free of divergence on the grid, and vanishes on every side that is not periodic. It depends on
//! the seed and on the shape of the box, and on the grid only where that is too coarse to carry it.

use crate::domain::Domain;
use crate::error::Result;
use crate::grid::Location::Face;
use crate::grid::indices;
use crate::numerics::random::Random;
use crate::ranks::Ranks;

/// The spline has this many intervals across the box, and at least this many cells in each.
const INTERVALS: f64 = 4.0;
const LEAST_CELLS: usize = 4;

/// For each entry along an axis: the knots that reach it, with their weights.
type Basis = Vec<Vec<(usize, f64)>>;

struct Axis {
    knots: usize,
    at_faces: Basis,
    at_centres: Basis,
    /// The difference of `at_faces` across each cell, over its width.
    slopes: Basis,
}

impl Axis {
    fn new(domain: &Domain, axis: usize, interval: f64) -> Self {
        if axis >= domain.dim {
            return Self {
                knots: 1,
                at_faces: vec![vec![(0, 1.0)]; 2],
                at_centres: vec![vec![(0, 1.0)]],
                slopes: vec![vec![]],
            };
        }
        let (cells, is_periodic) = (domain.cells[axis], domain.periodic[axis]);
        let intervals = ((domain.size()[axis] / interval).round() as usize)
            .min((domain.size()[axis] / domain.widest(axis)).round() as usize / LEAST_CELLS)
            .max(2);
        let knots = if is_periodic { intervals } else { intervals + 3 };
        let basis = |in_cells: f64| {
            let along = domain.relative_distance(axis, in_cells) / cells as f64 * intervals as f64;
            let from_end = if is_periodic { 1.0 } else { along.min(intervals as f64 - along).min(1.0) };
            let (envelope, s) = (from_end * from_end * (3.0 - 2.0 * from_end), along.fract());
            let outer = |s: f64| s.powi(3) / 6.0;
            let inner = |s: f64| 2.0 / 3.0 - s * s + s.powi(3) / 2.0;
            let weights = [outer(1.0 - s), inner(s), inner(1.0 - s), outer(s)];
            (0..4).map(|i| ((along as usize + i) % knots, envelope * weights[i])).collect::<Vec<_>>()
        };
        let at_faces: Basis = (0..=cells).map(|face| basis(face as f64)).collect();
        let slope = |(pair, cell): (&[Vec<(usize, f64)>], isize)| {
            let ends = [(&pair[0], -1.0), (&pair[1], 1.0)].into_iter();
            ends.flat_map(|(terms, sign)| {
                terms.iter().map(move |&(knot, weight)| (knot, sign * weight / domain.width(axis, cell)))
            })
            .collect()
        };
        Self {
            knots,
            slopes: at_faces.windows(2).zip(0..).map(slope).collect(),
            at_centres: (0..cells).map(|cell| basis(cell as f64 + 0.5)).collect(),
            at_faces,
        }
    }
}

/// Yields each velocity component on the block, laid out as a snapshot. The mean of `|u|^2` is `amplitude^2`.
pub fn velocity(domain: &Domain, ranks: &Ranks, amplitude: f64, seed: u64) -> Result<impl Iterator<Item = Vec<f64>>> {
    let block = ranks.block(domain);
    // Scale the eddies by the second longest side, so that a thin span does not make them tiny.
    let mut sides = domain.size()[..domain.dim].to_vec();
    sides.sort_by(f64::total_cmp);
    let axes: [Axis; 3] = std::array::from_fn(|axis| Axis::new(domain, axis, sides[domain.dim - 2] / INTERVALS));
    let (mut random, knots) = (Random::new(seed), axes.iter().map(|axis| axis.knots).product());
    let potential: [Vec<f64>; 3] = std::array::from_fn(|_| (0..knots).map(|_| random.between(-1.0, 1.0)).collect());

    // u_a = d psi_c / d b - d psi_b / d c, for a, b and c in cyclic order. 2D has only psi_z.
    let component = move |a: usize| {
        let [nx, ny, nz] = block.extent(Face(a));
        let mut values = vec![0.0; nx * ny * nz];
        for (along, own, sign) in [((a + 1) % 3, (a + 2) % 3, 1.0), ((a + 2) % 3, (a + 1) % 3, -1.0)] {
            let [xs, ys, zs] = std::array::from_fn(|i| match i {
                _ if i == a => &axes[i].at_faces[block.offset(i)..],
                _ if i == along => &axes[i].slopes[block.offset(i)..],
                _ => &axes[i].at_centres[block.offset(i)..],
            });
            for (row, [_, y, z]) in values.chunks_mut(nx).zip(indices([1, ny, nz])) {
                let mut line = vec![0.0; axes[0].knots];
                for (&(j, up), &(k, deep)) in
                    ys[y as usize].iter().flat_map(|y| zs[z as usize].iter().map(move |z| (y, z)))
                {
                    let knots = &potential[own][(j + axes[1].knots * k) * axes[0].knots..];
                    line.iter_mut().zip(knots).for_each(|(sum, value)| *sum += sign * up * deep * value);
                }
                row.iter_mut().zip(xs).for_each(|(value, terms)| {
                    *value += terms.iter().map(|&(i, weight)| weight * line[i]).sum::<f64>()
                });
            }
        }
        values
    };
    // The components are made twice, so that only one is held at a time.
    let squares = |a: usize| {
        let own_faces = component(a).into_iter().zip(indices(block.extent(Face(a)))).filter(|(_, face)| face[a] > 0);
        own_faces
            .map(|(value, face)| value * value * domain.relative_volume(Face(a), block.in_whole(face)))
            .sum::<f64>()
    };
    let scale =
        amplitude / (ranks.sum(vec![(0..domain.dim).map(squares).sum()])?[0] / domain.cell_count() as f64).sqrt();
    Ok((0..domain.dim).map(move |a| component(a).into_iter().map(|value| value * scale).collect()))
}
