//! One field of a flow, copied to the host.

use crate::case::field::Field;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::Location::{Centre, Face};
use crate::grid::{Grid, Point, indices, shifted};
use crate::ranks::{Parcel, Ranks};

/// The values of one field at one time, laid out as in a run's `final/*.npy`.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub(crate) domain: Domain,
    pub(crate) field: Field,
    pub(crate) values: Vec<f64>,
}

impl Snapshot {
    /// The number of values along each axis, slowest first: `[y, x]` or `[z, y, x]`. A velocity
    /// component has both end faces, and so one more along its own axis than there are cells.
    pub fn shape(&self) -> Vec<usize> {
        self.domain.shape(self.field.location())
    }

    /// The values from the low corner on, x fastest.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The `[x, y, z]` of each value, in the order of [`Self::values`]. In 2D, z is zero.
    pub fn positions(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        indices(self.extent()).map(|cell| self.domain.position(self.field.location(), cell))
    }

    pub(crate) fn extent(&self) -> [usize; 3] {
        self.domain.extent(self.field.location())
    }

    pub(crate) fn at(&self, [x, y, z]: [isize; 3]) -> f64 {
        let [nx, ny, _] = self.extent();
        self.values[x as usize + nx * (y as usize + ny * z as usize)]
    }

    /// The value at a cell's centre.
    pub(crate) fn centred(&self, cell: [isize; 3]) -> f64 {
        match self.field.location() {
            Centre => self.at(cell),
            Face(axis) => (self.at(cell) + self.at(shifted(cell, axis, 1))) / 2.0,
        }
    }

    /// The value at a global cell index, which must lie in this snapshot's block.
    pub(crate) fn at_whole(&self, cell: [isize; 3]) -> f64 {
        self.at(self.domain.in_block(cell).unwrap_or(cell))
    }

    /// Interpolates linearly in the `whole` grid, and extrapolates linearly over the last half cell before a side.
    pub(crate) fn interpolate(&self, whole: &Domain, point: Point) -> f64 {
        let extent = whole.extent(self.field.location()).map(|count| count as isize);
        let value = |cell: [isize; 3]| {
            let wrapped = whole.through_seams(cell);
            let edge: [isize; 3] = std::array::from_fn(|a| wrapped[a].clamp(0, extent[a] - 1));
            2.0 * self.at_whole(edge) - self.at_whole(std::array::from_fn(|a| 2 * edge[a] - wrapped[a]))
        };
        whole
            .interpolation(self.field.location(), whole.in_cells(point))
            .map(|(cell, weight)| weight * value(cell))
            .sum()
    }

    /// The number of values in one layer along the last axis.
    pub(crate) fn layer_len(&self) -> usize {
        self.extent()[..self.domain.last()].iter().product()
    }

    /// The block's values, without a last layer of faces that the next block owns.
    pub(crate) fn own_values(&self) -> &[f64] {
        &self.values[..self.domain.own_extent(self.field.location()).iter().product()]
    }

    /// Fetches the layers of the whole grid that `wanted` lists for this block from the processes that own them.
    pub(crate) fn fetch(&self, ranks: &Ranks, wanted: impl Fn(&Grid) -> Vec<usize>) -> Result<Vec<f64>> {
        let (own, len) = (&self.domain.grid, self.layer_len());
        let blocks: Vec<Grid> = (0..ranks.count()).map(|rank| ranks.block_of(rank, &own.whole())).collect();
        let owner = |layer: usize| blocks.partition_point(|block| block.first_layer <= layer) - 1;
        let layer = |layer: usize| &self.values[(layer - own.first_layer) * len..][..len];
        let mut parcels = vec![];
        for (to, block) in blocks.iter().enumerate().filter(|&(to, _)| to != ranks.rank) {
            let given = wanted(block).into_iter().filter(|&number| owner(number) == ranks.rank);
            parcels.extend(given.map(|number| Parcel { to, bytes: bytemuck::cast_slice(layer(number)) }));
        }
        let senders: Vec<usize> = wanted(own).into_iter().map(owner).filter(|&from| from != ranks.rank).collect();
        let (mut received, mut values) =
            (ranks.trade(&parcels, &senders)?.into_iter(), Vec::with_capacity(wanted(own).len() * len));
        for number in wanted(own) {
            match owner(number) == ranks.rank {
                true => values.extend(layer(number)),
                false => values.extend(bytemuck::pod_collect_to_vec::<u8, f64>(&received.next().unwrap_or_default())),
            }
        }
        Ok(values)
    }

    /// Redistributes the field so that each process holds the layers that `cover` gives for its block.
    pub(crate) fn spread(self, ranks: &Ranks, cover: impl Fn(&Grid) -> Grid) -> Result<Self> {
        if !self.domain.is_decomposed() {
            return Ok(self);
        }
        let values = self.fetch(ranks, |block| cover(block).entry_layers(self.field.location()).collect())?;
        Ok(Self { domain: self.domain.on(cover(&self.domain)), values, ..self })
    }
}
