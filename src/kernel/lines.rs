//! The line solves of implicit diffusion and of the direct pressure solve.

use super::blocks::{InterfaceCoefficients, Phase};
use super::buffer::Buffer;
use super::flow::Accumulate;
use crate::grid::{Grid, ROW_ALIGN};

/// How a line continues past one of its ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Periodic,
    /// Zero slope, half a cell out.
    Neumann,
    /// Zero value, half a cell out.
    Dirichlet,
    /// Zero value, a whole cell out.
    DirichletOnFace,
}

/// Solves `(2 + lambda) x[j] - x[j-1] - x[j+1] = scale * data[j]` in place, along every line of one axis.
///
/// The matrix is the product of two recurrences that decay by `r` a step, where `r + 1/r = 2 + lambda`.
/// They are run with `1 - r`, which f32 can hold when `2 + lambda` would round to 2. A line is cut
/// into segments that run side by side, once each knows the decayed sums that reach it.
#[derive(Debug, Clone, Copy)]
pub struct Tridiagonal {
    pub grid: Grid,
    pub axis: usize,
    /// The entries before this one are not solved for.
    pub start: usize,
    /// Of the whole grid.
    pub ends: [End; 2],
    pub lambda: f64,
    /// In place of `lambda`, for the last axis: one value per line, laid out like one of its layers.
    pub lambdas: Buffer,
    pub scale: f64,
    /// For a stretched axis, in place of the three above.
    pub factors: Option<Factors>,
    pub phase: Phase,
    pub data: Buffer,
}

/// Implicit diffusion: line solves of an increment, from the last axis to the first, and then its sum with the field.
#[derive(Debug, Clone, Copy)]
pub struct Diffuse {
    pub lines: [Option<Tridiagonal>; 3],
    pub sum: Accumulate,
}

impl Diffuse {
    pub fn phase(&self) -> Phase {
        self.lines[self.sum.grid.last()].map_or(Phase::Whole, |lines| lines.phase)
    }
}

/// A factorised line solve with varying coefficients. With `w` for the weights and `d` for the distances:
///
/// ```text
/// flux[j] = (1 - loss[j]) (flux[j-1] + w[j] data[j]),      x[j] = d[j] flux[j] + (1 - loss[j]) x[j+1]
/// ```
///
/// The value `s` on the high end is `closure` times the flux that would leave the line were it zero. It starts
/// the second sweep, and `seam s` starts the first. A singular line loses that flux times the unit response.
#[derive(Debug, Clone, Copy)]
pub struct Factors {
    /// A row each for `w`, `d` and the unit response. Then, with a value for each line: `closure`, 1 if the line is
    /// singular, and the losses of each entry in turn. A loss above a half is stored as `loss - 1`, to keep its digits.
    pub table: Buffer,
    /// Whether each line has values of its own, laid out like a layer of the grid that has this axis last.
    pub per_line: bool,
    pub seam: f64,
}

impl Factors {
    pub const ROWS: usize = 3;

    #[inline(always)]
    pub fn row_len(count: usize) -> usize {
        count.next_multiple_of(ROW_ALIGN)
    }

    pub fn len(count: usize, lines: usize) -> usize {
        Self::ROWS * Self::row_len(count) + (2 + count) * lines
    }
}

/// Solves for what passes between the blocks, along this process's share of the lines. Part `r` of the interface coefficients is block `r`'s.
///
/// A block reports what a segment does, and gets back what starts a segment's sweeps: see `wgsl/lines/tridiagonal.wgsl` and
/// `wgsl/lines/stretched_lines.wgsl`. Without `lines`, the interface coefficients are those of [`super::BodyLines`].
#[derive(Debug, Clone, Copy)]
pub struct LinkLines {
    pub grid: Grid,
    pub lines: Option<Tridiagonal>,
    pub interfaces: InterfaceCoefficients,
}

impl LinkLines {
    pub fn new(grid: Grid, lines: Option<Tridiagonal>, interfaces: InterfaceCoefficients) -> Self {
        Self { grid, lines, interfaces: interfaces.shared_out(if lines.is_some() { 4 } else { 7 }, &grid) }
    }

    /// The rows that go back.
    pub fn answers(&self) -> usize {
        if self.lines.is_some() { 3 } else { 2 }
    }

    /// How many this process links.
    pub fn own_lines(&self) -> usize {
        self.interfaces.share.min(self.grid.layer_len().saturating_sub(self.interfaces.rank * self.interfaces.share))
    }

    pub fn factors(&self) -> Option<Factors> {
        self.lines?.factors
    }

    /// Where the closures start in the table of the factors, and how many lines have values of their own there.
    pub fn closures(&self) -> (usize, usize) {
        let lines = if self.factors().is_some_and(|factors| factors.per_line) { self.grid.layer_len() } else { 1 };
        (Factors::ROWS * Factors::row_len(self.grid.cells[self.grid.last()]), lines)
    }
}
