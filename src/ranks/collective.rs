//! Collective operations. Every process gets the same bits, and the order of a sum is fixed.

use super::post::Parcel;
use super::{Ranks, decode, encode};
use crate::error::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::{self, BufWriter, Write};

/// The largest piece in which a process sends its part of a file to the first process.
const CHUNK_BYTES: usize = 1 << 20;

/// Sends what is written to the first process.
struct Feed<'a>(&'a Ranks);

impl Write for Feed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(CHUNK_BYTES)];
        if !bytes.is_empty() {
            self.0.send(0, bytes).map_err(io::Error::other)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Ranks {
    fn send(&self, to: usize, bytes: &[u8]) -> Result<()> {
        self.trade(&[Parcel { to, bytes }], &[]).map(drop)
    }

    fn receive(&self, from: usize) -> Result<Vec<u8>> {
        Ok(self.trade(&[], &[from])?.swap_remove(0))
    }

    /// Merges all processes' values, lower ranks first, up a binomial tree, and hands the result back down it.
    pub fn combine<T: Serialize + DeserializeOwned>(&self, mut own: T, merge: impl Fn(T, T) -> T) -> Result<T> {
        if self.is_alone() {
            return Ok(own);
        }
        let reach = if self.rank == 0 { self.count().next_power_of_two() } else { 1 << self.rank.trailing_zeros() };
        let children = (0..reach.ilog2()).map(|level| self.rank + (1 << level)).filter(|&child| child < self.count());
        for child in children.clone() {
            own = merge(own, decode(&self.receive(child)?)?);
        }
        let mut bytes = encode(&own)?;
        if self.rank > 0 {
            self.send(self.rank - reach, &bytes)?;
            bytes = self.receive(self.rank - reach)?;
        }
        self.trade(&children.rev().map(|to| Parcel { to, bytes: &bytes }).collect::<Vec<_>>(), &[])?;
        decode(&bytes)
    }

    /// Concatenates all processes' lists, in rank order.
    pub fn join<T: Serialize + DeserializeOwned>(&self, own: Vec<T>) -> Result<Vec<T>> {
        self.combine(own, |mut low, high| {
            low.extend(high);
            low
        })
    }

    /// Every process's value, in rank order.
    pub fn gather<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<Vec<T>> {
        self.join(vec![own])
    }

    pub fn sum(&self, own: Vec<f64>) -> Result<Vec<f64>> {
        if own.is_empty() {
            return Ok(own);
        }
        self.combine(own, |low, high| low.into_iter().zip(high).map(|(low, high)| low + high).collect())
    }

    /// For each flag, whether any process has set it.
    pub fn any(&self, own: Vec<bool>) -> Result<Vec<bool>> {
        self.combine(own, |low, high| low.into_iter().zip(high).map(|(low, high)| low || high).collect())
    }

    /// The value of the first process that has one.
    pub fn first<T: Serialize + DeserializeOwned>(&self, own: Option<T>) -> Result<Option<T>> {
        self.combine(own, Option::or)
    }

    /// Writes to the first process's `sink` what `source` writes on each process, in rank order.
    pub fn funnel(
        &self,
        sink: &mut dyn Write,
        source: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.rank > 0 {
            let mut feed = BufWriter::with_capacity(CHUNK_BYTES, Feed(self));
            source(&mut feed)?;
            feed.flush()?;
            return self.send(0, &[]).map_err(io::Error::other);
        }
        source(sink)?;
        for rank in 1..self.count() {
            while let chunk @ [_, ..] = &self.receive(rank).map_err(io::Error::other)?[..] {
                sink.write_all(chunk)?;
            }
        }
        Ok(())
    }
}
