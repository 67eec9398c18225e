//! Catches a GPU that computes wrongly, by the one result that is known beforehand: a velocity that has
//! just been projected is free of divergence, but for the solve's tolerance and for rounding.

use super::Solver;
use super::poisson::Poisson;
use crate::case::precision::Precision;
use crate::case::sides::SideKind;
use crate::diagnostics::totals::MONITOR_AT;
use crate::error::Result;
use crate::gpu;
use crate::kernel::{Buffer, Change, Divergence, FinalReduction, TOTALS_LEN, Totals};

/// How many times its bound the divergence must be before the device is blamed.
const MARGIN: f64 = 100.0;
/// GPUs flush denormal numbers to zero, so in f32 a slower flow has no relative precision to hold them to.
const SLOWEST_IN_F32: f64 = 1e-20;

impl Solver {
    /// Fails if the last reading's divergence is far above its bound. The last pressure solve must have met its tolerance.
    pub(super) fn check_divergence(&mut self) -> Result<()> {
        let Some(adapter) = self.config.adapter.as_ref().map(gpu::Adapter::label) else { return Ok(()) };
        let (precision, domain, found) = (self.spec().precision, &self.domain, self.reading().max_divergence);
        let slowest = if precision == Precision::F32 { SLOWEST_IN_F32 } else { 0.0 };
        let speed = self.solved_speed().max(slowest);
        let (tolerance, floor) = match &self.poisson {
            Poisson::Iterative(solver) => solver.allowances(),
            // The line solves magnify rounding by the cells over which their slowest mode decays.
            Poisson::Direct(_) => {
                let magnification =
                    (domain.longest_side() / domain.narrowest(crate::setup::direct::line_axis(&self.block)) / 16.0)
                        .max(1.0);
                (0.0, 4.0 * precision.epsilon() * domain.stiffness() * magnification)
            }
        };
        let from_velocity = speed * (tolerance + 2.0 * precision.epsilon() / domain.min_spacing());
        // The rest of the bound costs a wait for the device, and is seldom needed.
        if found <= MARGIN * from_velocity {
            return Ok(());
        }
        let bound = from_velocity + floor * self.largest_correction()? + self.imbalance()?;
        if found <= MARGIN * bound {
            return Ok(());
        }
        let cause = format!(
            "by step {} it left a divergence of {found:.1e}, where the pressure solve allows {bound:.1e}, so its results are wrong",
            self.clock.steps
        );
        Err(gpu::failure(&adapter, &cause))
    }

    /// The largest pressure correction, whose rounding error passes through the Laplacian into the divergence.
    fn largest_correction(&mut self) -> Result<f64> {
        let (field, scalars) = (self.fields.correction, self.fields.scalars);
        self.backend.launch(Change {
            grid: self.block.grid,
            field,
            earlier: Buffer::NONE,
            span: [0.0; 2],
            scalars,
            at: MONITOR_AT,
        });
        Ok(self.totals()?.peaks[0])
    }

    /// The mean divergence due to a net flux into a closed box, which the projection spreads over all cells.
    fn imbalance(&mut self) -> Result<f64> {
        if self.spec().has_open_side()
            || !(self.spec().has_side(SideKind::Inflow) || self.fields.sliding_apertures().exists())
        {
            return Ok(0.0);
        }
        self.backend.launch(Divergence {
            mesh: self.fields.mesh,
            apertures: self.fields.sliding_apertures(),
            window: self.fields.window,
            velocity: self.fields.velocity(),
            keep: false,
            scale: 1.0,
            scalars: self.fields.scalars,
            final_reduction: Some(FinalReduction::Store(MONITOR_AT)),
            out: self.fields.next[0],
        });
        let cells = self.immersed.as_ref().map_or(self.domain.cell_count() as f64, |immersed| immersed.fluid_volume);
        Ok(self.totals()?.sums[0].abs() / cells)
    }

    fn totals(&mut self) -> Result<Totals> {
        let scalars = self.backend.download(self.fields.scalars, 0..MONITOR_AT + TOTALS_LEN)?;
        Ok(Totals::at(&scalars, MONITOR_AT, 0))
    }
}
