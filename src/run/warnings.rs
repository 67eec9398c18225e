//! Finds what makes a run's result suspect. Each doubt is a warning.

use crate::analysis::resolution::{asymmetries, mixing, sawtooth};
use crate::case::field::{Field, TEMPERATURE};
use crate::case::sides::SideKind;
use crate::case::spec::{Convection, Spec};
use crate::error::{Result, short};
use crate::setup::flow_scales::{FlowScales, LEAST_UNSTABLE_REYNOLDS};
use crate::setup::likely::{imposed_scales, likely_scales};
use crate::setup::warnings::{outgrown_step, resolution};
use crate::solver::Solver;
use crate::warning::{Code, Warning, Warnings, warning};

/// Over the largest speed or the range of temperature: an overshoot, a sawtooth and a remaining drift that count.
const OVERSHOOT: f64 = 0.02;
const SAWTOOTH: f64 = 0.01;
const DRIFT: f64 = 0.005;
/// The mixing by upwinding that counts, over that by diffusion.
const FALSE_MIXING: f64 = 0.15;

/// At this many times the longest step that implicit diffusion keeps up with, its lag is a few percent.
const MOST_LAG: f64 = 5.0;

type Check = fn(&Solver) -> Option<Warning>;

/// Raises each of the doubts that a reading can show, once. `is_shown` says whether anyone sees the fields as they are now.
pub fn of_reading(solver: &Solver, is_shown: bool, warnings: &mut Warnings) {
    let checks: [(Code, bool, Check); 8] = [
        (Code::UnconvergedPressure, true, unconverged),
        (Code::MassImbalance, true, mass_imbalance),
        (Code::LeftDivergent, true, left_divergent),
        (Code::OutOfBounds, is_shown, out_of_bounds),
        (Code::UnstableStep, solver.is_at_control(), unstable_at_measured_speed),
        (Code::LaggingStep, is_shown, lagging_step),
        (Code::Impulse, is_shown, impulse),
        (Code::SkippedPulse, true, skipped_pulse),
    ];
    for (code, is_due, check) in checks {
        warnings.add((is_due && !warnings.has(code)).then(|| check(solver)).flatten());
    }
}

pub fn unconverged(solver: &Solver) -> Option<Warning> {
    (solver.clock().unconverged_solves > 0).then(|| {
        warning!(
            UnconvergedPressure,
            "a pressure solve by step {} missed its tolerance, so the velocity is not free of divergence; \
             raise pressure.max_iterations or use another solver",
            solver.clock().steps
        )
    })
}

pub fn left_divergent(solver: &Solver) -> Option<Warning> {
    solver.is_left_divergent().then(|| {
        warning!(
            LeftDivergent,
            "at t = {} rounding in the pressure solve leaves a divergence of {:.1e}, so the flow is wrong; set precision to f64, or make the cells less long and thin",
            short(solver.clock().time), solver.reading().max_divergence
        )
    })
}

pub fn mass_imbalance(solver: &Solver) -> Option<Warning> {
    solver.has_mass_imbalance().then(|| {
        warning!(
            MassImbalance,
            "at t = {} the inflows do not balance on this grid, and leave a divergence of {:.1e}; balance them, refine the grid, or make a side an outflow",
            short(solver.clock().time), solver.reading().max_divergence
        )
    })
}

/// An incompressible flow follows a jump in a velocity at once, so the pressure of that step goes as `1 / dt`.
fn impulse(solver: &Solver) -> Option<Warning> {
    solver.jumped_key().map(|key| {
        warning!(
            Impulse,
            "{key} jumps just before the output at t = {}, so the pressure and the forces shown there are an impulse and depend on the step; \
             move the output off that time, or spread the jump over a ramp",
            short(solver.clock().time)
        )
    })
}

fn skipped_pulse(solver: &Solver) -> Option<Warning> {
    let ((key, [from, to]), dt) = solver.skipped_pulse().zip(solver.spec().time.dt)?;
    Some(warning!(
        SkippedPulse,
        "time.dt is {dt}, too long to follow {key} between t = {} and {}; lower it, or remove it (--set time.dt=null) for an automatic step",
        short(from),
        short(to)
    ))
}

fn unstable_at_measured_speed(solver: &Solver) -> Option<Warning> {
    outgrown_step(solver.stability(), &solver.reading().scales, solver.clock().dt)
}

fn lagging_step(solver: &Solver) -> Option<Warning> {
    let (dt, lag) = (solver.spec().time.dt?, solver.lag_of_fixed_step());
    (lag > MOST_LAG && !solver.is_steady()).then(|| {
        warning!(
            LaggingStep,
            "time.dt is {dt}, so long that implicit diffusion lags behind the flow at t = {}; lower it to {:.1e}, or remove it (--set time.dt=null) for an automatic step",
            short(solver.clock().time), solver.clock().dt / lag
        )
    })
}

