//! Whole fields on disk: the final ones, and the series of snapshots.

use super::files::numbered;
use super::names::{FINAL, SNAPSHOTS};
use super::queue::FileQueue;
use super::{history, npy, vtk};
use crate::case::field::Field;
use crate::case::output::Format;
use crate::case::precision::Precision;
use crate::error::{Result, refuse};
use crate::grid::Location::Centre;
use crate::grid::{AXIS_NAMES, padded};
use crate::solver::Solver;
use std::path::{Path, PathBuf};

const TIMES: &str = "times.csv";

pub fn final_path(run: &Path, name: &str) -> PathBuf {
    run.join(FINAL).join(format!("{name}.npy"))
}

fn write_arrays(queue: &mut FileQueue, solver: &mut Solver, path: impl Fn(&str) -> PathBuf) -> Result<()> {
    let (domain, precision) = (solver.domain(), solver.spec().precision);
    let (ranks, parts) = (solver.ranks().clone(), solver.parts());
    for field in Field::written(solver.spec()) {
        npy::write_with(queue, &ranks, &path(field.name()), &domain.shape(field.location()), precision, |sink| {
            // A velocity is stored as users see it, so its bytes go to the file as they are.
            match parts.iter().find(|part| part.name == field.name() && field.location() != Centre) {
                Some(part) => solver.save_part(part, sink),
                None => ranks.funnel(sink, |sink| {
                    solver.each_slab(&[field], |slabs| sink.write_all(&precision.encode(&slabs[0].values)))
                }),
            }
        })?;
    }
    let markers: Vec<f64> = solver.markers()?.iter().flat_map(|point| point[..domain.dim].to_vec()).collect();
    // Far from the origin, single precision could not tell the cells apart.
    let is_far = domain.origin.iter().any(|along| along.abs() > 1e3 * domain.longest_side());
    let precision = if is_far { Precision::F64 } else { precision };
    if markers.is_empty() {
        Ok(())
    } else {
        npy::write(
            queue,
            &solver.ranks().apart(),
            &path("markers"),
            &[markers.len() / domain.dim, domain.dim],
            &markers,
            precision,
        )
    }
}

fn write_solid(queue: &mut FileQueue, solver: &Solver, path: &Path) -> Result<()> {
    let Some(bodies) = solver.bodies() else { return Ok(()) };
    let shape = solver.domain().shape(Centre);
    npy::write(queue, solver.ranks(), path, &shape, &bodies.solid_fractions(solver.block()), solver.spec().precision)
}

fn write_faces(queue: &mut FileQueue, folder: &Path, solver: &Solver) -> Result<()> {
    (0..solver.spec().dim()).try_for_each(|axis| {
        let faces = solver.spec().domain().faces(axis);
        npy::write(
            queue,
            &solver.ranks().apart(),
            &folder.join(format!("{}.npy", AXIS_NAMES[axis])),
            &[faces.len()],
            &faces,
            Precision::F64,
        )
    })
}

pub fn write_final(queue: &mut FileQueue, run: &Path, solver: &mut Solver) -> Result<()> {
    write_arrays(queue, solver, |name| final_path(run, name))?;
    write_faces(queue, &run.join(FINAL), solver)?;
    write_solid(queue, solver, &final_path(run, "solid"))
}

fn wants(solver: &Solver, format: Format) -> bool {
    solver.spec().output.snapshots.as_ref().is_some_and(|snapshots| snapshots.formats.contains(&format))
}

pub fn write(queue: &mut FileQueue, run: &Path, solver: &mut Solver, number: usize) -> Result<()> {
    let folder = run.join(SNAPSHOTS);
    if wants(solver, Format::Npy) {
        write_arrays(queue, solver, |name| numbered(&folder, name, number, "npy"))?;
        if solver.spec().has_motion() {
            write_solid(queue, solver, &numbered(&folder, "solid", number, "npy"))?;
        }
        if number == 0 {
            write_solid(queue, solver, &folder.join("solid.npy"))?;
            write_faces(queue, &folder, solver)?;
        }
    }
    if wants(solver, Format::Vtk) {
        vtk::write_flow(queue, &numbered(&folder, "flow", number, vtk::extension(solver.spec().domain())), solver)
    } else {
        Ok(())
    }
}

/// Lists the times of the snapshots so far.
pub fn write_index(queue: &mut FileQueue, run: &Path, solver: &Solver, times: &[f64]) -> Result<()> {
    if times.is_empty() {
        return Ok(());
    }
    let folder = run.join(SNAPSHOTS);
    queue.write(solver.ranks(), &folder.join(TIMES), |sink| {
        writeln!(sink, "index,time")?;
        times.iter().enumerate().try_for_each(|(number, time)| writeln!(sink, "{number},{time:?}"))
    })?;
    if wants(solver, Format::Vtk) {
        queue.write(solver.ranks(), &folder.join("flow.pvd"), |sink| {
            vtk::write_collection(sink, solver.spec().domain(), times)
        })
    } else {
        Ok(())
    }
}

pub fn times(run: &Path) -> Result<Vec<f64>> {
    let folder = run.join(SNAPSHOTS);
    if !numbered(&folder, "u", 0, "npy").exists() {
        refuse!(
            "{} has no NPY snapshots to draw from; run the case with --set output.snapshots.count=20, and npy among the formats",
            run.display()
        );
    }
    Ok(history::Table::read(&folder.join(TIMES), |name| name == "time", usize::MAX)?.column("time").to_vec())
}

/// Loads a snapshot into a solver of the same case.
pub fn load(run: &Path, number: usize, time: f64, solver: &mut Solver) -> Result<()> {
    let (path, domain) = (|name: &str| numbered(&run.join(SNAPSHOTS), name, number, "npy"), solver.domain());
    for field in Field::of(solver.spec()) {
        solver.write_field(
            field,
            time,
            crate::npy::read_field(&path(field.name()), solver.block().clone(), field)?.values,
        )?;
    }
    let count = solver.spec().output.marker_count();
    if count > 0 && !path("markers").exists() {
        refuse!("output.frames.overlays has markers, but the run carried none; run the case again with that overlay");
    }
    if count > 0 {
        let points = crate::npy::read(&path("markers"), &[count, domain.dim])?;
        solver.write_part(
            "markers",
            points.chunks(domain.dim).flat_map(|point| domain.in_cells(padded(point, 0.0))).collect(),
        )?;
    }
    let mut progress = crate::solver::Progress::default();
    progress.clock.time = time;
    solver.resume(progress, &["markers".into()])
}
