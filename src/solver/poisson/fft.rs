//! The tables of the direct solve. They are computed on the host in f64, as a shader's sine is too inaccurate.

use super::modes::{eigenvalue, ends};
use crate::case::spec::Spec;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::grid::Location::Centre;
use crate::grid::{ROW_ALIGN, other_axes};
use crate::kernel::{Backend, Buffer, End, FftSolve, Phase, Transform, Tridiagonal};
use crate::setup::direct::{is_mirrored, line_axis, needs_scratch};
use crate::solver::lines::Line;
use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

pub fn prepare(backend: &mut dyn Backend, spec: &Spec, fields: &Fields) -> Result<FftSolve> {
    let domain = &spec.domain().on(fields.mesh.grid);
    let (axis, spacing) = (line_axis(domain), domain.spacing());
    let (turned, others) = (domain.with_last(axis), &other_axes(axis)[..domain.dim - 1]);
    let (mut transforms, mut eigenvalues) = ([Transform::default(); 2], vec![]);
    for (prepared, &other) in transforms.iter_mut().zip(others) {
        let (ends, count) = (ends(spec, other), domain.cells[other]);
        let values: Vec<f64>;
        (*prepared, values) = match domain.is_uniform(other) {
            true => (transform(backend, ends, count)?, (0..count).map(|k| eigenvalue(ends, k, count)).collect()),
            false => dense_transform(
                backend,
                &Line::new(domain, Centre, other, (0, ends)),
                ends,
                ends[0] == ends[1] && is_mirrored(domain, other),
            )?,
        };
        eigenvalues.push(values);
    }
    // The padding between rows gets a harmless value.
    let mut lambdas = vec![1.0; turned.layer_len()];
    for mode in turned.layer(domain.dim - 1, 0) {
        let along = |i: usize| eigenvalues[i][mode[i] as usize] * (spacing[axis] / spacing[others[i]]).powi(2);
        lambdas[turned.index(mode) - turned.first()] = (0..others.len()).map(along).sum();
    }
    let (ends, scale) = (ends(spec, axis), -spacing[axis].powi(2));
    let mut lines = Tridiagonal {
        grid: domain.grid,
        axis,
        start: 0,
        ends,
        lambda: 0.0,
        lambdas: Buffer::NONE,
        scale,
        factors: None,
        phase: Phase::Whole,
        data: fields.correction,
    };
    if domain.is_uniform(axis) {
        lines.lambdas = backend.allocate_with(&lambdas)?;
    } else {
        let line = Line::new(spec.domain(), Centre, axis, (0, ends));
        lines.factors =
            Some(line.factors(backend.allocate_with(&line.table(&lambdas, scale, domain.along(axis)))?, true));
    }
    let scratch = if needs_scratch(domain, spec.precision) {
        backend.allocate(turned.buffer_len().max(domain.buffer_len()))?
    } else {
        Buffer::NONE
    };
    Ok(FftSolve {
        mesh: fields.mesh,
        velocity: fields.velocity(),
        transforms,
        scratch,
        lines,
        pressure: Buffer::NONE,
        per_divergence: 0.0,
    })
}

