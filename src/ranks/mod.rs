//! The processes that share a run, and the messages between them. docs/many-processes.md has the method.
//!
//! All of them must make the same calls here, in the same order. One that fails sends its error in place of whatever
//! the others wait for, so they fail too, and nothing hangs.

mod collective;
pub mod launcher;
mod post;
#[cfg(test)]
mod tests;
pub mod threads;
#[cfg(feature = "mpi")]
pub mod world;

pub use post::Parcel;

use crate::error::{Error, Result};
use crate::grid::Grid;
use post::Post;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Instant;

/// The fewest layers in a block, so that a halo or a boundary stencil never spans two blocks.
pub const LEAST_LAYERS: usize = 4;

/// The processes on this one's machine.
#[derive(Debug, Clone, Copy)]
pub struct Machine {
    /// The lowest rank on the machine, which identifies the machine.
    pub first_rank: usize,
    pub place: usize,
    pub processes: usize,
    /// How many processes are bound to the same set of cores as this one.
    pub on_same_cores: usize,
}

impl Default for Machine {
    fn default() -> Self {
        Self { first_rank: 0, place: 0, processes: 1, on_same_cores: 1 }
    }
}

/// What one process has sent.
#[derive(Debug, Clone, Copy, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    /// The time spent sending, and waiting for the other processes.
    pub seconds: f64,
}

/// A deferred exchange of messages. Any later exchange performs it first, so that all processes keep the same order.
struct Postponed {
    parcels: Vec<(usize, Vec<u8>)>,
    from: Vec<usize>,
    delivery: mpsc::Sender<Vec<Vec<u8>>>,
}

/// Where the messages of a postponed trade arrive.
pub struct Delivery(mpsc::Receiver<Vec<Vec<u8>>>);

struct Link {
    post: Box<dyn Post>,
    /// How each process ended, once that is known.
    endings: Vec<Option<Result<()>>>,
    /// The error of a failed call, after which the processes are out of step.
    failure: Option<Error>,
    traffic: Traffic,
    postponed: Option<Postponed>,
}

/// This process's rank and its link to the others. The default is a single process.
#[derive(Clone, Default)]
pub struct Ranks {
    pub rank: usize,
    others: usize,
    pub machine: Machine,
    /// Whether another process writes the files.
    is_mute: bool,
    link: Option<Arc<Mutex<Link>>>,
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "rank {} of {}", self.rank, self.count())
    }
}

fn encode(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    postcard::to_allocvec(value).map_err(|cause| Error::Device(format!("cannot encode a message: {cause}")))
}

fn decode<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    postcard::from_bytes(bytes).map_err(|_| out_of_step())
}

fn out_of_step() -> Error {
    Error::Device("the processes are out of step; give them all the same build of Harlow and the same files".into())
}

impl Link {
    fn catch_up(&mut self) -> Result<()> {
        let Some(Postponed { parcels, from, delivery }) = self.postponed.take() else { return Ok(()) };
        let parcels: Vec<Parcel> = parcels.iter().map(|(to, bytes)| Parcel { to: *to, bytes }).collect();
        // The receiver of the postponed messages may have been dropped.
        let _ = delivery.send(self.trade(&parcels, &from)?);
        Ok(())
    }

    fn trade(&mut self, parcels: &[Parcel], from: &[usize]) -> Result<Vec<Vec<u8>>> {
        let (Self { post, endings, failure, traffic, .. }, started, mut received) = (self, Instant::now(), vec![]);
        failure.clone().map_or(Ok(()), Err)?;
        // Receive every message, even after an error, since its sender blocks until then.
        post.send(parcels, false, &mut || {
            for &sender in from {
                if endings[sender].is_none() {
                    let message = post.receive(Some(sender));
                    match message.is_last {
                        true => endings[sender] = Some(decode(&message.bytes).flatten()),
                        false => received.push(message.bytes),
                    }
                }
            }
        });
        traffic.messages += parcels.len() as u64;
        traffic.bytes += parcels.iter().map(|parcel| parcel.bytes.len() as u64).sum::<u64>();
        traffic.seconds += started.elapsed().as_secs_f64();
        if received.len() == from.len() {
            return Ok(received);
        }
        let cause = endings.iter().flatten().find_map(|ending| ending.clone().err());
        Err(failure.insert(cause.unwrap_or_else(out_of_step)).clone())
    }
}

