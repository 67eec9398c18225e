//! Moves fields between a backend's padded layout and plain arrays, a few layers at a time.

use crate::error::Result;
use crate::grid::{Grid, Location, indices};
use crate::kernel::{Backend, Buffer, Sums};
use std::ops::Range;

/// Values per transfer. This bounds the extra memory, whatever the grid.
const CHUNK: usize = 1 << 20;

/// A buffer with these values, or none if there are none.
pub fn allocate_singles(backend: &mut dyn Backend, values: &[f32]) -> Result<Buffer> {
    if values.is_empty() {
        return Ok(Buffer::NONE);
    }
    let buffer = backend.allocate(values.len())?;
    for (number, chunk) in values.chunks(CHUNK).enumerate() {
        backend.upload(buffer, number * CHUNK, &chunk.iter().map(|&value| value.into()).collect::<Vec<f64>>());
    }
    Ok(buffer)
}

/// Uploads rows of (index, weight) terms. `places` follow their indices.
pub fn allocate_sums<'a>(
    backend: &mut dyn Backend,
    rows: impl Iterator<Item = &'a Vec<(usize, f64)>>,
    places: &[u32],
) -> Result<Sums> {
    let (mut starts, mut terms) = (vec![0], vec![]);
    for row in rows {
        terms.extend_from_slice(row);
        starts.push(terms.len() as u32);
    }
    let (entries, weights): (Vec<u32>, Vec<f64>) =
        terms.into_iter().map(|(index, weight)| (index as u32, weight)).unzip();
    Ok(Sums {
        rows: starts.len() - 1,
        indices: backend.allocate_indices(&[&starts, &entries, places].concat())?,
        weights: backend.allocate_with(&weights)?,
    })
}

/// Stretches of a buffer that together hold `extent` entries, each with the offsets of the rows in it.
fn chunks(grid: &Grid, [nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = (Range<usize>, Vec<usize>)> {
    let starts: Vec<usize> = indices([1, ny, nz]).map(|cell| grid.index(cell)).collect();
    let rows = CHUNK.div_ceil(grid.strides()[1]);
    (0..starts.len()).step_by(rows).map(move |first| {
        let starts = &starts[first..starts.len().min(first + rows)];
        (starts[0]..starts[starts.len() - 1] + nx, starts.iter().map(|start| start - starts[0]).collect())
    })
}

/// The entries of a field without ghosts and with both end faces, x fastest.
pub fn read(backend: &mut dyn Backend, grid: &Grid, buffer: Buffer, location: Location) -> Result<Vec<f64>> {
    let extent = grid.extent(location);
    let mut values = Vec::with_capacity(extent.iter().product());
    for (range, rows) in chunks(grid, extent) {
        let padded = backend.download(buffer, range)?;
        rows.into_iter().for_each(|row| values.extend(&padded[row..row + extent[0]]));
    }
    Ok(values)
}

/// The reverse of [`read`]. It clears the ghosts between the rows.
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
