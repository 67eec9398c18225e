//! The layers whose geometry one process knows: those of its block, and a margin beyond each cut.

use crate::grid::{Grid, shifted};
use std::borrow::Cow;

/// What is found for a cell depends on others up to this many layers away, as do probes and the search for gaps.
const MARGIN: usize = 12;

/// Cells are named by their places in the whole grid.
#[derive(Debug, Clone, Copy, Default)]
pub struct HaloBlock {
    pub block: Grid,
    /// The layout of the geometry's arrays.
    pub grid: Grid,
}

impl HaloBlock {
    /// With `reach` more layers in the margin.
    pub fn around(block: Grid, reach: usize) -> Self {
        Self { block, grid: block.widened(MARGIN + reach) }
    }

    /// Of an entry of the `field`th array, if it is held.
    #[inline]
    pub fn place(&self, field: usize, cell: [isize; 3]) -> Option<usize> {
        Some(field * self.grid.buffer_len() + self.grid.index(self.grid.in_block(cell)?))
    }

    /// Nothing narrows a face that is not held.
    #[inline]
    pub fn fraction(&self, fractions: &[f32], field: usize, cell: [isize; 3]) -> f64 {
        self.place(field, cell).map_or(1.0, |place| fractions[place].into())
    }

    /// Arrays that lie end to end, laid out as the block's fields, with the halo cells next to it.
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
