//! Inverts the small symmetric matrices of set-up: the coarsest level, and least-squares fits.

/// The inverse of a symmetric positive semi-definite matrix, by Gauss-Jordan elimination.
///
/// An unknown whose pivot vanishes is held at zero. That fixes the free level of each sealed region
/// of fluid, and leaves out cells that hold none.
pub fn pseudo_inverse(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let diagonal: Vec<f64> = (0..matrix.len()).map(|i| matrix[i][i]).collect();
    for k in 0..matrix.len() {
        let mut pivot_row = matrix[k].clone();
        let scale = if pivot_row[k] > 1e-9 * diagonal[k] { 1.0 / pivot_row[k] } else { 0.0 };
        pivot_row[k] = 1.0;
        pivot_row.iter_mut().for_each(|entry| *entry *= scale);
        for row in &mut matrix {
            let factor = std::mem::take(&mut row[k]);
            if factor != 0.0 {
                row.iter_mut().zip(&pivot_row).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
        }
        matrix[k] = pivot_row;
    }
    matrix
}
