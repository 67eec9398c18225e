//! The kernels that solve `lap correction = div velocity`.
//!
//! [`super::Haloed::of_pressure`] says what their buffers hold in their ghost layers.

use super::arguments::{derive, *};
use super::buffer::{Buffer, Components, Sums};
use super::lines::Tridiagonal;
use super::mesh::Mesh;
use crate::case::precision::Precision;
use crate::grid::{Grid, ROW_ALIGN};
use crate::window::Window;

/// Indices into the buffer of scalars, which holds the state of an iterative solve on the device.
pub mod slot {
    /// The solve has ended, so the kernels that are still queued for it do nothing.
    pub const DONE: usize = 0;
    pub const MEAN: usize = 1;
    pub const CG_ALPHA: usize = 2;
    pub const CG_BETA: usize = 3;
    pub const CG_CURVATURE: usize = 4;
    /// From here to `COUNTERS_END`: counts over the solves since the host last cleared them.
    pub const TOTAL_ITERATIONS: usize = 5;
    pub const MOST_ITERATIONS: usize = 6;
    pub const UNCONVERGED: usize = 7;
    /// Solves that needed more iterations than the host had queued.
    pub const STARVED: usize = 8;
    pub const COUNTERS_END: usize = 9;
    /// A reduction over one block of a decomposed grid leaves its totals here.
    pub const BLOCK_TOTALS: usize = COUNTERS_END;
    pub const END: usize = BLOCK_TOTALS + crate::kernel::totals::TOTALS_LEN;
}

/// What a reduction does with its totals. It runs on the device, so that the host need not wait.
#[derive(Debug, Clone, Copy)]
pub enum FinalReduction {
    /// Copies the totals to this position among the scalars.
    Store(usize),
    /// Starts a solve, and records the mean right-hand side over this many cells, less the solid ones counted in `sums[1]`.
    Begin(f64),
    Converge(Criterion),
    CgBeta,
    CgAlpha,
}

/// The convergence criterion: when an iterative solve ends.
#[derive(Debug, Clone, Copy, Default)]
pub struct Criterion {
    /// The iterations so far.
    pub iterations: u32,
    /// A limit on the largest residual. This limit and `floor` hold for the mean cell, and grow where cells are narrower.
    pub peak_limit: f64,
    /// A limit on the residual's 2-norm, which catches the smooth errors that the maximum hides.
    pub norm_limit: f64,
    /// The residual that rounding alone leaves, per unit of the largest pressure correction.
    pub floor: f64,
    /// The case allows no more iterations.
    pub exhausted: bool,
    /// The host has queued no more iterations.
    pub last_queued: bool,
}

/// The rows of a level's table. Each holds one value per cell along one axis.
#[derive(Debug, Clone, Copy)]
pub enum Row {
    /// The Laplacian's coupling to the neighbour below, and to the one above.
    Below,
    Above,
    /// 0 beside the seam of a periodic axis with an odd cell count, where over-relaxation would diverge; else 1.
    Relax,
    /// The weight of restriction: the cell's fraction of the width of its parent on the next level.
    Restrict,
    /// The weights of prolongation: how far the cell's centre lies towards the parent's neighbour below, and the one above.
    ProlongBelow,
    ProlongAbove,
    /// The position of the cell's parent. `FirstChild` is indexed by a parent's position, and gives that of its first child.
    Parent,
    FirstChild,
    /// The cell's width over the mean width; and its `1/h^2` over the mean cell's `sum(1/h^2)`.
    Width,
    Stiffness,
    /// The end of the run of cells along the axis that, like this one, all merge in pairs or all stay unmerged.
    RunEnd,
}

impl Row {
    #[inline(always)]
    pub fn start(self, axis: usize, row_len: usize) -> usize {
        (3 * self as usize + axis) * row_len
    }
}

/// The Laplacian on one grid of the multigrid hierarchy. Each face of a cell adds
///
/// ```text
/// aperture (neighbour - own) / (gap * width)
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Level {
    pub grid: Grid,
    pub table: Buffer,
    /// With obstacles: how open each face is, from 0 to 1, as one field per axis, end to end.
    pub apertures: Buffer,
    /// Outside this window all apertures are 1.
    pub window: Window,
    /// Without moving bodies: the [`Faces`] of each cell, in two bits, so that a GPU need not read most apertures.
    pub mask: Buffer,
    /// Roughly the number of cells whose apertures a GPU still reads despite the mask.
    pub cut_cells: usize,
    /// The buffer of scalars. See [`slot`].
    pub scalars: Buffer,
    /// On a stretched grid only the narrow cells merge, so the transfers look up parents and children in the table.
    pub is_stretched: bool,
    /// Along each axis, all cells but the last have one width.
    pub has_even_cells: bool,
}

