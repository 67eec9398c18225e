//! NumPy array files.

use super::files;
use crate::case::field::Field;
use crate::case::precision::Precision;
use crate::case::spec::Spec;
use crate::error::{Error, Result, refuse};
use crate::snapshot::Snapshot;
use npyz::WriterBuilder;
use std::path::Path;

pub fn write(path: &Path, shape: &[usize], values: &[f64], precision: Precision) -> Result<()> {
    fn stream<T: npyz::AutoSerialize>(
        sink: &mut files::Sink,
        shape: &[u64],
        values: impl Iterator<Item = T>,
    ) -> std::io::Result<()> {
        let mut writer = npyz::WriteOptions::new().default_dtype().shape(shape).writer(sink).begin_nd()?;
        writer.extend(values)?;
        writer.finish()
    }
    let shape: Vec<u64> = shape.iter().map(|&count| count as u64).collect();
    files::write(path, |sink| match precision {
        Precision::F32 => stream(sink, &shape, values.iter().map(|&value| value as f32)),
        Precision::F64 => stream(sink, &shape, values.iter().copied()),
    })
}

pub fn read(path: &Path, shape: &[usize]) -> Result<Vec<f64>> {
    let failed =
        |cause| Error::reading(path, format!("{cause}; give a whole NPY file of the shape {shape:?}, in f32 or f64"));
    let file = std::fs::File::open(path).map(std::io::BufReader::new).and_then(npyz::NpyFile::new).map_err(failed)?;
    let is_fortran = file.order() == npyz::Order::Fortran;
    if !file.shape().iter().map(|&count| count as usize).eq(shape.iter().copied()) {
        refuse!("{} has the shape {:?}, but its case needs {shape:?}", path.display(), file.shape());
    }
    let kind = file.dtype().descr();
    let values: std::io::Result<Vec<f64>> = match file.try_data::<f32>() {
        Ok(singles) => singles.map(|value| value.map(f64::from)).collect(),
        Err(file) => file
            .try_data::<f64>()
            .map_or_else(|_| Err(std::io::Error::other(format!("its type is {kind}"))), Iterator::collect),
    };
    let values = values.map_err(failed)?;
    if let Some(value) = values.iter().find(|value| !value.is_finite()) {
        refuse!(
            "{} has values that are not finite, such as {value}; give finite ones, in the shape {shape:?}",
            path.display()
        );
    }
    if !is_fortran {
        return Ok(values);
    }
    // There the first index runs fastest.
    let source = |number: usize| {
        shape.iter().rev().fold((number, 0), |(left, place), count| (left / count, place * count + left % count)).1
    };
    Ok((0..values.len()).map(|number| values[source(number)]).collect())
}

pub fn read_field(path: &Path, spec: &Spec, field: Field) -> Result<Snapshot> {
    let empty = Snapshot { domain: spec.domain().clone(), field, values: vec![] };
    Ok(Snapshot { values: read(path, &empty.shape())?, ..empty })
}
