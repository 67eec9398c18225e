//! Random ordinary cases on default settings, judged by what needs no reference.

mod body;
mod flow;
mod frame;
mod trial;

use super::lab::{Lab, Within};
use crate::error::{Error, Result};
use crate::setup::config::{Backend, Options};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use trial::{Findings, MEASURES, Trial};

const MESH: &str = "harlow-diamond.obj";

fn write_mesh(path: &Path) -> Result<()> {
    std::fs::write(path, body::DIAMOND_FILE).map_err(|cause| Error::writing(path, cause))
}

/// The case file of a seed, for `harlow run`. A mesh that it names is written to the present folder.
pub fn case_file(seed: u64) -> Result<String> {
    let trial = Trial::new(seed, Path::new(MESH));
    if trial.has_mesh() {
        write_mesh(Path::new(MESH))?;
    }
    Ok(trial.case(None)?.to_json())
}

/// The grids are small, so each of the CPU's threads takes cases of its own.
fn try_all(lab: &Lab, mesh: &Path) -> Vec<(u64, Result<Findings>)> {
    let on_cpu = lab.config("cavity", serde_json::Value::Null).is_ok_and(|config| config.adapter.is_none());
    let threads = if on_cpu { lab.options.threads.unwrap_or_else(crate::cpu::cores) } else { 1 };
    let options = if on_cpu { Options { threads: Some(1), ..Backend::Cpu.into() } } else { lab.options.clone() };
    let (next, seeds, precision) = (AtomicU64::new(0), lab.seeds, lab.precision.as_deref());
    let work = || {
        let numbers =
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&number| number < seeds.count);
        numbers
            .map(|number| seeds.first.wrapping_add(number))
            .map(|seed| (seed, Trial::new(seed, mesh).judge(&options, precision)))
            .collect::<Vec<_>>()
    };
    let mut outcomes: Vec<_> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    outcomes.sort_by_key(|outcome| outcome.0);
    outcomes
}

/// Makes a check of each miss, and of the worst case for each measure.
pub fn study(lab: &mut Lab) -> Result<()> {
    let mesh = std::env::temp_dir().join(format!("{}-{MESH}", std::process::id()));
    write_mesh(&mesh)?;
    let (outcomes, mut judged) = (try_all(lab, &mesh), vec![]);
    // A file that is left behind does no harm.
    let _ = std::fs::remove_file(&mesh);
    lab.grid = format!("{} cases", outcomes.len());
    for (seed, outcome) in outcomes {
        match outcome {
            Ok(findings) => judged.push((seed, findings)),
            Err(error @ Error::Device(_)) => return Err(error),
            Err(error) => lab.check(format!("seed {seed}: {error}"), f64::NAN, 0.0, Within::Absolute(0.0)),
        }
    }
    for (number, (name, tolerance)) in MEASURES.into_iter().enumerate() {
        judged.sort_by(|a, b| b.1.0[number].total_cmp(&a.1.0[number]));
        for (rank, (seed, findings)) in judged.iter().enumerate() {
            if rank == 0 || findings.0[number] > tolerance {
                lab.check(
                    format!("{name}, worst at seed {seed}"),
                    findings.0[number],
                    0.0,
                    Within::Absolute(tolerance),
                );
            }
        }
    }
    Ok(())
}
