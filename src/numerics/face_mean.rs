//! The mean of a function over one cell face on a side of the box, by adaptive quadrature.
//!
//! Two Gauss points per axis are exact for a cubic. They are checked against Simpson's rule, which
//! also samples the face's edges. Where the two differ, a smooth function is tried with the five-point Gauss and
//! Lobatto rules. Where those differ too, or the function has a jump, as at the lip of a jet, a dense lattice is used.
//! `wgsl/sides/evaluate.wgsl` samples the same points.

use crate::domain::Domain;
use crate::grid::{Point, other_axes};
use crate::recycled::List;

/// A Fibonacci lattice on a quarter of the face, repeated in its eight rotations and reflections so that no direction
/// is favoured. The copies are offset to interleave, which locates a jump parallel to an axis to 1/1864 of the face.
pub const LATTICE_POINTS: usize = 233;
pub const LATTICE_STRIDE: usize = 144;
const GAUSS: f64 = 0.288_675_134_594_812_9;
/// The offset of the outermost samples: just inside the face, since an expression may be singular on its edge.
const EDGE: f64 = 0.499_95;

/// The five-point Gauss and Lobatto rules on the unit interval centred on zero, as (node, weight).
pub const RULES: [[[f64; 2]; 5]; 2] = [
    [
        [-0.453_089_922_969_332, 0.118_463_442_528_094_54],
        [-0.269_234_655_052_841_55, 0.239_314_335_249_683_23],
        [0.0, 64.0 / 225.0],
        [0.269_234_655_052_841_55, 0.239_314_335_249_683_23],
        [0.453_089_922_969_332, 0.118_463_442_528_094_54],
    ],
    [
        [-EDGE, 0.05],
        [-0.327_326_835_353_988_6, 49.0 / 180.0],
        [0.0, 16.0 / 45.0],
        [0.327_326_835_353_988_6, 49.0 / 180.0],
        [EDGE, 0.05],
    ],
];

/// The settings for averaging one expression over faces.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quadrature {
    /// A rule is accepted if it differs from the rule that checks it by at most this.
    pub tolerance: f64,
    /// Whether the expression is free of jumps and kinks.
    pub is_smooth: bool,
}

/// The mean of a function over the unit square centred on zero. `values` evaluates the function at a list of points.
fn over_square(Quadrature { tolerance, is_smooth }: Quadrature, values: impl Fn(&[[f64; 2]]) -> List<f64>) -> f64 {
    let mirrored = |[a, b]: [f64; 2]| [[a, b], [-a, b], [a, -b], [-a, -b]];
    let low = values(&List::from_iter(
        [[0.0; 2]].into_iter().chain([GAUSS, EDGE].into_iter().flat_map(|at| mirrored([at; 2]))),
    ));
    // Summing differences from the centre's value makes the mean of a constant exact.
    let sum = |values: &[f64]| values.iter().map(|value| value - low[0]).sum::<f64>();
    let gauss = sum(&low[1..5]) / 4.0;
    if (gauss - sum(&low[5..]) / 12.0).abs() <= tolerance {
        return low[0] + gauss;
    }
    let by_rule = |rule: [[f64; 2]; 5]| -> f64 {
        let high = values(&std::array::from_fn::<_, 25, _>(|i| [rule[i % 5][0], rule[i / 5][0]]));
        (0..25).map(|i| rule[i % 5][1] * rule[i / 5][1] * (high[i] - low[0])).sum()
    };
    if let Some([gauss, lobatto]) = is_smooth.then(|| RULES.map(by_rule))
        && (gauss - lobatto).abs() <= tolerance
    {
        return low[0] + gauss;
    }
    let place = |number: usize, offset: f64| (number as f64 + offset) / (2 * LATTICE_POINTS) as f64;
    let quarter = (0..LATTICE_POINTS).map(|i| [place(i, 0.25), place(i * LATTICE_STRIDE % LATTICE_POINTS, 0.75)]);
    let lattice: List<[f64; 2]> = quarter.flat_map(|[a, b]| [[a, b], [b, a]]).flat_map(mirrored).collect();
    low[0] + lattice.chunks(64).map(|points| sum(&values(points))).sum::<f64>() / lattice.len() as f64
}

/// The mean over the face normal to `normal` with this centre and these edges. A face that straddles the end of the
/// side wraps round if that direction is periodic. Otherwise its sample points are clamped to the side.
pub fn face_mean(
    domain: &Domain,
    normal: usize,
    centre: Point,
    edges: Point,
    quadrature: Quadrature,
    values: impl Fn(&[Point]) -> List<f64>,
) -> f64 {
    let size = domain.size();
    over_square(quadrature, |offsets| {
        let mut points: List<Point> = offsets.iter().map(|_| centre).collect();
        for (which, a) in other_axes(normal).into_iter().enumerate().filter(|&(_, a)| a < domain.dim) {
            for (point, offset) in points.iter_mut().zip(offsets) {
                let along = centre[a] - domain.origin[a] + offset[which] * edges[a];
                let wraps = domain.periodic[a] && !(0.0..size[a]).contains(&along);
                point[a] = domain.origin[a] + if wraps { along.rem_euclid(size[a]) } else { along.clamp(0.0, size[a]) };
            }
        }
        values(&points)
    })
}

#[cfg(test)]
mod tests {
    use super::Quadrature;

    fn over_square(quadrature: Quadrature, value: impl Fn([f64; 2]) -> f64) -> f64 {
        super::over_square(quadrature, |points| points.iter().copied().map(&value).collect())
    }

    #[test]
    fn cubics_are_exact_and_edges_and_discs_are_close() {
        let rough = |tolerance: f64| Quadrature { tolerance, is_smooth: false };
        assert!((over_square(rough(1e-3), |[a, b]| 1.0 + a.powi(3) + 12.0 * b * b + a * b) - 2.0).abs() < 1e-14);
        let mut random = fastrand::Rng::with_seed(4);
        for _ in 0..200 {
            let (edge, radius) = (random.f64() - 0.5, 0.1 + 0.4 * random.f64());
            assert!((over_square(rough(1e-5), |[_, b]| f64::from(b > edge)) - (0.5 - edge)).abs() <= 1.0 / 1864.0);
            let disc = over_square(rough(1e-5), |[a, b]| f64::from(a.hypot(b) < radius));
            assert!((disc - std::f64::consts::PI * radius * radius).abs() < 0.02);
        }
    }

    #[test]
    fn a_wave_of_four_cells_needs_no_lattice() {
        let samples = std::cell::Cell::new(0);
        let mean = over_square(Quadrature { tolerance: 1e-5, is_smooth: true }, |[a, b]| {
            samples.set(samples.get() + 1);
            (1.5 * a + 0.5 * b + 0.3).cos()
        });
        assert!(
            (mean - 0.3_f64.cos() * 0.75_f64.sin() / 0.75 * 0.25_f64.sin() / 0.25).abs() < 1e-9 && samples.get() < 60
        );
    }
}
