//! Keeps each scene on disk, so that its frames can be drawn again when the colour range is settled.

use super::files;
use crate::error::{Error, Result};
use crate::picture::frame::Painter;
use crate::picture::scene::{Plane, Scene};
use crate::picture::view::{GBuffer, Shade};
use std::io::Write;
use std::path::{Path, PathBuf};

/// The bytes stored per value: the top three of its f32, which is far more precision than a colour needs.
const BYTES: usize = 3;

pub fn path(folder: &Path, number: usize) -> PathBuf {
    files::numbered(folder, "scene", number, "bin")
}

/// Rounds a value to the spool's precision. Frames are always drawn from rounded values, so that a redraw is identical.
pub fn rounded(value: f32) -> f32 {
    f32::from_bits(value.to_bits().wrapping_add(0x80) & !0xFF)
}

fn packed(value: f32) -> [u8; BYTES] {
    let [_, kept @ ..] = value.to_le_bytes();
    kept
}

fn unpacked([low, middle, high]: [u8; BYTES]) -> f32 {
    f32::from_le_bytes([0, low, middle, high])
}

/// Packs a 3D view. Most of its pixels are empty, and each of those takes one byte.
fn packed_view(g_buffer: &GBuffer) -> Vec<u8> {
    let mut bytes = [g_buffer.level, g_buffer.turn].map(f64::to_le_bytes).concat();
    for &Shade { cover, tint, grey, value } in &g_buffer.pixels {
        bytes.push(cover);
        if cover > 0 {
            bytes.extend([tint, grey].into_iter().chain(packed(value)));
        }
    }
    bytes
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}

fn unpacked_view(bytes: &mut &[u8], [width, height]: [usize; 2]) -> Option<GBuffer> {
    let [level, turn] = [take(bytes)?, take(bytes)?].map(f64::from_le_bytes);
    let pixel = |_| match take(bytes)? {
        [0] => Some(Shade::default()),
        [cover] => take::<{ 2 + BYTES }>(bytes).map(|[tint, grey, value @ ..]| Shade {
            cover,
            tint,
            grey,
            value: unpacked(value),
        }),
    };
    Some(GBuffer { level, turn, pixels: (0..width * height).map(pixel).collect::<Option<_>>()? })
}

pub fn write(path: &Path, scene: &Scene) -> Result<()> {
    files::write(path, |sink| {
        scene.view.iter().try_for_each(|g_buffer| sink.write_all(&packed_view(g_buffer)))?;
        for values in scene.planes.iter().map(|plane| &plane.values).chain([&scene.markers]) {
            sink.write_all(values.iter().copied().map(packed).collect::<Vec<_>>().as_flattened())?;
        }
        Ok(())
    })
}

pub fn read(path: &Path, painter: &Painter, time: f64) -> Result<Scene> {
    let file = std::fs::read(path).map_err(|cause| Error::reading(path, cause))?;
    let truncated = || Error::reading(path, "it is truncated; delete its folder to keep the colours as they are");
    let mut bytes = &file[..];
    let view = painter
        .view
        .as_ref()
        .map(|view| unpacked_view(&mut bytes, view.layout.size).ok_or_else(truncated))
        .transpose()?;
    let (mut values, mut planes) = (bytes.as_chunks().0.iter().copied().map(unpacked), vec![]);
    for (quantity, size) in painter.planes() {
        if values.len() < size[0] * size[1] {
            return Err(truncated());
        }
        planes.push(Plane { quantity, size, values: values.by_ref().take(size[0] * size[1]).collect() });
    }
    Ok(Scene { time, planes, markers: values.collect(), view })
}
