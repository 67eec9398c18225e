//! Every array of a simulation, declared once. Allocation, the memory estimate, halos, checkpoints and
//! rollback all follow from this list.

use super::arrays::Fields;
use super::halos;
use crate::case::expression::{Formula, TIME};
use crate::case::field::Field;
use crate::case::spec::{PressureSolver, Scheme, Spec};
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::{Grid, Location};
use crate::kernel::{Backend, BoundaryPlane, Buffer, Haloed, Section};

/// The names of the means start with this.
pub const AVERAGE: &str = "mean_";
pub const SURFACE_MEANS: &str = "mean_surfaces_";
pub const MARKERS: &str = "markers";
pub const SIDE_PRESSURES: &str = "side_pressures";

/// How long an array's values matter.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Life {
    /// Scratch values within a step, or values that can be rebuilt from the case.
    Work,
    /// Values that persist from one batch of steps to the next, so a checkpoint stores them.
    Saved,
    /// Values that persist from one step to the next, so a checkpoint stores them and a rollback restores them.
    Evolving,
}

type Slot = fn(&mut Fields, usize) -> &mut Buffer;

#[derive(Debug, Clone)]
pub struct Array {
    /// The array's key in a checkpoint.
    pub name: String,
    pub life: Life,
    pub len: usize,
    /// The grid and staggering of an array that is a field.
    pub layout: Option<(Grid, Location)>,
    /// How many of the array's values a checkpoint stores.
    pub saved_len: usize,
    pub halos: Option<Haloed>,
    /// Finds the array's handle in `Fields`. The handle itself is not kept, since handles are swapped as a flow advances.
    slot: (Slot, usize),
}

impl Array {
    fn plain(len: usize, slot: Slot, number: usize) -> Self {
        Self {
            name: String::new(),
            life: Life::Work,
            len,
            layout: None,
            saved_len: len,
            halos: None,
            slot: (slot, number),
        }
    }

    fn on_grid(grid: &Grid, location: Location, slot: Slot, number: usize) -> Self {
        let saved_len = grid.extent(location).iter().product();
        Self { layout: Some((*grid, location)), saved_len, ..Self::plain(grid.buffer_len(), slot, number) }
    }

    fn state(self, name: impl Into<String>, life: Life) -> Self {
        Self { name: name.into(), life, ..self }
    }

    pub fn buffer(&self, fields: &Fields) -> Buffer {
        *self.slot.0(&mut { *fields }, self.slot.1)
    }
}

/// The most planes that separated boundary values need: one per product, one for the level, and three for a pressure's gravity.
fn most_side_shapes(spec: &Spec) -> usize {
    let values = spec.side_values().chain(spec.side_fluxes()).map(|(.., formula)| formula);
    let unsteady = values.filter(|formula| formula.expression.uses(TIME) && formula.expression.varies_in_space());
    let pressures = spec.sides().filter_map(|(_, side)| side.pressure.as_ref());
    let planes = |formula: &Formula, more: usize| formula.expression.separated().products.len() + more;
    unsteady.map(|formula| planes(formula, 1)).chain(pressures.map(|formula| planes(formula, 4))).sum()
}

