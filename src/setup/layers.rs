//! Whether the cells on each wall and body can resolve the layers that will form there.

use super::flow_scales::FlowScales;
use super::likely::{likely_scales, planned_forcing};
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::case::sides::SideKind;
use crate::case::spec::{Convection, Spec};
use crate::error::roughly;
use crate::geometry::Form;
use crate::grid::SIDE_NAMES;
use crate::warning::{Warning, warning};

/// The widest cells, in thicknesses of a layer. A developed one is some five times its scale thick.
const MOST_IN_DEVELOPED: f64 = 3.0;
/// Here the shear or the heat flux under a young or an oscillating layer is off by about a fifth.
const MOST_IN_YOUNG: f64 = 1.5;
/// The heat capacity beside a moving body is right only to a fifth of a cell, which is here 5% of the heat in the layer.
const MOST_UNDER_MOVING_FLUX: f64 = 0.5;

/// Advice to refine a whole grid further than this could not be followed.
const MOST_REFINEMENT: f64 = 8.0;
/// Below this Reynolds number, the eddies are too few for a model of the small ones.
const LEAST_TURBULENT: f64 = 2000.0;

/// A wall, a body, or the open fluid.
struct Surface {
    name: String,
    /// Across it. A layer lies along its surface, so no other spacing counts.
    spacing: f64,
    length: f64,
    speed: f64,
    is_heated: bool,
    has_moving_flux: bool,
}

/// A layer that is too thin for its cells.
struct Breach {
    /// By which the cells exceed the widest that would do.
    factor: f64,
    warning: Warning,
}

fn surfaces(spec: &Spec, scales: &FlowScales) -> Vec<Surface> {
    let (domain, forms) = (spec.domain(), Form::all(spec).unwrap_or_default());
    let largest_body = forms.iter().map(|form| form.extent()).fold(0.0, f64::max);
    let mut empty = spec.clone();
    empty.obstacles.clear();
    let without_bodies = likely_scales(&empty).speed;
    let walls = spec.sides().filter(|(_, side)| side.kind == SideKind::Wall).map(|(number, side)| {
        // The flow that a body stirs up dies away as a dipole's does.
        let fraction = (2.0 * largest_body / domain.size()[number / 2]).powi(domain.dim as i32).min(1.0);
        Surface {
            name: format!("boundaries.{}", SIDE_NAMES[number]),
            spacing: domain.width_beside(number),
            length: spec.width(),
            speed: if forms.is_empty() {
                scales.speed
            } else {
                without_bodies.min(scales.speed).max(fraction * scales.speed)
            },
            is_heated: side.is_heated(),
            has_moving_flux: false,
        }
    });
    let bodies = forms.iter().zip(&spec.obstacles).enumerate().map(|(number, (form, body))| Surface {
        name: format!("obstacles[{number}]"),
        spacing: form.cell_across(domain),
        length: largest_body.min(spec.width()),
        speed: scales.speed,
        is_heated: body.is_heated(),
        has_moving_flux: body.has_moving_flux(),
    });
    walls.chain(bodies).collect()
}

impl Surface {
    /// `L / sqrt(Re)`
    fn developed_layer(&self, spec: &Spec) -> f64 {
        (spec.nu() * self.length / self.speed).sqrt()
    }

    fn too_fast(&self, spec: &Spec) -> Option<Breach> {
        let (layer, spacing) = (self.developed_layer(spec), self.spacing);
        let (reynolds, factor) = (self.speed * self.length / spec.nu(), (spacing / layer).ceil());
        let finer = match factor <= MOST_REFINEMENT {
            true => format!("refine it {factor} times"),
            false => format!("stretch it to cells of {layer:.1e} there"),
        };
        let other = match spec.convection {
            _ if spec.dim() == 3 && reynolds > LEAST_TURBULENT => {
                ", and add a model with --set turbulence.model=vreman"
            }
            Convection::Upwind => ", or expect numerical viscosity to decide the result",
            _ => ", or set convection to upwind",
        };
        (spacing > MOST_IN_DEVELOPED * layer).then(|| Breach {
            factor: spacing / (MOST_IN_DEVELOPED * layer),
            warning: warning!(
                CoarseGrid,
                "grid {} is far too coarse for its Reynolds number (about {}, at a speed of {}): cells of {spacing:.1e} at {} cannot resolve \
                 layers about {layer:.1e} thick; {finer}{other}",
                spec.domain().label(),
                roughly(reynolds),
                roughly(self.speed),
                self.name,
            ),
        })
    }

