//! The dispatches of the kernels that evaluate expressions and apply the conditions on the sides.

use super::Dispatcher;
use crate::gpu::launch::{Launch, TILE};
use crate::grid::Location::Face;
use crate::grid::{Location, other_axes};
use crate::kernel::Access::{Read, Update};
use crate::kernel::*;
use crate::numerics::face_mean::RULES;

impl Dispatcher {
    pub(super) fn evaluate(&self, args: &Evaluate) -> Launch {
        let domain = &args.domain;
        let extent = args.side.map_or(domain.extent(Location::of(args.field)), |side| {
            let [across, up] = other_axes(side / 2).map(|axis| BoundaryPlane::extent(domain, side / 2)[axis]);
            [across, up, 1]
        });
        (self.over_grid(args).sharing(&["boundary_plane"]).covering(extent).touching(extent.iter().product()))
            .with(args)
            .formula(&args.expression, domain, args.time)
            .flag("AVERAGES", args.side.is_some() && args.expression.varies_in_space())
            .real("tolerance", args.quadrature.tolerance)
            .integer("is_smooth", args.quadrature.is_smooth)
            .table("rules", RULES.as_flattened().as_flattened())
            .per_axis("extent", extent)
            .reals("spacing", domain.spacing())
            .integer("side", args.side.map_or(-1, |side| side as i32))
            .integer("plane_len", BoundaryPlane::len(domain))
    }

    pub(super) fn superpose(&self, args: &Superpose) -> Launch {
        let launch = self.over_grid(args).each_item(args.len).touching(args.len).with(args);
        launch.integer("count", args.weights.len()).table("weights", &args.weights)
    }

    pub(super) fn fill_halos(&self, args: &FillHalos) -> Launch {
        let grid = &args.grid;
        let [nx, ny, nz] = grid.cells.map(|count| count + args.depth + args.depth.max(1));
        let rows = if grid.dim == 2 { 1 } else { ny.max(nz) };
        let axes = (0..grid.dim)
            .skip_while(|axis| args.fields.iter().all(|field| field.halos[2 * axis..][..2] == [Halo::Kept; 2]));
        let sides: usize = axes.clone().map(|axis| 2 * grid.cell_count() / grid.cells[axis]).sum();
        let packed = |field: Haloed| (0..6).map(|side| (field.halos[side] as u32) << (3 * side)).sum();
        (self.over_grid(args).sharing(&["boundary_plane"]))
            .groups([nx.max(ny).div_ceil(TILE[0]), rows, axes.count()])
            .touching(if args.depth == 0 { sides / grid.dim } else { sides * args.depth })
            .with(args)
            .bits_per_field("halos", args.fields.map(packed))
            .integers("face_axes", args.fields.map(|field| if let Face(axis) = field.location { axis } else { 3 }))
            .integers("planes", args.fields.map(|field| field.field))
            .integer("plane_len", BoundaryPlane::len(grid))
            .components("fields", Update, &args.fields.map(|field| field.buffer))
    }

    /// Gives a thread to each cell of the layer along a side: this one, or else the one beside it.
    pub(super) fn on_side(&self, args: &(impl Named + Arguments), side: usize, layer: Option<usize>) -> Launch {
        let launch = self.over_grid(args).sharing(&["each_on_side", "boundary_plane"]);
        let (grid, [across, up]) = (launch.grid, other_axes(side / 2).map(|axis| launch.grid.cells[axis]));
        (launch.groups([across.div_ceil(TILE[0]), up, 1]).touching(across * up).with(args))
            .integer("layer", layer.unwrap_or(grid.beside(side)))
            .integer("plane_len", BoundaryPlane::len(&grid))
    }

    pub(super) fn side_change(&self, args: &SideChange) -> Launch {
        self.on_side(args, args.side, Some(args.layer()))
    }

    pub(super) fn backflow(&self, args: &Backflow) -> Launch {
        self.on_side(args, args.side, None).integer("back", args.mesh.strides().get(args.field).copied().unwrap_or(0))
    }

    pub(super) fn hydrostatic(&self, args: &Hydrostatic) -> Launch {
        let (grid, normal) = (&args.mesh, args.side / 2);
        (self.over_grid(args).sharing(&["boundary_plane"]).groups([grid.cells[3 - normal - args.axis], 1, 1]))
            .touching(grid.cell_count() / grid.cells[normal])
            .with(args)
            .integer("layer", grid.beside(args.side))
            .integer("plane_len", BoundaryPlane::len(grid))
            .integer("zero_at", args.zero_at.map_or(-1, |end| end as i32))
            .real("weight", args.buoyancy * grid.spacing[args.axis])
    }

    pub(super) fn outflow(&self, args: &Outflow) -> Launch {
        let entries = || args.levels.into_iter().flatten();
        let [first, second] = [0, 4].map(|from| std::array::from_fn(|i| entries().nth(from + i).unwrap_or(0)));
        (self.on_side(args, args.side, None).integers("first_levels", first).integers("last_levels", second))
            .integer("level_count", entries().count())
            .real("inverse_width", 1.0 / args.width)
            .buffer("apertures", Read, args.mobility)
    }
}