/// Judges the grid again at the end of a run. If forces drive the flow, its measured speed replaces the guess at that.
pub fn of_resolution(solver: &mut Solver) -> Result<Vec<Warning>> {
    let (wall_shear, spec) = (solver.full_reading()?.wall_shear, solver.spec());
    let (imposed, likely) = (imposed_scales(spec), likely_scales(spec));
    let speed = if likely.speed > imposed.speed { solver.peak_speed().max(imposed.speed) } else { imposed.speed };
    Ok(resolution(spec, &FlowScales { speed, ..likely }, &wall_shear))
}

/// Convection and diffusion make no new extremum, so one that appears is the grid's.
pub fn out_of_bounds(solver: &Solver) -> Option<Warning> {
    let ([least, most], [low, high]) = (solver.reading().temperatures, solver.temperature_bounds());
    let slack = OVERSHOOT * (high.min(most.max(low)) - low.max(least.min(high))).max(solver.driven_spread());
    (slack > 0.0 && (least < low - slack || most > high + slack)).then(|| {
        let shown = |value: f64| short(value + solver.reference_state().temperature);
        let breach = if low - least > most - high { format!("falls to {}, below its bound of {}", shown(least), shown(low)) } else { format!("rises to {}, above its bound of {}", shown(most), shown(high)) };
        let fix = if solver.spec().is_upwind(TEMPERATURE) { "shorten the step" } else { "refine the grid, or set temperature.convection to upwind" };
        warning!(OutOfBounds, "at t = {} the temperature {breach}, and no flow can take it out of the bounds of its start and its sides; {fix}", short(solver.clock().time))
    })
}

/// A large-eddy simulation is meant to have eddies down to its grid, and a mean forgives a passing wiggle.
fn most_sawtooth(spec: &Spec) -> f64 {
    SAWTOOTH
        * match (spec.turbulence, &spec.output.averages) {
            (Some(_), _) => 20.0,
            (None, Some(_)) => 3.0,
            (None, None) => 1.0,
        }
}

/// What the last fields show. The second result says whether the flow has a symmetry that a disturbance could break.
pub fn of_fields(solver: &mut Solver) -> Result<(Vec<Warning>, bool)> {
    let (spec, immersed, domain) = (solver.spec().clone(), solver.immersed_now(), solver.domain());
    let (spread, speed) = (solver.scales()[1], solver.judging_speed());
    let (mut noisiest, mut asymmetry) = ((most_sawtooth(&spec), None), [[0.0_f64; 2]; 3]);
    for field in
        Field::of(&spec).filter(|&field| field != Field::Pressure && solver.clock().steps > 0).collect::<Vec<_>>()
    {
        let snapshot = solver.snapshot(field)?;

        if field != Field::Temperature && solver.is_steady() {
            let found = asymmetries(&snapshot, solver.ranks())?;
            asymmetry
                .as_flattened_mut()
                .iter_mut()
                .zip(found.as_flattened())
                .for_each(|(most, &found)| *most = most.max(found));
        }
        let scale = if field == Field::Temperature { spread } else { speed };
        let found = sawtooth(snapshot, noisiest.0 * scale, solver.ranks(), immersed.as_deref())?;
        if let Some((amplitude, place)) = found.filter(|_| scale > 0.0) {
            noisiest = (amplitude / scale, Some((field, place)));
        }
    }
    let noise = noisiest.1.map(|(field, place)| {
        let key = if field == Field::Temperature { "temperature.convection" } else { "convection" };
        let is_upwind = if field == Field::Temperature { spec.is_upwind(TEMPERATURE) } else { spec.convection == Convection::Upwind };
        warning!(
            GridNoise,
            "{} has grid-scale noise near ({}), a sawtooth of {:.1}% of its scale, so the grid does not resolve this flow; refine it{}",
            field.name(), domain.describe(place), 100.0 * noisiest.0, if is_upwind { String::new() } else { format!(", or set {key} to upwind") }
        )
    });

    let is_symmetric = asymmetry[..domain.dim].as_flattened().iter().any(|&gap| gap <= 0.02 * flow_speed(solver));
    Ok((noise.into_iter().chain(false_mixing(solver)?).collect(), is_symmetric && solver.is_steady()))
}

