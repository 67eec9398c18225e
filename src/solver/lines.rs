//! The factors of line solves along a stretched axis. docs/stretching.md derives them.

use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::{Grid, Location};
use crate::kernel::{Backend, Buffer, End, Factors};
use crate::setup::stability::Stability;
use std::ops::Range;

/// The first unknown along `axis`, and a transported field's boundary condition at each end of the block.
/// An end that meets another block is treated as periodic.
pub fn of_field(spec: &Spec, grid: &Grid, field: usize, axis: usize) -> (usize, [End; 2]) {
    let ends = [2 * axis, 2 * axis + 1].map(|side| match (spec.is_dirichlet(field, side), field == axis) {
        _ if grid.periodic[axis] || grid.is_decomposed_at(side) => End::Periodic,
        (true, true) => End::DirichletOnFace,
        (true, false) => End::Dirichlet,
        (false, _) => End::Neumann,
    });
    (usize::from(field == axis && grid.starts_on_side(axis)), ends)
}

/// The control volumes along one grid line, with lengths in mean cell widths.
pub struct Line {
    start: usize,
    ends: [End; 2],
    /// The width of each control volume, from entry `start` on.
    pub edges: Vec<f64>,
    /// The distances between neighbouring entries, with those from the first and last entries to the ends of the line.
    pub distances: Vec<f64>,
}

impl Line {
    pub fn new(domain: &Domain, location: Location, axis: usize, (start, ends): (usize, [End; 2])) -> Self {
        let (count, spacing) = (domain.cells[axis] as isize, domain.spacing()[axis]);
        let (width, gap) = (|at: isize| domain.width(axis, at) / spacing, |at: isize| domain.gap(axis, at) / spacing);
        let is_on_faces = location == Location::Face(axis);
        let edges = (start as isize..count).map(|at| if is_on_faces { gap(at) } else { width(at) }).collect();
        let mut distances: Vec<f64> =
            (start as isize..=count).map(|at| if is_on_faces { width(at - 1) } else { gap(at) }).collect();
        for (end, place) in ends.into_iter().zip([0, distances.len() - 1]) {
            distances[place] /= if end == End::DirichletOnFace { 1.0 } else { 2.0 };
        }
        Self { start, ends, edges, distances }
    }

    pub fn factors(&self, table: Buffer, per_line: bool) -> Factors {
        Factors { table, per_line, seam: if self.ends[0] == End::Periodic { 1.0 / self.distances[0] } else { 0.0 } }
    }

    /// Forward elimination, with `g` an entry's conductance to ground through those before it, and `c` that to the next entry:
    ///
    /// ```text
    /// g = lambda edge + c_before loss_before,      loss = g / (g + c)
    /// ```
    ///
    /// Yields `(loss, 1 - loss)`. The second is computed directly, since a subtraction could round it away.
    fn losses(&self, lambda: f64) -> impl Iterator<Item = (f64, f64)> {
        let mut loss = f64::from(self.ends[0] != End::Neumann);
        self.edges.iter().zip(self.distances.windows(2)).map(move |(edge, distances)| {
            let ground = (lambda * edge + loss / distances[0]) * distances[1];
            loss = ground / (ground + 1.0);
            (loss, 1.0 / (ground + 1.0))
        })
    }

    /// The solution for a source of 1 everywhere, with the value zero at the high end, and at both ends if periodic.
    fn unit_response(&self, lambda: f64) -> Vec<f64> {
        let (keeps, mut flux, mut value): (Vec<f64>, _, _) =
            (self.losses(lambda).map(|(_, kept)| kept).collect(), 0.0, 0.0);
        let mut response = vec![0.0; self.edges.len()];
        for j in 0..response.len() {
            flux = keeps[j] * (flux + self.edges[j]);
            response[j] = flux * self.distances[j + 1];
        }
        for j in (0..response.len()).rev() {
            value = response[j] + keeps[j] * value;
            response[j] = value;
        }
        response
    }

