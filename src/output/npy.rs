//! Writes NumPy array files.

use super::queue::FileQueue;
use crate::case::precision::Precision;
use crate::error::Result;
use crate::ranks::Ranks;
use npyz::WriterBuilder;
use std::io::Write;
use std::path::Path;

/// Writes one array that consists of each process's `values`, in rank order.
pub fn write(
    queue: &mut FileQueue,
    ranks: &Ranks,
    path: &Path,
    shape: &[usize],
    values: &[f64],
    precision: Precision,
) -> Result<()> {
    write_with(queue, ranks, path, shape, precision, |sink| {
        ranks.funnel(sink, |sink| {
            values.chunks(1 << 16).try_for_each(|values| sink.write_all(&precision.encode(values)))
        })
    })
}

/// Writes the header, and has `fill` write the values' bytes.
pub fn write_with(
    queue: &mut FileQueue,
    ranks: &Ranks,
    path: &Path,
    shape: &[usize],
    precision: Precision,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Result<()> {
    use npyz::AutoSerialize;
    let shape: Vec<u64> = shape.iter().map(|&count| count as u64).collect();
    let kind = if precision == Precision::F32 { f32::default_dtype() } else { f64::default_dtype() };
    queue.write(ranks, path, |sink| {
        npyz::WriteOptions::new_header_only().dtype(kind).shape(&shape).writer(&mut *sink).write_header_only()?;
        fill(sink)
    })
}
