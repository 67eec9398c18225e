//! The data that the blocks of a decomposed grid exchange. docs/many-processes.md has the method.

use super::buffer::Buffer;
use crate::grid::{GHOSTS, Grid, ROW_ALIGN};
use std::ops::Range;

/// The coefficients that couple the blocks in a line solve, stored in parts of `rows` coefficients by `share` lines.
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

    /// The layout with all `lines` in one part.
    pub fn together(self, rows: usize, lines: usize) -> Self {
        Self { rows, share: lines, ..self }
    }

    /// The layout that divides a layer's lines into one part for each process.
    pub fn shared_out(self, rows: usize, grid: &Grid) -> Self {
        Self { rows, share: grid.layer_len().div_ceil(self.ranks).next_multiple_of(ROW_ALIGN), ..self }
    }

    pub fn part_len(&self) -> usize {
        self.rows * self.share
    }

    /// The index of a line's coefficient `row`. Lines are numbered consecutively across the parts.
    #[inline(always)]
    pub fn place(&self, line: usize, row: usize) -> usize {
        (line / self.share * self.rows + row) * self.share + line % self.share
    }
}

/// Lines that cross blocks take two launches, between which the processes exchange interface coefficients.
#[derive(Debug, Clone, Copy, Default)]
pub enum Phase {
    #[default]
    Whole,
    Summarise(InterfaceCoefficients),
    Finish(InterfaceCoefficients),
}

impl Phase {
    /// The phase's interface coefficients, which have no buffer if the lines lie within one block.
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

/// A subset of a block's layers, so that the interior can be computed while the halos are exchanged.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    /// The layers whose stencils reach no halo.
    Interior,
    Edges,
}

impl Part {
    /// In a thinner block, the interior is too little work to be worth a second launch.
    pub const LEAST_LAYERS: usize = 8 * GHOSTS;

    /// The part's number of layers, and the range of layers that it skips, counting from the block's first.
    pub fn layers(self, block: &Grid) -> (usize, Range<usize>) {
        let count = block.cells[block.last()];
        match self {
            Self::Interior => (count - 2 * GHOSTS, 0..GHOSTS),
            Self::Edges => (2 * GHOSTS, GHOSTS..count - GHOSTS),
        }
    }
}

/// A collective operation of all processes on their arrays.
#[derive(Debug, Clone)]
pub enum Sharing<'a> {
    /// Fills `depths` halo layers beyond the block's low and high end. Each field is a buffer and a start index.
    Halos {
        grid: Grid,
        fields: &'a [(Buffer, usize)],
        depths: [usize; 2],
    },
    /// An all-gather: concatenates each process's `range` of `from` in `to`, from index `start`.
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
    /// An all-to-all exchange of the first `rows` of the interface coefficients: part `r` is swapped with process `r`.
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
