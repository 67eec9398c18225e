//! history.csv and forces.csv, and reading tables of numbers back.

use super::names::{FORCES, HISTORY};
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
    #[serde(default)]
    force_bytes: u64,
    pub step: u64,
    projections: u64,
    pressure_iterations: u64,
}

/// A CSV file that grows.
struct Log {
    path: PathBuf,
    file: File,
}

impl Log {
    /// Opens the file for appending, truncated to `bytes`. A file that has been deleted begins again.
    fn open(path: PathBuf, bytes: &mut u64) -> Result<Self> {
        let failed = |cause| Error::writing(&path, cause);
        let file = File::options().create(true).append(true).open(&path).map_err(failed)?;
        let len = file.metadata().map_err(failed)?.len();
        if len > 0 && len < *bytes {
            refuse!(
                "{} is shorter than the checkpoint left it; restore it, or delete it to begin a new history",
                path.display()
            );
        }
        *bytes = len.min(*bytes);
        File::options().write(true).open(&path).and_then(|file| file.set_len(*bytes)).map_err(failed)?;
        Ok(Self { path, file })
    }

    /// Appends the text, and returns its length in bytes.
    fn append(&mut self, text: &str) -> Result<u64> {
        self.file.write_all(text.as_bytes()).map_err(|cause| Error::writing(&self.path, cause))?;
        Ok(text.len() as u64)
    }
}

fn header(first: &str, names: &[String]) -> String {
    names.iter().fold(first.to_owned(), |line, name| line + "," + name) + "\n"
}

fn row<'a>(values: impl IntoIterator<Item = &'a f64>) -> String {
    values.into_iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",") + "\n"
}

/// The values of a history row, without the step number. Pressure iterations are averaged since `mark`.
fn values_since(mark: &Mark, solver: &Solver) -> Vec<f64> {
    let (clock, reading) = (solver.clock(), solver.reading());
    let iterations = (clock.pressure_iterations - mark.pressure_iterations) as f64
        / (clock.projections - mark.projections).max(1) as f64;
    let totals = [clock.time, clock.dt, reading.kinetic_energy, reading.enstrophy, reading.max_divergence, iterations];
    [&totals[..], &reading.sensors].concat()
}

/// The present history row as (column name, value), with pressure iterations averaged over the whole run.
pub fn named_row(solver: &Solver) -> Vec<(String, f64)> {
    let names = COLUMNS.split(',').map(String::from).chain(solver.sensor_names().iter().cloned());
    names.zip([solver.clock().steps as f64].into_iter().chain(values_since(&Mark::default(), solver))).collect()
}

pub struct History {
    rows: Log,
    forces: Option<Log>,
    pub mark: Mark,
}

impl History {
    /// Continues the history from `mark`. The default mark starts new files.
    pub fn open(run: &Path, mut mark: Mark, solver: &Solver) -> Result<Self> {
        let rows = Log::open(run.join(HISTORY), &mut mark.bytes)?;
        let mut forces =
            solver.immersed().is_some().then(|| Log::open(run.join(FORCES), &mut mark.force_bytes)).transpose()?;
        if let Some(forces) = forces.as_mut().filter(|_| mark.force_bytes == 0) {
            mark.force_bytes = forces.append(&header("time", solver.force_names()))?;
        }
        let mut history = Self { rows, forces, mark };
        if mark.bytes == 0 {
            history.mark.bytes = history.rows.append(&header(COLUMNS, solver.sensor_names()))?;
            history.record(solver)?;
        }
        Ok(history)
    }

    pub fn record(&mut self, solver: &Solver) -> Result<()> {
        let (clock, values) = (solver.clock(), values_since(&self.mark, solver));
        let bytes = self.mark.bytes + self.rows.append(&format!("{},{}", clock.steps, row(&values)))?;
        self.mark = Mark {
            bytes,
            step: clock.steps,
            projections: clock.projections,
            pressure_iterations: clock.pressure_iterations,
            ..self.mark
        };
        Ok(())
    }

    /// Adds the forces of each step of the last batch.
    pub fn record_forces(&mut self, solver: &Solver) -> Result<()> {
        if let Some(forces) = &mut self.forces {
            let rows = solver.reading().forces.chunks(1 + solver.force_names().len());
            self.mark.force_bytes += forces.append(&rows.map(row).collect::<String>())?;
        }
        Ok(())
    }

    /// Makes sure that a power cut cannot leave a file shorter than a checkpoint says.
    pub fn sync(&self) -> Result<()> {
        self.forces
            .iter()
            .chain([&self.rows])
            .try_for_each(|log| log.file.sync_data().map_err(|cause| Error::writing(&log.path, cause)))
    }
}

/// Some columns of a CSV file of numbers.
pub struct Table {
    pub columns: Vec<(String, Vec<f64>)>,
}

impl Table {
    /// Keeps at most `most` rows, evenly spread, and the last, so that memory does not grow with a run.
    pub fn read(path: &Path, wanted: impl Fn(&str) -> bool, most: usize) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let mut reader = csv::Reader::from_path(path).map_err(failed)?;
        let names = reader.headers().map_err(failed)?.iter().enumerate().filter(|(_, name)| wanted(name));
        let (places, mut columns): (Vec<usize>, Vec<(String, Vec<f64>)>) =
            names.map(|(place, name)| (place, (name.into(), vec![]))).unzip();
        let (mut stride, mut records) = (1_usize, reader.records().enumerate().peekable());
        while let Some((row, record)) = records.next() {
            let (record, is_last) = (record.map_err(failed)?, records.peek().is_none());
            if row.is_multiple_of(stride) || is_last {
                places
                    .iter()
                    .zip(&mut columns)
                    .for_each(|(&place, (_, values))| values.push(record[place].parse().unwrap_or(f64::NAN)));
            }
            if !is_last && columns.first().is_some_and(|(_, values)| values.len() > most) {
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_thinned_table_keeps_its_first_and_last_rows() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for rows in 1..70 {
            std::fs::write(&file, (0..rows).fold("a\n".to_owned(), |text, row| format!("{text}{row}\n"))).unwrap();
            let table = super::Table::read(file.path(), |_| true, 8).unwrap();
            let kept = table.column("a");
            assert!(
                kept.len() <= 9 && kept.is_sorted() && [kept[0], kept[kept.len() - 1]] == [0.0, f64::from(rows - 1)]
            );
        }
    }
}