/// Upwinding is meant to blur a dye. Where surfaces exchange heat, what it mixes adds to their heat flow.
fn false_mixing(solver: &mut Solver) -> Result<Option<Warning>> {
    let spec = solver.spec();
    let is_dirichlet = spec.sides().any(|(_, side)| side.kind == SideKind::Wall && side.temperature.is_some())
        || spec.obstacles.iter().any(|body| body.temperature.is_some());
    if !is_dirichlet || !spec.is_upwind(TEMPERATURE) || spec.turbulence.is_some() || solver.clock().steps == 0 {
        return Ok(None);
    }
    let (diffusivity, immersed, mut sums) = (spec.diffusivity(TEMPERATURE), solver.immersed_now(), [0.0; 2]);
    let temperature = solver.snapshot(Field::Temperature)?.spread(solver.ranks(), |block| block.widened(2))?;
    for &component in &Field::VELOCITY[..solver.spec().dim()] {
        let parts = mixing(&temperature, &solver.snapshot(component)?, immersed.as_deref());
        sums = [sums[0] + parts[0], sums[1] + parts[1] * diffusivity];
    }
    let sums = solver.ranks().sum(sums.into())?;
    let fraction = sums[0] / sums[1];
    Ok((fraction > FALSE_MIXING && fraction.is_finite()).then(|| {
        warning!(
            FalseMixing,
            "upwinding mixes the temperature {:.0}% as much as its diffusivity does, so heat flows may be too high by as much; \
             refine the grid, and compare with temperature.convection set to central",
            100.0 * fraction
        )
    }))
}

pub fn loose_threshold(solver: &Solver) -> Option<Warning> {
    let steady = solver.spec().time.steady.filter(|_| solver.is_steady())?;
    let [velocity, temperature] = solver.unsteadiness();
    let (name, drift) = if velocity >= temperature { ("velocity", velocity) } else { ("temperature", temperature) };
    let tight = solver.clock().change_rate.unwrap_or(steady) * 0.1 * DRIFT / drift;
    (drift > DRIFT).then(|| {
        warning!(
            LooseSteady,
            "time.steady is {steady:e}, which is loose for this flow's scales: the {name} may still change by {:.1}% of its own, or more; lower it to about {tight:.0e}",
            100.0 * drift.min(1.0)
        )
    })
}

/// The speed that the flow has or, if it is at rest, that its buoyancy could give it.
fn flow_speed(solver: &Solver) -> f64 {
    let spec = solver.spec();
    let buoyant = FlowScales { force: 0.0, ..solver.reading().scales }.buoyancy(spec);
    solver.reading().scales.speed.max((buoyant * spec.width()).sqrt().min(likely_scales(spec).speed))
}

/// Disturbs a steady flow, and follows it until the disturbance has died away or the time is up. This spoils the solver's fields.
pub fn instability(solver: &mut Solver, wants_to_stop: impl Fn() -> bool) -> Result<Option<Warning>> {
    const AMPLITUDE: f64 = 3e-3;
    const PASSAGES: f64 = 30.0;
    const PARTS: usize = 6;
    let (spec, speed, length) = (solver.spec(), flow_speed(solver), solver.domain().longest_side());
    let rayleigh = solver.reading().scales.rayleigh(spec);
    let reynolds = solver.reading().scales.speed * length / spec.nu();
    if speed == 0.0 || reynolds.max(rayleigh.sqrt()) < LEAST_UNSTABLE_REYNOLDS {
        return Ok(None);
    }
    let (start, span) = (solver.clock().time, solver.clock().time.max(PASSAGES * spec.width() / speed));
    // Until the disturbance grows, the flow's own drift is all that it shows. Too much of that, and the trial tells nothing.
    let floor =
        (solver.unsteadiness()[0] * solver.scales()[0]).min(solver.reading().scales.speed.max(AMPLITUDE * speed)) * 3.0;
    if floor > 0.1 * speed {
        return Ok(None);
    }
    let (steady, noise) = (spec.time.steady.unwrap_or(0.0), spec.initial.noise.map_or(0.0, |noise| noise.amplitude));
    solver.in_pool(|solver| solver.disturb(AMPLITUDE * speed))?;
    let (first, mut peaks) = (solver.disturbance()?, [0.0_f64; PARTS]);
    for (part, peak) in peaks.iter_mut().enumerate() {
        let until = start + span * (part + 1) as f64 / PARTS as f64;
        while solver.clock().time < until {
            solver.advance(until, u64::MAX)?;
            let size = solver.disturbance()?;
            if size < 0.003 * first || solver.ranks().any(vec![wants_to_stop()])?[0] {
                return Ok(None);
            }
            *peak = peak.max(size);
        }
    }
    let [.., before, _, last] = peaks;
    // The threshold must let a disturbance through its weakest moment.
    let tight = steady.min(0.01 * peaks.into_iter().fold(first, f64::min) / span);
    Ok((last > floor && (last > 3.0 * first || last > 1.2 * before)).then(|| {
        warning!(
            UnstableSteady,
            "the steady state is unstable: a small trial disturbance grew, so it lasted only while nothing had disturbed it enough; \
             run with --set initial.noise.amplitude={:.0e} --set time.steady={tight:.0e} to see the flow that would really form",
            noise.max(0.01 * speed))
    }))
}
