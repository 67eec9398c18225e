//! Richardson extrapolation and the grid convergence index (Roache 1994; Celik et al. 2008).

const FORMAL_ORDER: f64 = 2.0;
const SAFETY_FACTOR: f64 = 1.25;
/// Outside these observed orders the leading error term does not dominate yet.
const CREDIBLE_ORDERS: std::ops::RangeInclusive<f64> = 1.0..=3.0;
/// Below this relative size, the differences between grids may come only from how a surface happens to cut the cells.
const SETTLED: f64 = 1e-3;

#[derive(Debug, Clone, serde::Serialize)]
pub struct Estimate {
    pub order: Option<f64>,
    pub extrapolated: Option<f64>,
    /// A bound on the error of the finest grid's value, and so of the extrapolated one.
    pub error_bar: Option<f64>,
    /// Why there is no extrapolation, if there is none.
    pub note: Option<&'static str>,
}

/// Extrapolates from (spacing, value) on three grids, coarse to fine. Differences below `noise` count as rounding error.
pub fn estimate([(h3, f3), (h2, f2), (h1, f1)]: [(f64, f64); 3], noise: f64) -> Estimate {
    let (fine, coarse) = (f2 - f1, f3 - f2);
    let is_settled = fine.abs().max(coarse.abs()) < SETTLED * f1.abs();
    let without = |order, error_bar: Option<f64>, note| {
        let note = if is_settled && error_bar.is_none() {
            "within 0.1% from grid to grid, with no order to extrapolate by"
        } else {
            note
        };
        Estimate { order, extrapolated: None, error_bar, note: Some(note) }
    };
    if fine.abs().max(coarse.abs()) <= noise {
        return without(None, Some(noise), "the same on all grids, to rounding");
    }
    if fine * coarse <= 0.0 {
        return without(None, None, "the values oscillate: the grids are too coarse to extrapolate");
    }
    let ratio_at = |order: f64| (h3.powf(order) - h2.powf(order)) / (h2.powf(order) - h1.powf(order));
    let (mut low, mut high) = (1e-3, 12.0);
    if coarse / fine < ratio_at(low) {
        return without(None, None, "the differences do not shrink: the grids are too coarse to extrapolate");
    }
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *if ratio_at(middle) < coarse / fine { &mut low } else { &mut high } = middle;
    }
    if !CREDIBLE_ORDERS.contains(&low) {
        return without(Some(low), None, "the order is far from 2: the grids are too coarse to extrapolate");
    }
    let error = |order: f64| fine / ((h2 / h1).powf(order) - 1.0);
    // An observed order above the formal one is luck, and must not narrow the error bar.
    let error_bar = SAFETY_FACTOR * error(low.min(FORMAL_ORDER)).abs();
    Estimate { order: Some(low), extrapolated: Some(f1 - error(low)), error_bar: Some(error_bar), note: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_is_recovered_on_uneven_grids() {
        let found = estimate([0.1, 0.07, 0.03].map(|h: f64| (h, 5.0 - 3.0 * h.powf(1.7))), 0.0);
        assert!((found.order.unwrap() - 1.7).abs() < 1e-9);
        assert!((found.extrapolated.unwrap() - 5.0).abs() < 1e-9);
        assert!(found.error_bar.unwrap() > 3.0 * 0.03_f64.powf(1.7));
    }

    #[test]
    fn coarse_grids_are_not_extrapolated() {
        for [a, b, c] in [[1.0, 1.2, 1.1], [1.0, 1.1, 1.3], [1.0, 1.1, 1.18]] {
            let found = estimate([(4.0, a), (2.0, b), (1.0, c)], 1e-9);
            assert!(found.extrapolated.is_none() && found.note.unwrap().contains("too coarse"));
        }
    }
}
