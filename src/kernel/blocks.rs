//! What the blocks of a decomposed grid tell each other. docs/many-processes.md has the method.

use super::buffer::Buffer;
use crate::grid::{GHOSTS, Grid, ROW_ALIGN};
use std::ops::Range;

/// A few numbers for each line that runs through the blocks. They lie in parts of `rows` by `share` values.
#[derive(Debug, Clone, Copy, Default)]
pub struct InterfaceCoefficients {
    pub buffer: Buffer,
    pub rank: usize,
    pub ranks: usize,
    pub rows: usize,
    pub share: usize,
}

impl InterfaceCoefficients {
    pub const MOST_ROWS: usize = 10;

    pub fn buffer_len(grid: &Grid, ranks: usize) -> usize {
        let along_side = grid.cells[..grid.last()].iter().max().unwrap_or(&0) + 1;
        Self::MOST_ROWS * ranks * Self { ranks, ..Self::default() }.shared_out(0, grid).share.max(along_side)
    }

    /// With all `lines` in one part.
    pub fn together(self, rows: usize, lines: usize) -> Self {
        Self { rows, share: lines, ..self }
    }

    /// With a part of a layer's lines for each process.
    pub fn shared_out(self, rows: usize, grid: &Grid) -> Self {
        Self { rows, share: grid.layer_len().div_ceil(self.ranks).next_multiple_of(ROW_ALIGN), ..self }
    }

    pub fn part_len(&self) -> usize {
        self.rows * self.share
    }

    /// Lines count on from part to part.
    #[inline(always)]
    pub fn place(&self, line: usize, row: usize) -> usize {
        (line / self.share * self.rows + row) * self.share + line % self.share
    }
}

/// A kernel whose lines run through other blocks takes two launches, between which the processes trade interface coefficients.
#[derive(Debug, Clone, Copy, Default)]
pub enum Phase {
    #[default]
    Whole,
    Summarise(InterfaceCoefficients),
    Finish(InterfaceCoefficients),
}

impl Phase {
    /// They have no buffer if the lines are whole.
    pub fn interfaces(&self) -> InterfaceCoefficients {
        match *self {
            Self::Whole => InterfaceCoefficients::default(),
            Self::Summarise(interfaces) | Self::Finish(interfaces) => interfaces,
        }
    }

    pub fn summarises(&self) -> bool {
        matches!(self, Self::Summarise(_))
    }

    pub fn finishes(&self) -> bool {
        matches!(self, Self::Finish(_))
    }
}

/// Some of a block's layers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    /// Those whose stencils reach no halo.
    Interior,
    Edges,
}

impl Part {
    /// In a thinner block, the interior is too little work to be worth a second launch.
    pub const LEAST_LAYERS: usize = 8 * GHOSTS;

    /// Its layers are so many from the first on, with a gap of these.
    pub fn layers(self, block: &Grid) -> (usize, Range<usize>) {
        let count = block.cells[block.last()];
        match self {
            Self::Interior => (count - 2 * GHOSTS, 0..GHOSTS),
            Self::Edges => (2 * GHOSTS, GHOSTS..count - GHOSTS),
        }
    }
}

/// What all processes do with their arrays at once.
#[derive(Debug, Clone)]
pub enum Sharing<'a> {
    /// Fills so many layers beyond the low and the high cut, in the fields that start at these places.
    Halos {
        grid: Grid,
        fields: &'a [(Buffer, usize)],
        depths: [usize; 2],
    },
    /// Puts each process's range of `from`, end to end, in `to`.
    Join {
        from: Buffer,
        range: Range<usize>,
        to: Buffer,
        start: usize,
    },
    AddUp {
        buffer: Buffer,
        range: Range<usize>,
    },
    /// Gives each process the first `rows` of its part of the interface coefficients, and takes its own in their place.
    Swap {
        interfaces: InterfaceCoefficients,
        rows: usize,
    },
}

impl Sharing<'_> {
    /// Gives every process all blocks' interface coefficients, which lie in one part.
    pub fn of_interfaces(interfaces: InterfaceCoefficients) -> Self {
        Self::Join { from: interfaces.buffer, range: 0..interfaces.part_len(), to: interfaces.buffer, start: 0 }
    }

    /// Gives every process the whole of a field, which is the `number`th in its buffer.
    pub fn of_field(block: &Grid, from: Buffer, to: Buffer, number: usize) -> Self {
        let (Range { start, end }, skipped) = (block.own_span(), number * block.buffer_len());
        Self::Join {
            from,
            range: skipped + start..skipped + end,
            to,
            start: number * block.whole().buffer_len() + start,
        }
    }
}
