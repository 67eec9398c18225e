//! Samples the pressure, the shear and the heat on the bodies' surfaces, and keeps their means.

use super::Solver;
use super::scattered::Skins;
use crate::case::field::{FIRST_SCALAR, TEMPERATURE};
use crate::error::Result;
use crate::fields::arrays::components;
use crate::fields::declared;
use crate::geometry::Skin;
use crate::kernel::{Buffer, Duplicate, OnSurface, Patches, SampleSurface, Sharing, SurfaceMeans, WallLoad};
use crate::vector::{dot, minus};
use rayon::prelude::*;
use std::sync::Arc;

/// By default surfaces are sampled for up to this many obstacles.
const MOST_OBSTACLES: usize = 20;
/// Nor are they in a porous medium: one that cuts over this many faces, and over this fraction of all.
const POROUS: (f64, f64) = (1e6, 0.05);

/// The [`OnSurface`] values of all bodies' patches, one body after another.
pub struct SurfaceValues {
    pub skins: Arc<[Skin]>,
    pub now: Vec<f64>,
    pub means: Option<Vec<f64>>,
}

impl Solver {
    fn samples_surfaces(&self) -> Result<bool> {
        let Some(immersed) = &self.immersed else { return Ok(false) };
        let cut = immersed.own_cut().filter(|face| face.is_open && face.volume_fraction < 1.0).count();
        let (cut, faces) = (self.ranks().sum(vec![cut as f64])?[0], self.domain.dim * self.domain.cell_count());
        let is_plain = self.spec().obstacles.len() <= MOST_OBSTACLES && cut <= POROUS.0.max(POROUS.1 * faces as f64);
        Ok(self.spec().output.surfaces.unwrap_or(is_plain))
    }

    fn make_skins(&mut self) -> Result<()> {
        let Some(immersed) = self.immersed.clone().filter(|_| self.skins.is_none()) else { return Ok(()) };
        if !self.samples_surfaces()? {
            return Ok(());
        }
        let skins: Vec<Skin> =
            (0..self.spec().obstacles.len()).into_par_iter().map(|body| immersed.bodies.skin(body)).collect();
        let patches = || skins.iter().flat_map(|skin| &skin.patches);
        let rows = patches().flat_map(|own| [own.arm, own.normal, own.edges].into_iter().flatten().chain([own.depth]));
        // A buffer cannot be empty.
        let (table, patch_count) =
            (self.backend.allocate_with(&rows.chain([0.0]).collect::<Vec<_>>())?, patches().count());
        let sums = self.backend.allocate(2 * SampleSurface::SUMS * patch_count.max(1))?;
        self.skins = Some(Skins { skins: skins.into(), table, sums, patch_count });
        Ok(())
    }

    pub(super) fn prepare_surface_means(&mut self) -> Result<()> {
        if self.spec().output.averages.is_some() {
            self.make_skins()?;
        }
        if let Some(count @ 1..) = self.skins.as_ref().map(|skins| skins.patch_count) {
            self.fields.surface_means = self.backend.allocate(OnSurface::COUNT * count)?;
            self.arrays.push(declared::surface_means(OnSurface::COUNT * count));
        }
        Ok(())
    }

    /// Launches a kernel for each body that has patches.
    fn for_each_skin(&mut self, mut launch: impl FnMut(&mut Self, Patches)) {
        let Some((Skins { skins, table, .. }, immersed)) = self.skins.clone().zip(self.immersed.clone()) else {
            return;
        };
        let mut first = 0;
        for (body, count) in skins.iter().map(|skin| skin.patches.len()).enumerate().filter(|own| own.1 > 0) {
            launch(self, Patches { table, first, count, pose: immersed.bodies.pose_of(body, self.clock.time) });
            first += count;
        }
    }

