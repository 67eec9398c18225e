//! Runs a case on several backends at once, and compares all their arrays after every kernel.

use crate::case::Case;
use crate::error::Result;
use crate::grid::{Grid, indices, shifted};
use crate::kernel::{Average, Backend, Buffer, FftSolve, Kernel, Section};
use crate::testing::{Team, exercise, spy};
use crate::vector::largest;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::mpsc;

/// How one kernel fared.
#[derive(Debug, Default)]
pub struct Finding {
    pub runs: usize,
    /// The largest difference from the first backend, as a fraction of the largest value in that array.
    pub error: f64,
    /// The grid of the case that gave the largest difference.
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

/// Runs a case on all `backends`, and compares each with the first.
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

/// The worst error in any array. The arrays are then reset to the reference's, so that the next kernel is judged alone.
fn error_after(kernel: &Kernel, team: &mut Team) -> Result<f64> {
    let (mut worst, (reference, others)) = (0.0_f64, team.backends.split_at_mut(1));
    for other in others {
        let mut repairs = vec![];
        for &(buffer, len) in &team.arrays {
            let (expected, found) = (reference[0].download(buffer, 0..len)?, other.download(buffer, 0..len)?);
            if found == expected {
                continue;
            }
            let right = meaningful(kernel, buffer, &expected, &mut *reference[0])?;
            let found = meaningful(kernel, buffer, &found, &mut **other)?;
            let error = largest(found.iter().zip(&right).map(|(found, right)| found - right));
            if error > 0.0 {
                worst = worst.max(largest([error / largest(right)]));
            }
            repairs.push((buffer, expected));
        }
        repairs.iter().for_each(|(buffer, expected)| other.upload(*buffer, 0, expected));
    }
    Ok(worst)
}

/// The values of an array that must agree after a kernel. Line solves and sweeps leave scratch values outside their cells.
fn meaningful(kernel: &Kernel, buffer: Buffer, values: &[f64], backend: &mut dyn Backend) -> Result<Vec<f64>> {
    let cells = |grid: &Grid| indices(grid.cells).map(|cell| values[grid.index(cell)]).collect();
    let with_images = |grid: &Grid| {
        let mut extent = grid.cells;
        extent[grid.last()] += 2;
        indices(extent).map(|cell| values[grid.index(shifted(cell, grid.last(), -1))]).collect()
    };
    let phase = match kernel {
        Kernel::FftSolve(FftSolve { lines, .. }) => Some((lines.phase, lines.grid)),
        Kernel::Diffuse(diffuse) => Some((diffuse.phase(), diffuse.sum.grid)),
        Kernel::BodyLines(lines) => Some((lines.phase, lines.mesh.grid)),
        Kernel::Average(average) => Some((average.phase, average.kept)),
        _ => None,
    };
    if let Some((interfaces, grid)) =
        phase.map(|(phase, grid)| (phase.interfaces(), grid)).filter(|(interfaces, _)| interfaces.buffer == buffer)
    {
        // A mean uses only the first row of the interface coefficients.
        let rows = if matches!(kernel, Kernel::Average(Average { second: None, .. })) { 1 } else { interfaces.rows };
        let lines = grid.layer(grid.last(), 0).map(|cell| grid.index(cell) - grid.first());
        return Ok(lines.flat_map(|line| (0..rows).map(move |row| values[interfaces.place(line, row)])).collect());
    }
    Ok(match kernel {
        Kernel::Sor(sor) if buffer == sor.scratch && sor.colour.is_some() => cells(&sor.level.grid),
        // The backends take their steps in different orders, and the CPU keeps more between the phases.
        Kernel::FftSolve(solve) if solve.lines.phase.summarises() && solve.scratch.exists() => vec![],
        Kernel::Diffuse(diffuse) if buffer == diffuse.sum.increment => cells(&diffuse.sum.grid),
        Kernel::Sor(sor) if buffer == sor.solution => with_images(&sor.level.grid),
        Kernel::Sor(sor) if buffer == sor.scratch => vec![],
        Kernel::CoarseCycle(cycle) if buffer == cycle.solution => with_images(&cycle.level.grid),
        Kernel::CoarseCycle(_) => vec![],
        // A sliver's friction is the inverse square of a small difference, so compare its product with the mobility instead.
        Kernel::Place(place) if buffer == place.immersion.friction => {
            let (len, start) = (place.mesh.buffer_len(), place.immersion.start);
            let section = |section: Section| &values[section as usize * len..][..len];
            let mobility = backend.download(place.immersion.mobility, start..start + len)?;
            let rates = section(Section::Friction).iter().zip(mobility).map(|(friction, mobility)| friction * mobility);
            let in_cells = rates.map(|rate| rate * place.domain.min_spacing().powi(2));
            in_cells.chain([Section::Owner, Section::Distance].into_iter().flat_map(section).copied()).collect()
        }
        // A mean's second part holds its rounding error, which differs between backends.
        Kernel::Average(average) if buffer == average.out[1] => vec![],
        Kernel::BodyLines(lines) if buffer == lines.work => vec![],
        Kernel::FftSolve(solve) if buffer == solve.scratch => vec![],
        _ => values.to_vec(),
    })
}
