//! Checkpoints: a simulation's whole state in one file. docs/outputs.md gives the format.

use super::queue::FileQueue;
use crate::case::Case;
use crate::case::obstacles::files_of;
use crate::case::precision::Precision;
use crate::diagnostics::averages::Means;
use crate::error::{Error, Result, refuse};
use crate::fields::declared::AVERAGE;
use crate::solver::{Clock, Progress, Solver};
use crate::warning::Warnings;
use serde_json::Value;
use std::fs::File;
use std::io::{BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

pub const LATEST: &str = "checkpoint/latest.harlow";
pub const PREVIOUS: &str = "checkpoint/previous.harlow";
const MAGIC: &[u8; 8] = b"HARLOWCK";
const VERSION: u32 = 3;
const CHUNK: usize = 1 << 16;

#[derive(serde::Serialize, serde::Deserialize)]
struct Header {
    #[serde(skip)]
    version: u32,
    case: Value,
    #[serde(rename = "clock")]
    progress: Progress,
    /// The reference temperature that was subtracted from the stored temperature field.
    #[serde(default)]
    temperature_datum: f64,
    #[serde(default)]
    means: Means,
    precision: Precision,
    #[serde(default)]
    warnings: Warnings,
    /// For each obstacle file after the header: the index of its first obstacle, and its length in bytes.
    #[serde(default)]
    files: Vec<(usize, u64)>,
    /// The name and length of each array that follows the obstacle files.
    arrays: Vec<(String, usize)>,
    /// The state of the run's outputs. A library user's checkpoint has none.
    run: Value,
}

/// A writer that keeps the checksum of the bytes that pass through it.
struct Summed<'a> {
    sink: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
}

impl Write for Summed<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.checksum.update(bytes);
        self.sink.write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.sink.flush()
    }
}

/// Queues a checkpoint for `path`. Once the new file is complete, the old one is moved to `previous`.
pub fn write(
    queue: &mut FileQueue,
    path: &Path,
    previous: Option<PathBuf>,
    solver: &mut Solver,
    warnings: &Warnings,
    run: Value,
) -> Result<()> {
    let (parts, precision) = (solver.parts(), solver.spec().precision);
    let arrays = parts.iter().map(|part| (part.name.clone(), solver.saved_range(part).0)).collect();
    let (case, temperature_datum) = (solver.config().case.to_value(), solver.reference_state().temperature);
    let bodies = solver.spec().obstacles.clone();
    let header = Header {
        version: VERSION,
        case,
        progress: solver.progress(),
        temperature_datum,
        means: solver.means().clone(),
        precision,
        warnings: warnings.clone(),
        files: files_of(&bodies).map(|(number, _, bytes)| (number, bytes.len() as u64)).collect(),
        arrays,
        run,
    };
    let (ranks, latest) = (solver.ranks().clone(), path.to_owned());
    let fill = |sink: &mut dyn Write| {
        let (header, mut sink) = (serde_json::to_vec(&header)?, Summed { sink, checksum: crc32fast::Hasher::new() });
        sink.write_all(&[MAGIC, &VERSION.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header].concat())?;
        files_of(&bodies).try_for_each(|(.., bytes)| sink.write_all(bytes))?;
        parts.iter().try_for_each(|part| solver.save_part(part, &mut sink))?;
        sink.sink.write_all(&sink.checksum.finalize().to_le_bytes())
    };
    queue.write_then(&ranks, path, fill, move |draft| {
        draft.sync()?;
        if let Some(previous) = previous.filter(|_| latest.exists()) {
            std::fs::rename(&latest, &previous).map_err(|cause| Error::writing(&previous, cause))?;
        }
        draft.publish()
    })
}

/// A checkpoint whose checksum is right.
pub struct Checkpoint {
    pub case: Case,
    header: Header,
    path: PathBuf,
    arrays: BufReader<File>,
}