    /// The value on the high end, over the flux that would leave the line if that value were zero.
    fn closure(&self, lambda: f64) -> f64 {
        let last = self.edges.len() - 1;
        let conductance = match self.ends[1] {
            End::Neumann => self.losses(lambda).last().map_or(0.0, |(loss, _)| loss) / self.distances[last + 1],
            // A uniform value of 1 solves the system for a source of `lambda`, so the unit response gives the conductance.
            End::Periodic => {
                let response = self.unit_response(lambda);
                lambda * (response[0] / self.distances[0] + response[last] / self.distances[last + 1])
            }
            End::Dirichlet | End::DirichletOnFace => 0.0,
        };
        if conductance > 0.0 { 1.0 / conductance } else { 0.0 }
    }

    /// The table of factors, laid out as [`Factors`] says, with one line for each of `lambdas`, for a block's `entries`.
    pub fn table(&self, lambdas: &[f64], scale: f64, entries: Range<usize>) -> Vec<f64> {
        let (count, lines) = (entries.len(), lambdas.len());
        let (skipped, first) = (entries.start.saturating_sub(self.start), self.start.saturating_sub(entries.start));
        let (row_len, length) = (Factors::row_len(count), self.edges.iter().sum::<f64>());
        let mut table = vec![0.0; Factors::len(count, lines)];
        let (shared, per_line) = table.split_at_mut(Factors::ROWS * row_len);
        for (place, (j, response)) in (first..count).zip(self.unit_response(0.0).into_iter().enumerate().skip(skipped))
        {
            let values = [scale * self.edges[j], self.distances[j + 1], response / length];
            (0..Factors::ROWS).for_each(|row| shared[row * row_len + place] = values[row]);
        }
        let is_floating = self.ends.iter().all(|end| matches!(end, End::Neumann | End::Periodic));
        for (line, &lambda) in lambdas.iter().enumerate() {
            (per_line[line], per_line[lines + line]) = (self.closure(lambda), f64::from(is_floating && lambda == 0.0));
            for (row, (loss, kept)) in (2 + first..2 + count).zip(self.losses(lambda).skip(skipped)) {
                per_line[row * lines + line] = if loss < kept { loss } else { -kept.max(1e-30) };
            }
        }
        table
    }
}

/// The tables cached per field and axis: a step has up to three stages, each with its own implicit weight.
const KEPT_TABLES: usize = 3;

struct Kept {
    field: usize,
    axis: usize,
    line: Line,
    entries: Range<usize>,
    /// The cached tables, each with its `lambda`, oldest first.
    tables: [(f64, Buffer); KEPT_TABLES],
}

/// A cache of the tridiagonal factors of implicit diffusion. They change only with the time step.
pub struct DiffusionTables(Vec<Kept>);

impl DiffusionTables {
    pub fn new(backend: &mut dyn Backend, stability: Stability, block: Grid) -> Result<Self> {
        let (Stability { spec, domain, .. }, mut kept) = (stability, vec![]);
        for field in spec.transported() {
            for axis in (0..domain.dim).filter(|&axis| stability.implicit_axes(field)[axis] && !domain.is_uniform(axis))
            {
                let mut tables = [(0.0, Buffer::NONE); KEPT_TABLES];
                for (_, table) in &mut tables {
                    *table = backend.allocate(Factors::len(block.cells[axis], 1))?;
                }
                let line = Line::new(domain, Location::of(field), axis, of_field(spec, domain, field, axis));
                kept.push(Kept { field, axis, line, entries: block.along(axis), tables });
            }
        }
        Ok(Self(kept))
    }

    /// The factors for `lambda`, computed if they are not cached. A uniform axis needs none.
    pub fn factors(&mut self, backend: &mut dyn Backend, field: usize, axis: usize, lambda: f64) -> Option<Factors> {
        let Kept { line, entries, tables, .. } =
            self.0.iter_mut().find(|kept| (kept.field, kept.axis) == (field, axis))?;
        // Steps that evenly divide the time to an output differ in their last bits. Mask those, so that they share a table.
        let lambda = f64::from_bits(lambda.to_bits() & !0xFFFF);
        let place = tables.iter().position(|table| table.0 == lambda).unwrap_or_else(|| {
            tables.rotate_left(1);
            tables[KEPT_TABLES - 1].0 = lambda;
            backend.upload(tables[KEPT_TABLES - 1].1, 0, &line.table(&[lambda], lambda, entries.clone()));
            KEPT_TABLES - 1
        });
        Some(line.factors(tables[place].1, false))
    }
}
