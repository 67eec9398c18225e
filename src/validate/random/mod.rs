//! Random ordinary cases on default settings, judged by what needs no reference.

mod blocks;
mod body;
mod flow;
mod frame;
mod trial;

use super::lab::{Lab, Within};
use crate::error::{Error, Result};
use crate::setup::config::{Backend, Options};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use trial::{MEASURES, Trial};

const MESH: &str = "harlow-diamond.obj";

/// Cases that are hard to get right.
///
/// A jump just before an output, a corner that is uncovered, a dye behind a thin body, a duct on flat cells, a buoyant front,
/// a moving triangle of four cells, a ramp that ends between two steps, a sharp blob that is carried far, a jump
/// in the step before an output, a small body that starts to turn suddenly, a dead end on an outflow,
/// handovers with a moving body, a fixed one and a sliding one, a corner that crosses a face just before an output,
/// a handover with a moving body whose temperature swings, a force that jumps in the step before an output, and
/// buoyancy at a corner between outflows.
const HARD_SEEDS: [u64; 19] = [
    71874, 71524, 83409, 83602, 83768, 131065, 143, 171335, 171544, 200708, 220575, 230849, 261653, 262583, 262914,
    230112, 265083, 270735, 360044,
];

fn write_mesh(path: &Path) -> Result<()> {
    let files = [(path.to_owned(), body::DIAMOND_FILE), (body::sheet_path(path), body::SHEET_FILE)];
    files.iter().try_for_each(|(path, text)| std::fs::write(path, text).map_err(|cause| Error::writing(path, cause)))
}

/// The case file of a seed, for `harlow run`. A mesh that it names is written to the present folder.
pub fn case_file(seed: u64) -> Result<String> {
    let trial = Trial::new(seed, Path::new(MESH));
    if trial.has_mesh() {
        write_mesh(Path::new(MESH))?;
    }
    Ok(trial.case(None)?.to_json())
}

/// The grids are small, so each thread takes cases of its own. On a GPU most of their time goes to compiling shaders.
fn try_all<R: Send>(
    lab: &mut Lab,
    seeds: &[u64],
    judge: impl Fn(u64, Trial, &Options) -> Result<R> + Sync,
) -> Result<Vec<(u64, R)>> {
    let mesh = &std::env::temp_dir().join(format!("{}-{}-{MESH}", std::process::id(), fastrand::u32(..)));
    write_mesh(mesh)?;
    let on_cpu = lab.config("cavity", serde_json::Value::Null).is_ok_and(|config| config.adapter.is_none());
    let threads = lab.options.threads.unwrap_or_else(crate::cpu::cores);
    let options = if on_cpu { Options { threads: Some(1), ..Backend::Cpu.into() } } else { lab.options.clone() };
    let next = AtomicUsize::new(0);
    let work = || {
        std::iter::from_fn(|| seeds.get(next.fetch_add(1, Ordering::Relaxed)).copied())
            .map(|seed| (seed, judge(seed, Trial::new(seed, mesh), &options)))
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
    // A file that is left behind does no harm.
    let (_, mut judged) = ([mesh.clone(), body::sheet_path(mesh)].map(std::fs::remove_file), vec![]);
    lab.grid = format!("{} cases", outcomes.len());
    for (seed, outcome) in outcomes {
        match outcome {
            Ok(findings) => judged.push((seed, findings)),
            Err(error @ Error::Device(_)) => return Err(error),
            Err(error) => lab.check(format!("seed {seed}: {error}"), f64::NAN, 0.0, Within::Absolute(0.0)),
        }
    }
    Ok(judged)
}

/// The same cases on 2, 3 and 4 blocks, in f64 unless told otherwise.
pub fn study_of_blocks(lab: &mut Lab) -> Result<()> {
    let precision = lab.precision.clone().unwrap_or("f64".into());
    let compare = |seed: u64, trial: Trial, options: &Options| {
        blocks::worst_difference(&trial.case(Some(&precision))?, options, 2 + seed as usize % 3)
    };
    let (mut judged, tolerance) =
        (try_all(lab, &lab.seeds.all(), compare)?, if precision == "f64" { 1e-8 } else { 1e-3 });
    judged.sort_by(|a, b| b.1.1.total_cmp(&a.1.1));
    for (rank, (seed, (name, difference))) in judged.into_iter().enumerate() {
        if rank == 0 || difference > tolerance {
            lab.check(format!("{name}, worst at seed {seed}"), difference, 0.0, Within::Absolute(tolerance));
        }
    }
    Ok(())
}

pub fn study(lab: &mut Lab) -> Result<()> {
    judge_all(lab, &lab.seeds.all())
}

pub fn study_of_hard_cases(lab: &mut Lab) -> Result<()> {
    judge_all(lab, &HARD_SEEDS)
}

/// Makes a check of each miss, and of the worst case for each measure.
fn judge_all(lab: &mut Lab, seeds: &[u64]) -> Result<()> {
    let precision = lab.precision.clone();
    let mut judged = try_all(lab, seeds, |_, trial, options| trial.judge(options, precision.as_deref()))?;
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