fn take<const N: usize>(reader: &mut impl Read) -> std::io::Result<[u8; N]> {
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

fn verify(reader: &mut BufReader<File>) -> std::io::Result<()> {
    let damaged = || std::io::Error::other("it is truncated or corrupted");
    let mut left = reader.get_ref().metadata()?.len().checked_sub(24).ok_or_else(damaged)? + 20;
    if take(reader)? != *MAGIC {
        return Err(std::io::Error::other("it is corrupted, or not a Harlow checkpoint"));
    }
    reader.rewind()?;
    let (mut checksum, mut chunk) = (crc32fast::Hasher::new(), vec![0; CHUNK]);
    while left > 0 {
        let chunk = &mut chunk[..left.min(CHUNK as u64) as usize];
        reader.read_exact(chunk)?;
        checksum.update(chunk);
        left -= chunk.len() as u64;
    }
    if u32::from_le_bytes(take(reader)?) == checksum.finalize() { Ok(()) } else { Err(damaged()) }
}

fn read_header(reader: &mut BufReader<File>) -> std::io::Result<Header> {
    reader.seek(std::io::SeekFrom::Start(MAGIC.len() as u64))?;
    let version = u32::from_le_bytes(take(reader)?);
    if !(1..=VERSION).contains(&version) {
        let message = format!("its format is version {version}, and this Harlow reads 1 to {VERSION}; upgrade Harlow");
        return Err(std::io::Error::new(std::io::ErrorKind::Unsupported, message));
    }
    let header_len = u64::from_le_bytes(take(reader)?);
    Ok(Header { version, ..serde_json::from_reader(reader.take(header_len))? })
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_unless_damaged(path)?
    }

    /// The inner error means that the file is damaged, so an older checkpoint may be tried. The outer error is fatal.
    pub fn open_unless_damaged(path: &Path) -> Result<Result<Self>> {
        Self::open_after(path, verify)
    }

    /// Opens a checkpoint without testing its checksum, because another process has done so.
    pub fn open_unverified(path: &Path) -> Result<Self> {
        Self::open_after(path, |_| Ok(()))?
    }

    fn open_after(path: &Path, check: fn(&mut BufReader<File>) -> std::io::Result<()>) -> Result<Result<Self>> {
        let opened = File::open(path).map(BufReader::new).and_then(|mut reader| {
            check(&mut reader)?;
            Ok((read_header(&mut reader)?, reader))
        });
        match opened {
            Ok((header, mut arrays)) => {
                let case = Case::from_json(&header.case.to_string())?;
                for &(number, len) in &header.files {
                    let mut bytes = vec![];
                    (&mut arrays).take(len).read_to_end(&mut bytes).map_err(|cause| Error::reading(path, cause))?;
                    if let Some(body) = case.spec.obstacles.get(number) {
                        body.contents.give(bytes);
                    }
                }
                Ok(Ok(Self { case, header, path: path.into(), arrays }))
            }
            Err(cause) if cause.kind() == std::io::ErrorKind::Unsupported => Err(Error::reading(path, cause)),
            Err(cause) => Ok(Err(Error::reading(path, cause))),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn clock(&self) -> &Clock {
        &self.header.progress.clock
    }

    pub fn run(&self) -> &Value {
        &self.header.run
    }

    /// Loads the state into a new solver, of any backend and precision. Returns the warnings so far.
    pub fn restore(mut self, solver: &mut Solver) -> Result<Warnings> {
        let (precision, mut written) = (self.header.precision, vec![]);
        let (clock, is_old) = (self.header.progress.clock, self.header.version == 1);
        solver.fit_reference_state([self.header.temperature_datum]);
        let keeps_averages = self.case.spec.output.averages == solver.spec().output.averages;
        if keeps_averages {
            *solver.means() = self.header.means;
        }
        let (parts, failed) = (solver.parts(), |cause| Error::reading(&self.path, cause));
        let mut next = self.arrays.stream_position().map_err(failed)?;
        for (name, len) in self.header.arrays {
            let start = next;
            next += (len * precision.bytes()) as u64;
            let part = parts.iter().find(|part| part.name == name && (keeps_averages || !name.starts_with(AVERAGE)));
            let Some((needed, own)) = part.map(|part| solver.saved_range(part)) else { continue };
            if len != needed {
                refuse!(
                    "the stored {name} has {len} values, but this case needs {needed}; keep the grid and the markers as they were"
                );
            }
            self.arrays
                .seek(std::io::SeekFrom::Start(start + (own.start * precision.bytes()) as u64))
                .map_err(failed)?;
            let (mut values, mut bytes) = (Vec::with_capacity(own.len()), vec![0; CHUNK * precision.bytes()]);
            while values.len() < own.len() {
                let bytes = &mut bytes[..CHUNK.min(own.len() - values.len()) * precision.bytes()];
                self.arrays.read_exact(bytes).map_err(failed)?;
                values.extend(precision.decode(bytes));
            }
            let is_known = if is_old {
                solver.write_part_of_version_1(&name, clock.time, clock.dt, values)
            } else {
                solver.write_part(&name, values)
            };
            if is_known? {
                written.push(name);
            }
        }
        solver.in_pool(|solver| solver.resume(self.header.progress, &written))?;
        if is_old {
            solver.assume_driven();
        }
        Ok(self.header.warnings)
    }
}
