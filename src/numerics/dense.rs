//! Inverts the small symmetric matrices needed during set-up: the coarsest multigrid level, and least-squares fits.

/// The inverse of a symmetric positive semi-definite matrix, by Gauss-Jordan elimination.
///
/// An unknown whose pivot vanishes is held at zero. That fixes the arbitrary constant in each sealed region
/// of fluid, and leaves out cells without fluid.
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

/// The inverse of a Laplacian, `P A^+ P^T`, where `P` takes the weighted mean out of each sealed region.
///
/// Rounding leaves a net source in such a region. Holding one unknown at zero would concentrate that source in one
/// cell, where it can exceed the tolerance, and conjugate gradients would then diverge along the null space.
pub fn mean_free_inverse(laplacian: Vec<Vec<f64>>, weights: &[f64]) -> Vec<Vec<f64>> {
    let mut inverse = pseudo_inverse(laplacian.clone());
    let held: Vec<usize> = (0..inverse.len()).filter(|&k| inverse[k][k] == 0.0).collect();
    for seed in held {
        let region = connected(&laplacian, seed);
        let total: f64 = region.iter().map(|&k| weights[k]).sum();
        let mean = |value: &dyn Fn(usize) -> f64| region.iter().map(|&k| weights[k] * value(k)).sum::<f64>() / total;
        for &row in &region {
            let level = mean(&|column| inverse[row][column]);
            region.iter().for_each(|&column| inverse[row][column] -= level);
        }
        for &column in &region {
            let level = mean(&|row| inverse[row][column]);
            region.iter().for_each(|&row| inverse[row][column] -= level);
        }
    }
    inverse
}

/// The unknowns that are coupled to `seed`, however indirectly.
fn connected(matrix: &[Vec<f64>], seed: usize) -> Vec<usize> {
    let (mut region, mut is_seen, mut next) = (vec![seed], vec![false; matrix.len()], 0);
    is_seen[seed] = true;
    while let Some(&row) = region.get(next) {
        region
            .extend((0..matrix.len()).filter(|&k| matrix[row][k] != 0.0 && !std::mem::replace(&mut is_seen[k], true)));
        next += 1;
    }
    region
}
