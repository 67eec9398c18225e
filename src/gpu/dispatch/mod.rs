//! Turns each kernel into its dispatches. Those that need more than a common shape have a method in the file of their subject.

mod bodies;
mod flow;
mod lines;
mod loads;
mod motion;
mod observe;
mod pressure;
mod sides;
mod split;
mod transforms;
mod turbulence;
mod view;

use super::capacity::Capacity;
use super::launch::{Launch, MAX_GROUPS};
use super::tuning::Tuning;
use crate::case::precision::Precision;
use crate::grid::Grid;
use crate::kernel::{
    Access, Argument, Arguments, Buffer, Criterion, FinalReduction, Kernel, Mesh, Named, with_kernels,
};
use crate::recycled::List;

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
    pub fn dispatches(&self, kernel: &Kernel) -> List<Launch> {
        macro_rules! describe {
            (@ $args:ident, $method:ident $($unused:ident)?) => { List::from(self.$method($args)) };
            ($($name:ident => $subject:ident / $method:ident $(as $shape:ident)?,)*) => {
                match kernel { $(Kernel::$name(args) => describe!(@ args, $($shape)? $method),)* }
            };
        }
        let mut launches: List<Launch> = with_kernels!(describe);
        if let Some((scalars, final_reduction)) = kernel.final_reduction() {
            let last = self.reduce(launches[0].groups.iter().product(), scalars, final_reduction);
            launches.push(last);
        }
        for launch in launches.iter_mut() {
            let (groups, kernel) = (launch.groups, launch.variant.kernel);
            assert!(groups.iter().all(|&count| count <= MAX_GROUPS), "{kernel} has {groups:?} workgroups");
            launch.count_pages(|buffer| self.pages(buffer), self.capacity.page_bytes);
        }
        launches
    }

    /// A dispatch of this kernel over the grid of its struct, which has yet to get its shape and its arguments.
    fn over_grid<K: Named + Arguments>(&self, args: &K) -> Launch {
        let mut grid = None;
        args.each(|_, argument| match argument {
            Argument::Grid(own) | Argument::Mesh(Mesh { grid: own, .. }) => grid = Some(own),
            _ => {}
        });
        grid.map_or_else(|| self.gridless(K::NAME, &[]), |grid| self.launch(K::NAME, &[], grid))
    }

    /// The shape of a kernel whose shader has `visit(cell, index)`, for one cell.
    fn one_cell_each(&self, args: &(impl Named + Arguments)) -> Launch {
        self.over_grid(args).sharing(&["each_cell"]).with(args)
    }

    /// The same for four cells along x, which a card loads at once.
    fn four_cells_each(&self, args: &(impl Named + Arguments)) -> Launch {
        self.over_grid(args).wide(None).with(args)
    }

    /// The shape of a kernel whose shader has `partial(cell, index)`, the totals of one cell.
    fn reduction(&self, args: &(impl Named + Arguments)) -> Launch {
        self.reducing(self.over_grid(args).with(args))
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
        Launch::new(kernel, grid, self.precision, wide_tile).sharing(shared)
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
