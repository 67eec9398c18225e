//! Which means and covariances a case gathers, and on what grid.

use super::field::Field;
use super::spec::Spec;
use crate::domain::Domain;

/// The mean of a field, or its covariance with another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Moment {
    pub first: Field,
    pub second: Option<Field>,
}

impl Moment {
    /// The most moments that a case can have: in 3D, with temperature and a turbulence model.
    pub const MOST: usize = 17;

    pub fn mean(field: Field) -> Self {
        Self { first: field, second: None }
    }

    /// The moment's name in file names and column headings, such as `u`, `uv` or `vt`.
    pub fn name(&self) -> String {
        self.second.map_or(self.first.name().into(), |second| [&self.first.name()[..1], &second.name()[..1]].concat())
    }

    /// The means, and then the covariances, among these fields.
    pub fn among(fields: &[Field]) -> Vec<Self> {
        let is_carried = |field: &&Field| Field::VELOCITY.contains(field) || **field == Field::Temperature;
        let carried: Vec<Field> = fields.iter().filter(is_carried).copied().collect();
        let others =
            fields.iter().filter(|field| is_carried(field) || matches!(field, Field::Pressure | Field::EddyViscosity));
        let pairs =
            carried.iter().enumerate().flat_map(|(i, &first)| carried[i..].iter().map(move |&second| (first, second)));
        let covariances = pairs
            .chain([(Field::Pressure, Field::Pressure)])
            .map(|(first, second)| Self { first, second: Some(second) });
        others.copied().map(Self::mean).chain(covariances).collect()
    }
}

impl Spec {
    pub fn moments(&self) -> Vec<Moment> {
        self.output.averages.as_ref().map_or(vec![], |_| Moment::among(&Field::written(self).collect::<Vec<_>>()))
    }

    pub fn is_averaged_over(&self, axis: usize) -> bool {
        self.output.averages.iter().flat_map(|averages| &averages.over).any(|&over| over as usize == axis)
    }

    /// The grid of the means, which has one cell along each axis that they are taken over.
    pub fn kept_domain(&self) -> Domain {
        self.domain().collapsed(|axis| self.is_averaged_over(axis))
    }
}
