//! The solver's state for the bodies' surfaces: the lists of entries and of patches on the device.

use crate::case::expression::Expression;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::fields::transfer::allocate_sums;
use crate::geometry::immersed::sites::Site;
use crate::geometry::{ImmersedBoundary, Skin};
use crate::kernel::{Backend, Buffer, Sites, Sums};
use crate::setup::forcing::body_resistance;
use crate::vector::minus;
use std::sync::Arc;

/// The bodies' surfaces, with the [`crate::kernel::Patches::table`] and the [`crate::kernel::SampleSurface::sums`].
#[derive(Clone)]
pub struct Skins {
    pub skins: Arc<[Skin]>,
    pub table: Buffer,
    pub sums: Buffer,
    pub patch_count: usize,
}

/// The scattered entries that the fixed bodies act on.
#[derive(Default)]
pub struct Scattered {
    /// Where each surface condition is evaluated, in the order of [`Spec::surface_values`].
    pub sites: Vec<Sites>,
    pub without_eddies: Option<(Sites, Arc<Expression>)>,
    /// For each component of the velocity, the [`crate::kernel::Sever::links`].
    pub severed: [Option<Sums>; 3],
}

impl Scattered {
    pub fn new(backend: &mut dyn Backend, spec: &Spec, immersed: &ImmersedBoundary) -> Result<Self> {
        let mut upload = |sites: Vec<Site>, scale: f64| -> Result<Sites> {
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
        let of_term = |(body, field, _, is_flux)| {
            upload(immersed.sites(body, field), if is_flux { 1.0 / body_resistance(spec) } else { 1.0 })
        };
        let mut scattered =
            Self { sites: spec.surface_values().map(of_term).collect::<Result<_>>()?, ..Self::default() };
        if spec.turbulence.is_some() {
            let sites = upload(immersed.cells_without_eddies(), 1.0)?;
            scattered.without_eddies = (sites.count > 0).then(|| (sites, Expression::number(0.0).into()));
        }
        for axis in 0..spec.dim() {
            let (places, rows): (Vec<_>, Vec<_>) = immersed.severed_links(axis).into_iter().unzip();
            scattered.severed[axis] = (!rows.is_empty())
                .then(|| allocate_sums(backend, rows.iter(), &places))
                .transpose()?
                .map(|sums| sums.0);
        }
        Ok(scattered)
    }
}
