//! The pressure's boundary conditions along each axis, and the eigenvalues of the Laplacian with them.

use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::kernel::End;

/// The boundary conditions of the pressure correction at the two ends of an axis.
pub fn ends(spec: &Spec, axis: usize) -> [End; 2] {
    [0, 1].map(|end| match spec.side(2 * axis + end).kind {
        SideKind::Periodic => End::Periodic,
        kind if kind.is_open() => End::Dirichlet,
        _ => End::Neumann,
    })
}

/// The eigenvalue of minus the second difference, on unit cells, for mode `k` of `n`.
///
/// ```text
/// 4 sin^2(pi half_waves / (2 n))
/// ```
pub fn eigenvalue(ends: [End; 2], k: usize, n: usize) -> f64 {
    let half_waves = match ends {
        [End::Periodic, _] => 2.0 * k as f64,
        [End::Neumann, End::Neumann] => k as f64,
        [End::Dirichlet, End::Dirichlet] => (n - k) as f64,
        _ => k as f64 + 0.5,
    };
    (2.0 * (std::f64::consts::PI * half_waves / (2 * n) as f64).sin()).powi(2)
}