/// Whether a cell's apertures are all 1, mixed or all 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Faces {
    Open,
    Cut,
    Shut,
}

impl Faces {
    pub const PER_WORD: usize = 16;
}

impl Level {
    pub const ROWS: usize = 11;

    /// Whether cells of the same colour meet across a periodic axis, as they do if its cell count is odd.
    pub fn has_seam(&self) -> bool {
        let grid = &self.grid;
        (0..grid.dim).any(|axis| {
            grid.periodic[axis] && (if axis == grid.last() { grid.whole_layers() } else { grid.cells[axis] }) % 2 == 1
        })
    }

    #[inline(always)]
    pub fn row_len(grid: &Grid) -> usize {
        grid.cells[0].max(grid.cells[1]).max(grid.cells[2]).next_multiple_of(ROW_ALIGN)
    }
}

/// `out = keep * out + scale * div velocity`, and the sum of the result if it begins a solve.
#[derive(Debug, Clone, Copy, Arguments!)]
pub struct Divergence {
    pub mesh: Mesh,
    pub velocity: Read<Components>,
    /// With apertures, cells without an open face count as zero, since a sliding body's velocity need not be solenoidal.
    pub apertures: Apertures,
    /// Outside this window every cell has an open face.
    pub window: Window,
    pub keep: Flag,
    pub scale: f64,
    pub scalars: Buffer,
    pub final_reduction: Option<FinalReduction>,
    pub out: Buffer,
}

/// Subtracts the mean that was recorded at the start of the solve from the cells that hold fluid.
#[derive(Debug, Clone, Copy)]
pub struct RemoveMean {
    pub level: Level,
    pub rhs: Buffer,
}

/// Sweeps of red-black successive over-relaxation. Each relaxes the cells with an even `x + y + z`, and then the others:
///
/// ```text
/// solution += omega (lap solution - rhs) / diagonal
/// ```
///
/// Whole sweeps need no halos, and fill those of the solution.
#[derive(Debug, Clone, Copy)]
pub struct Sor {
    pub level: Level,
    pub omega: f64,
    pub sweeps: usize,
    /// On a decomposed grid: relaxes only this colour, from `solution` and its halos into `scratch`, and ignores `sweeps`.
    pub colour: Option<usize>,
    pub from_zero: bool,
    pub rhs: Buffer,
    pub solution: Buffer,
    pub scratch: Buffer,
}

impl Sor {
    /// The half-sweeps to run. The parity of each is the colour that it relaxes.
    pub fn passes(&self) -> std::ops::Range<usize> {
        self.colour.map_or(0..2 * self.sweeps, |colour| colour..colour + 1)
    }
}

/// Measures the residual and tests for convergence.
#[derive(Debug, Clone, Copy)]
pub struct Residual {
    pub level: Level,
    pub solution: Buffer,
    pub rhs: Buffer,
    pub criterion: Criterion,
}

/// Averages the residual over each coarse cell.
///
/// ```text
/// coarse_rhs = sum (V_child / V) (rhs - lap solution)_child
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Restrict {
    pub fine: Level,
    pub coarse: Grid,
    pub solution: Buffer,
    pub rhs: Buffer,
    pub coarse_rhs: Buffer,
}

/// Adds the coarse solution, interpolated linearly, to the fine one.
///
/// ```text
/// solution += e + sum weight aperture (e_neighbour - e),      over the axes
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Prolong {
    pub fine: Level,
    pub coarse: Level,
    pub correction: Buffer,
    pub solution: Buffer,
}

/// Adds weighted sums of `source` to distinct entries of `out`, whose indices are stored at the end of `sums.indices`.
#[derive(Debug, Clone, Copy)]
pub struct PatchUp {
    pub level: Level,
    pub sums: Sums,
    /// If this buffer exists, the sums are of the residual `rhs - lap source` instead.
    pub rhs: Buffer,
    pub source: Buffer,
    pub out: Buffer,
}

/// The parts of a flexible conjugate-gradient iteration (Notay 2000), after the preconditioner has made `z`:
///
/// ```text
/// beta = -(z, A p) / (p, A p),   p = z + beta p,   alpha = (p, r) / (p, A p),   x += alpha p,   r -= alpha A p
/// ```
#[derive(Debug, Clone, Copy)]
pub enum CgPhase {
    /// Finds `beta`, how much of the last direction to carry over.
    FindBeta,
    /// `direction = preconditioned + beta * direction`.
    UpdateDirection,
    /// `a_direction = lap direction`, and the step `alpha` along it.
    Apply,
    /// Updates the solution and the residual and, given a criterion, tests for convergence.
    UpdateSolution(Option<Criterion>),
}

