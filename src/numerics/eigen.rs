//! The eigenvalues and eigenvectors of a symmetric matrix: Householder's reduction, then QL with implicit shifts
//! (Golub and Van Loan, Matrix Computations, 8.3).

use rayon::prelude::*;

/// Reduces `matrix` to tridiagonal form by Householder reflections, and applies them to the rows of `vectors`.
fn tridiagonalise(matrix: &mut [Vec<f64>], vectors: &mut [Vec<f64>]) {
    let (n, dot) = (matrix.len(), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
    for k in 0..n.saturating_sub(2) {
        if matrix[k][k + 2..].iter().all(|&entry| entry == 0.0) {
            continue;
        }
        // H = I - 2 v v^T zeroes row k beyond the superdiagonal.
        let mut v = matrix[k].clone();
        v[..=k].fill(0.0);
        v[k + 1] += dot(&v, &v).sqrt().copysign(v[k + 1]);
        let norm = dot(&v, &v).sqrt();
        v.iter_mut().for_each(|entry| *entry /= norm);
        // H A H = A - v w^T - w v^T,  w = 2 (A v - (v^T A v) v)
        let a_v: Vec<f64> = matrix.iter().map(|row| dot(row, &v)).collect();
        let v_a_v = dot(&a_v, &v);
        let w: Vec<f64> = a_v.iter().zip(&v).map(|(a_v, v)| 2.0 * (a_v - v_a_v * v)).collect();
        let mut v_dot_columns = vec![0.0; n];
        for i in k..n {
            matrix[i].iter_mut().zip(v.iter().zip(&w)).for_each(|(entry, (vj, wj))| *entry -= v[i] * wj + w[i] * vj);
            v_dot_columns.iter_mut().zip(&vectors[i]).for_each(|(sum, entry)| *sum += v[i] * entry);
        }
        for i in k + 1..n {
            vectors[i].iter_mut().zip(&v_dot_columns).for_each(|(entry, sum)| *entry -= 2.0 * v[i] * sum);
        }
    }
}

/// Overwrites `diagonal` with the eigenvalues, and returns the Givens rotations used, as (first row, cosine, sine).
/// `off_diagonal[i]` couples rows `i` and `i + 1`, and is overwritten.
fn diagonalise(diagonal: &mut [f64], off_diagonal: &mut [f64]) -> Vec<(usize, f64, f64)> {
    let (n, mut rotations) = (diagonal.len(), vec![]);
    for low in 0..n {
        loop {
            let is_split =
                |&i: &usize| off_diagonal[i].abs() <= f64::EPSILON * (diagonal[i].abs() + diagonal[i + 1].abs());
            let high = (low..n - 1).find(is_split).unwrap_or(n - 1);
            if high == low {
                break;
            }
            // Wilkinson's shift: the eigenvalue of the leading 2 by 2 block that is nearer to its first entry.
            let half = (diagonal[low + 1] - diagonal[low]) / (2.0 * off_diagonal[low]);
            let mut pivot =
                diagonal[high] - diagonal[low] + off_diagonal[low] / (half + half.hypot(1.0).copysign(half));
            let (mut sine, mut cosine, mut moved) = (1.0, 1.0, 0.0);
            // Chases the bulge from `high` up to `low`. `moved` is what the last rotation added to the diagonal entry below.
            for i in (low..high).rev() {
                let (bulge, coupling) = (sine * off_diagonal[i], cosine * off_diagonal[i]);
                off_diagonal[i + 1] = bulge.hypot(pivot);
                (sine, cosine) = if off_diagonal[i + 1] > 0.0 {
                    (bulge / off_diagonal[i + 1], pivot / off_diagonal[i + 1])
                } else {
                    (0.0, 1.0)
                };
                let below = diagonal[i + 1] - moved;
                let mixed = (diagonal[i] - below) * sine + 2.0 * cosine * coupling;
                moved = sine * mixed;
                (diagonal[i + 1], pivot) = (below + moved, cosine * mixed - coupling);
                rotations.push((i, cosine, sine));
            }
            diagonal[low] -= moved;
            (off_diagonal[low], off_diagonal[high]) = (pivot, 0.0);
        }
    }
    rotations
}

/// Each eigenvalue with its unit eigenvector, in ascending order.
pub fn symmetric(mut matrix: Vec<Vec<f64>>) -> Vec<(f64, Vec<f64>)> {
    /// The number of columns that are rotated together, few enough to stay in cache.
    const STRIP: usize = 16;
    let n = matrix.len();
    let mut vectors: Vec<Vec<f64>> = (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
    tridiagonalise(&mut matrix, &mut vectors);
    let (mut values, mut off_diagonal): (Vec<f64>, Vec<f64>) =
        (0..n).map(|i| (matrix[i][i], matrix[i].get(i + 1).copied().unwrap_or(0.0))).unzip();
    let rotations = diagonalise(&mut values, &mut off_diagonal);
    let rotated = |first: usize| {
        let mut strip: Vec<[f64; STRIP]> =
            vectors.iter().map(|row| std::array::from_fn(|j| row.get(first + j).copied().unwrap_or(0.0))).collect();
        for &(i, cosine, sine) in &rotations {
            let (upper, lower) = (strip[i], strip[i + 1]);
            strip[i] = std::array::from_fn(|j| cosine * upper[j] - sine * lower[j]);
            strip[i + 1] = std::array::from_fn(|j| sine * upper[j] + cosine * lower[j]);
        }
        strip
    };
    let strips: Vec<_> = (0..n).into_par_iter().step_by(STRIP).map(rotated).collect();
    let vector = |i: usize| strips.iter().flat_map(|strip| strip[i]).take(n).collect();
    let mut pairs: Vec<(f64, Vec<f64>)> = values.into_iter().enumerate().map(|(i, value)| (value, vector(i))).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_are_orthonormal_and_satisfy_their_equation() {
        let mut random = fastrand::Rng::with_seed(1);
        for (n, band) in [(1, 1), (2, 1), (37, 1), (20, 20), (33, 3)] {
            let mut matrix = vec![vec![0.0; n]; n];
            for (i, j) in (0..n).flat_map(|i| (i..n.min(i + band + 1)).map(move |j| (i, j))) {
                matrix[i][j] = random.f64() - 0.5;
                matrix[j][i] = matrix[i][j];
            }
            let (pairs, dot) =
                (symmetric(matrix.clone()), |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>());
            for (k, (value, vector)) in pairs.iter().enumerate() {
                assert!((0..n).all(|i| (dot(&matrix[i], vector) - value * vector[i]).abs() < 1e-13));
                assert!((0..n).all(|other| (dot(&pairs[other].1, vector) - f64::from(other == k)).abs() < 1e-13));
            }
        }
    }
}
