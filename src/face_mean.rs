//! The mean of a function over one face of a side.
//!
//! Two Gauss points per axis are exact for a cubic. They are checked against Simpson's rule, which
//! also sees the face's edges. Where the two differ, as at the lip of a jet, a dense lattice decides.
//! `wgsl/evaluate.wgsl` samples the same points.

use crate::domain::Domain;
use crate::grid::{Point, other_axes};

/// A Fibonacci lattice on a quarter of the face, taken in its eight turned and mirrored forms so that no
/// direction is favoured. Its offsets interleave them, which places an edge along an axis to 1/1864 of the face.
pub const LATTICE_POINTS: usize = 233;
pub const LATTICE_STRIDE: usize = 144;
const GAUSS: f64 = 0.288_675_134_594_812_9;
/// Just inside the face, since an expression may be singular on its edge.
const EDGE: f64 = 0.499_95;

/// The mean of `value` over the unit square about zero. `tolerance` is the least difference between
/// the two rules that calls for the lattice.
fn over_square(tolerance: f64, value: impl Fn([f64; 2]) -> f64) -> f64 {
    let centre = value([0.0; 2]);
    let around =
        |[a, b]: [f64; 2]| [[a, b], [-a, b], [a, -b], [-a, -b]].map(|at| value(at) - centre).iter().sum::<f64>();
    let gauss = around([GAUSS; 2]) / 4.0;
    if (gauss - around([EDGE; 2]) / 12.0).abs() <= tolerance {
        return centre + gauss;
    }
    let place = |number: usize, offset: f64| (number as f64 + offset) / (2 * LATTICE_POINTS) as f64;
    let points = (0..LATTICE_POINTS).map(|i| [place(i, 0.25), place(i * LATTICE_STRIDE % LATTICE_POINTS, 0.75)]);
    centre + points.map(|[a, b]| around([a, b]) + around([b, a])).sum::<f64>() / (8 * LATTICE_POINTS) as f64
}

/// The mean over the face normal to `normal` with this centre and these edges. A face that straddles the end of the
/// side continues through a periodic seam, and is otherwise cut off there.
pub fn face_mean(
    domain: &Domain,
    normal: usize,
    centre: Point,
    edges: Point,
    tolerance: f64,
    value: impl Fn(Point) -> f64,
) -> f64 {
    let size = domain.size();
    over_square(tolerance, |offsets| {
        let mut point = centre;
        for (a, offset) in other_axes(normal).into_iter().zip(offsets).filter(|&(a, _)| a < domain.dim) {
            let along = centre[a] - domain.origin[a] + offset * edges[a];
            point[a] = domain.origin[a]
                + if domain.periodic[a] { along.rem_euclid(size[a]) } else { along.clamp(0.0, size[a]) };
        }
        value(point)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cubics_are_exact_and_edges_and_discs_are_close() {
        assert!((over_square(1e-3, |[a, b]| 1.0 + a.powi(3) + 12.0 * b * b + a * b) - 2.0).abs() < 1e-14);
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..200 {
            let (edge, radius) = (random.f64() - 0.5, 0.1 + 0.4 * random.f64());
            assert!((over_square(1e-5, |[_, b]| f64::from(b > edge)) - (0.5 - edge)).abs() <= 1.0 / 1864.0);
            let disc = over_square(1e-5, |[a, b]| f64::from(a.hypot(b) < radius));
            assert!((disc - std::f64::consts::PI * radius * radius).abs() < 0.02);
        }
    }
}
