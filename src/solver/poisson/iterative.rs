//! SOR, multigrid and conjugate gradients, and the rule that ends their iterations.
//!
//! The device tests convergence itself after each iteration. A backend that cannot report the result without a stall is given
//! a budget of iterations, of which those after convergence do nothing. If the budget was too small, the
//! solver repeats the affected time steps with a larger one, so the result never depends on the budget.

use super::level::Layout;
use super::modes::{eigenvalue, ends};
use super::multigrid::{Multigrid, MultigridLevel, relax};
use crate::case::spec::{PressureSolver, Spec};
use crate::domain::Domain;
use crate::error::Result;
use crate::fields::arrays::{Fields, components};
use crate::fields::halos::fill_correction_halos;
use crate::geometry::ImmersedBoundary;
use crate::kernel::{Backend, Buffer, Cg, CgPhase, Criterion, Divergence, FinalReduction, RemoveMean, Residual, slot};
use crate::setup::config::Config;
use crate::window::Window;

/// Measuring the residual costs about as much as a sweep, so SOR measures it only once in this many sweeps.
const SWEEPS_PER_CHECK: u32 = 4;

enum Method {
    Sor { omega: f64 },
    Multigrid(Multigrid),
    Cg { preconditioner: Multigrid, preconditioned: Buffer, direction: Buffer, a_direction: Buffer },
}

pub struct Iterative {
    domain: Domain,
    method: Method,
    finest: MultigridLevel,
    /// Without an open side the system is singular. This is then the volume, in mean cells, over which its mean is removed.
    singular_volume: Option<f64>,
    tolerance: f64,
    floor: f64,
    max_iterations: u32,
    budget: u32,
}

/// The optimal relaxation factor by Young's theory, from the slowest mode that is not constant.
///
/// ```text
/// omega = 2 / (1 + sqrt(1 - mu^2)),      mu = 1 - gap is Jacobi's factor
/// ```
fn optimal_omega(spec: &Spec) -> f64 {
    let domain = spec.domain();
    let modes = |a: usize| {
        (0..domain.cells[a]).map(move |k| eigenvalue(ends(spec, a), k, domain.cells[a]) / domain.spacing()[a].powi(2))
    };
    let slowest: f64 = if spec.has_open_side() {
        (0..domain.dim).map(|a| modes(a).fold(f64::INFINITY, f64::min)).sum()
    } else {
        (0..domain.dim).flat_map(|a| modes(a).skip(1)).fold(f64::INFINITY, f64::min)
    };
    // The factor by which stretching along an axis raises the volume average of the Laplacian's diagonal.
    let crowding = |a: usize| {
        (0..domain.cells[a] as isize).map(|cell| domain.relative_width(a, cell).recip()).sum::<f64>()
            / domain.cells[a] as f64
    };
    let gap = slowest / (2.0 * (0..domain.dim).map(|a| crowding(a) * domain.spacing()[a].recip().powi(2)).sum::<f64>());
    2.0 / (1.0 + (gap * (2.0 - gap)).sqrt())
}

impl Iterative {
    pub fn new(
        backend: &mut dyn Backend,
        config: &Config,
        fields: &Fields,
        immersed: Option<&ImmersedBoundary>,
    ) -> Result<Self> {
        let (spec, domain) = (config.spec(), config.spec().domain());
        let mobilities = immersed.map_or(vec![], ImmersedBoundary::mobilities);
        let layout = Layout::finest(spec, &config.ranks, &mobilities);
        let coarse = layout.coarsened();
        let finest = MultigridLevel::new(
            backend,
            &layout,
            Some(&coarse),
            fields.scalars,
            Some((fields.correction, fields.mobility)),
            &mut Default::default(),
        )?;
        let mut floor = 4.0 * spec.precision.epsilon() * domain.mean_stiffness();
        let (method, max_iterations) = match config.solver {
            PressureSolver::Sor => {
                let omega = spec.pressure.omega.unwrap_or_else(|| optimal_omega(spec));
                // Over-relaxation lets the rounding errors of many sweeps pile up.
                floor *= 2.0 / (2.0 - omega).sqrt();
                (Method::Sor { omega }, (50.0 * domain.longest_side() / domain.min_spacing()).clamp(1e3, 1e6) as u32)
            }
            PressureSolver::Multigrid => {
                (Method::Multigrid(Multigrid::new(backend, config, coarse, fields.scalars)?), 100)
            }
            _ => {
                let preconditioner = Multigrid::new(backend, config, coarse, fields.scalars)?;
                let mut field = || backend.allocate(layout.grid.buffer_len());
                (
                    Method::Cg { preconditioner, preconditioned: field()?, direction: field()?, a_direction: field()? },
                    200,
                )
            }
        };
        // Where the divergence kernel masks solid cells it also counts them, since their number changes as a body moves.
        let volume = immersed
            .filter(|_| !fields.sliding_apertures().exists())
            .map_or(domain.cell_count() as f64, |immersed| immersed.fluid_volume);
        Ok(Self {
            budget: if matches!(method, Method::Sor { .. }) { 64 } else { 4 },
            domain: domain.clone(),
            method,
            finest,
            singular_volume: (!spec.has_open_side()).then_some(volume),
            // The velocity cannot be stored more accurately than the precision's epsilon.
            tolerance: spec.pressure.tolerance.unwrap_or(0.0).max(spec.precision.epsilon()),
            floor,
            max_iterations: spec.pressure.max_iterations.unwrap_or(max_iterations),
        })
    }

