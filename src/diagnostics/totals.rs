//! Where each reduction writes its totals in the buffer of scalars.

use crate::case::field::TRANSPORTED;
use crate::kernel::{TOTALS_LEN, slot};
use crate::setup::stability::CONTROL_INTERVAL;

/// The offsets, in order: the monitor's totals and the solid cells' volume, each once per slot of the sensors; the monitor's
/// totals for a scalar in cut cells; each field's change since the last check for a steady state, and over one step; the
/// extremes of the force's components and of the temperature; the excess over each bulk velocity in each stage of each step
/// of a batch; the sensors.
pub const MONITOR_AT: usize = slot::END;
pub const SOLID_AT: usize = MONITOR_AT + CONTROL_INTERVAL as usize * TOTALS_LEN;
pub const CUT_CELLS_AT: usize = SOLID_AT + CONTROL_INTERVAL as usize * TOTALS_LEN;
pub const CHANGES_AT: usize = CUT_CELLS_AT + TOTALS_LEN;
pub const STEP_CHANGES_AT: usize = CHANGES_AT + TRANSPORTED * TOTALS_LEN;
pub const EXTREMES_AT: usize = STEP_CHANGES_AT + TRANSPORTED * TOTALS_LEN;
pub const BULK_AT: usize = EXTREMES_AT + 4 * TOTALS_LEN;
pub const SENSORS_AT: usize = BULK_AT + CONTROL_INTERVAL as usize * 3 * 3 * TOTALS_LEN;
