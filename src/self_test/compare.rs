//! Runs a case on several backends at once, and compares all their arrays after every kernel.

use crate::case::Case;
use crate::error::Result;
use crate::grid::{Grid, indices};
use crate::kernel::{Backend, Buffer, Kernel};
use crate::testing::{Team, exercise, largest, spy};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc;

/// How one kernel fared.
#[derive(Debug, Default)]
pub struct Finding {
    pub runs: usize,
    /// The largest difference from the first backend, as a share of the largest value in that array.
    pub error: f64,
    /// The grid of the case in which that was found.
    pub grid: String,
}

#[derive(Default)]
pub struct Findings {
    pub kernels: BTreeMap<&'static str, Finding>,
    /// The errors that cut a case short.
    pub failures: BTreeSet<String>,
}

impl Findings {
    fn note(&mut self, kernel: &'static str, finding: Finding) {
        let known = self.kernels.entry(kernel).or_default();
        let runs = known.runs + finding.runs;
        if known.runs == 0 || finding.error > known.error {
            *known = finding;
        }
        known.runs = runs;
    }

    pub fn merge(&mut self, other: Self) {
        other.kernels.into_iter().for_each(|(kernel, finding)| self.note(kernel, finding));
        self.failures.extend(other.failures);
    }
}

/// The first backend is the reference.
pub fn compare(backends: Vec<Box<dyn Backend>>, case: &Case) -> Findings {
    let (sender, errors) = mpsc::channel();
    let watch = move |kernel: &Kernel, team: &mut Team| {
        // The receiver outlives the case.
        let _ = sender.send((kernel.name(), error_after(kernel, team)));
    };
    let (outcome, mut findings) = (exercise(spy(backends, watch), case), Findings::default());
    let mut failure = None;
    for (kernel, error) in errors {
        match error {
            Ok(error) => findings.note(kernel, Finding { runs: 1, error, grid: case.spec.domain().label() }),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    findings.failures.extend(failure.or(outcome.err()).map(|error| error.to_string()));
    findings
}

/// The worst error in any array. They are all made equal again, so that the next kernel is judged alone.
fn error_after(kernel: &Kernel, team: &mut Team) -> Result<f64> {
    let mut worst = 0.0_f64;
    for &(buffer, len) in &team.arrays {
        let expected = team.backends[0].download(buffer, 0..len)?;
        for other in &mut team.backends[1..] {
            let found = other.download(buffer, 0..len)?;
            if found == expected {
                continue;
            }
            let compared = meaningful(kernel, buffer, &expected);
            let error = largest(compared.iter().map(|&i| found[i] - expected[i]));
            if error > 0.0 {
                worst = worst.max(largest([error / largest(compared.iter().map(|&i| expected[i]))]));
            }
            other.upload(buffer, 0, &expected);
        }
    }
    Ok(worst)
}

/// The entries that must agree after a kernel. Line solves and sweeps leave working values outside their cells.
fn meaningful(kernel: &Kernel, buffer: Buffer, expected: &[f64]) -> Vec<usize> {
    let len = expected.len();
    let cells = |grid: &Grid| indices(grid.cells).map(|cell| grid.index(cell)).collect();
    match kernel {
        Kernel::Tridiagonal(lines) if buffer == lines.data => cells(&lines.grid),
        Kernel::Sor(sor) if buffer == sor.solution => cells(&sor.level.grid),
        Kernel::Sor(sor) if buffer == sor.spare => vec![],
        // A sliver's friction is one over the square of a small difference. Its mobility, which is compared, offsets that.
        Kernel::Place(place) if buffer == place.immersion.friction => {
            let is_sliver =
                |&i: &usize| i < place.mesh.buffer_len() && expected[i] * place.domain.min_spacing().powi(2) > 100.0;
            (0..len).filter(|i| !is_sliver(i)).collect()
        }
        // What rounding left of a mean is as random as the rounding.
        Kernel::Average(average) if buffer == average.out[1] => vec![],
        Kernel::BodyLines(lines) if buffer == lines.work => vec![],
        Kernel::FftSolve(solve) if buffer == solve.spare => vec![],
        _ => (0..len).collect(),
    }
}
