//! The layers whose geometry one process knows: its own block, and a margin into each neighbouring block.

use crate::grid::{Grid, shifted};
use std::borrow::Cow;

/// The margin in layers. A cell's geometry, the probes and the search for gaps all depend on cells up to this far away.
const MARGIN: usize = 12;

/// A block and its margin. Cells are addressed by their indices in the whole grid.
#[derive(Debug, Clone, Copy, Default)]
pub struct HaloBlock {
    pub block: Grid,
    /// The layout of the geometry's arrays.
    pub grid: Grid,
}

impl HaloBlock {
    /// Surrounds a block with the usual margin and `reach` more layers.
    pub fn around(block: Grid, reach: usize) -> Self {
        Self { block, grid: block.widened(MARGIN + reach) }
    }

    /// The index of a cell's entry in array number `field`, or `None` beyond the margin.
    #[inline]
    pub fn place(&self, field: usize, cell: [isize; 3]) -> Option<usize> {
        Some(field * self.grid.buffer_len() + self.grid.index(self.grid.in_block(cell)?))
    }

    /// A cell's entry in array number `field` of `fractions`. Beyond the margin it is 1, as in open fluid.
    #[inline]
    pub fn fraction(&self, fractions: &[f32], field: usize, cell: [isize; 3]) -> f64 {
        self.place(field, cell).map_or(1.0, |place| fractions[place].into())
    }

    /// Copies concatenated arrays from the geometry's layout to that of the block's fields, including the block's halo.
    pub fn on_block<'a, T: Copy + Default>(&self, arrays: impl Into<Cow<'a, [T]>>) -> Cow<'a, [T]> {
        let (Self { block, grid }, arrays, last) = (self, arrays.into(), self.block.last());
        if !block.is_decomposed() {
            return arrays;
        }
        let mut fields = vec![T::default(); arrays.len() / grid.buffer_len() * block.buffer_len()];
        for (field, array) in fields.chunks_mut(block.buffer_len()).zip(arrays.chunks(grid.buffer_len())) {
            for layer in -1..=block.cells[last] as isize + 1 {
                let cell = block.whole().through_seams(block.in_whole(shifted([0; 3], last, layer)));
                if let Some(halo_block) = grid.in_block(cell) {
                    field[block.span(layer..layer + 1)]
                        .copy_from_slice(&array[grid.span(halo_block[last]..halo_block[last] + 1)]);
                }
            }
        }
        fields.into()
    }
}
