//! A surface with its values as a file: VTK's polygonal data in 3D, and in 2D a table along the outline.

use super::queue::FileQueue;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::grid::{AXIS_NAMES, Point};
use crate::ranks::Ranks;
use crate::vector::{dot, length, minus};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

/// A wet facet, where its body is now.
pub struct Piece {
    pub corners: Vec<Point>,
    pub normal: Point,
    pub area: f64,
    pub patch: usize,
    /// The patches that its values are interpolated from.
    pub weights: Vec<(u32, f32)>,
}

impl Piece {
    /// Takes the piece's own patch alone if one of those round it is not wanted.
    pub fn keep_patches(&mut self, is_wanted: impl Fn(usize) -> bool) {
        if !self.weights.iter().all(|own| is_wanted(own.0 as usize)) {
            self.weights = vec![(self.patch as u32, 1.0)];
        }
    }
}

/// A quantity's components on each patch.
pub struct Column {
    pub name: String,
    pub components: usize,
    pub values: Vec<f64>,
    /// Interpolation may not go below this.
    pub least: f64,
}

impl Column {
    /// Differences from the piece's own patch are interpolated, so a high level costs no digits.
    fn on(&self, piece: &Piece) -> impl Iterator<Item = f64> {
        (0..self.components).map(move |component| {
            let at = |patch: usize| self.values[self.components * patch + component];
            let changes =
                piece.weights.iter().map(|&(patch, weight)| f64::from(weight) * (at(patch as usize) - at(piece.patch)));
            (at(piece.patch) + changes.sum::<f64>()).max(self.least)
        })
    }
}

pub fn write(
    queue: &mut FileQueue,
    folder: &Path,
    stem: &str,
    spec: &Spec,
    pieces: &[Piece],
    columns: &[Column],
) -> Result<()> {
    let (path, rounding) = (
        folder.join(format!("{stem}.{}", if spec.dim() == 2 { "csv" } else { "vtp" })),
        1e-6 * spec.domain().min_spacing(),
    );
    queue.write(&Ranks::default(), &path, |sink| match spec.dim() {
        2 => write_outline(sink, pieces, columns, rounding),
        _ => write_triangles(sink, spec, pieces, columns, rounding),
    })
}

fn rounded(point: Point, rounding: f64) -> [i64; 3] {
    point.map(|along| (along / rounding + 0.382).floor() as i64)
}

