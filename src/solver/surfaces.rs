//! The bodies' own velocities, temperatures and heat fluxes, put on the grid.

use super::Solver;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::geometry::ImmersedBoundary;
use crate::geometry::vector::minus;
use crate::kernel::{Accumulate, Backend, EvaluateAt, Sites};
use crate::setup::forcing::body_resistance;

impl Solver {
    /// In the order of [`Spec::surface_values`].
    pub(super) fn prepare_sites(
        backend: &mut dyn Backend,
        spec: &Spec,
        immersed: &ImmersedBoundary,
    ) -> Result<Vec<Sites>> {
        let of_term = |(body, field, _, is_flux)| {
            let (sites, scale) = (immersed.sites(body, field), if is_flux { 1.0 / body_resistance(spec) } else { 1.0 });
            let entries = sites
                .iter()
                .flat_map(|site| minus(site.point, spec.domain().origin).into_iter().chain([scale * site.weight]));
            if sites.is_empty() {
                return Ok(Sites::default());
            }
            Ok(Sites {
                count: sites.len(),
                places: backend.allocate_indices(&sites.iter().map(|site| site.index as u32).collect::<Vec<_>>())?,
                points: backend.allocate_with(&entries.collect::<Vec<_>>())?,
            })
        };
        spec.surface_values().map(of_term).collect()
    }

    /// Into the present (0) or the earlier (1) values, where the field has those.
    fn evaluate_surfaces(&mut self, time: f64, age: usize, with_steady: bool) {
        for (term, &sites) in self.drive.terms.iter().filter(|term| term.body.is_some()).zip(&self.sites) {
            let out = self.fields.surface_values[age][term.field];
            if (with_steady || term.is_unsteady) && out.exists() && sites.count > 0 {
                self.backend.launch(EvaluateAt {
                    domain: self.domain.clone(),
                    tree: term.tree.clone(),
                    time,
                    sites,
                    out,
                });
            }
        }
    }

    /// To the end of a stage.
    pub(super) fn advance_surfaces(&mut self, time: f64) {
        let [now, before] = &mut self.fields.surface_values;
        now.iter_mut()
            .zip(before)
            .filter(|(_, before)| before.exists())
            .for_each(|(now, before)| std::mem::swap(now, before));
        self.evaluate_surfaces(time, 0, false);
    }

    /// Gives the entries in the bodies their values at the present time.
    pub(super) fn impose_surfaces(&mut self) {
        (0..2).for_each(|age| self.evaluate_surfaces(self.clock.time, age, true));
        let fields = self.fields;
        for field in self.spec().transported().filter(|&field| fields.surface(field)[0].exists()) {
            self.backend.launch(Accumulate {
                grid: self.domain.grid,
                friction: fields.friction[field],
                surface: fields.surface(field),
                skips_slowing: true,
                increment: fields.current[field],
                ..Accumulate::default()
            });
        }
    }
}
