//! Settles what a case leaves to `auto`: the device, the scheme and the solvers.

use super::config::{Backend, Config, Options};
use super::direct;
use super::flow_scales::FlowScales;
use super::likely::{likely_scales, planned_forcing};
use super::limit::{Bound, Limit};
use super::memory;
use super::stability::Stability;
use super::wall_units::likely_eddy_rate;
use crate::case::Case;
use crate::case::field::TEMPERATURE;
use crate::case::obstacles::Obstacle;
use crate::case::sides::SideKind;
use crate::case::spec::{PressureSolver, ScalarConvection, Scheme, Spec};
use crate::domain::Domain;
use crate::error::{Result, refuse};
use crate::gpu::Adapter;
use crate::grid::{AXIS_NAMES, Point};
use crate::kernel::is_fast_length;
use crate::ranks::{LEAST_LAYERS, Ranks};

/// The cost of a Kim-Moin step, in projections of an explicit scheme. It includes a premium, since
/// RK3 is the more accurate when the two are close.
const KIM_MOIN_COST: f64 = 2.2;
/// It sees a moving wall only at the ends of a step, so its forces lag twice as far as RK3's. The premium is then this much more.
const LAG_BESIDE_MOVING_BODIES: f64 = 2.0;
/// That of an RK3 step with line solves across the stretched axes.
const IMPLICIT_RK3_COST: f64 = 4.2;
/// Above this cell Peclet number, central convection makes a front overshoot by several percent.
const MOST_CENTRAL_PECLET: f64 = 10.0;
/// Above this one, it loses part of the heat flux that a moving body gives off ahead: a fifth at 5.
const MOST_CENTRAL_PECLET_UNDER_MOVING_FLUX: f64 = 2.0;
/// Along the axes whose transforms are matrix products: up to here they beat `cg`, and beyond the next they are refused.
const MOST_DENSE_CELLS: usize = 768;
const MAX_DENSE_CELLS: usize = 4096;
const MAX_THREADS: usize = 1024;

impl Config {
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::after(None, case, options)
    }

    /// For a flow that may start from the end of an `earlier` case's.
    pub fn after(earlier: Option<&Spec>, case: &Case, options: &Options) -> Result<Self> {
        if let Some(threads) = options.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
            refuse!("--threads is {threads}; give 1 to {MAX_THREADS}");
        }
        check_blocks(case.spec.domain(), &options.ranks)?;
        let (mut case, adapter) = (case.clone(), choose_adapter(&case.spec, options)?);
        let scales = likely_scales(&case.spec);
        choose_scalar_convection(&mut case.spec, &scales, earlier);
        case.spec.time.scheme = choose_scheme(&case.spec, &scales);
        let (ranks, domain) = (options.ranks.clone(), case.spec.domain());
        let solver = choose_solver(&case.spec, &domain.on(ranks.block(domain)), adapter.is_some())?;
        let share = (!ranks.is_alone()).then(|| (crate::cpu::cores() / ranks.machine.on_same_cores).max(1));
        let is_open = options.backend != Backend::Cpu && options.adapter.is_none();
        let unused_gpu = is_open.then(Adapter::absence).flatten();
        let mut config = Self { solver, case, adapter, unused_gpu, threads: options.threads.or(share), ranks };
        if config.spec().time.dt.is_none() {
            let cfl = config.stability().default_cfl();
            config.case.spec.time.cfl.get_or_insert(cfl);
        }
        memory::check(&config)?;
        Ok(config)
    }

    /// The longest step that the flow is likely to take once it has started, and where that is limited, if the grid alone tells.
    pub fn likely_step(&self) -> (Bound, Option<Point>) {
        let (spec, scales, stability) = (self.spec(), developed(likely_scales(self.spec())), self.stability());
        if let Some(dt) = spec.time.dt {
            return (Bound(dt, Limit::Fixed), None);
        }
        // A stream meets the narrowest cells on its way. Round a body it speeds up, and crosses cells along the other axes too.
        let fed = spec.sides().filter(|(_, side)| side.kind == SideKind::Inflow);
        let crossings = fed.map(|(side, _)| scales.speed / spec.domain().narrowest(side / 2)).fold(0.0, f64::max);
        let rate = scales.rate.max(crossings * if spec.obstacles.is_empty() { 1.0 } else { 2.0 });
        let forcing = planned_forcing(spec);
        let swings = forcing.unsteady().filter_map(|term| term.course.angular_frequency(spec.horizon()));
        let followed = swings.map(|frequency| Bound(stability.phase_per_step() / frequency, Limit::Expression));
        let (eddy_rate, in_eddies) = likely_eddy_rate(spec, &scales).unzip();
        let stable = stability.automatic(&FlowScales { rate, eddy_rate: eddy_rate.unwrap_or(0.0), ..scales });
        let bound = followed.chain([Bound(spec.horizon(), Limit::Output)]).fold(stable, Bound::min);
        let place = match bound.1 {
            Limit::EddyDiffusion => in_eddies,
            Limit::Convection | Limit::Diffusion => spec.domain().is_stretched().then(|| spec.domain().smallest_cell()),
            _ => None,
        };
        (bound, place)
    }
}

fn check_blocks(domain: &Domain, ranks: &Ranks) -> Result<()> {
    let (layers, count, axis) = (domain.cells[domain.last()], ranks.count(), AXIS_NAMES[domain.last()]);
    if count > 1 && layers < LEAST_LAYERS * count {
        refuse!(
            "grid {} has {layers} cells along {axis}, too few for {count} processes, which need {LEAST_LAYERS} each; start at most {}, or use {} cells along {axis}",
            domain.label(),
            (layers / LEAST_LAYERS).max(1),
            LEAST_LAYERS * count
        );
    }
    Ok(())
}