    pub fn follow_bodies(&mut self, backend: &mut dyn Backend, window: Window, changed: Window) {
        self.finest.level.window = window;
        if let Method::Multigrid(multigrid) | Method::Cg { preconditioner: multigrid, .. } = &mut self.method {
            multigrid.follow_bodies(backend, self.finest.level, changed);
        }
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The largest residual that a solve may leave in a cell: per unit of speed, and per unit of the largest correction.
    pub fn allowances(&self) -> (f64, f64) {
        let narrowing = self.domain.stiffness() / self.domain.mean_stiffness();
        (self.tolerance / self.longest_edge() * narrowing.sqrt(), self.floor * narrowing)
    }

    /// The longest edge of the mean cell.
    fn longest_edge(&self) -> f64 {
        self.domain.spacing().into_iter().take(self.domain.dim).fold(0.0, f64::max)
    }

    /// Whether the budget covers every iteration that the case allows, so that no solve can run out of budget.
    pub fn queues_all(&self) -> bool {
        self.budget >= self.max_iterations
    }

    /// Fits the budget to what the last solves needed.
    pub fn adjust_budget(&mut self, most_iterations: u32, starved: bool) {
        self.budget = if starved {
            self.budget.saturating_mul(2)
        } else {
            most_iterations.saturating_add(most_iterations / 4 + 1).max(self.budget / 2)
        };
    }

    pub fn solve(&self, backend: &mut dyn Backend, fields: &Fields, speed: f64) {
        let MultigridLevel { level, rhs, .. } = self.finest;
        let (domain, scalars) = (&self.domain, level.scalars);
        let final_reduction = Some(FinalReduction::Begin(self.singular_volume.unwrap_or(0.0)));
        let source = Divergence {
            mesh: fields.mesh,
            apertures: fields.sliding_apertures(),
            window: fields.window,
            velocity: fields.velocity(),
            keep: false,
            scale: 1.0,
            scalars,
            final_reduction,
            out: rhs,
        };
        if fields.solved.exists() {
            // In the last of a film the source is `div(u - b)`, which leaves out what the bodies squeeze from it.
            let of_bodies = Divergence { velocity: components(fields.surface_values[0]), keep: true, ..source };
            backend.launch(Divergence { apertures: fields.mobility, final_reduction: None, ..source });
            backend.launch(Divergence { final_reduction: None, ..of_bodies });
            backend.launch(Divergence { apertures: fields.mobility, scale: -1.0, ..of_bodies });
        } else {
            backend.launch(source);
        }
        if self.singular_volume.is_some() {
            backend.launch(RemoveMean { level, rhs });
        }
        self.scale_last_solution(backend);
        let per_check = if matches!(self.method, Method::Sor { .. }) { SWEEPS_PER_CHECK } else { 1 };
        let can_ask = backend.peek(scalars, slot::DONE).is_some();
        let queued = if can_ask {
            self.max_iterations
        } else {
            self.budget.next_multiple_of(per_check).min(self.max_iterations)
        };
        let velocity_error = self.tolerance * speed;
        let mut criterion = Criterion {
            peak_limit: velocity_error / self.longest_edge(),
            // A residual of this 2-norm changes the velocity by at most `velocity_error`, in the root mean square.
            norm_limit: velocity_error * std::f64::consts::PI / domain.longest_side()
                * (domain.cell_count() as f64).sqrt(),
            floor: self.floor,
            ..Criterion::default()
        };
        while criterion.iterations < queued && backend.peek(scalars, slot::DONE) != Some(1.0) {
            let (first, count) = (criterion.iterations == 0, per_check.min(queued - criterion.iterations));
            criterion.iterations += count;
            criterion.exhausted = criterion.iterations == self.max_iterations;
            criterion.last_queued = criterion.iterations == queued;
            self.iterate(backend, count, first, criterion);
        }
    }

    /// Starts CG from the best multiple of the last solution, as successive corrections all follow the pressure's rate of change.
    fn scale_last_solution(&self, backend: &mut dyn Backend) {
        let (MultigridLevel { level, solution, rhs, .. }, Method::Cg { a_direction, .. }) = (self.finest, &self.method)
        else {
            return;
        };
        fill_correction_halos(backend, level.grid, solution);
        for (phase, direction) in [(CgPhase::Apply, solution), (CgPhase::UpdateSolution(None), Buffer::NONE)] {
            let (preconditioned, a_direction) = (Buffer::NONE, *a_direction);
            backend.launch(Cg {
                level,
                phase,
                from_zero: true,
                preconditioned,
                direction,
                a_direction,
                residual: rhs,
                solution,
            });
        }
    }

    fn iterate(&self, backend: &mut dyn Backend, count: u32, from_zero: bool, criterion: Criterion) {
        let MultigridLevel { level, solution, rhs, .. } = self.finest;
        match self.method {
            Method::Sor { omega } => relax(backend, self.finest.sweeps(omega, count as usize, from_zero)),
            Method::Multigrid(ref multigrid) => multigrid.cycle(backend, &self.finest, from_zero),
            // Flexible CG tolerates a preconditioning cycle that is not quite symmetric.
            Method::Cg { ref preconditioner, preconditioned, direction, a_direction } => {
                preconditioner.cycle(backend, &self.finest.solving_into(preconditioned), true);
                let phases = [
                    CgPhase::FindBeta,
                    CgPhase::UpdateDirection,
                    CgPhase::Apply,
                    CgPhase::UpdateSolution(Some(criterion)),
                ];
                for &phase in &phases[usize::from(from_zero)..] {
                    backend.launch(Cg {
                        level,
                        phase,
                        from_zero,
                        preconditioned,
                        direction,
                        a_direction,
                        residual: rhs,
                        solution,
                    });
                    if matches!(phase, CgPhase::UpdateDirection) {
                        fill_correction_halos(backend, level.grid, direction);
                    }
                }
                return;
            }
        }
        backend.launch(Residual { level, solution, rhs, criterion });
    }
}