    fn launch_surface_sums(&mut self, &Skins { sums, patch_count, .. }: &Skins) {
        self.launch_tendencies();
        let (fields, mut loads) = (self.fields, self.fields.next);
        if self.block.is_decomposed() && fields.surface_values[0][0].exists() {
            let carriers = components(fields.surface_values[0]).map(|buffer| (buffer, 0));
            self.backend.share(Sharing::Halos {
                grid: self.block.grid,
                fields: &carriers[..self.domain.dim],
                depths: [1, 1],
            });
        }
        for field in self.spec().transported() {
            if !fields.friction[field].exists() || fields.window.is_empty() {
                loads[field] = Buffer::NONE;
                continue;
            }
            self.backend.launch(WallLoad {
                mesh: fields.mesh,
                field,
                diffusivity: self.spec().diffusivity(field),
                per_span: self.moving.per_span(),
                moves: self.has_motion(),
                immersion: fields.immersion(field, 0),
                values: fields.current[field],
                pressure: fields.pressure,
                carrier: if field < FIRST_SCALAR { components(fields.surface_values[0]) } else { Default::default() },
                tendency: fields.next[field],
            });
        }
        self.for_each_skin(|solver, patches| {
            let (mesh, window, mobility) = (fields.mesh, fields.window, fields.mobility);
            let of_flow = SampleSurface {
                mesh,
                patches,
                window,
                is_heat: false,
                loads: components(loads),
                values: fields.pressure,
                mobility,
                sums,
            };
            solver.backend.launch(of_flow);
            if fields.temperature().exists() {
                let loads = [loads[TEMPERATURE], Buffer::NONE, Buffer::NONE];
                solver.backend.launch(SampleSurface { is_heat: true, loads, values: fields.temperature(), ..of_flow });
            }
        });
        if self.block.is_decomposed() {
            self.backend.share(Sharing::AddUp { buffer: sums, range: 0..2 * SampleSurface::SUMS * patch_count });
        }
    }

    /// The values leave out the levels of the reference state's pressure and temperature.
    fn launch_surface_means(&mut self, sums: Buffer, fraction: f64, means: Buffer) {
        let (reference, gravity) = (self.reference_state, self.reference_state.gravity(self.spec(), self.clock.time));
        let head = dot(gravity, minus(self.domain.origin, reference.anchor));
        let level = self.reading().pressure_level - reference.pressure + head;
        self.for_each_skin(|solver, patches| {
            solver.backend.launch(SurfaceMeans { patches, fraction, level, gravity, sums, means })
        });
    }

    /// Adds the present loads to `means`, as the sample that brings the averaged time up to `weight`.
    pub(super) fn add_to_surface_means(&mut self, weight: f64, means: Buffer) {
        let Some(skins) = self.skins.clone().filter(|_| means.exists() && weight > self.means.before_surfaces) else {
            return;
        };
        self.launch_surface_sums(&skins);
        self.launch_surface_means(
            skins.sums,
            (weight - self.means.weight) / (weight - self.means.before_surfaces),
            means,
        );
    }

    /// `None` if the case's surfaces are not sampled, or before the first step, when there is no pressure.
    pub fn surface_values(&mut self) -> Result<Option<SurfaceValues>> {
        self.in_pool(|solver| {
            solver.make_skins()?;
            let Some(skins) = solver.skins.clone().filter(|_| solver.clock.steps > 0) else { return Ok(None) };
            let len = OnSurface::COUNT * skins.patch_count;
            let copy = solver.backend.allocate(len.max(1))?;
            solver.launch_surface_sums(&skins);
            solver.launch_surface_means(skins.sums, 1.0, copy);
            let mut values =
                SurfaceValues { now: solver.backend.download(copy, 0..len)?, skins: skins.skins, means: None };
            if let Some(time) = solver.averaged_time().filter(|&time| time > 0.0 && len > 0) {
                if solver.means.weight > solver.means.before_surfaces {
                    solver.backend.launch(Duplicate::first(len, solver.fields.surface_means, copy));
                    solver.add_to_surface_means(time, copy);
                }
                values.means = Some(solver.backend.download(copy, 0..len)?);
            }
            solver.backend.free(copy);
            Ok(Some(values))
        })
    }
}
