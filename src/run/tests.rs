//! Failures that can be caused only from inside.

use super::prepare::Ready;
use super::{Outcome, Watcher, execute, resume};
use crate::case::field::Field;
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::setup::config::{Backend, Config};
use crate::solver::Solver;
use crate::testing::*;
use serde_json::json;

/// Destroys the device, if it has one, at step 30.
pub struct Saboteur(pub Option<wgpu::Device>);

impl Watcher for Saboteur {
    fn progress(&mut self, solver: &Solver, _: &super::forecast::Forecast) {
        self.0.iter().filter(|_| solver.clock().steps == 30).for_each(wgpu::Device::destroy);
    }

    fn warn(&mut self, _: &str) {}
}

/// Also gives the solver back.
pub fn run_in(folder: &Folder, solver: Solver, from: Option<Checkpoint>, mut watcher: Saboteur) -> (Outcome, Solver) {
    let mut ready = Ready::begun(solver, from, vec![]).unwrap();
    (execute(folder, &mut ready, &mut watcher, &Default::default()), ready.solver)
}

#[test]
fn a_lost_device_is_exit_4_and_the_run_resumes_to_the_same_result() {
    let changes = json!({ "time.steps": 60, "boundaries.top.velocity": [1, 0], "output": { "checkpoint_seconds": 1e-9, "frames": { "count": 3, "width": 200 } } });
    let config = Config::new(&case(&[16, 16], "", changes), &Backend::Gpu.into()).unwrap();
    let (broken, unbroken) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let folder = Folder::named(broken.path(), false, &[]).unwrap();

    let gpu = crate::gpu::Gpu::apart();
    let saboteur = Saboteur(Some(gpu.device()));
    let (outcome, _) = run_in(&folder, Solver::on(Box::new(gpu), config.clone()).unwrap(), None, saboteur);
    let error = outcome.result.unwrap_err();
    assert_eq!((error.exit_code(), &outcome.summary["status"]), (4, &json!("failed")));
    assert!(error.to_string().contains("lost") && error.to_string().contains("harlow resume"), "{error}");

    let checkpoint = resume::checkpoint(&folder, &mut drop).unwrap();
    assert_eq!(checkpoint.as_ref().unwrap().clock().steps, 20);
    let [resumed, whole] =
        [(folder, checkpoint), (Folder::named(unbroken.path(), false, &[]).unwrap(), None)].map(|(folder, from)| {
            let (outcome, mut solver) = run_in(&folder, Solver::new(config.clone()).unwrap(), from, Saboteur(None));
            outcome.result.unwrap();
            solver.snapshot(Field::U).unwrap().values
        });
    assert_eq!(resumed, whole);
}
