//! Writes files so that each is whole or absent, however the program ends.

use super::names::PLOTS;
use crate::error::{Error, Result};
use crate::picture::Canvas;
use crate::picture::plot::Plot;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

pub const PARTIAL: &str = ".partial";

pub type Sink = BufWriter<File>;

/// Closes a file and reports any error. Network and quota file systems may report a failed write only on closing.
fn close(file: File) -> std::io::Result<()> {
    #[cfg(unix)]
    return Ok(nix::unistd::close(file)?);
    #[cfg(not(unix))]
    file.sync_data()
}

/// A file written under a temporary name, until `publish` renames it.
pub struct Draft {
    partial: PathBuf,
    path: PathBuf,
}

impl Draft {
    /// `fill` may fail with an I/O error, or with an [`Error`] wrapped in one.
    pub fn new(path: &Path, fill: impl FnOnce(&mut Sink) -> std::io::Result<()>) -> Result<Self> {
        let mut partial = path.as_os_str().to_owned();
        partial.push(PARTIAL);
        let draft = Self { partial: partial.into(), path: path.into() };
        let written = std::fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).and_then(|()| {
            let mut sink = BufWriter::with_capacity(1 << 16, File::create(&draft.partial)?);
            fill(&mut sink)?;
            close(sink.into_inner()?)
        });
        written.map_err(|cause| failure(path, cause))?;
        Ok(draft)
    }

    /// Flushes the file to disk, so that a power cut cannot lose it.
    pub fn sync(&self) -> Result<()> {
        let file = File::options().write(true).open(&self.partial);
        file.and_then(|file| file.sync_all()).map_err(|cause| Error::writing(&self.path, cause))
    }

    pub fn publish(self) -> Result<()> {
        std::fs::rename(&self.partial, &self.path).map_err(|cause| Error::writing(&self.path, cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        // After `publish` there is nothing left to remove.
        let _ = std::fs::remove_file(&self.partial);
    }
}

pub fn write(path: &Path, fill: impl FnOnce(&mut Sink) -> std::io::Result<()>) -> Result<()> {
    Draft::new(path, fill)?.publish()
}

pub fn remove(path: &Path) -> Result<()> {
    std::fs::remove_file(path).map_err(|cause| Error::writing(path, cause))
}

pub fn failure(path: &Path, cause: std::io::Error) -> Error {
    cause.downcast().unwrap_or_else(|cause| Error::writing(path, cause))
}

pub fn write_text(path: &Path, text: &str) -> Result<()> {
    write(path, |sink| sink.write_all(text.as_bytes()))
}

pub fn write_png(path: &Path, canvas: &Canvas) -> Result<()> {
    use image::ImageEncoder;
    use image::codecs::png::{CompressionType, FilterType, PngEncoder};
    let [width, height] = canvas.size();
    write(path, |sink| {
        let encoder = PngEncoder::new_with_quality(sink, CompressionType::Fast, FilterType::Paeth);
        encoder.write_image(&canvas.rgb(), width, height, image::ExtendedColorType::Rgb8).map_err(std::io::Error::other)
    })
}

/// Draws plots into the run's `plots` folder, and returns their file names.
pub fn write_plots(run: &Path, stem: &str, plots: &[Plot]) -> Result<Vec<PathBuf>> {
    let write = |(number, plot): (usize, &Plot)| {
        let name = numbered(Path::new(""), stem, number, "png");
        write_png(&run.join(PLOTS).join(&name), &plot.draw()).map(|()| name)
    };
    plots.iter().enumerate().map(write).collect()
}

/// A file of a series, such as `frames/speed_00007.png`.
pub fn numbered(folder: &Path, stem: impl std::fmt::Display, number: usize, extension: &str) -> PathBuf {
    folder.join(format!("{stem}_{number:05}.{extension}"))
}