/// The arrays that a case needs on `grid`, apart from those of its pressure solver.
pub fn arrays(spec: &Spec, solver: PressureSolver, grid: &Grid) -> Vec<Array> {
    let (scheme, has_bodies, mut arrays) = (spec.time.scheme, !spec.obstacles.is_empty(), vec![]);
    let (moves, has_scalars) = (spec.has_motion(), spec.scalars().next().is_some());
    let multistep = if scheme == Scheme::KimMoin { Life::Evolving } else { Life::Work };
    let mut add = |is_wanted: bool, array: Array| arrays.extend(is_wanted.then_some(array));
    for field in spec.transported() {
        let (name, array) =
            (Field::transported(field).name(), |slot| Array::on_grid(grid, Location::of(field), slot, field));
        let halos = Some(halos::of_transported(spec, grid, field));
        add(true, Array { halos, ..array(|all, i| &mut all.current[i]).state(name, Life::Evolving) });
        add(true, array(|all, i| &mut all.next[i]));
        add(scheme != Scheme::Euler, array(|all, i| &mut all.history[i]).state(format!("{name}_rate"), multistep));
        add(
            spec.time.steady.is_some(),
            array(|all, i| &mut all.earlier[i]).state(format!("{name}_earlier"), Life::Saved),
        );
        add(spec.has_force_field(field), array(|all, i| &mut all.force[i]));
        let on_bodies = || spec.surface_values().filter(|given| given.1 == field);
        let sections = if moves { [Section::MOVING, Section::COUNT][usize::from(spec.has_fixed_body())] } else { 1 };
        add(
            moves || (has_bodies && field < grid.dim) || on_bodies().any(|(.., is_flux)| !is_flux),
            Array { len: sections * grid.buffer_len(), ..array(|all, i| &mut all.friction[i]) },
        );
        add(moves || on_bodies().next().is_some(), array(|all, i| &mut all.surface_values[0][i]));
        add(
            moves || on_bodies().any(|(_, _, formula, _)| formula.expression.uses(TIME)),
            array(|all, i| &mut all.surface_values[1][i]),
        );
        add(moves && has_scalars && field < grid.dim, array(|all, i| &mut all.fluid_flux[i]));
    }
    let (centred, halos) =
        (|slot| Array::on_grid(grid, Location::Centre, slot, 0), Some(Haloed::of_pressure(grid, Buffer::NONE)));
    add(true, Array { halos, ..centred(|all, _| &mut all.pressure).state(Field::Pressure.name(), Life::Evolving) });
    // Conjugate gradients start from the previous pressure correction, so it is then part of the state.
    let guess = if solver == PressureSolver::Cg { Life::Evolving } else { Life::Work };
    add(true, centred(|all, _| &mut all.correction).state("pressure_correction", guess));
    add(spec.turbulence.is_some(), centred(|all, _| &mut all.eddy_viscosity));
    add(has_bodies, Array::plain(grid.dim * grid.buffer_len(), |all, _| &mut all.apertures, 0));
    let is_dirichlet = (moves && has_scalars) || spec.obstacles.iter().any(|body| body.temperature.is_some());
    add(
        has_bodies,
        Array::plain((grid.dim + usize::from(is_dirichlet)) * grid.buffer_len(), |all, _| &mut all.mobility, 0),
    );

    add(moves && spec.obstacles.len() > 1, Array::plain(grid.dim * grid.buffer_len(), |all, _| &mut all.solved, 0));
    let (planes, sides_vary) = (BoundaryPlane::buffer_len(grid), spec.sides_vary_in_time());
    add(true, Array::plain(planes, |all, i| &mut all.side_values[i], 0));
    let may_be_implicit = scheme == Scheme::KimMoin || (scheme == Scheme::Rk3 && spec.domain().is_stretched());
    add(
        has_bodies && has_scalars,
        Array::plain((grid.dim + 1) * grid.buffer_len(), |all, _| &mut all.scalar_apertures, 0),
    );
    add(has_bodies && may_be_implicit, Array::plain(grid.buffer_len(), |all, _| &mut all.line_work, 0));
    add(moves, Array::plain(planes, |all, _| &mut all.covered_sides, 0));
    add(may_be_implicit && sides_vary, Array::plain(planes, |all, i| &mut all.side_values[i], 1));
    let shapes = most_side_shapes(spec);
    add(shapes > 0, Array::plain(shapes * BoundaryPlane::len(grid), |all, _| &mut all.side_shapes, 0));
    add(
        spec.has_open_side(),
        Array::plain(6 * BoundaryPlane::len(grid), |all, _| &mut all.side_pressures, 0)
            .state(SIDE_PRESSURES, multistep),
    );

    let kept = grid.collapsed(|axis| spec.is_averaged_over(axis));
    for (number, moment) in spec.moments().into_iter().enumerate() {
        for (part, suffix) in ["", "_rest"].into_iter().enumerate() {
            let array =
                Array::on_grid(&kept, Location::Centre, |all, i| &mut all.averages[i / 2][i % 2], 2 * number + part);
            add(true, array.state(format!("{AVERAGE}{}{suffix}", moment.name()), Life::Saved));
        }
    }
    // The buffer holds the markers' positions, followed by their predicted positions.
    let coordinates = 3 * spec.output.marker_count();
    let markers = Array::plain(2 * coordinates, |all, _| &mut all.markers, 0).state(MARKERS, Life::Evolving);
    add(coordinates > 0, Array { saved_len: coordinates, ..markers });
    arrays
}

/// The means on the bodies' surfaces. Their length is in the name, so a checkpoint of other surfaces is passed over.
pub fn surface_means(len: usize) -> Array {
    Array::plain(len, |all, _| &mut all.surface_means, 0).state(format!("{SURFACE_MEANS}{len}"), Life::Saved)
}

pub fn allocate(backend: &mut dyn Backend, domain: &Domain, arrays: &[Array], scalars: usize) -> Result<Fields> {
    let mut fields =
        Fields { mesh: backend.allocate_mesh(domain)?, scalars: backend.allocate(scalars)?, ..Fields::default() };
    for Array { len, slot: (slot, number), .. } in arrays {
        *slot(&mut fields, *number) = backend.allocate(*len)?;
    }
    Ok(fields)
}
