//! The backend of one block of a decomposed grid: a device, and the messages that join it to the others.

use crate::case::precision::Precision;
use crate::cpu::conclude;
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::kernel::{
    Activity, Backend, Buffer, Duplicate, FinalReduction, InterfaceCoefficients, Kernel, Part, Sharing, TOTALS_LEN,
    Totals, slot,
};
use crate::ranks::{Delivery, Parcel, Ranks};
use std::ops::Range;

/// For each halo message, the buffer and offset that each of its equal parts is written to.
type Places = Vec<Vec<(Buffer, usize)>>;

pub struct Exchange {
    device: Box<dyn Backend>,
    ranks: Ranks,
    /// The buffer that outgoing halos are packed in, and its length. Packing them costs only one wait for the device.
    packed: (Buffer, usize),
    /// A halo exchange that is deferred until a kernel needs it, so that it overlaps with that kernel's interior.
    awaited: Option<(Delivery, Places)>,
    is_solved: bool,
    /// The first error. The next `read` reports it, as it does the error of any queued work.
    failure: Option<Error>,
}

/// Splits `bytes` into consecutive parcels, one for each (destination rank, length).
fn parcels<'a>(mut bytes: &'a [u8], lengths: &[(usize, usize)]) -> Vec<Parcel<'a>> {
    lengths.iter().map(|&(to, len)| Parcel { to, bytes: bytes.split_off(..len).unwrap_or_default() }).collect()
}

impl Exchange {
    /// Wraps a device for a decomposed run. A single process gets the device itself.
    pub fn over(device: Box<dyn Backend>, ranks: &Ranks) -> Box<dyn Backend> {
        if ranks.is_alone() {
            return device;
        }
        Box::new(Self {
            device,
            ranks: ranks.clone(),
            packed: Default::default(),
            awaited: None,
            is_solved: false,
            failure: None,
        })
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) {
        if self.failure.is_none() {
            self.failure = work(self).err();
        }
    }

    fn write_halos(&mut self, messages: &[Vec<u8>], places: &Places) {
        for (message, places) in messages.iter().zip(places) {
            for (bytes, &(buffer, start)) in message.chunks((message.len() / places.len().max(1)).max(1)).zip(places) {
                self.device.write(buffer, start, bytes);
            }
        }
    }

    fn await_halos(&mut self) {
        self.attempt(|exchange| {
            if let Some((delivery, places)) = exchange.awaited.take() {
                exchange.write_halos(&exchange.ranks.collect(delivery)?, &places);
            }
            Ok(())
        });
    }

    /// Reads a range of a buffer, and passes its bytes to `take`.
    fn with_bytes<R>(
        &mut self,
        buffer: Buffer,
        range: Range<usize>,
        take: impl Fn(&[u8], &Ranks) -> Result<R>,
    ) -> Result<R> {
        let mut result = None;
        if !range.is_empty() {
            self.device.read(buffer, range, &mut |bytes| result = Some(take(bytes, &self.ranks)))?;
        }
        result.unwrap_or_else(|| take(&[], &self.ranks))
    }

    fn fill_halos(&mut self, grid: &Grid, fields: &[(Buffer, usize)], depths: [usize; 2]) -> Result<()> {
        let (count, [below, above]) = (grid.cells[grid.last()] as isize, depths.map(|depth| depth as isize));
        let with_neighbours = |ends: [(usize, Range<isize>); 2]| -> Vec<(usize, Range<usize>)> {
            let wanted = ends.into_iter().filter(|(_, layers)| !layers.is_empty());
            wanted.filter_map(|(end, layers)| Some((self.ranks.beyond(grid, end)?, grid.span(layers)))).collect()
        };
        // Both neighbours may be the same process, so the order matters: low layers are sent first, and fill the high halo.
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
        let senders: Vec<usize> = halos.iter().map(|halo| halo.0).collect();
        let in_fields =
            |span: &Range<usize>| fields.iter().map(|&(buffer, start)| (buffer, start + span.start)).collect();
        let places: Places = halos.iter().map(|(_, span)| in_fields(span)).collect();
        let lengths: Vec<_> = sent.iter().map(|(to, span)| (*to, fields.len() * span.len() * size)).collect();
        // The CPU would have to interrupt its kernels to move the halos, so it gains nothing by deferring them.
        if self.device.works_unattended() && count as usize >= Part::LEAST_LAYERS {
            let delivery = self.with_bytes(self.packed.0, 0..len, |bytes, ranks| {
                ranks.postpone(&parcels(bytes, &lengths), &senders)
            })?;
            self.awaited = Some((delivery, places));
        } else {
            let messages = self
                .with_bytes(self.packed.0, 0..len, |bytes, ranks| ranks.trade(&parcels(bytes, &lengths), &senders))?;
            self.write_halos(&messages, &places);
        }
        Ok(())
    }

