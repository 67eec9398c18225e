//! Sets a run up as far as its first step. That reads every input, and changes no file.

use super::recorder::Progress;
use super::schedule::Schedule;
use super::supervision::Supervision;
use super::{earlier, resume, start};
use crate::case::Case;
use crate::error::{Error, Result, refuse};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::picture::layout::Layout;
use crate::setup::config::{Config, Options};
use crate::solver::Solver;
use crate::warning::{Code, Warning, Warnings, warning};
use std::path::Path;

/// A flow that can take its next step.
pub struct Ready {
    pub solver: Solver,
    pub(super) warnings: Warnings,
    /// How many of them an earlier part of the run raised.
    pub(super) earlier_warnings: usize,
    /// How far the outputs have got. A run from the start has none.
    pub(super) progress: Option<Progress>,
}

/// Checks what a run's outputs need beyond the case's own checks, and returns its warnings.
pub fn review(config: &Config) -> Result<Vec<Warning>> {
    let (spec, mut warnings) = (config.spec(), config.warnings());
    warnings.extend(earlier::source(spec)?.and_then(|source| earlier::starting_over(spec, &source)));
    start::given_fields(spec, config.block()).try_for_each(|field| field.map(drop))?;
    if let Some(frames) = spec.output.frames.as_ref().filter(|_| Schedule::frames(config).is_some()) {
        Layout::new(spec.domain(), frames)?;
    }
    Schedule::check_lengths(config)?;
    for (name, interval) in spec.output.intervals(&spec.time) {
        if let Some(dt) = spec.time.dt.filter(|&dt| crate::setup::stability::spread(dt, interval).0 != dt) {
            warnings.push(warning!(ShortenedStep, "time.dt is {dt}, which does not divide the time between {name}, {}; steps are shortened to land on them", crate::error::short(interval)));
        }
    }
    Ok(warnings)
}

impl Ready {
    /// A new run, which will write to `out`.
    pub fn new(
        case: &Case,
        options: &Options,
        out: Option<&Path>,
        overwrite: bool,
        supervision: &Supervision,
    ) -> Result<Self> {
        let real = |path: Option<&Path>| path?.canonicalize().ok();
        if let Some(out) = real(out).filter(|out| real(case.spec.initial.from.as_deref()).as_ref() == Some(out)) {
            refuse!(
                "--out and initial.from are both {}, so the run would remove its own start; choose another --out",
                out.display()
            );
        }
        // A set-up may take minutes, so a folder that would be refused after it is refused now.
        if let Some(out) = out.filter(|_| options.ranks.writes()) {
            Folder::check(out, overwrite, &case.spec.output.lines)?;
        }
        supervision.set_up("choosing the method", case.spec.time.wall_seconds)?;
        Self::of(start::config(case, options)?, None, vec![], supervision)
    }

    /// One that goes on from a checkpoint, or else from its start.
    pub fn of(
        config: Config,
        from: Option<Checkpoint>,
        mut warnings: Vec<Warning>,
        supervision: &Supervision,
    ) -> Result<Self> {
        warnings.extend(match from {
            Some(_) => Schedule::check_lengths(&config).map(|()| config.warnings())?,
            None => review(&config)?,
        });
        let (time, has_bodies) = (config.spec().time.wall_seconds, !config.spec().obstacles.is_empty());
        supervision.set_up(if has_bodies { "laying the bodies on the grid" } else { "preparing the solver" }, time)?;
        let solver = Solver::new(config)?;
        supervision.set_up(if from.is_some() { "loading the checkpoint" } else { "finding the first flow" }, time)?;
        let ready = Self::begun(solver, from, warnings)?;
        supervision.end_set_up(ready.solver.ranks()).map(|()| ready)
    }

    /// Gives a new solver its flow.
    pub fn begun(mut solver: Solver, from: Option<Checkpoint>, found: Vec<Warning>) -> Result<Self> {
        let (mut warnings, mut progress) = (Warnings::default(), None);
        if let Some(checkpoint) = from {
            let lacking = |cause| Error::reading(checkpoint.path(), format!("it holds no state of a run ({cause})"));
            progress = Some(serde_json::from_value(checkpoint.run().clone()).map_err(lacking)?);
            warnings = resume::restore(checkpoint, &mut solver)?;
            // These go by the end of the run, which may have changed.
            let holding = found.iter().filter(|found| Code::OF_RESOLUTION.contains(&found.code));
            warnings.revise(&Code::OF_RESOLUTION, holding.cloned().collect());
        } else {
            start::begin(&mut solver)?;
        }
        let earlier_warnings = warnings.messages().len();
        warnings.add(found.into_iter().chain(solver.immersed().into_iter().flat_map(|bodies| bodies.warnings.clone())));
        Ok(Self { solver, warnings, earlier_warnings, progress })
    }
}
