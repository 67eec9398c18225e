//! For this project's own binary, tests, benchmarks and Python binding. It is not part of the API, and may change at any time.

pub use crate::bench::KernelReplay;
pub use crate::cli::main;
pub use crate::run::supervision::Supervision;
pub use crate::run::unattended::run;
pub use crate::self_test::across_vector_widths;
pub use crate::simulation::Goal;

use crate::case::field::Field;
use crate::case::overrides::parse_value;
use crate::case::{Case, suggestion};
use crate::error::{Error, Result};
use crate::simulation::Simulation;
use std::path::Path;
use std::sync::atomic::AtomicBool;

/// Loads the case of this name or path, or else parses `text`, and applies overrides whose values are JSON.
pub fn given_case(name: Option<&Path>, text: &str, overrides: &[(String, String)]) -> Result<Case> {
    let settings = overrides.iter().map(|(key, value)| (key.clone(), parse_value(value))).collect();
    match name {
        Some(name) => Case::find(name, |_| Ok(settings)),
        None => Case::from_json_with(text, settings),
    }
}

/// Takes batches of steps while `may_go_on` allows, and returns whether the goal was reached. `stop` cuts a batch short.
pub fn pursue(flow: &mut Simulation, goal: Goal, may_go_on: impl Fn() -> bool, stop: &AtomicBool) -> Result<bool> {
    flow.pursue(goal, may_go_on, stop)
}

/// The case's text, and the coordinates of the faces along each axis.
pub fn describe(flow: &Simulation) -> (String, Vec<Vec<f64>>) {
    let (case, domain) = (&flow.solver.config().case, flow.solver.domain());
    (case.to_json(), (0..domain.dim).map(|axis| domain.faces(axis)).collect())
}

/// Finds a field by the name that its output files have.
pub fn field_named(flow: &Simulation, name: &str) -> Result<Field> {
    let names: Vec<&str> = Field::written(flow.solver.spec()).map(Field::name).collect();
    let found = Field::written(flow.solver.spec()).find(|field| field.name() == name);
    found.ok_or_else(|| Error::Input(format!("this case has no field {name:?}; {}", suggestion(name, &names))))
}

/// As [`crate::Snapshot::shape`].
pub fn shape(flow: &Simulation, field: Field) -> Vec<usize> {
    flow.solver.domain().shape(field.location())
}

/// Takes one batch of steps, and calls `observe` between them. A GPU's submissions are as long as they can be.
pub fn between_steps(flow: &mut Simulation, observe: impl Fn() + Sync) -> Result<()> {
    flow.solver.backend().tune("the test", "dispatches=256")?;
    let batch = |solver: &mut crate::solver::Solver, observe: &(dyn Fn() + Sync)| {
        solver.advance_while(f64::INFINITY, u64::MAX, |_| {
            observe();
            Ok(true)
        })
    };
    // Tuning drops the prepared launches, which the first two batches prepare again.
    (0..2).try_for_each(|_| batch(&mut flow.solver, &|| ()))?;
    batch(&mut flow.solver, &observe)
}
