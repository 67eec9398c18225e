//! Where reductions leave their totals among the scalars.

use crate::case::field::TRANSPORTED;
use crate::kernel::{TOTALS_LEN, slot};
use crate::setup::stability::CONTROL_INTERVAL;

/// Where these lie among the scalars: the monitor and the volume of the solid cells, for each slot of the sensors; the monitor
/// again for a scalar in cut cells; for each field its change since the last check for a steady state, and over a step; the
/// extremes of the force's components and of temperature; the excess over each bulk velocity in each stage of each step of
/// a batch; the sensors.
pub const MONITOR_AT: usize = slot::END;
pub const SOLID_AT: usize = MONITOR_AT + CONTROL_INTERVAL as usize * TOTALS_LEN;
pub const CUT_CELLS_AT: usize = SOLID_AT + CONTROL_INTERVAL as usize * TOTALS_LEN;
pub const CHANGES_AT: usize = CUT_CELLS_AT + TOTALS_LEN;
pub const STEP_CHANGES_AT: usize = CHANGES_AT + TRANSPORTED * TOTALS_LEN;
pub const EXTREMES_AT: usize = STEP_CHANGES_AT + TRANSPORTED * TOTALS_LEN;
pub const BULK_AT: usize = EXTREMES_AT + 4 * TOTALS_LEN;
pub const SENSORS_AT: usize = BULK_AT + CONTROL_INTERVAL as usize * 3 * 3 * TOTALS_LEN;
