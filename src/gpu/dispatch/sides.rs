//! The dispatches of the kernels that evaluate expressions and apply the conditions on the sides.

use super::Dispatcher;
use crate::gpu::formula;
use crate::gpu::launch::Access::{Read, Update, Write};
use crate::gpu::launch::{Launch, TILE};
use crate::grid::Location::Face;
use crate::grid::{Grid, Location, other_axes};
use crate::kernel::*;
use crate::numerics::face_mean::RULES;

impl Dispatcher {
    pub(super) fn evaluate(&self, args: &Evaluate) -> Launch {
        let domain = &args.domain;
        let extent = args.side.map_or(domain.extent(Location::of(args.field)), |side| {
            let [across, up] = other_axes(side / 2).map(|axis| BoundaryPlane::extent(domain, side / 2)[axis]);
            [across, up, 1]
        });
        let function = formula::function(&args.expression, domain, args.time);
        let mut launch = (self.launch("evaluate", &["boundary_plane", "elementary"], domain).covering(extent))
            .metric(&args.mesh)
            .flag("AVERAGES", args.side.is_some() && args.expression.varies_in_space())
            .real("tolerance", args.quadrature.tolerance)
            .integer("is_smooth", i32::from(args.quadrature.is_smooth))
            .table("rules", RULES.as_flattened().as_flattened().into())
            .integer("plane_start", args.plane_start)
            .per_axis("extent", extent)
            .reals("spacing", domain.spacing())
            .reals("size", domain.size())
            .table("levels", function.levels)
            .integer("field", args.field)
            .integer("side", args.side.map_or(-1, |side| side as i32))
            .integer("plane_len", BoundaryPlane::len(domain))
            .touching(extent.iter().product())
            .buffer("apertures", Read, args.apertures)
            .buffer("out", Write, args.out);
        launch.variant.generated = function.text;
        launch
    }

    pub(super) fn superpose(&self, args: &Superpose) -> Launch {
        (self.gridless("superpose", &[]).each_item(args.len).touching(args.len))
            .flag("KEEPS", args.keep)
            .integer("count", args.weights.len())
            .per_axis("starts", [args.starts[0], args.starts[1], 0])
            .table("weights", args.weights.clone())
            .buffer("shapes", Read, args.shapes)
            .buffer("out", Update, args.out)
    }

    pub(super) fn fill_halos(&self, args: &FillHalos) -> Launch {
        let grid = &args.grid;
        let [nx, ny, nz] = grid.cells.map(|count| count + args.depth + args.depth.max(1));
        let rows = if grid.dim == 2 { 1 } else { ny.max(nz) };
        let axes = (0..grid.dim)
            .skip_while(|axis| args.fields.iter().all(|field| field.halos[2 * axis..][..2] == [Halo::Kept; 2]));
        let sides: usize = axes.clone().map(|axis| 2 * grid.cell_count() / grid.cells[axis]).sum();
        let packed = |field: Haloed| (0..6).map(|side| (field.halos[side] as u32) << (3 * side)).sum();
        (self.launch("fill_halos", &["boundary_plane"], grid).groups([
            nx.max(ny).div_ceil(TILE[0]),
            rows,
            axes.count(),
        ]))
        .constant("DEPTH", args.depth)
        .bits_per_field("halos", args.fields.map(packed))
        .integers("face_axes", args.fields.map(|field| if let Face(axis) = field.location { axis } else { 3 }))
        .integers("planes", args.fields.map(|field| field.field))
        .integer("plane_len", BoundaryPlane::len(grid))
        .touching(if args.depth == 0 { sides / grid.dim } else { sides * args.depth })
        .buffer("values", Read, args.values)
        .components("fields", Update, &args.fields.map(|field| field.buffer))
    }

    pub(super) fn on_side(&self, kernel: &'static str, grid: &Grid, side: usize, layer: usize) -> Launch {
        let [across, up] = other_axes(side / 2).map(|axis| grid.cells[axis]);
        let launch = self.launch(kernel, &["each_on_side"], grid).groups([across.div_ceil(TILE[0]), up, 1]);
        launch.integer("side", side).integer("layer", layer).touching(across * up)
    }

    pub(super) fn side_change(&self, args: &SideChange) -> Launch {
        (self.on_side("side_change", &args.grid, args.side, args.layer()).sharing(&["boundary_plane"]))
            .integer("field", args.field)
            .integer("plane_len", BoundaryPlane::len(&args.grid))
            .real("weight", args.weight)
            .buffer("before", Read, args.before)
            .buffer("after", Read, args.after)
            .buffer("apertures", Read, args.apertures)
            .buffer("increment", Update, args.increment)
    }

    pub(super) fn backflow(&self, args: &Backflow) -> Launch {
        (self.on_side("backflow", &args.mesh, args.side, args.mesh.beside(args.side)))
            .metric(&args.mesh)
            .integer("field", args.field)
            .integer("back", args.mesh.strides().get(args.field).copied().unwrap_or(0))
            .real("diffusivity", args.diffusivity)
            .real("tendency", args.tendency)
            .components("velocity", Read, &args.velocity)
            .buffer("values", Read, args.values)
            .buffer("history", Update, args.history)
            .buffer("out", Update, args.out)
    }

    pub(super) fn hydrostatic(&self, args: &Hydrostatic) -> Launch {
        let (grid, normal) = (&args.mesh, args.side / 2);
        (self.launch("hydrostatic", &["boundary_plane"], grid).groups([grid.cells[3 - normal - args.axis], 1, 1]))
            .metric(grid)
            .flag("KEEP", args.keep)
            .phase(&args.phase)
            .integer("side", args.side)
            .integer("layer", grid.beside(args.side))
            .integer("axis", args.axis)
            .integer("plane_len", BoundaryPlane::len(grid))
            .integer("zero_at", args.zero_at.map_or(-1, |end| end as i32))
            .real("weight", args.buoyancy * grid.spacing[args.axis])
            .touching(grid.cell_count() / grid.cells[normal])
            .buffer("temperature", Read, args.temperature)
            .buffer("apertures", Read, args.apertures)
            .buffer("values", Update, args.values)
    }

    pub(super) fn outflow(&self, args: &Outflow) -> Launch {
        let entries: Vec<usize> = args.levels.into_iter().flatten().collect();
        let [first, second] = [0, 4].map(|from| std::array::from_fn(|i| entries.get(from + i).copied().unwrap_or(0)));
        (self.on_side("outflow", &args.grid, args.side, args.grid.beside(args.side)).sharing(&["boundary_plane"]))
            .flag("FOLLOWS", args.follows)
            .integer("plane_len", BoundaryPlane::len(&args.grid))
            .integers("first_levels", first)
            .integers("last_levels", second)
            .integer("level_count", entries.len())
            .integer("keeps", args.keeps)
            .integer("inwards", args.inwards)
            .bits("open_sides", args.open_sides)
            .real("gain", args.gain)
            .real("corner_gain", args.corner_gain)
            .real("corner_damping", args.corner_damping)
            .real("inverse_width", 1.0 / args.width)
            .real("own", args.own)
            .real("inner", args.inner)
            .real("now", args.now)
            .real("earlier", args.earlier)
            .real("brakes_backflow", args.brakes_backflow.into())
            .bits("seed", args.seed)
            .buffer("values", Read, args.values)
            .buffer("kept", Update, args.kept)
            .buffer("before", Read, args.before)
            .buffer("pressure", Read, args.pressure)
            .buffer("apertures", Read, args.mobility)
            .buffer("normal", Update, args.normal)
    }
}
