//! The fields that a simulation solves for. Each transported scalar is declared here, once.
//!
//! Kernels know a transported field by a number, `field: usize`: the velocity components by their axes, and then the
//! scalars from 3 on. That is not its place in the enum `Field`, which also has the pressure.

use super::expression::{Formula, TIME};
use super::sides::{Side, SideKind};
use super::spec::{Convection, ScalarConvection, Spec};
use crate::grid::Location;

/// The settings of a transported scalar in a case.
#[derive(Clone, Copy)]
pub struct Scalar<'a> {
    pub diffusivity: f64,
    pub initial: &'a Formula,
    /// The scalar's convection scheme. With `None` it uses the velocity's.
    pub convection: Option<ScalarConvection>,
    /// The Dirichlet value and the flux that a side prescribes. With neither, nothing diffuses through the side.
    pub value: fn(&Side) -> Option<&Formula>,
    pub flux: fn(&Side) -> Option<&Formula>,
}

struct Declaration {
    field: Field,
    name: &'static str,
    /// The scalar's settings, if the case has it.
    of: fn(&Spec) -> Option<Scalar<'_>>,
}

/// Makes a variant of `Field` and a row of `SCALARS` from each declaration.
macro_rules! scalars {
    ($($(#[doc = $doc:literal])+ $(#[cfg($only:meta)])? $variant:ident: $name:literal, $of:expr;)+) => {
        /// A field that a simulation solves for.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Field {
            /// The x component of the velocity, on the faces normal to x.
            U,
            /// The y component of the velocity, on the faces normal to y.
            V,
            /// The z component of the velocity in a 3D case, on the faces normal to z.
            W,
            /// The kinematic pressure at the cell centres. Its mean is zero unless an open side fixes its level.
            Pressure,
            $($(#[doc = $doc])+ $(#[cfg($only)])? $variant,)+
            /// The eddy viscosity at the cell centres, in a case that has a turbulence model.
            EddyViscosity,
        }

        const SCALARS: &[Declaration] = &[$($(#[cfg($only)])? Declaration { field: Field::$variant, name: $name, of: $of },)+];
    };
}

scalars! {
    /// The temperature at the cell centres, in a case that has one.
    Temperature: "temperature", |spec| spec.temperature.as_ref().map(|heat| Scalar {
        diffusivity: heat.diffusivity,
        initial: &heat.initial,
        convection: heat.convection,
        value: |side| side.temperature.as_ref(),
        flux: |side| side.heat_flux.as_ref(),
    });
    /// A copy of the temperature for tests, which shows that a new scalar needs only a declaration here, bodies apart.
    #[cfg(test)]
    Twin: "twin", |spec| spec.scalar(TEMPERATURE).filter(|_| spec.name == "twins");
}

pub const FIRST_SCALAR: usize = 3;
pub const TEMPERATURE: usize = FIRST_SCALAR;
/// How many transported fields a case can have.
pub const TRANSPORTED: usize = FIRST_SCALAR + SCALARS.len();

impl Location {
    /// Where the transported field of this number lives.
    pub fn of(field: usize) -> Self {
        if field < FIRST_SCALAR { Self::Face(field) } else { Self::Centre }
    }
}

impl Field {
    pub(crate) const VELOCITY: [Self; 3] = [Self::U, Self::V, Self::W];

    /// The fields that a case solves for.
    pub(crate) fn of(spec: &Spec) -> impl DoubleEndedIterator<Item = Self> + use<> {
        Self::VELOCITY.into_iter().take(spec.dim()).chain([Self::Pressure]).chain(spec.scalars().map(Self::transported))
    }

    /// The fields that a run writes: the solved ones, and the eddy viscosity if there is a turbulence model.
    pub(crate) fn written(spec: &Spec) -> impl Iterator<Item = Self> + use<> {
        Self::of(spec).chain(spec.turbulence.map(|_| Self::EddyViscosity))
    }

    /// The transported field of this number.
    pub(crate) fn transported(field: usize) -> Self {
        field.checked_sub(FIRST_SCALAR).map_or_else(|| Self::VELOCITY[field], |scalar| SCALARS[scalar].field)
    }

    /// The field's index among the transported fields. The pressure and the eddy viscosity have none.
    pub(crate) fn number(self) -> Option<usize> {
        (0..TRANSPORTED).find(|&field| Self::transported(field) == self)
    }

    /// The field's name in file names and column headings.
    pub(crate) fn name(self) -> &'static str {
        match SCALARS.iter().find(|scalar| scalar.field == self) {
            Some(scalar) => scalar.name,
            None if self == Self::EddyViscosity => "eddy_viscosity",
            None => ["u", "v", "w", "p"][self as usize],
        }
    }

    pub(crate) fn location(self) -> Location {
        self.number().map_or(Location::Centre, Location::of)
    }
}

impl Spec {
    pub fn scalar(&self, field: usize) -> Option<Scalar<'_>> {
        (SCALARS[field.checked_sub(FIRST_SCALAR)?].of)(self)
    }

    pub fn scalars(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        let is_present: [bool; TRANSPORTED] = std::array::from_fn(|field| self.scalar(field).is_some());
        (FIRST_SCALAR..TRANSPORTED).filter(move |&field| is_present[field])
    }

    /// The numbers of the case's transported fields.
    pub fn transported(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.dim()).chain(self.scalars())
    }

    pub fn side_value(&self, field: usize, side: usize) -> Option<&Formula> {
        match Location::of(field) {
            Location::Face(axis) => self.side(side).velocity.as_ref()?.get(axis),
            Location::Centre => (self.scalar(field)?.value)(self.side(side)),
        }
    }

    pub fn side_flux(&self, field: usize, side: usize) -> Option<&Formula> {
        (self.scalar(field)?.flux)(self.side(side))
    }

    fn on_sides<'a>(
        &'a self,
        given: fn(&'a Self, usize, usize) -> Option<&'a Formula>,
    ) -> impl Iterator<Item = (usize, usize, &'a Formula)> {
        (0..2 * self.dim()).flat_map(move |side| {
            self.transported().filter_map(move |field| Some((side, field, given(self, field, side)?)))
        })
    }

    /// Every value that a side prescribes, as (side, field, formula).
    pub fn side_values(&self) -> impl Iterator<Item = (usize, usize, &Formula)> {
        self.on_sides(Self::side_value)
    }

    pub fn side_fluxes(&self) -> impl Iterator<Item = (usize, usize, &Formula)> {
        self.on_sides(Self::side_flux)
    }

    /// Every value and flux that a body prescribes, as (body, field, formula, whether it is a flux).
    pub fn surface_values(&self) -> impl Iterator<Item = (usize, usize, &Formula, bool)> {
        self.obstacles.iter().enumerate().flat_map(move |(number, body)| {
            let values = self.transported().filter_map(move |field| Some((number, field, body.value(field)?, false)));
            values.chain(body.heat_flux.iter().map(move |flux| (number, TEMPERATURE, flux, true)))
        })
    }

    /// Whether a body's surface slides along itself, as a spinning cylinder's does, while the body stays in place.
    pub fn has_sliding_body(&self) -> bool {
        self.obstacles.iter().any(|body| body.velocity.is_some())
    }

    /// Whether a body moves through the grid.
    pub fn has_motion(&self) -> bool {
        self.obstacles.iter().any(|body| body.motion.is_some())
    }

    pub fn has_fixed_body(&self) -> bool {
        self.obstacles.iter().any(|body| body.motion.is_none())
    }

    /// The numbers of the bodies that move.
    pub fn movers(&self) -> impl Iterator<Item = usize> {
        (0..self.obstacles.len()).filter(|&body| self.obstacles[body].motion.is_some())
    }

    pub fn sides_vary_in_time(&self) -> bool {
        self.side_values().chain(self.side_fluxes()).any(|(.., formula)| formula.expression.uses(TIME))
    }

    pub fn is_upwind(&self, field: usize) -> bool {
        match self.scalar(field).and_then(|scalar| scalar.convection) {
            Some(own) => own == ScalarConvection::Upwind,
            None => self.convection == Convection::Upwind,
        }
    }

    pub fn diffusivity(&self, field: usize) -> f64 {
        self.scalar(field).map_or_else(|| self.nu(), |scalar| scalar.diffusivity)
    }

    /// Whether a side prescribes a field's value, and not its gradient.
    pub fn is_dirichlet(&self, field: usize, side: usize) -> bool {
        self.side_value(field, side).is_some() || (self.side(side).kind == SideKind::Slip && field == side / 2)
    }
}
