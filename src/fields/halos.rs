//! Fills ghost cells. Every boundary condition and halo exchange goes through here.

use crate::case::spec::Spec;
use crate::grid::{Grid, Location};
use crate::kernel::{Backend, Buffer, FillHalos, Halo, Haloed, Sharing};

/// The ghost-cell rule on each side for a transported field.
pub fn of_transported(spec: &Spec, grid: &Grid, field: usize) -> Haloed {
    let halos = std::array::from_fn(|side| match () {
        _ if side >= 2 * grid.dim || grid.is_decomposed_at(side) => Halo::Kept,
        _ if grid.periodic[side / 2] => Halo::Periodic,
        _ if spec.is_dirichlet(field, side) => Halo::Dirichlet,
        _ if spec.side_flux(field, side).is_some() => Halo::Gradient,
        _ => Halo::Neumann,
    });
    Haloed { buffer: Buffer::NONE, location: Location::of(field), field, halos }
}

/// The ghost-cell rules for a field without boundary conditions of its own: periodic, or else zero gradient.
pub fn mirrored(grid: &Grid, buffer: Buffer) -> Haloed {
    let halos = std::array::from_fn(|side| match () {
        _ if side >= 2 * grid.dim || grid.is_decomposed_at(side) => Halo::Kept,
        _ if grid.periodic[side / 2] => Halo::Periodic,
        _ => Halo::Neumann,
    });
    Haloed { buffer, halos, ..Haloed::default() }
}

/// Fills `depth` ghost layers. `values` holds the sides' boundary planes, if any field needs them.
pub fn fill_halos(
    backend: &mut dyn Backend,
    grid: Grid,
    fields: impl Iterator<Item = Haloed> + Clone,
    values: Buffer,
    depth: usize,
) {
    let has_work = |field: &Haloed| field.halos != [Halo::Kept; 6] && (depth > 0 || field.location != Location::Centre);
    let mut waiting = fields.clone().filter(has_work).peekable();
    while waiting.peek().is_some() {
        backend.launch(FillHalos {
            grid,
            fields: std::array::from_fn(|_| waiting.next().unwrap_or_default()),
            values,
            depth,
        });
    }
    // The exchanged layers include their ghosts along the other axes, which fills the corners.
    if grid.is_decomposed() {
        let crossing = fields.filter(|field| depth > 0 || field.location == Location::Face(grid.last()));
        let fields: Vec<(Buffer, usize)> = crossing.map(|field| (field.buffer, 0)).collect();
        backend.share(Sharing::Halos { grid, fields: &fields, depths: [depth, depth.max(1)] });
    }
}

/// Fills one ghost layer of a pressure correction. Call it after a kernel writes the buffer and before a stencil reads it.
pub fn fill_correction_halos(backend: &mut dyn Backend, grid: Grid, buffer: Buffer) {
    fill_halos(backend, grid, std::iter::once(Haloed::of_pressure(&grid, buffer)), Buffer::NONE, 1);
}
