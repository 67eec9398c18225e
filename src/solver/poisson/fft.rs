//! The tables of the direct solve. They are computed here in f64, as a shader's sine is too coarse.

use super::modes::{eigenvalue, ends};
use crate::case::spec::Spec;
use crate::error::Result;
use crate::fields::arrays::Fields;
use crate::grid::ROW_ALIGN;
use crate::kernel::{Backend, End, FftSolve, Transform, Tridiagonal};
use num_complex::Complex64;
use std::f64::consts::PI;

pub fn prepare(backend: &mut dyn Backend, spec: &Spec, fields: &Fields) -> Result<FftSolve> {
    let domain = spec.domain();
    let last = domain.dim - 1;
    let mut transforms = [Transform::default(); 2];
    for axis in 0..last {
        transforms[axis] = transform(backend, ends(spec, axis), domain.cells[axis])?;
    }
    // The padding between rows gets a harmless value.
    let mut lambdas = vec![1.0; domain.layer_len()];
    for mode in domain.layer(last, 0) {
        let along = |a: usize| {
            eigenvalue(ends(spec, a), mode[a] as usize, domain.cells[a])
                * (domain.spacing()[last] / domain.spacing()[a]).powi(2)
        };
        lambdas[domain.index(mode) - domain.first()] = (0..last).map(along).sum();
    }
    let lines = Tridiagonal {
        grid: domain.grid,
        axis: last,
        start: 0,
        ends: ends(spec, last),
        lambda: 0.0,
        lambdas: backend.allocate_with(&lambdas)?,
        scale: -domain.spacing()[last].powi(2),
        data: fields.correction,
    };
    Ok(FftSolve { mesh: fields.mesh, velocity: fields.velocity(), transforms, spare: fields.spare[0], lines })
}

/// Hartley for a periodic axis, a cosine or sine transform of type II for like ends, and of type IV
/// for unlike ones.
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
        reordered: !periodic,
        twisted: ends.contains(&End::Dirichlet),
        mirror: n - usize::from(unlike),
        table: backend.allocate_with(&table)?,
    })
}