    fn swap(&mut self, interfaces: InterfaceCoefficients, rows: usize) -> Result<()> {
        let (others, size): (Vec<usize>, _) =
            ((0..interfaces.ranks).filter(|&rank| rank != interfaces.rank).collect(), self.precision().bytes());
        let received =
            self.with_bytes(interfaces.buffer, 0..interfaces.ranks * interfaces.part_len(), |bytes, ranks| {
                let parcel = |&to: &usize| Parcel {
                    to,
                    bytes: &bytes[to * interfaces.part_len() * size..][..rows * interfaces.share * size],
                };
                ranks.trade(&others.iter().map(parcel).collect::<Vec<_>>(), &others)
            })?;
        others
            .iter()
            .zip(received)
            .for_each(|(from, bytes)| self.device.write(interfaces.buffer, from * interfaces.part_len(), &bytes));
        Ok(())
    }

    /// Merges the totals of all blocks, and applies the final reduction to them on the host.
    fn reduce(&mut self, block: &Grid, scalars: Buffer, final_reduction: FinalReduction) -> Result<()> {
        let mut values = self.device.download(scalars, 0..slot::END)?;
        let mut own = Totals::at(&values, slot::BLOCK_TOTALS, 0);
        own.place[block.last()] += block.first_layer as f64;
        let totals = self.ranks.combine(own, Totals::merge)?;
        let (final_reduction, start, len) = match final_reduction {
            FinalReduction::Store(at) => (FinalReduction::Store(0), at, TOTALS_LEN),
            other => (other, 0, slot::COUNTERS_END),
        };
        conclude(&totals, &final_reduction, &mut values);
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
        self.await_halos();
        self.device.free(buffer);
    }

    fn precision(&self) -> Precision {
        self.device.precision()
    }

    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]) {
        self.await_halos();
        self.device.write(buffer, start, bytes);
    }

    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.await_halos();
        self.failure.clone().map_or_else(|| self.device.read(buffer, range, sink), Err)
    }

    /// The host sees every reduction, so it knows when a pressure solve has ended. A failure also ends the solve.
    fn peek(&mut self, _: Buffer, index: usize) -> Option<f64> {
        (index == slot::DONE).then(|| f64::from(self.is_solved || self.failure.is_some()))
    }

    fn run(&mut self, kernel: &Kernel) {
        let is_thick = |block: Grid| block.cells[block.last()] >= Part::LEAST_LAYERS;
        if self.awaited.is_some() && self.failure.is_none() && kernel.divisible_block().is_some_and(is_thick) {
            self.device.run_part(kernel, Part::Interior);
            self.await_halos();
            return self.device.run_part(kernel, Part::Edges);
        }
        // These kernels evaluate forces and boundary values, and read no field, so they need not wait for halos.
        if !matches!(kernel, Kernel::Evaluate(_) | Kernel::Superpose(_)) {
            self.await_halos();
        }
        self.attempt(|exchange| {
            exchange.device.run(kernel);
            let reduction = kernel.reduction().filter(|(grid, ..)| grid.is_decomposed());
            reduction
                .map_or(Ok(()), |(block, scalars, final_reduction)| exchange.reduce(&block, scalars, final_reduction))
        });
    }

    fn share(&mut self, sharing: Sharing) {
        self.await_halos();
        self.attempt(|exchange| match sharing {
            Sharing::Halos { grid, fields, depths } => exchange.fill_halos(&grid, fields, depths),
            Sharing::Swap { interfaces, rows } => exchange.swap(interfaces, rows),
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

    fn tune(&mut self, source: &str, settings: &str) -> Result<()> {
        self.device.tune(source, settings)
    }

    fn set_profiling(&mut self, on: bool) {
        self.device.set_profiling(on);
    }
}
