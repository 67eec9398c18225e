//! An animated PNG, spliced from the frames' own compressed data, so that nothing is encoded twice.

use super::files;
use crate::error::Result;
use png::chunk::{self, ChunkType};
use std::path::{Path, PathBuf};

/// A longer sequence is thinned, so that a browser can still open the file.
const MOST_FRAMES: usize = 240;
const FRAMES_PER_SECOND: u16 = 20;

/// The data of each PNG chunk of this type.
fn chunks(file: &[u8], kind: ChunkType) -> impl Iterator<Item = &[u8]> {
    let mut rest = file.get(8..).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let len = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (name, data) = (rest.get(4..8)?, rest.get(8..8 + len)?);
        rest = rest.get(12 + len..)?;
        Some((name, data))
    });
    all.filter(move |(name, _)| *name == kind.0).map(|(_, data)| data)
}

/// Writes the animation, skipping any frames that the user has removed.
pub fn write(path: &Path, frames: &[PathBuf]) -> Result<()> {
    let frames: Vec<&PathBuf> = frames.iter().filter(|frame| frame.exists()).collect();
    let frames: Vec<&PathBuf> =
        frames.iter().copied().rev().step_by(frames.len().div_ceil(MOST_FRAMES).max(1)).rev().collect();
    let Some(first) = frames.first() else { return Ok(()) };
    files::write(path, |sink| {
        let (width, height) = image::image_dimensions(first).map_err(std::io::Error::other)?;
        let mut encoder = png::Encoder::new(sink, width, height);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        // The number of frames, and the number of plays, where 0 means an endless loop.
        writer.write_chunk(chunk::acTL, [frames.len() as u32, 0].map(u32::to_be_bytes).as_flattened())?;
        let mut sequence = 0_u32..;
        for (number, frame) in frames.iter().enumerate() {
            let place = [sequence.next().unwrap_or(0), width, height, 0, 0].map(u32::to_be_bytes);
            let timing = [1, FRAMES_PER_SECOND, 0].map(u16::to_be_bytes);
            writer.write_chunk(chunk::fcTL, &[place.as_flattened(), timing.as_flattened()].concat())?;
            for data in chunks(&std::fs::read(frame)?, chunk::IDAT) {
                match number {
                    0 => writer.write_chunk(chunk::IDAT, data)?,
                    _ => writer
                        .write_chunk(chunk::fdAT, &[&sequence.next().unwrap_or(0).to_be_bytes(), data].concat())?,
                }
            }
        }
        Ok(writer.finish()?)
    })
}