/// Corners that coincide are written once, so that a viewer can smooth the values over them.
fn write_triangles(
    sink: &mut dyn Write,
    spec: &Spec,
    pieces: &[Piece],
    columns: &[Column],
    rounding: f64,
) -> io::Result<()> {
    let (mut numbers, mut points, mut corners, mut owners) = (foldhash::HashMap::default(), vec![], vec![], vec![]);
    for piece in pieces {
        let mut own: Vec<u32> = vec![];
        for &corner in &piece.corners {
            let number = *numbers.entry(rounded(corner, rounding)).or_insert(points.len() as u32);
            points.extend((number as usize == points.len()).then_some(corner));
            own.extend((!own.contains(&number)).then_some(number));
        }
        for pair in own[1..].windows(2) {
            corners.extend([own[0], pair[0], pair[1]]);
            owners.push(piece);
        }
    }
    let whole =
        |values: &mut dyn Iterator<Item = u32>| ("UInt32", values.flat_map(u32::to_le_bytes).collect::<Vec<u8>>());
    let real = if spec.precision.bytes() == 4 { "Float32" } else { "Float64" };
    let on_cells = |column: &Column| {
        let values: Vec<f64> = owners.par_iter().flat_map_iter(|piece| column.on(piece)).collect();
        (column.name.clone(), column.components, (real, spec.precision.encode(&values)))
    };
    let places = points.as_flattened().iter().flat_map(|along| along.to_le_bytes()).collect();
    let sections = [
        ("Points", vec![("points".into(), 3, ("Float64", places))]),
        (
            "Polys",
            vec![
                ("connectivity".into(), 1, whole(&mut corners.iter().copied())),
                ("offsets".into(), 1, whole(&mut (1..=owners.len() as u32).map(|count| 3 * count))),
            ],
        ),
        ("CellData", columns.iter().map(on_cells).collect()),
    ];
    writeln!(sink, r#"<?xml version="1.0"?>"#)?;
    writeln!(sink, r#"<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#)?;
    writeln!(sink, r#"<PolyData><Piece NumberOfPoints="{}" NumberOfPolys="{}">"#, points.len(), owners.len())?;
    let mut offset = 0;
    for (section, arrays) in &sections {
        writeln!(sink, "<{section}{}>", if *section == "CellData" { r#" Scalars="cp" Vectors="shear""# } else { "" })?;
        for (name, components, (kind, bytes)) in arrays {
            writeln!(
                sink,
                r#"<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
            )?;
            offset += 8 + bytes.len();
        }
        writeln!(sink, "</{section}>")?;
    }
    write!(sink, "</Piece></PolyData>\n<AppendedData encoding=\"raw\">_")?;
    for (.., (_, bytes)) in sections.iter().flat_map(|section| &section.1) {
        sink.write_all(&(bytes.len() as u64).to_le_bytes())?;
        sink.write_all(bytes)?;
    }
    writeln!(sink, "\n</AppendedData>\n</VTKFile>")
}

/// The pieces of a 2D body as segments with the fluid on their right, in chains that follow the outline.
fn chains(pieces: &[Piece], rounding: f64) -> Vec<Vec<([Point; 2], &Piece)>> {
    let (mut left, rounding) = (BTreeMap::new(), 100.0 * rounding);
    for piece in pieces {
        let tangent = [-piece.normal[1], piece.normal[0], 0.0];
        let by_way = |a: &&Point, b: &&Point| dot(**a, tangent).total_cmp(&dot(**b, tangent));
        let ends = [piece.corners.iter().min_by(by_way), piece.corners.iter().max_by(by_way)];
        let ends = ends.map(|end| end.map_or([0.0; 3], |&[x, y, _]| [x, y, 0.0]));
        let key = ends.map(|end| rounded(end, rounding));
        left.extend((key[0] != key[1]).then_some((key, (ends, piece))));
    }
    // Open chains come first, each from its start.
    let ends: foldhash::HashSet<_> = left.keys().map(|key| key[1]).collect();
    let (open, closed): (Vec<[_; 2]>, Vec<[_; 2]>) = left.keys().partition(|key| !ends.contains(&key[0]));
    let mut chains = vec![];
    for first in open.into_iter().chain(closed) {
        let (mut chain, mut next) = (vec![], Some(first));
        while let Some((key, segment)) = next.and_then(|key| left.remove_entry(&key)) {
            chain.push(segment);
            // On a sheet the way back starts at every end too, and is taken only at the sheet's edge.
            let onward = left.range([key[1], [i64::MIN; 3]]..=[key[1], [i64::MAX; 3]]);
            next = onward.map(|(other, _)| *other).min_by_key(|other| other[1] == key[0]);
        }
        chains.extend((!chain.is_empty()).then_some(chain));
    }
    chains
}

fn write_outline(sink: &mut dyn Write, pieces: &[Piece], columns: &[Column], rounding: f64) -> io::Result<()> {
    write!(sink, "x,y,normal_x,normal_y,length,outline")?;
    for Column { name, components, .. } in columns {
        match components {
            1 => write!(sink, ",{name}")?,
            _ => AXIS_NAMES[..*components].iter().try_for_each(|axis| write!(sink, ",{name}_{axis}"))?,
        }
    }
    for (number, chain) in chains(pieces, rounding).into_iter().enumerate() {
        for ([from, to], piece) in chain {
            let ([x, y], [nx, ny, _]) = ([0, 1].map(|a| (from[a] + to[a]) / 2.0), piece.normal);
            write!(sink, "\n{x:?},{y:?},{nx:?},{ny:?},{:?},{number}", length(minus(to, from)))?;
            columns.iter().flat_map(|column| column.on(piece)).try_for_each(|value| write!(sink, ",{value:?}"))?;
        }
    }
    writeln!(sink)
}
