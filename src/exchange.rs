//! The backend of one block of a cut grid: a device, and the messages that join it to the others.

use crate::case::precision::Precision;
use crate::cpu::{Totals, conclude};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::kernel::{Activity, Backend, Buffer, Conclusion, Duplicate, Kernel, Notes, Sharing, TOTALS_LEN, slot};
use crate::ranks::{Parcel, Ranks};
use std::ops::Range;

pub struct Exchange {
    device: Box<dyn Backend>,
    ranks: Ranks,
    /// Where halos are packed, so that they cost one wait for the device, and its length.
    packed: (Buffer, usize),
    is_solved: bool,
    /// The next `read` reports it, as that of any queued work.
    failure: Option<Error>,
}

impl Exchange {
    /// The device itself, for a process that is alone.
    pub fn over(device: Box<dyn Backend>, ranks: &Ranks) -> Box<dyn Backend> {
        if ranks.is_alone() {
            return device;
        }
        Box::new(Self { device, ranks: ranks.clone(), packed: Default::default(), is_solved: false, failure: None })
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) {
        if self.failure.is_none() {
            self.failure = work(self).err();
        }
    }

    /// What `take` makes of the bytes of some values.
    fn with_bytes<R: Default>(
        &mut self,
        buffer: Buffer,
        range: Range<usize>,
        take: impl Fn(&[u8], &Ranks) -> Result<R>,
    ) -> Result<R> {
        if range.is_empty() {
            return take(&[], &self.ranks);
        }
        let mut result = Ok(R::default());
        self.device.read(buffer, range, &mut |bytes| result = take(bytes, &self.ranks))?;
        result
    }

    fn fill_halos(&mut self, grid: &Grid, fields: &[(Buffer, usize)], depths: [usize; 2]) -> Result<()> {
        let (count, [below, above]) = (grid.cells[grid.last()] as isize, depths.map(|depth| depth as isize));
        let with_neighbours = |ends: [(usize, Range<isize>); 2]| -> Vec<(usize, Range<usize>)> {
            let wanted = ends.into_iter().filter(|(_, layers)| !layers.is_empty());
            wanted.filter_map(|(end, layers)| Some((self.ranks.beyond(grid, end)?, grid.span(layers)))).collect()
        };
        // Both neighbours may be one process, whose low layers come first.
        let sent = with_neighbours([(0, 0..above), (1, count - below..count)]);
        let halos = with_neighbours([(1, count..count + above), (0, -below..0)]);
        let (len, size) =
            (fields.len() * sent.iter().map(|(_, span)| span.len()).sum::<usize>(), self.precision().bytes());
        if len > self.packed.1 {
            let old = std::mem::replace(&mut self.packed, (self.device.allocate(len)?, len)).0;
            old.exists().then(|| self.device.free(old));
        }
        let mut at = 0;
        for (span, &(from, start)) in sent.iter().flat_map(|(_, span)| fields.iter().map(move |field| (span, field))) {
            self.device.launch(Duplicate {
                len: span.len(),
                from,
                to: self.packed.0,
                starts: [start + span.start, at],
            });
            at += span.len();
        }
        let received = self.with_bytes(self.packed.0, 0..len, |mut rest, ranks| {
            let parcel = |(to, span): &(usize, Range<usize>)| Parcel {
                to: *to,
                bytes: rest.split_off(..fields.len() * span.len() * size).unwrap_or_default(),
            };
            ranks.trade(
                &sent.iter().map(parcel).collect::<Vec<_>>(),
                &halos.iter().map(|halo| halo.0).collect::<Vec<_>>(),
            )
        })?;
        for (bytes, (_, span)) in received.iter().zip(&halos) {
            for (bytes, &(buffer, start)) in bytes.chunks(span.len() * size).zip(fields) {
                self.device.write(buffer, start + span.start, bytes);
            }
        }
        Ok(())
    }

