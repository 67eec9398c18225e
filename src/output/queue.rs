//! Writes large files beside the solver, which only hands their bytes over.
//!
//! One thread writes them in the order in which they were given, and stops at its first failure. So an index or a checkpoint
//! never appears before the files that it counts on.

use super::files::{Draft, failure};
use crate::error::{Error, Result};
use crate::ranks::Ranks;
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

const CHUNK_BYTES: usize = 1 << 20;
/// Enough to keep the thread busy.
const LEAST_CHUNKS: usize = 16;

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

pub struct FileQueue {
    thread: Option<(Sender<Job>, JoinHandle<Result<()>>)>,
    outcome: Result<()>,
    /// The chunks that the thread has written come back, and only `unmade` more may be made. That bounds the memory.
    written: (Sender<Vec<u8>>, Receiver<Vec<u8>>),
    unmade: usize,
}

impl Default for FileQueue {
    fn default() -> Self {
        Self::holding(0)
    }
}

/// The solver's end of one file. An empty chunk says that the file is complete.
struct Feed<'a> {
    queue: &'a mut FileQueue,
    sender: Sender<Chunk>,
    bytes: Vec<u8>,
}

/// Some bytes, whose memory goes back to the queue even if they are never written.
struct Chunk(Vec<u8>, Sender<Vec<u8>>);

impl Drop for Chunk {
    fn drop(&mut self) {
        if self.0.capacity() > 0 {
            let _ = self.1.send(std::mem::take(&mut self.0));
        }
    }
}

impl Write for Feed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.len() == CHUNK_BYTES {
            self.flush()?;
        }
        if self.bytes.capacity() == 0 {
            self.bytes = self.queue.empty_chunk();
        }
        let taken = bytes.len().min(CHUNK_BYTES - self.bytes.len());
        self.bytes.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        let chunk = Chunk(std::mem::take(&mut self.bytes), self.queue.written.0.clone());
        if chunk.0.is_empty() || self.sender.send(chunk).is_ok() {
            Ok(())
        } else {
            self.queue.wait().map_err(io::Error::other)
        }
    }
}

impl FileQueue {
    /// The solver has to wait only while about this many bytes are still to be written.
    pub fn holding(bytes: usize) -> Self {
        Self { thread: None, outcome: Ok(()), written: channel(), unmade: (bytes / CHUNK_BYTES).max(LEAST_CHUNKS) }
    }

    fn empty_chunk(&mut self) -> Vec<u8> {
        let mut chunk = self.written.1.try_recv().unwrap_or_else(|_| match self.unmade.checked_sub(1) {
            Some(fewer) => {
                self.unmade = fewer;
                Vec::with_capacity(CHUNK_BYTES)
            }
            None => self.written.1.recv().unwrap_or_default(),
        });
        chunk.clear();
        chunk
    }

    fn push(&mut self, job: Job) -> Result<()> {
        self.outcome.clone()?;
        let (jobs, _) = match &self.thread {
            Some(running) => running,
            None => {
                let (sender, jobs) = channel::<Job>();
                let thread = std::thread::Builder::new().spawn(move || jobs.into_iter().try_for_each(|job| job()));
                self.thread
                    .insert((sender, thread.map_err(|cause| Error::Device(format!("cannot start a thread: {cause}")))?))
            }
        };
        if jobs.send(job).is_ok() { Ok(()) } else { self.wait() }
    }

    /// Queues a file that all processes fill together. The sinks of all but the first discard.
    pub fn write(
        &mut self,
        ranks: &Ranks,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        self.write_then(ranks, path, fill, Draft::publish)
    }

    /// The same, with other steps in place of publishing the complete draft.
    pub fn write_then(
        &mut self,
        ranks: &Ranks,
        path: &Path,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        finish: impl FnOnce(Draft) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        if !ranks.writes() {
            return fill(&mut io::sink()).map_err(|cause| failure(path, cause));
        }
        let ((sender, chunks), own_path) = (channel::<Chunk>(), path.to_owned());
        let copy = move |sink: &mut dyn Write| loop {
            match chunks.recv().map_err(|_| io::Error::other("its contents were cut short"))? {
                chunk if chunk.0.is_empty() => return Ok(()),
                chunk => sink.write_all(&chunk.0)?,
            }
        };
        self.push(Box::new(move || finish(Draft::new(&own_path, |sink| copy(sink))?)))?;
        let mut feed = Feed { queue: self, sender, bytes: vec![] };
        fill(&mut feed).and_then(|()| feed.flush()).map_err(|cause| failure(path, cause))?;
        // If the thread has failed by now, the next call says so.
        let _ = feed.sender.send(Chunk(vec![], feed.queue.written.0.clone()));
        Ok(())
    }

    /// Reports a failure that has already happened, without waiting.
    pub fn check(&mut self) -> Result<()> {
        if self.thread.as_ref().is_some_and(|(_, thread)| thread.is_finished()) {
            self.wait()
        } else {
            self.outcome.clone()
        }
    }

    /// Waits until every file is on disk.
    pub fn wait(&mut self) -> Result<()> {
        if let Some((jobs, thread)) = self.thread.take() {
            drop(jobs);
            self.outcome =
                thread.join().unwrap_or(Err(Error::Disk("the thread that writes the files has stopped".into())));
        }
        self.outcome.clone()
    }
}

impl Drop for FileQueue {
    fn drop(&mut self) {
        // Only a run that has failed for another reason gets here without having waited.
        let _ = self.wait();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn files_of_any_size_arrive_whole_in_bounded_memory() {
        let (folder, mut queue, mut random) =
            (tempfile::tempdir().unwrap(), FileQueue::default(), fastrand::Rng::with_seed(37));
        let sizes = [0, 5, CHUNK_BYTES, (LEAST_CHUNKS + 3) * CHUNK_BYTES + 1].into_iter().chain([100; 40]);
        let contents: Vec<Vec<u8>> = sizes.map(|size| vec![random.u8(..); size]).collect();
        for (number, bytes) in contents.iter().enumerate() {
            queue
                .write(&Ranks::default(), &folder.path().join(number.to_string()), |sink| sink.write_all(bytes))
                .unwrap();
        }
        queue.wait().unwrap();
        assert!(
            (0..contents.len())
                .all(|number| std::fs::read(folder.path().join(number.to_string())).unwrap() == contents[number])
        );
        assert!(queue.written.1.try_iter().count() <= LEAST_CHUNKS);
    }

    #[test]
    fn nothing_appears_after_a_file_that_failed() {
        let (folder, alone) = (tempfile::tempdir().unwrap(), Ranks::default());
        let [blocked, cut, later] = ["file/inside", "cut", "later"].map(|name| folder.path().join(name));
        std::fs::write(folder.path().join("file"), "").unwrap();
        let long = vec![0; 2 * LEAST_CHUNKS * CHUNK_BYTES];
        for (first, fails) in [(&blocked, false), (&cut, true)] {
            let mut queue = FileQueue::default();
            let fill = |sink: &mut dyn Write| {
                sink.write_all(&long).and(if fails { Err(io::Error::other("lost")) } else { Ok(()) })
            };
            let results = [queue.write(&alone, first, fill), queue.write(&alone, &later, |sink| sink.write_all(&long))];
            assert!(
                results.iter().all(|result| result.as_ref().unwrap_err().to_string().contains(first.to_str().unwrap()))
            );
            assert!(queue.wait().is_err() && std::fs::read_dir(folder.path()).unwrap().count() == 1);
        }
    }
}
