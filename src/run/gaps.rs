//! Watches for a passage that is too narrow for its cells. A moving body may open it again before the run ends.

use crate::analysis::resolution::narrowest_gap;
use crate::case::field::Field;
use crate::error::{Result, short};
use crate::solver::Solver;
use crate::warning::{Code, Warnings, warning};

/// On `n` cells across, the friction of a passage is `2 / n^2` too low, which is 8% here.
const FEWEST_CELLS: f64 = 5.0;
/// A gap counts if its mean speed is this fraction of the largest.
const LEAST_SPEED: f64 = 0.1;
/// A look reads the whole flow. So the next waits until the clearance has shrunk to this fraction, or the steps have doubled.
const SHRINKING: f64 = 0.7;

#[derive(Default)]
pub struct GapWatch {
    /// The least clearance at any look, in cells, and the step of the last.
    looked: Option<(f64, u64)>,
}

impl GapWatch {
    pub fn during_run(&mut self, solver: &mut Solver, warnings: &mut Warnings) -> Result<()> {
        let (clock, immersed) = (solver.clock(), solver.immersed().filter(|_| !warnings.has(Code::NarrowGap)));
        let clearance = immersed.map_or(f64::INFINITY, |immersed| immersed.least_clearance(clock.time)).max(0.5);
        let (least, steps) = self.looked.unwrap_or((f64::INFINITY, 0));
        if clearance >= 0.99 * FEWEST_CELLS || (clearance > SHRINKING * least && clock.steps < 2 * steps) {
            return Ok(());
        }
        self.looked = Some((least.min(clearance), clock.steps));
        solver.in_pool(|solver| Self::look(solver, warnings))
    }

    /// It warns once.
    pub fn look(solver: &mut Solver, warnings: &mut Warnings) -> Result<()> {
        let spec = solver.spec();
        let may_be_narrow = !spec.obstacles.is_empty() || spec.grid.iter().any(|&cells| (cells as f64) < FEWEST_CELLS);
        if !may_be_narrow || warnings.has(Code::NarrowGap) || solver.clock().steps == 0 {
            return Ok(());
        }
        let (immersed, least_speed, mut gaps) = (solver.immersed_now(), LEAST_SPEED * solver.judging_speed(), vec![]);
        for &field in &Field::VELOCITY[..solver.spec().dim()] {
            let component =
                solver.snapshot(field)?.spread(solver.ranks(), |block| block.widened(FEWEST_CELLS as usize + 3))?;
            gaps.extend(narrowest_gap(solver.spec(), &component, immersed.as_deref(), least_speed, FEWEST_CELLS));
        }
        let Some(gap) = solver.ranks().join(gaps)?.into_iter().min_by(|a, b| a.cells.total_cmp(&b.cells)) else {
            return Ok(());
        };
        let moves = solver.spec().has_motion();
        let when = if moves { format!("at t = {} ", short(solver.clock().time)) } else { String::new() };
        let seal = if moves && gap.cells < 1.0 {
            ", or, if it is meant as a seal, let the bodies overlap by two cells"
        } else {
            ""
        };
        let width =
            if gap.cells < 1.0 { "under a cell wide".into() } else { format!("only {:.1} cells wide", gap.cells) };
        let message = warning!(
            NarrowGap,
            "{when}the flow passes a gap near ({}) that is {width}, too narrow to give its friction and pressure drop; \
             refine the grid to 8 or more cells across it{seal}",
            solver.domain().describe(gap.place),
        );
        warnings.add([message]);
        Ok(())
    }
}
