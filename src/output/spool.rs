//! Keeps each scene on disk, so that its frames can be drawn again when the colour range is settled.

use super::files;
use crate::error::{Error, Result};
use crate::picture::frame::Painter;
use crate::picture::scene::{Plane, Scene};
use std::io::Write;
use std::path::{Path, PathBuf};

/// A value keeps the top three bytes of its f32, far more than a colour needs.
const BYTES: usize = 3;

pub fn path(folder: &Path, number: usize) -> PathBuf {
    files::numbered(folder, "scene", number, "bin")
}

/// A value as the spool holds it. Frames are always drawn from these, so that a redrawn one is the same.
pub fn rounded(value: f32) -> f32 {
    f32::from_bits(value.to_bits().wrapping_add(0x80) & !0xFF)
}

pub fn write(path: &Path, scene: &Scene) -> Result<()> {
    files::write(path, |sink| {
        for values in scene.planes.iter().map(|plane| &plane.values).chain([&scene.markers]) {
            let packed =
                values.iter().map(|value| value.to_le_bytes()).map(|[_, low, middle, high]| [low, middle, high]);
            sink.write_all(packed.collect::<Vec<[u8; BYTES]>>().as_flattened())?;
        }
        Ok(())
    })
}

pub fn read(path: &Path, painter: &Painter, time: f64) -> Result<Scene> {
    let bytes = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
    let mut values =
        bytes.as_chunks::<BYTES>().0.iter().map(|&[low, middle, high]| f32::from_le_bytes([0, low, middle, high]));
    let mut planes = vec![];
    for (quantity, size) in painter.planes() {
        if values.len() < size[0] * size[1] {
            return Err(Error::reading(path, "it is truncated; delete its folder to keep the colours as they are"));
        }
        planes.push(Plane { quantity, size, values: values.by_ref().take(size[0] * size[1]).collect() });
    }
    Ok(Scene { time, planes, markers: values.collect() })
}