/// The modes of a stretched axis, and their eigenvalues. With the widths `W` and the symmetric matrix of conductances `K`:
///
/// ```text
/// W^(-1/2) K W^(-1/2) = V diag(eigenvalues) V^T,      modes = V^T W^(1/2) x,      x = W^(-1/2) V modes
/// ```
fn dense_transform(
    backend: &mut dyn Backend,
    line: &Line,
    ends: [End; 2],
    is_mirrored: bool,
) -> Result<(Transform, Vec<f64>)> {
    let (n, roots): (usize, Vec<f64>) = (line.edges.len(), line.edges.iter().map(|width| width.sqrt()).collect());
    let mut matrix = vec![vec![0.0; n]; n];
    let inner = (1..n).map(|j| (j - 1, j, line.distances[j]));
    let seam = (ends[0] == End::Periodic).then(|| (n - 1, 0, line.distances[0] + line.distances[n]));
    for (a, b, distance) in inner.chain(seam) {
        for (row, column, sign) in [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0), (b, a, -1.0)] {
            matrix[row][column] += sign / (distance * (roots[row] * roots[column]));
        }
    }
    for end in (0..2).filter(|&end| ends[end] == End::Dirichlet) {
        matrix[end * (n - 1)][end * (n - 1)] += 1.0 / (line.distances[end * n] * line.edges[end * (n - 1)]);
    }
    let modes = if is_mirrored { mirrored_modes(&matrix) } else { crate::numerics::eigen::symmetric(matrix) };
    let (mut values, vectors): (Vec<f64>, Vec<Vec<f64>>) = modes.into_iter().unzip();
    if !ends.contains(&End::Dirichlet) {
        values[0] = 0.0;
    }
    let row_len = Transform::row_len(n);
    let mut table = vec![0.0; 2 * n * row_len];
    for (k, vector) in vectors.iter().enumerate() {
        for j in 0..n {
            (table[j * row_len + k], table[(n + k) * row_len + j]) = (vector[j] * roots[j], vector[j] / roots[j]);
        }
    }
    Ok((
        Transform { is_dense: true, is_mirrored, table: backend.allocate_with(&table)?, ..Transform::default() },
        values,
    ))
}

/// The even and then the odd eigenpairs of a mirror-symmetric matrix, each set found from a matrix of half the size.
fn mirrored_modes(matrix: &[Vec<f64>]) -> Vec<(f64, Vec<f64>)> {
    let (last, half) = (matrix.len() - 1, matrix.len() / 2);
    let of_parity = |sign: f64| {
        let folded = |i: usize, j: usize| matrix[i][j] + sign * (matrix[i][last - j] + matrix[j][last - i]) / 2.0;
        let modes =
            crate::numerics::eigen::symmetric((0..half).map(|i| (0..half).map(|j| folded(i, j)).collect()).collect());
        modes.into_iter().map(move |(value, low)| {
            let high = low.iter().rev().map(|entry| sign * entry);
            (value, low.iter().copied().chain(high).map(|entry| entry / SQRT_2).collect())
        })
    };
    of_parity(1.0).chain(of_parity(-1.0)).collect()
}

/// The tables of a uniform axis's transform: Hartley if it is periodic, a cosine or sine transform of type II if both ends
/// have the same condition, and one of type IV if they differ.
fn transform(backend: &mut dyn Backend, ends: [End; 2], n: usize) -> Result<Transform> {
    let (periodic, unlike) = (ends[0] == End::Periodic, ends[0] != ends[1]);
    let turn = |half_turns: f64| Complex64::cis(-PI * half_turns / n as f64);
    let twist = |m: usize| {
        let alternates = ends[1] == End::Dirichlet && 2 * m >= n;
        turn(if unlike { m as f64 } else { 0.0 }) * if alternates { -1.0 } else { 1.0 }
    };
    let weight = |k: usize| {
        let phase = match ends {
            [End::Periodic, _] => Complex64::cis(PI / 4.0),
            [End::Neumann, End::Dirichlet] => turn(k as f64 / 2.0 + 0.25),
            [End::Dirichlet, End::Neumann] => turn(k as f64 / 2.0 + 0.25) * Complex64::i(),
            _ if k == 0 => 0.5_f64.sqrt().into(),
            _ => turn(k as f64 / 2.0),
        };
        phase / (2.0 * n as f64).sqrt()
    };
    let root = |k: usize| turn(2.0 * k as f64);
    let padded = n.next_multiple_of(ROW_ALIGN);
    let mut table = vec![0.0; 6 * padded];
    for k in 0..n {
        for (row, value) in [twist(k), weight(k), root(k)].into_iter().enumerate() {
            (table[2 * row * padded + k], table[(2 * row + 1) * padded + k]) = (value.re, value.im);
        }
    }
    Ok(Transform {
        is_dense: false,
        is_mirrored: false,
        reordered: !periodic,
        twisted: ends.contains(&End::Dirichlet),
        mirror: n - usize::from(unlike),
        table: backend.allocate_with(&table)?,
    })
}
