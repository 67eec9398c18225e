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
    let failed = |cause| Error::reading(path, cause);
    let file = std::fs::File::open(path).map(std::io::BufReader::new).and_then(npyz::NpyFile::new).map_err(failed)?;
    if !file.shape().iter().map(|&count| count as usize).eq(shape.iter().copied()) || file.order() != npyz::Order::C {
        refuse!(
            "{} has the shape {:?} in {:?} order, but its case needs {shape:?} in C order",
            path.display(),
            file.shape(),
            file.order()
        );
    }
    let values: std::io::Result<Vec<f64>> = match file.try_data::<f32>() {
        Ok(singles) => singles.map(|value| value.map(f64::from)).collect(),
        Err(file) => file.into_vec(),
    };
    let values = values.map_err(failed)?;
    if values.iter().any(|value| !value.is_finite()) {
        refuse!("{} has values that are not finite; use the result of a run that finished", path.display());
    }
    Ok(values)
}

pub fn read_field(path: &Path, spec: &Spec, field: Field) -> Result<Snapshot> {
    let empty = Snapshot { domain: spec.domain().clone(), field, values: vec![] };
    Ok(Snapshot { values: read(path, &empty.shape())?, ..empty })
}
