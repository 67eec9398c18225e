//! history.csv, and reading tables of numbers back.

use crate::error::{Error, Result, refuse};
use crate::solver::Solver;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

const COLUMNS: &str = "step,time,dt,kinetic_energy,enstrophy,max_divergence,pressure_iterations";

/// How far the history has been written.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Mark {
    bytes: u64,
    pub step: u64,
    projections: u64,
    pressure_iterations: u64,
}

pub struct History {
    path: PathBuf,
    file: File,
    pub mark: Mark,
}

impl History {
    /// Goes on from `mark`, dropping later rows. From the default mark it starts a new file.
    pub fn open(path: &Path, mark: Mark, solver: &Solver) -> Result<Self> {
        let failed = |cause| Error::writing(path, cause);
        let file = File::options().create(true).append(true).open(path).map_err(failed)?;
        let len = file.metadata().map_err(failed)?.len();
        if len > 0 && len < mark.bytes {
            refuse!(
                "{} is shorter than the checkpoint left it; restore it, or delete it to begin a new history",
                path.display()
            );
        }
        let mark = Mark { bytes: mark.bytes.min(len), ..mark };
        File::options().write(true).open(path).and_then(|file| file.set_len(mark.bytes)).map_err(failed)?;
        let mut history = Self { path: path.into(), file, mark };
        if mark.bytes == 0 {
            history.append(solver.sensor_names().iter().fold(COLUMNS.into(), |line, name| line + "," + name))?;
            history.record(solver)?;
        }
        Ok(history)
    }

    fn append(&mut self, line: String) -> Result<()> {
        self.mark.bytes += line.len() as u64 + 1;
        self.file.write_all((line + "\n").as_bytes()).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn record(&mut self, solver: &Solver) -> Result<()> {
        let (clock, reading) = (&solver.clock, &solver.reading);
        let iterations = (clock.pressure_iterations - self.mark.pressure_iterations) as f64
            / (clock.projections - self.mark.projections).max(1) as f64;
        let values =
            [clock.time, clock.dt, reading.kinetic_energy, reading.enstrophy, reading.max_divergence, iterations];
        self.mark = Mark {
            step: clock.steps,
            projections: clock.projections,
            pressure_iterations: clock.pressure_iterations,
            ..self.mark
        };
        self.append(
            values
                .iter()
                .chain(&reading.sensors)
                .fold(clock.steps.to_string(), |line, value| format!("{line},{value:?}")),
        )
    }

    /// Makes sure that a power cut cannot leave the file shorter than a checkpoint says.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(|cause| Error::writing(&self.path, cause))
    }
}

/// Some columns of a CSV file of numbers.
pub struct Table {
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Table {
    /// Keeps at most `most` rows, evenly spread, so that memory does not grow with a run.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool, most: usize) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let mut reader = csv::Reader::from_path(path).map_err(failed)?;
        let names = reader.headers().map_err(failed)?.iter().enumerate().filter(|(_, name)| wanted(name));
        let (places, mut columns): (Vec<usize>, Vec<(String, Vec<f64>)>) =
            names.map(|(place, name)| (place, (name.into(), vec![]))).unzip();
        let mut stride = 1_usize;
        for (row, record) in reader.records().enumerate() {
            let record = record.map_err(failed)?;
            if row.is_multiple_of(stride) {
                places
                    .iter()
                    .zip(&mut columns)
                    .for_each(|(&place, (_, values))| values.push(record[place].parse().unwrap_or(f64::NAN)));
            }
            if columns.first().is_some_and(|(_, values)| values.len() > most) {
                stride *= 2;
                columns.iter_mut().for_each(|(_, values)| *values = values.iter().copied().step_by(2).collect());
            }
        }
        Ok(Self { columns })
    }

    pub fn column(&self, name: &str) -> &[f64] {
        self.columns.iter().find(|column| column.0 == name).map_or(&[], |column| &column.1)
    }

    pub fn pairs(&self, x: &str, y: &str) -> Vec<(f64, f64)> {
        self.column(x).iter().copied().zip(self.column(y).iter().copied()).collect()
    }
}
