//! Lets another thread end a run that cannot listen for a signal or watch the clock itself.
//!
//! While a run steps, it stops by itself, with a checkpoint. Before that it has written nothing, and after its last
//! checkpoint nothing that `harlow resume` cannot write again. In those two phases it can be abandoned at any instant.

use crate::error::{Error, Result, short};
use crate::ranks::Ranks;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// How long work that is nearly done may go on after a signal, or after `time.wall_seconds`.
const GRACE: Duration = Duration::from_secs(1);

enum Phase {
    SettingUp { task: &'static str, wall_seconds: Option<f64> },
    Stepping,
    Concluding(PathBuf),
    Abandoned(Error),
}

/// What a run shares with the thread that watches it.
pub struct Supervision {
    /// `time.wall_seconds` count from here.
    pub started: Instant,
    /// A signal sets it.
    pub stop: Arc<AtomicBool>,
    stop_seen: OnceLock<Instant>,
    phase: Mutex<Phase>,
}

impl Default for Supervision {
    fn default() -> Self {
        let phase = Phase::SettingUp { task: "reading the case", wall_seconds: None }.into();
        Self { started: Instant::now(), stop: Arc::default(), stop_seen: OnceLock::new(), phase }
    }
}

fn interrupted_set_up() -> Error {
    Error::Interrupted("interrupted while setting up; no file has changed".into())
}

impl Supervision {
    fn phase(&self) -> MutexGuard<'_, Phase> {
        self.phase.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// It fails if the run has been abandoned.
    fn enter(&self, next: Phase) -> Result<()> {
        match &mut *self.phase() {
            Phase::Abandoned(error) => return Err(error.clone()),
            phase => *phase = next,
        }
        Ok(())
    }

    pub(crate) fn wants_to_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Whether work that a resumed run could make up for may go on.
    pub(crate) fn has_time(&self) -> bool {
        !self.wants_to_stop() || self.stop_seen.get_or_init(Instant::now).elapsed() < GRACE
    }

    pub(crate) fn set_up(&self, task: &'static str, wall_seconds: Option<f64>) -> Result<()> {
        self.enter(Phase::SettingUp { task, wall_seconds })
    }

    /// What the set-up is doing, if it is under way.
    pub(crate) fn task(&self) -> Option<&'static str> {
        if let Phase::SettingUp { task, .. } = *self.phase() { Some(task) } else { None }
    }

    /// All processes call it before any file changes.
    pub(crate) fn end_set_up(&self, ranks: &Ranks) -> Result<()> {
        if ranks.any(vec![self.wants_to_stop()])?[0] {
            return Err(interrupted_set_up());
        }
        self.enter(Phase::Stepping)
    }

    /// All processes call it once the last checkpoint is in `folder`.
    pub(crate) fn conclude(&self, ranks: &Ranks, folder: &Path) -> Result<()> {
        ranks.gather(())?;
        self.enter(Phase::Concluding(folder.into()))
    }

    /// For the other thread: why the run is abandoned, if it now is. Its own thread must not be waited for.
    pub fn verdict(&self) -> Option<Error> {
        let (mut phase, has_time) = (self.phase(), self.has_time());
        let is_late = |seconds: f64| self.started.elapsed().as_secs_f64() > seconds + GRACE.as_secs_f64();
        let error = match &*phase {
            Phase::SettingUp { .. } if self.wants_to_stop() => interrupted_set_up(),
            &Phase::SettingUp { task, wall_seconds: Some(seconds) } if is_late(seconds) => Error::Input(format!(
                "time.wall_seconds is {}, and ran out before the first step, while {task}; raise it, or use a smaller grid",
                short(seconds)
            )),
            Phase::Concluding(folder) if !has_time => Error::Interrupted(format!(
                "interrupted after the last step; `harlow resume {}` writes the results",
                folder.display()
            )),
            _ => return None,
        };
        *phase = Phase::Abandoned(error.clone());
        Some(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_is_abandoned_only_where_nothing_would_be_lost() {
        let (alone, signalled) = (Ranks::default(), |run: &Supervision| run.stop.store(true, Ordering::Relaxed));
        let setting_up = Supervision::default();
        assert!(setting_up.verdict().is_none());
        signalled(&setting_up);
        assert_eq!(setting_up.verdict().unwrap().exit_code(), 130);
        assert!(setting_up.set_up("going on", None).is_err() && setting_up.end_set_up(&alone).is_err());

        let stepping = Supervision { stop_seen: (Instant::now() - GRACE).into(), ..Supervision::default() };
        stepping.end_set_up(&alone).unwrap();
        signalled(&stepping);
        assert!(stepping.verdict().is_none());
        stepping.conclude(&alone, Path::new("wing")).unwrap();
        assert!(stepping.verdict().unwrap().to_string().contains("harlow resume wing"));
    }
}
