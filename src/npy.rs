//! Reads NumPy array files.

use crate::case::field::Field;
use crate::domain::Domain;
use crate::error::{Error, Result, refuse};
use crate::snapshot::Snapshot;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::Path;

trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

type Source<'a> = BufReader<Box<dyn Seekable + 'a>>;

/// Reads the given `layers`, which are indices along the array's slowest axis.
fn take_layers<T: npyz::Deserialize>(
    mut reader: npyz::NpyReader<T, Source>,
    widened: fn(T) -> f64,
    shape: &[usize],
    layers: &[usize],
    is_fortran: bool,
) -> std::io::Result<Vec<f64>> {
    let len: usize = shape[1..].iter().product();
    let mut values = vec![0.0; layers.len() * len];
    if !is_fortran {
        for (&layer, values) in layers.iter().zip(values.chunks_mut(len)) {
            reader.seek_to((layer * len) as u64)?;
            values.iter_mut().zip(&mut reader).try_for_each(|(value, read)| read.map(|read| *value = widened(read)))?;
        }
        return Ok(values);
    }
    // In Fortran order the first index runs fastest.
    for number in 0..len {
        let place =
            shape[1..].iter().fold((number, 0), |(left, place), count| (left / count, place * count + left % count)).1;
        let line = (&mut reader).take(shape[0]).map(|read| read.map(widened)).collect::<std::io::Result<Vec<f64>>>()?;
        layers.iter().enumerate().for_each(|(row, &layer)| values[row * len + place] = line[layer]);
    }
    Ok(values)
}

/// As [`take_layers`], for any type of number.
fn take(mut file: npyz::NpyFile<Source>, shape: &[usize], layers: &[usize]) -> std::io::Result<Vec<f64>> {
    let is_fortran = file.order() == npyz::Order::Fortran;
    macro_rules! try_each {
        ($($kind:ty: $widened:expr),*) => {$(
            file = match file.try_data::<$kind>() {
                Ok(reader) => return take_layers(reader, $widened, shape, layers, is_fortran),
                Err(file) => file,
            };
        )*};
    }
    try_each!(f32: f64::from, f64: f64::from, npyz::half::f16: f64::from, bool: f64::from);
    try_each!(i8: f64::from, i16: f64::from, i32: f64::from, i64: |value| value as f64);
    try_each!(u8: f64::from, u16: f64::from, u32: f64::from, u64: |value| value as f64);
    Err(std::io::Error::other(format!("its type is {}", file.dtype().descr())))
}

fn opened<'a>(source: impl Seekable + 'a) -> std::io::Result<npyz::NpyFile<Source<'a>>> {
    npyz::NpyFile::new(BufReader::new(Box::new(source) as Box<dyn Seekable>))
}

/// The shape and the values of a file that is in memory.
pub fn decode(bytes: &[u8]) -> std::io::Result<(Vec<usize>, Vec<f64>)> {
    let file = opened(Cursor::new(bytes))?;
    let shape: Vec<usize> = file.shape().iter().map(|&count| count as usize).collect();
    if shape.iter().map(|&count| count as f64).product::<f64>() > bytes.len() as f64 {
        return Err(std::io::Error::other(format!("it is too short for its shape, {shape:?}")));
    }
    let is_empty = shape.is_empty() || shape.contains(&0);
    let values = if is_empty { vec![] } else { take(file, &shape, &Vec::from_iter(0..shape[0]))? };
    Ok((shape, values))
}

pub fn read(path: &Path, shape: &[usize]) -> Result<Vec<f64>> {
    read_layers(path, shape, &(0..shape[0]).collect::<Vec<_>>())
}

fn read_layers(path: &Path, shape: &[usize], layers: &[usize]) -> Result<Vec<f64>> {
    let failed = |cause| {
        Error::reading(
            path,
            format!("{cause}; give a whole NPY file of the shape {shape:?}, of floats, integers or bool"),
        )
    };
    let file = File::open(path).and_then(opened).map_err(failed)?;
    if !file.shape().iter().map(|&count| count as usize).eq(shape.iter().copied()) {
        refuse!("{} has the shape {:?}, but its case needs {shape:?}", path.display(), file.shape());
    }
    let values = take(file, shape, layers).map_err(failed)?;
    if let Some(value) = values.iter().find(|value| !value.is_finite()) {
        refuse!(
            "{} has values that are not finite, such as {value}; give finite ones, in the shape {shape:?}",
            path.display()
        );
    }
    Ok(values)
}

/// Reads a block's part of a field from a file that holds the whole grid.
pub fn read_field(path: &Path, block: Domain, field: Field) -> Result<Snapshot> {
    let layers: Vec<usize> = block.entry_layers(field.location()).collect();
    let values = read_layers(path, &block.whole().shape(field.location()), &layers)?;
    Ok(Snapshot { values, domain: block, field })
}
