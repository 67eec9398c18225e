//! Analysis of fields and time histories, on the host.

pub mod channel;
pub mod extrapolation;
pub mod resolution;
pub mod shedding;
pub mod vortices;

/// The position and value of the extremum of the parabola through three points.
pub fn vertex([(x0, y0), (x1, y1), (x2, y2)]: [(f64, f64); 3]) -> (f64, f64) {
    let (left, right) = ((y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1));
    let curvature = (right - left) / (x2 - x0);
    let slope = left + curvature * (x1 - x0);
    if curvature == 0.0 { (x1, y1) } else { (x1 - slope / (2.0 * curvature), y1 - slope * slope / (4.0 * curvature)) }
}

/// The maximum of a sampled curve, refined by a parabola through the highest sample and its neighbours.
pub fn peak(samples: &[(f64, f64)]) -> (f64, f64) {
    let highest = (0..samples.len()).max_by(|&a, &b| samples[a].1.total_cmp(&samples[b].1)).unwrap_or(0);
    match samples.get(highest.wrapping_sub(1)..highest + 2) {
        Some(&[before, top, after]) => vertex([before, top, after]),
        _ => samples.get(highest).copied().unwrap_or((f64::NAN, f64::NAN)),
    }
}

/// Where a sampled curve passes `level` on its way up.
pub fn rising_crossings(samples: &[(f64, f64)], level: f64) -> Vec<f64> {
    let rising = samples.windows(2).filter(|pair| pair[0].1 < level && pair[1].1 >= level);
    rising.map(|pair| pair[0].0 + (level - pair[0].1) / (pair[1].1 - pair[0].1) * (pair[1].0 - pair[0].0)).collect()
}