    fn too_thin(&self, field: usize, cause: &str, layer: f64, most: f64) -> Option<Breach> {
        let (kind, result) =
            if field == TEMPERATURE { ("thermal", "temperature and heat flow") } else { ("viscous", "friction") };
        (layer > 0.0 && self.spacing > most * layer).then(|| Breach {
            factor: self.spacing / (most * layer),
            warning: warning!(
                ThinLayer,
                "the {kind} layer {cause} on {} is about {layer:.1e} thick, on cells of {:.1e}, so the {result} there will be wrong; \
                 refine or stretch the grid to cells of {:.1e}",
                self.name,
                self.spacing,
                most * layer / 3.0
            ),
        })
    }
}

/// The worst surface. Without any, and if `anywhere`, the layers in open fluid count.
pub fn coarse_grid(spec: &Spec, scales: &FlowScales, anywhere: bool) -> Option<Warning> {
    let is_upwind = spec.convection == Convection::Upwind;
    if spec.turbulence.is_some() {
        return None;
    }
    if spec.nu() == 0.0 {
        return (!spec.obstacles.is_empty() && !is_upwind && scales.speed > 0.0).then(|| {
            warning!(ZeroViscosity, "viscosity is 0, so nothing damps the grid-scale noise that a body sheds under central convection; set convection to upwind, or give a viscosity")
        });
    }
    let mut surfaces = surfaces(spec, scales);
    if surfaces.is_empty() && (anywhere || is_upwind) {
        surfaces.push(Surface {
            name: "their smallest".into(),
            spacing: spec.domain().min_spacing(),
            length: spec.width(),
            speed: scales.speed,
            is_heated: false,
            has_moving_flux: false,
        });
    }
    worst(surfaces.iter().filter_map(|surface| surface.too_fast(spec)))
}

/// Layers that are thinner than the Reynolds number says. With the diffusivity `D`, they are
///
/// ```text
/// sqrt(D t) after a sudden start,    sqrt(2 D / omega) in an oscillation,    L / (Re^1/2 Pr^1/3) for heat in a liquid
/// ```
pub fn thin_layer(spec: &Spec, scales: &FlowScales) -> Option<Warning> {
    let (forcing, mut breaches) = (planned_forcing(spec), vec![]);
    let fastest = |is_heat: bool| {
        let own = forcing.unsteady().filter(|term| (term.field >= FIRST_SCALAR) == is_heat);
        own.filter_map(|term| term.course.angular_frequency(spec.horizon())).reduce(f64::max)
    };
    let frequencies = [false, true].map(fastest);
    for surface in surfaces(spec, scales) {
        let is_stirred = surface.speed > 0.3 * scales.speed;
        let is_warmed = surface.is_heated && scales.temperature_spread() > 0.0;
        for (field, _) in [(0, is_stirred), (TEMPERATURE, is_warmed)].into_iter().filter(|(_, counts)| *counts) {
            let (is_heat, diffusivity) = (field == TEMPERATURE, spec.diffusivity(field));
            let most = if is_heat && surface.has_moving_flux { MOST_UNDER_MOVING_FLUX } else { MOST_IN_YOUNG };
            let starts_uniform = match spec.temperature.as_ref().filter(|_| is_heat) {
                Some(heat) => heat.initial.expression.constant().is_some(),
                None => spec.initial.velocity.iter().flatten().all(|part| part.expression.constant().is_some()),
            };
            if let Some(end) = spec.time.end.filter(|_| starts_uniform && !spec.initial.is_read()) {
                breaches.extend(surface.too_thin(
                    field,
                    "that has grown by time.end",
                    (diffusivity * end).sqrt(),
                    most,
                ));
            }
            if let Some(frequency) = frequencies[usize::from(is_heat)] {
                breaches.extend(surface.too_thin(
                    field,
                    "of the oscillation",
                    (2.0 * diffusivity / frequency).sqrt(),
                    most,
                ));
            }
            if is_heat && spec.turbulence.is_none() && spec.nu() > diffusivity {
                let layer = surface.developed_layer(spec) * (diffusivity / spec.nu()).cbrt();
                breaches.extend(surface.too_thin(field, "in the stream", layer, MOST_IN_DEVELOPED));
            }
        }
    }
    worst(breaches.into_iter())
}

fn worst(breaches: impl Iterator<Item = Breach>) -> Option<Warning> {
    breaches.max_by(|a, b| a.factor.total_cmp(&b.factor)).map(|breach| breach.warning)
}
