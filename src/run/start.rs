//! Starts a flow at t = 0, from its case or from another run's result.

use super::earlier;
use crate::case::Case;
use crate::case::field::Field;
use crate::case::spec::Spec;
use crate::domain::Domain;
use crate::error::{Error, Result};
use crate::grid::update_entries;
use crate::npy;
use crate::setup::config::{Config, Options};
use crate::snapshot::Snapshot;
use crate::solver::Solver;

/// Settles a case's choices in view of the run that it starts from, if any.
pub fn config(case: &Case, options: &Options) -> Result<Config> {
    Config::after(earlier::source(&case.spec)?.as_ref(), case, options)
}

pub fn solver(case: &Case, options: &Options) -> Result<Solver> {
    let mut solver = Solver::new(config(case, options)?)?;
    begin(&mut solver)?;
    Ok(solver)
}

/// A block's part of those of `initial.fields`.
pub fn given_fields(spec: &Spec, block: Domain) -> impl Iterator<Item = Result<Snapshot>> {
    spec.initial.files().filter_map(move |(name, path)| {
        let field = Field::of(spec).find(|field| field.name() == name)?;
        Some(
            npy::read_field(path, block.clone(), field)
                .map_err(|error| Error::Input(format!("initial.fields.{name}: {error}"))),
        )
    })
}

pub fn begin(solver: &mut Solver) -> Result<()> {
    let spec = solver.spec().clone();
    let Some((source, run)) = earlier::source(&spec)?.zip(spec.initial.from.as_ref()) else {
        return begin_from(solver, given_fields(&spec, solver.block().clone()));
    };
    let (block, bodies, ranks) = (solver.block().clone(), solver.bodies(), solver.ranks().clone());
    begin_after(solver, &source, |field| earlier::read(run, &source, field, &block, bodies.as_ref(), &ranks))
}

/// Goes on from the flow of another case, whose fields `read` gives.
pub fn begin_after(solver: &mut Solver, source: &Spec, read: impl FnMut(Field) -> Result<Snapshot>) -> Result<()> {
    // Its pressure has its own level and head, and none in its bodies. The velocity gives this one's.
    let is_carried = |&field: &Field| field != Field::Pressure && Field::of(source).any(|other| other == field);
    let fields: Vec<Field> = Field::of(solver.spec()).rev().filter(is_carried).collect();
    begin_from(solver, fields.into_iter().map(read))
}

/// Starts from fields of the same box on any grid. The temperature sets the reference state, so it must come before the pressure.
pub fn begin_from(solver: &mut Solver, fields: impl Iterator<Item = Result<Snapshot>>) -> Result<()> {
    let (domain, mut written, mut unmasked) = (solver.block().clone(), vec![], vec![]);
    for snapshot in fields {
        let snapshot = snapshot?;
        if snapshot.field == Field::Temperature {
            let ends = [f64::min, f64::max].map(|pick| snapshot.values.iter().copied().reduce(pick).unwrap_or(0.0));
            solver.fit_reference_state(solver.ranks().join(ends.into())?);
        }
        // The zeros in the bodies would spread into the fluid, whose level may be an atmosphere.
        if snapshot.field == Field::Pressure && snapshot.domain != domain && solver.bodies().is_some() {
            continue;
        }
        written.push(snapshot.field);
        if snapshot.domain == domain {
            if solver.immersed().is_some() && snapshot.field != Field::Pressure {
                unmasked.push(snapshot.clone());
            }
            solver.write_field(snapshot.field, 0.0, snapshot.values)?;
            continue;
        }
        let (location, extent) = (snapshot.field.location(), domain.extent(snapshot.field.location()));
        let (mut values, whole) = (vec![0.0; extent.iter().product()], snapshot.domain.on(snapshot.domain.whole()));
        let interpolate =
            |value: &mut f64, cell| *value = snapshot.interpolate(&whole, domain.position(location, cell));
        solver.in_pool(|_| update_entries(&mut values, extent, interpolate));
        solver.write_field(snapshot.field, 0.0, values)?;
    }
    solver.in_pool(|solver| solver.start(&written, unmasked))
}
