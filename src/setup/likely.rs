//! The flow that can be expected before anything is solved.

use super::flow_scales::{FlowScales, range_of};
use super::forcing::{Forcing, PLANNING_SAMPLES};
use super::reference_state::ReferenceState;
use crate::case::expression::Expression;
use crate::case::field::TEMPERATURE;
use crate::case::spec::Spec;
use crate::case::{sample_points, sample_times};
use crate::geometry::Form;
use crate::grid::Location;

/// The flow at the start, as far as it can be known before anything is solved.
pub fn initial(spec: &Spec, reference_state: &ReferenceState) -> FlowScales {
    let (domain, mut scales) = (spec.domain(), FlowScales::default());
    // Schemes are chosen by this, so a small blob must not fall between the samples.
    let most = if domain.dim == 2 { 257 } else { 41 };
    let mut add = |field, expression: &Expression| {
        let most = if expression.varies_in_space() { most } else { 1 };
        scales.add(
            domain,
            field,
            None,
            range_of(expression, sample_points(domain, Location::of(field), None, most), 0.0),
        )
    };
    spec.initial.velocity.iter().flatten().enumerate().for_each(|(axis, formula)| add(axis, &formula.expression));
    spec.temperature.iter().for_each(|temperature| {
        add(TEMPERATURE, &reference_state.stored(TEMPERATURE, &temperature.initial.expression))
    });
    // A laminar profile peaks at about 1.5 times its mean.
    spec.bulk_velocities()
        .for_each(|(axis, speed)| scales.add(domain, axis, None, [0.0, (1.5 * speed.abs() - scales.speed).max(0.0)]));
    // A random field peaks at about three times its root mean square.
    spec.initial.noise.iter().for_each(|noise| scales.add(domain, 0, None, [0.0, 3.0 * noise.amplitude]));
    scales
}

/// With the bodies' surfaces as far as their bounds tell.
pub(super) fn planned_forcing(spec: &Spec) -> Forcing {
    let forms = if spec.has_motion() || spec.surface_values().next().is_some() {
        Form::all(spec).unwrap_or_default()
    } else {
        vec![]
    };
    Forcing::new(spec, &ReferenceState::of(spec), PLANNING_SAMPLES, |body| {
        forms.get(body).map_or(vec![], |form| form.rough_surface(spec.domain()))
    })
}

/// The most that a case's start and its expressions impose. It leaves out the speed that forces give the flow.
pub fn imposed_scales(spec: &Spec) -> FlowScales {
    let (domain, reference_state, width, forcing) =
        (spec.domain(), ReferenceState::of(spec), spec.width(), planned_forcing(spec));
    let times = sample_times(spec).into_iter().chain(forcing.extreme_times(spec.horizon()));
    let mut scales =
        times.map(|time| forcing.imposed(spec, time, |_| false)).fold(initial(spec, &reference_state), FlowScales::max);
    for term in forcing.terms.iter().filter(|term| term.is_heat_flux()) {
        // The layer that a flux heats is sqrt(kappa t) deep, or a quarter of the box once it stirs the fluid.
        let depth = (spec.diffusivity(TEMPERATURE) * spec.horizon()).sqrt().min(width / 4.0);
        scales.temperature_range[1] +=
            term.course.peak(spec.horizon() / 3.0) * depth / domain.width_beside(term.side().unwrap_or(0));
    }
    scales
}

/// The flow that a case is likely to develop, from what starts and drives it.
pub fn likely_scales(spec: &Spec) -> FlowScales {
    let (domain, width, scales) = (spec.domain(), spec.width(), imposed_scales(spec));
    // A force drives the flow to free fall or to its viscous speed, whichever is slower. Between walls
    // that is a w^2 / (8 nu) for a uniform force, and about eight times less for buoyancy, which turns.
    let viscous = (scales.force + scales.buoyancy(spec) / 8.0) * width.powi(2) / (8.0 * spec.nu());
    let forced = (scales.acceleration(spec) * width).sqrt().min(viscous);
    let speed =
        if spec.initial.is_read() && scales.speed == 0.0 && forced == 0.0 { spec.reference.velocity } else { forced };
    scales.max(FlowScales { speed, rate: speed / domain.min_spacing(), ..FlowScales::default() })
}
