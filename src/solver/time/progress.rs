//! All of a simulation's state that is not an array.

use super::clock::Clock;
use super::controller::StepController;

/// A checkpoint has both parts in one object.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub struct Progress {
    #[serde(flatten)]
    pub clock: Clock,
    #[serde(flatten)]
    pub(in crate::solver) controller: StepController,
}
