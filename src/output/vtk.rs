//! VTK files with raw appended arrays (image data, or a rectilinear grid if stretched), and the collection for their time series.

use super::files;
use super::queue::FileQueue;
use crate::case::field::Field;
use crate::case::precision::Precision;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Grid, indices, padded};
use crate::ranks::Ranks;
use crate::solver::Solver;
use rayon::prelude::*;
use std::io::{self, Write};
use std::path::Path;

pub fn extension(domain: &Domain) -> &'static str {
    if domain.is_stretched() { "vtr" } else { "vti" }
}

fn write_coordinates(sink: &mut dyn Write, domain: &Domain) -> std::io::Result<()> {
    writeln!(sink, "<Coordinates>")?;
    for (axis, name) in AXIS_NAMES.into_iter().enumerate() {
        write!(sink, r#"<DataArray type="Float64" Name="{name}" format="ascii">"#)?;
        let faces = if axis < domain.dim { domain.faces(axis) } else { vec![0.0] };
        faces.iter().try_for_each(|face| write!(sink, " {face:?}"))?;
        writeln!(sink, "</DataArray>")?;
    }
    write!(sink, "</Coordinates>")
}

/// The name of a cell array, and its number of components.
pub type Array = (String, usize);

/// Every array is cell data, so the velocity is averaged to the cell centres.
pub fn write_flow(queue: &mut FileQueue, path: &Path, solver: &mut Solver) -> Result<()> {
    let (domain, precision, time) = (solver.block().clone(), solver.spec().precision, solver.clock().time);
    let others: Vec<Field> = Field::written(solver.spec()).skip(domain.dim).collect();
    let mut arrays = vec![("velocity".into(), 3), ("pressure".into(), 1)];
    arrays.extend(others[1..].iter().map(|field| (field.name().into(), 1)));
    arrays.extend(solver.immersed().is_some().then(|| ("solid".into(), 1)));
    let bodies = solver.bodies();
    write(queue, &solver.ranks().clone(), path, (&domain, precision, time), &arrays, |number, sink| {
        if let Some(bodies) = bodies.as_ref().filter(|_| number > others.len()) {
            return write_cells(sink, &domain, 1, precision, |cell, _| bodies.solid_fraction(domain.in_whole(cell)));
        }
        let fields = if number == 0 { &Field::VELOCITY[..domain.dim] } else { &others[number - 1..number] };
        solver.each_slab(fields, |parts| {
            let value = |cell, component: usize| parts.get(component).map_or(0.0, |part| part.centred(cell));
            write_cells(sink, &parts[0].domain, arrays[number].1, precision, value)
        })
    })
}

/// Writes the `value` of each component in each cell of a block.
pub fn write_cells(
    sink: &mut dyn Write,
    block: &Grid,
    components: usize,
    precision: Precision,
    value: impl Fn([isize; 3], usize) -> f64 + Sync,
) -> io::Result<()> {
    const CELLS_AT_ONCE: usize = 1 << 18;
    let ([nx, ny, nz], value) = (block.cells, &value);
    let row = |&[_, j, k]: &[isize; 3]| {
        let cells = (0..nx as isize).flat_map(|i| (0..components).map(move |component| value([i, j, k], component)));
        precision.encode(&cells.collect::<Vec<_>>())
    };
    indices([1, ny, nz]).collect::<Vec<_>>().chunks(CELLS_AT_ONCE.div_ceil(nx)).try_for_each(|feet| {
        feet.par_iter().map(row).collect::<Vec<_>>().iter().try_for_each(|bytes| sink.write_all(bytes))
    })
}

/// Queues a VTK file. `fill` writes the block's part of the array that has this index.
pub fn write(
    queue: &mut FileQueue,
    ranks: &Ranks,
    path: &Path,
    (block, precision, time): (&Domain, Precision, f64),
    arrays: &[Array],
    mut fill: impl FnMut(usize, &mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let domain = &block.on(block.whole());
    let bytes = |components: usize| (components * domain.cell_count() * precision.bytes()) as u64;
    let ([nx, ny, nz], [x, y, z], [dx, dy, dz]) =
        (padded(&domain.cells[..domain.dim], 0), domain.origin, domain.spacing());
    let (kind, placement) = match domain.is_stretched() {
        true => ("RectilinearGrid", String::new()),
        false => ("ImageData", format!(r#" Origin="{x} {y} {z}" Spacing="{dx} {dy} {dz}""#)),
    };
    queue.write(ranks, path, |sink| {
        writeln!(sink, r#"<?xml version="1.0"?>"#)?;
        writeln!(sink, r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)?;
        writeln!(sink, r#"<{kind} WholeExtent="0 {nx} 0 {ny} 0 {nz}"{placement}>"#)?;
        writeln!(
            sink,
            r#"<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time}</DataArray></FieldData>"#
        )?;
        writeln!(sink, r#"<Piece Extent="0 {nx} 0 {ny} 0 {nz}"><CellData Scalars="pressure" Vectors="velocity">"#)?;
        let (mut offset, bits) = (0, 8 * precision.bytes());
        for (name, components) in arrays {
            writeln!(
                sink,
                r#"<DataArray type="Float{bits}" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
            )?;
            offset += 8 + bytes(*components);
        }
        write!(sink, "</CellData>")?;
        if domain.is_stretched() {
            write_coordinates(sink, domain)?;
        }
        write!(sink, "</Piece>\n</{kind}>\n<AppendedData encoding=\"raw\">_")?;
        for (number, (_, components)) in arrays.iter().enumerate() {
            sink.write_all(&bytes(*components).to_le_bytes())?;
            ranks.funnel(sink, |sink| fill(number, sink))?;
        }
        writeln!(sink, "\n</AppendedData>\n</VTKFile>")
    })
}

pub fn write_collection(sink: &mut dyn Write, domain: &Domain, times: &[f64]) -> io::Result<()> {
    writeln!(sink, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
    for (number, time) in times.iter().enumerate() {
        writeln!(
            sink,
            r#"<DataSet timestep="{time}" file="{}"/>"#,
            files::numbered(Path::new(""), "flow", number, extension(domain)).display()
        )?;
    }
    writeln!(sink, "</Collection>\n</VTKFile>")
}
