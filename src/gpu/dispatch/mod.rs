//! Turns each kernel into its dispatches. Each kind of kernel has a file.

mod bodies;
mod flow;
mod lines;
mod motion;
mod observe;
mod pressure;
mod sides;
mod split;
mod transforms;
mod turbulence;
mod view;

use super::capacity::Capacity;
use super::launch::{Access, Launch, MAX_GROUPS};
use super::tuning::Tuning;
use crate::case::precision::Precision;
use crate::grid::Grid;
use crate::kernel::{Buffer, Criterion, FinalReduction, Kernel, with_kernels};

/// The workgroup of a reduction, and its width along x.
pub const REDUCTION_THREADS: usize = 128;
pub const REDUCTION_X: usize = 32;
const REDUCTION_GROUPS: usize = 16_384;
/// Each workgroup of a reduction leaves three vectors of four.
pub const PARTIALS_LEN: usize = 12 * REDUCTION_GROUPS;

#[derive(Default)]
pub struct Dispatcher {
    pub precision: Precision,
    pub capacity: Capacity,
    pub tuning: Tuning,
    /// The arrays that have more than one page, with their page counts.
    pub paged: Vec<(Buffer, usize)>,
    pub partials: Buffer,
    /// The table of [`super::indirect_arguments`].
    pub sizes: Buffer,
}

impl Dispatcher {
    pub fn dispatches(&self, kernel: &Kernel) -> Vec<Launch> {
        macro_rules! describe {
            ($($name:ident => $subject:ident / $method:ident,)*) => {
                match kernel { $(Kernel::$name(args) => Vec::from(self.$method(args)),)* }
            };
        }
        let mut launches: Vec<Launch> = with_kernels!(describe);
        launches.extend(kernel.final_reduction().map(|(scalars, final_reduction)| {
            self.reduce(launches[0].groups.iter().product(), scalars, final_reduction)
        }));
        for Launch { groups, variant, .. } in &launches {
            assert!(groups.iter().all(|&count| count <= MAX_GROUPS), "{} has {groups:?} workgroups", variant.kernel);
        }
        launches
            .into_iter()
            .map(|launch| launch.with_pages(|buffer| self.pages(buffer), self.capacity.page_bytes))
            .collect()
    }

    fn pages(&self, buffer: Buffer) -> usize {
        self.paged.iter().find(|paged| paged.0 == buffer).map_or(1, |paged| paged.1)
    }

    /// Whether the device can bind all of the launch's arrays.
    fn can_bind(&self, launch: &Launch) -> bool {
        launch.buffers.iter().map(|&buffer| self.pages(buffer)).sum::<usize>() <= self.capacity.buffers
    }

    pub fn launch(&self, kernel: &'static str, shared: &[&'static str], grid: &Grid) -> Launch {
        let Tuning { tile_x, tile_y, tile_z, .. } = self.tuning;
        let wide_tile = if grid.dim == 3 { [tile_x, tile_y, tile_z] } else { [tile_x, tile_y * tile_z, 1] };
        Launch::new(kernel, shared, grid, self.precision, wide_tile)
    }

    /// A dispatch of a kernel that needs no grid.
    pub fn gridless(&self, kernel: &'static str, shared: &[&'static str]) -> Launch {
        let one_cell = Grid { dim: 2, cells: [1; 3], ..Grid::default() };
        self.launch(kernel, shared, &one_cell)
    }

    /// Makes a launch into a reduction over all cells, which writes the totals of each workgroup.
    pub fn reducing(&self, partial: Launch) -> Launch {
        const LEAST_CELLS_PER_THREAD: usize = 4;
        let ([nx, ny, nz], most) = (partial.grid.cells, self.tuning.reduction_groups);
        let up = (ny * nz).div_ceil(REDUCTION_THREADS / REDUCTION_X).clamp(1, most);
        let across = (nx / (LEAST_CELLS_PER_THREAD * REDUCTION_X)).clamp(1, most / up);
        let partial = partial.sharing(&["totals", "reduce_cells"]).groups([across, up, 1]).touching(12 * across * up);
        partial.typed("partials", "vec4<real>", Access::Write, self.partials)
    }

    fn reduce(&self, groups: usize, scalars: Buffer, final_reduction: FinalReduction) -> Launch {
        let (mut at, mut cells, mut criterion) = (0, 0.0, Criterion::default());
        match final_reduction {
            FinalReduction::Store(position) => at = position,
            FinalReduction::Begin(count) => cells = count,
            FinalReduction::Converge(given) => criterion = given,
            FinalReduction::CgBeta | FinalReduction::CgAlpha => {}
        }
        let (mut launch, judges) =
            (self.gridless("reduce", &["totals"]), matches!(final_reduction, FinalReduction::Converge(_)));
        launch.is_gated = matches!(final_reduction, FinalReduction::CgBeta | FinalReduction::CgAlpha);
        (launch.constant("SIZES", super::indirect_arguments::SIZES))
            .flag("STORE", matches!(final_reduction, FinalReduction::Store(_)))
            .flag("BEGIN", matches!(final_reduction, FinalReduction::Begin(_)))
            .flag("CONVERGE", judges)
            .flag("CG_BETA", matches!(final_reduction, FinalReduction::CgBeta))
            .integer("groups", groups)
            .integer("at", at)
            .real("cells", cells)
            .real("iterations", criterion.iterations.into())
            .real("peak_limit", criterion.peak_limit)
            .real("norm_limit", criterion.norm_limit)
            .real("floor", criterion.floor)
            .integer("exhausted", criterion.exhausted)
            .integer("last_queued", criterion.last_queued)
            .buffer("scalars", Access::Update, scalars)
            .typed("sizes", "u32", Access::UpdateSmall, if judges { self.sizes } else { Buffer::NONE })
            .touching(12 * groups)
            .typed("partials", "vec4<real>", Access::Read, self.partials)
    }
}
