//! The line solves of implicit diffusion and of the direct pressure solve.

use super::blocks::{InterfaceCoefficients, Phase};
use super::buffer::Buffer;
use super::flow::Accumulate;
use crate::grid::{Grid, ROW_ALIGN};

/// The boundary condition at one end of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    Periodic,
    /// Zero gradient, half a cell beyond the last entry.
    Neumann,
    /// Zero value, half a cell beyond the last entry.
    Dirichlet,
    /// Zero value, a whole cell beyond the last entry.
    DirichletOnFace,
}

/// Solves `(2 + lambda) x[j] - x[j-1] - x[j+1] = scale * data[j]` in place, along every line of one axis.
///
/// The matrix is the product of two recurrences that decay by `r` a step, where `r + 1/r = 2 + lambda`.
/// The recurrences use the loss `1 - r`, which f32 can hold when `2 + lambda` would round to 2. A line is cut
/// into segments that are swept in parallel, once each has the decayed sums `sum r^k data` that reach it from the others.
#[derive(Debug, Clone, Copy)]
pub struct Tridiagonal {
    pub grid: Grid,
    pub axis: usize,
    /// The entries before this one are not solved for.
    pub start: usize,
    /// The boundary conditions at the ends of the whole grid, not of this block.
    pub ends: [End; 2],
    pub lambda: f64,
    /// Replaces `lambda` for lines along the last axis: one value per line, laid out like a layer of the grid.
    pub lambdas: Buffer,
    pub scale: f64,
    /// Replaces `lambda`, `lambdas` and `scale` on a stretched axis.
    pub factors: Option<Factors>,
    pub phase: Phase,
    pub data: Buffer,
}

/// Implicit diffusion: solves lines of the increment along each axis, last axis first, and then adds the field.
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
/// The value `s` on the high end is `closure` times the flux that would leave the line if `s` were zero. The backward sweep
/// starts from `s`, and the forward one from `seam s`. A singular line subtracts that flux times the unit response.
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

/// Solves the reduced system that couples the blocks, for this process's share of the lines. Part `r` comes from block `r`.
///
/// Each block is one segment of a line, and gets back the starting values of its sweeps: see `wgsl/lines/tridiagonal.wgsl` and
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

    /// The number of coefficient rows that are returned to the blocks.
    pub fn answers(&self) -> usize {
        if self.lines.is_some() { 3 } else { 2 }
    }

    /// The number of lines that this process links.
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