/// Processes on one machine take its adapters of the best kind in turn.
fn choose_adapter(spec: &Spec, options: &Options) -> Result<Option<Adapter>> {
    let in_turn = |best: Adapter| {
        let peers = best.peers(options.adapter.as_deref(), spec.precision);
        peers[options.ranks.machine.place % peers.len()].clone()
    };
    Ok(best_adapter(spec, options)?.map(in_turn))
}

fn best_adapter(spec: &Spec, options: &Options) -> Result<Option<Adapter>> {
    match (options.backend, options.adapter.as_deref()) {
        (Backend::Cpu, Some(name)) => refuse!("--adapter is {name:?}, but --backend is cpu; drop one of them"),
        (Backend::Cpu, None) => Ok(None),
        (Backend::Auto, None) => Ok(Adapter::all()
            .iter()
            .find(|adapter| !adapter.is_software() && adapter.supports(spec.precision))
            .cloned()),
        (_, name) => Adapter::choose(name, spec.precision).map(Some),
    }
}

/// A flow that has stopped accelerating.
fn developed(scales: FlowScales) -> FlowScales {
    FlowScales { force: 0.0, ..scales }
}

fn choose_scalar_convection(spec: &mut Spec, scales: &FlowScales, earlier: Option<&Spec>) {
    if spec.temperature.as_ref().is_none_or(|heat| heat.convection != Some(ScalarConvection::Auto)) {
        return;
    }
    let peclet_per_speed = |spec: &Spec| spec.domain().max_spacing() / spec.diffusivity(TEMPERATURE);
    // A flow coasts on when its forcing slows, perhaps through several runs.
    let speed = earlier.map_or(0.0, |earlier| likely_scales(earlier).speed).max(scales.speed);
    let stays_upwind = earlier.is_some_and(|earlier| {
        earlier.temperature.is_some()
            && earlier.is_upwind(TEMPERATURE)
            && peclet_per_speed(spec) >= peclet_per_speed(earlier)
    });
    let may_vary = scales.temperature_spread() > 0.0 || spec.initial.is_read();
    let has_moving_flux = spec.obstacles.iter().any(Obstacle::has_moving_flux);
    let most = if has_moving_flux { MOST_CENTRAL_PECLET_UNDER_MOVING_FLUX } else { MOST_CENTRAL_PECLET };
    let is_upwind = stays_upwind || (speed * peclet_per_speed(spec) > most && may_vary);
    if let Some(heat) = &mut spec.temperature {
        heat.convection = is_upwind.then_some(ScalarConvection::Upwind);
    }
}

fn choose_scheme(spec: &Spec, scales: &FlowScales) -> Scheme {
    if spec.time.scheme != Scheme::Auto {
        return spec.time.scheme;
    }
    let scales = developed(*scales);
    let [heun, wray, kim_moin] = [Scheme::Rk2, Scheme::Rk3, Scheme::KimMoin].map(|scheme| Stability::new(spec, scheme));
    let cost = |stability: Stability, projections: f64| projections / stability.automatic(&scales).0;
    // Heun's method is the one here that provably keeps a limited scalar within its bounds.
    let wray_cost = if wray.diffuses_implicitly(0, wray.automatic(&scales).0) { IMPLICIT_RK3_COST } else { 3.0 };
    let prefers_heun = heun.is_bounded() && (spec.is_upwind(0) || cost(heun, 2.0) <= cost(wray, wray_cost));
    let (explicit, projections) = if prefers_heun { (heun, 2.0) } else { (wray, wray_cost) };
    let within_reach = spec.time.cfl.is_none_or(|cfl| cfl < kim_moin.courant_limit());
    let lag = if spec.has_motion() { LAG_BESIDE_MOVING_BODIES } else { 1.0 };
    let implicit_wins = match spec.time.dt {
        Some(dt) => dt > explicit.viscous_limit(&scales),
        None => within_reach && lag * cost(kim_moin, KIM_MOIN_COST) < cost(explicit, projections),
    };
    match implicit_wins && kim_moin.is_implicit() {
        true => Scheme::KimMoin,
        // Heun's method sees a moving wall only at the ends of a step, and errs five times as much there.
        false if spec.has_motion() => Scheme::Rk3,
        false => explicit.scheme,
    }
}

fn choose_solver(spec: &Spec, block: &Domain, on_gpu: bool) -> Result<PressureSolver> {
    let awkward = direct::transformed(block, false).find(|&count| on_gpu && !is_fast_length(count));
    let dense: usize = direct::transformed(block, true).sum();
    Ok(match (spec.pressure.solver, awkward) {
        (PressureSolver::Auto, _) if !spec.obstacles.is_empty() || dense > MOST_DENSE_CELLS => PressureSolver::Cg,
        (PressureSolver::Auto, _) if awkward.is_some() => PressureSolver::Multigrid,
        (PressureSolver::Fft, _) if dense > MAX_DENSE_CELLS => refuse!(
            "pressure.solver is fft, and grid has {dense} cells along its further stretched axes, whose modes would take too long to find; use at most {MAX_DENSE_CELLS}, or cg"
        ),
        (PressureSolver::Auto, _) => PressureSolver::Fft,
        (PressureSolver::Fft, Some(count)) => {
            let next = direct::nearest_fast_count(count);
            refuse!(
                "pressure.solver is fft and grid has {count} cells, but the GPU transforms only products of 2, 3 and 5; use {next} cells, or multigrid"
            )
        }
        (solver, _) => solver,
    })
}