impl CgPhase {
    pub fn final_reduction(self) -> Option<FinalReduction> {
        match self {
            Self::FindBeta => Some(FinalReduction::CgBeta),
            Self::UpdateDirection => None,
            Self::Apply => Some(FinalReduction::CgAlpha),
            Self::UpdateSolution(criterion) => criterion.map(FinalReduction::Converge),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Cg {
    pub level: Level,
    pub phase: CgPhase,
    /// Whether the previous direction counts as zero, whatever its buffer holds.
    pub from_zero: bool,
    pub preconditioned: Buffer,
    /// Without this buffer, `UpdateSolution` takes the solution as the direction and scales it by `alpha`.
    pub direction: Buffer,
    pub a_direction: Buffer,
    pub residual: Buffer,
    pub solution: Buffer,
}

/// An orthonormal transform that diagonalises the Laplacian along one axis.
///
/// Two real lines go through one complex FFT `Z` of the same length, after an optional reordering
/// and twist (a phase factor). Mode `k` of both is then `w[k] Z[k] + conj(w[k]) Z[(mirror - k) mod n]`. The cosine,
/// sine and Hartley transforms differ only in these tables, and the inverse is the transpose.
#[derive(Debug, Clone, Copy, Default)]
pub struct Transform {
    /// Set on a stretched axis. The table then holds the forward and the inverse matrix, with a padded row for each input.
    pub is_dense: bool,
    /// Whether the axis is symmetric about its middle. The first half of its modes are then even, and the others odd.
    pub is_mirrored: bool,
    /// Whether the FFT takes the even entries first, and then the odd ones backwards (Makhoul 1980).
    pub reordered: bool,
    pub twisted: bool,
    pub mirror: usize,
    /// Rows of `n` values, padded to `ROW_ALIGN`: the twist, `w`, and `exp(-2 pi i k / n)`, each real then imaginary.
    pub table: Buffer,
}

impl Transform {
    /// The number of complex values that fit in the workgroup memory that every device has.
    pub fn longest_in_workgroup(precision: Precision) -> usize {
        (16 << 10) / (2 * precision.bytes())
    }

    /// The padded row length of a dense transform's matrices.
    pub fn row_len(count: usize) -> usize {
        count.next_multiple_of(2 * ROW_ALIGN)
    }
}

/// The direct solve: divergence, transforms along all axes but one, line solves along that one, and back.
#[derive(Debug, Clone, Copy)]
pub struct FftSolve {
    pub mesh: Mesh,
    pub velocity: Components,
    /// The transforms along the axes other than that of `lines`, in rising order.
    pub transforms: [Transform; 2],
    /// Working space for a field, also when transposed to have the lines' axis last. Short FFTs need none.
    pub scratch: Buffer,
    /// The line solves, whose `data` receives the pressure correction.
    pub lines: Tridiagonal,
    /// If this buffer exists, `per_divergence` times the divergence is added to it.
    pub pressure: Buffer,
    pub per_divergence: f64,
}

impl FftSolve {
    /// The solve's divergence as a separate kernel, for when it cannot be fused with a transform.
    pub fn divergence(&self) -> Divergence {
        let (Self { mesh, velocity, .. }, none) = (*self, Buffer::NONE);
        Divergence {
            mesh,
            velocity,
            apertures: none,
            window: Window::default(),
            keep: false,
            scale: 1.0,
            scalars: none,
            final_reduction: None,
            out: self.lines.data,
        }
    }

    /// The solve's update of `pressure` as a separate kernel, for when it cannot be fused with a transform.
    pub fn rise(&self) -> Option<Divergence> {
        self.pressure.exists().then(|| Divergence {
            keep: true,
            scale: self.per_divergence,
            out: self.pressure,
            ..self.divergence()
        })
    }
}

/// How many times `prime` divides `length`.
pub fn multiplicity(length: usize, prime: usize) -> u32 {
    (1..).take_while(|&power| length.is_multiple_of(prime.pow(power))).count() as u32
}

/// Whether a length has only the factors 2, 3 and 5. A GPU can transform no other.
pub fn is_fast_length(length: usize) -> bool {
    length > 0
        && [2, 3, 5].map(|prime: usize| prime.pow(multiplicity(length, prime))).iter().product::<usize>() == length
}
