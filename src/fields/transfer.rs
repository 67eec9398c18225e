//! Moves fields between a backend's padded layout and plain arrays, a few layers at a time.

use crate::case::precision::Precision;
use crate::error::Result;
use crate::grid::{Grid, Location, indices};
use crate::kernel::{Backend, Buffer, Sums};
use rayon::prelude::*;
use std::ops::Range;

/// Values per transfer. This bounds the extra memory, whatever the grid.
const CHUNK: usize = 1 << 20;

pub fn upload_singles(backend: &mut dyn Backend, buffer: Buffer, values: &[f32]) {
    for (number, chunk) in values.chunks(CHUNK).enumerate() {
        match backend.precision() {
            Precision::F32 => backend.write(buffer, number * CHUNK, bytemuck::cast_slice(chunk)),
            Precision::F64 => {
                backend.upload(buffer, number * CHUNK, &chunk.iter().map(|&value| value.into()).collect::<Vec<f64>>())
            }
        }
    }
}

/// Allocates a buffer with these values, or returns `Buffer::NONE` if there are none.
pub fn allocate_singles(backend: &mut dyn Backend, values: &[f32]) -> Result<Buffer> {
    let buffer = if values.is_empty() { Buffer::NONE } else { backend.allocate(values.len())? };
    upload_singles(backend, buffer, values);
    Ok(buffer)
}

/// Uploads the rows of a sparse matrix, as (index, weight) terms. `places` is appended to the buffer of indices,
/// whose contents are also returned.
pub fn allocate_sums<'a>(
    backend: &mut dyn Backend,
    rows: impl Iterator<Item = &'a Vec<(usize, f64)>>,
    places: &[u32],
) -> Result<(Sums, Vec<u32>)> {
    let (mut starts, mut entries, mut weights) = (vec![0], vec![], vec![]);
    for row in rows {
        entries.extend(row.iter().map(|term| term.0 as u32));
        weights.extend(row.iter().map(|term| term.1));
        starts.push(entries.len() as u32);
    }
    let words = [&starts, &entries, places].concat();
    let (indices, terms) = (backend.allocate_indices(&words)?, weights.len());
    Ok((Sums { rows: starts.len() - 1, terms, indices, weights: backend.allocate_with(&weights)? }, words))
}

/// Splits a field's buffer into ranges that together hold `extent`, each with the offsets of its rows.
fn chunks(grid: &Grid, [nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = (Range<usize>, Vec<usize>)> {
    let starts: Vec<usize> = indices([1, ny, nz]).map(|cell| grid.index(cell)).collect();
    let rows = CHUNK.div_ceil(grid.strides()[1]);
    (0..starts.len()).step_by(rows).map(move |first| {
        let starts = &starts[first..starts.len().min(first + rows)];
        (starts[0]..starts[starts.len() - 1] + nx, starts.iter().map(|start| start - starts[0]).collect())
    })
}

/// Passes each row of a field within `extent` to `sink`, as bytes in the run's precision.
pub fn read_rows(
    backend: &mut dyn Backend,
    grid: &Grid,
    buffer: Buffer,
    extent: [usize; 3],
    mut sink: impl FnMut(&[u8]),
) -> Result<()> {
    let size = backend.precision().bytes();
    chunks(grid, extent).try_for_each(|(range, rows)| {
        backend.read(buffer, range, &mut |padded| {
            rows.iter().for_each(|row| sink(&padded[row * size..][..extent[0] * size]))
        })
    })
}

/// Reads a whole field, x fastest, without ghosts and with both end faces.
pub fn read(backend: &mut dyn Backend, grid: &Grid, buffer: Buffer, location: Location) -> Result<Vec<f64>> {
    read_from(backend, grid, (buffer, 0), location)
}

/// The same, of a grid whose layout begins at `start` in the buffer.
pub fn read_from(
    backend: &mut dyn Backend,
    grid: &Grid,
    (buffer, start): (Buffer, usize),
    location: Location,
) -> Result<Vec<f64>> {
    let (precision, extent) = (backend.precision(), grid.extent(location));
    let mut values = vec![0.0; extent.iter().product()];
    let mut rest = &mut values[..];
    for (range, rows) in chunks(grid, extent) {
        let own = rest.split_off_mut(..rows.len() * extent[0]).unwrap_or_default();
        backend.read(buffer, start + range.start..start + range.end, &mut |padded| {
            let decode =
                |(values, row): (&mut [f64], &usize)| precision.decode_into(&padded[row * precision.bytes()..], values);
            own.par_chunks_mut(extent[0]).zip(&rows).with_min_len((1 << 15) / extent[0] + 1).for_each(decode)
        })?;
    }
    Ok(values)
}

/// The inverse of [`read`]. The ghosts between the rows are set to zero.
pub fn write(backend: &mut dyn Backend, grid: &Grid, buffer: Buffer, location: Location, values: &[f64]) {
    let mut given = values.chunks(grid.extent(location)[0]);
    for (range, rows) in chunks(grid, grid.extent(location)) {
        let mut padded = vec![0.0; range.len()];
        for (start, row) in rows.into_iter().zip(&mut given) {
            padded[start..start + row.len()].copy_from_slice(row);
        }
        backend.upload(buffer, range.start, &padded);
    }
}