    fn swap(&mut self, notes: Notes, rows: usize) -> Result<()> {
        let (others, size): (Vec<usize>, _) =
            ((0..notes.ranks).filter(|&rank| rank != notes.rank).collect(), self.precision().bytes());
        let received = self.with_bytes(notes.buffer, 0..notes.ranks * notes.part_len(), |bytes, ranks| {
            let parcel =
                |&to: &usize| Parcel { to, bytes: &bytes[to * notes.part_len() * size..][..rows * notes.share * size] };
            ranks.trade(&others.iter().map(parcel).collect::<Vec<_>>(), &others)
        })?;
        others
            .iter()
            .zip(received)
            .for_each(|(from, bytes)| self.device.write(notes.buffer, from * notes.part_len(), &bytes));
        Ok(())
    }

    /// Concludes from all blocks' totals.
    fn reduce(&mut self, block: &Grid, scalars: Buffer, conclusion: Conclusion) -> Result<()> {
        let mut values = self.device.download(scalars, 0..slot::END)?;
        let mut own = Totals::stored(&values[slot::BLOCK_TOTALS..]);
        own.place[block.last()] += block.first_layer as f64;
        let totals = self.ranks.combine(own, Totals::merge)?;
        let (conclusion, start, len) = match conclusion {
            Conclusion::Store(at) => (Conclusion::Store(0), at, TOTALS_LEN),
            other => (other, 0, slot::TALLY_END),
        };
        conclude(&totals, &conclusion, &mut values);
        self.is_solved = values[slot::DONE] == 1.0;
        self.device.upload(scalars, start, &values[..len]);
        Ok(())
    }
}

impl Backend for Exchange {
    fn allocate(&mut self, len: usize) -> Result<Buffer> {
        self.device.allocate(len)
    }

    fn allocate_indices(&mut self, indices: &[u32]) -> Result<Buffer> {
        self.device.allocate_indices(indices)
    }

    fn free(&mut self, buffer: Buffer) {
        self.device.free(buffer);
    }

    fn precision(&self) -> Precision {
        self.device.precision()
    }

    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]) {
        self.device.write(buffer, start, bytes);
    }

    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.failure.clone().map_or_else(|| self.device.read(buffer, range, sink), Err)
    }

    /// The host sees every reduction, so it knows when a solve has ended. A failure ends it too.
    fn peek(&self, _: Buffer, index: usize) -> Option<f64> {
        (index == slot::DONE).then(|| f64::from(self.is_solved || self.failure.is_some()))
    }

    fn run(&mut self, kernel: &Kernel) {
        self.attempt(|exchange| {
            exchange.device.run(kernel);
            let reduction = kernel.reduction().filter(|(grid, ..)| grid.is_cut());
            reduction.map_or(Ok(()), |(block, scalars, conclusion)| exchange.reduce(&block, scalars, conclusion))
        });
    }

    fn share(&mut self, sharing: Sharing) {
        self.attempt(|exchange| match sharing {
            Sharing::Halos { grid, fields, depths } => exchange.fill_halos(&grid, fields, depths),
            Sharing::Swap { notes, rows } => exchange.swap(notes, rows),
            Sharing::Join { from, range, to, start } => {
                let bytes = exchange.with_bytes(from, range, |own, ranks| ranks.join(own.to_vec()))?;
                exchange.device.write(to, start, &bytes);
                Ok(())
            }
            Sharing::AddUp { buffer, range } => {
                let sums = exchange.ranks.sum(exchange.device.download(buffer, range.clone())?)?;
                exchange.device.upload(buffer, range.start, &sums);
                Ok(())
            }
        });
    }

    fn allocated_bytes(&self) -> u64 {
        self.device.allocated_bytes()
    }

    fn take_activity(&mut self) -> Activity {
        self.device.take_activity()
    }

    fn set_profiling(&mut self, on: bool) {
        self.device.set_profiling(on);
    }
}