impl Ranks {
    fn joined(rank: usize, count: usize, machine: Machine, post: Box<dyn Post>) -> Self {
        let link =
            Link { post, endings: vec![None; count], failure: None, traffic: Traffic::default(), postponed: None };
        Self { rank, others: count - 1, machine, is_mute: rank > 0, link: Some(Arc::new(Mutex::new(link))) }
    }

    /// The processes that share `grid`: all of them if it is decomposed, and otherwise this one alone.
    pub fn holding(&self, grid: &Grid) -> Self {
        if grid.is_decomposed() { self.clone() } else { self.apart() }
    }

    /// A single-process group, for work that each process does by itself.
    pub fn apart(&self) -> Self {
        Self { machine: self.machine, is_mute: self.is_mute, ..Self::default() }
    }

    pub fn count(&self) -> usize {
        self.others + 1
    }

    pub fn is_alone(&self) -> bool {
        self.others == 0
    }

    /// The first process alone writes files and prints.
    pub fn writes(&self) -> bool {
        !self.is_mute
    }

    pub fn block_of(&self, rank: usize, whole: &Grid) -> Grid {
        let start = |rank: usize| rank * whole.cells[whole.last()] / self.count();
        whole.block(start(rank)..start(rank + 1))
    }

    pub fn block(&self, whole: &Grid) -> Grid {
        self.block_of(self.rank, whole)
    }

    /// The neighbouring rank at the low (0) or high (1) end of a block, if another block lies there.
    pub fn beyond(&self, block: &Grid, end: usize) -> Option<usize> {
        block.is_decomposed_at(2 * block.last() + end).then(|| (self.rank + [self.others, 1][end]) % self.count())
    }

    fn link(&self) -> Option<MutexGuard<'_, Link>> {
        self.link.as_ref().map(|link| link.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn take_traffic(&self) -> Traffic {
        self.link().map(|mut link| std::mem::take(&mut link.traffic)).unwrap_or_default()
    }

    /// Sends the parcels, and gives the next message of each process in `from`.
    pub fn trade(&self, parcels: &[Parcel], from: &[usize]) -> Result<Vec<Vec<u8>>> {
        let Some(mut link) = self.link() else { return Ok(vec![]) };
        link.catch_up()?;
        link.trade(parcels, from)
    }

    /// As `trade`, but deferred until [`Self::collect`] or the next trade.
    pub fn postpone(&self, parcels: &[Parcel], from: &[usize]) -> Result<Delivery> {
        let (delivery, arrival) = mpsc::channel();
        if let Some(mut link) = self.link() {
            link.catch_up()?;
            let parcels = parcels.iter().map(|parcel| (parcel.to, parcel.bytes.to_vec())).collect();
            link.postponed = Some(Postponed { parcels, from: from.to_vec(), delivery });
        }
        Ok(Delivery(arrival))
    }

    pub fn collect(&self, Delivery(arrival): Delivery) -> Result<Vec<Vec<u8>>> {
        self.trade(&[], &[])?;
        Ok(arrival.try_recv().unwrap_or_default())
    }

    /// Ends the communication; every process must call it last. If any has failed, all get the error of the lowest such rank.
    pub fn finish<R>(&self, result: Result<R>) -> Result<R> {
        let Some(mut link) = self.link() else { return result };
        let result = result.and_then(|value| link.catch_up().map(|()| value));
        let (Link { post, endings, .. }, own) = (&mut *link, result.as_ref().map(drop).map_err(Error::clone));
        let bytes = encode(&own).unwrap_or_default();
        let parcels: Vec<Parcel> =
            (0..self.count()).filter(|&to| to != self.rank).map(|to| Parcel { to, bytes: &bytes }).collect();
        endings[self.rank] = Some(own);
        post.send(&parcels, true, &mut || {
            let mut waiting = endings.iter().filter(|ending| ending.is_none()).count();
            while waiting > 0 {
                let message = post.receive(None);
                if message.is_last {
                    (endings[message.from], waiting) = (Some(decode(&message.bytes).flatten()), waiting - 1);
                }
            }
        });
        endings.iter().flatten().try_for_each(Clone::clone).and(result)
    }
}
