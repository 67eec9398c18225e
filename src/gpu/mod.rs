//! The GPU backend: it queues the shaders of `wgsl/` and submits them in batches. It has no numerics.

mod adapter;
mod bindings;
#[cfg(test)]
mod budgets;
mod capacity;
mod card;
mod connection;
mod device;
mod dispatch;
mod errors;
mod formula;
mod launch;
mod pipelines;

mod indirect_arguments;
#[cfg(test)]
mod portability;
mod receipts;
mod shader;
mod specialise;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod translate;
mod tuning;
mod variant;
pub mod video_memory;

pub use adapter::{Adapter, MAX_CELLS_PER_AXIS, failure};
pub use capacity::SECTOR_BYTES;
pub use device::catches_panics;
pub use tuning::Tuning;

use crate::case::precision::Precision;
use crate::error::Result;
use crate::kernel::{Activity, Backend, Buffer, DispatchKind, FinalReduction, Kernel, Part};
use bindings::{Bindings, Prepared, UNIFORM_BYTES, UNIFORM_STRIDE};
use capacity::Capacity;
use connection::Connection;
use device::Device;
use dispatch::Dispatcher;
use indirect_arguments::IndirectArguments;
use launch::Launch;
use receipts::Receipts;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};
use wgpu::BufferUsages as Usage;

/// Systems reset a device that is busy too long. An integrated GPU moves this much in about 0.1 s.
const BYTES_PER_SUBMISSION: u64 = 2 << 30;
/// After a wait the device is idle, so the first submission is kept this short to start it sooner.
const FIRST_DISPATCHES: usize = 16;
const MAX_DISPATCHES_PER_SUBMISSION: usize = 256;
/// Submitted commands and writes hold host memory until they have run.
const MAX_STAGED_BYTES: usize = 64 << 20;
const MAX_DISPATCHES_IN_FLIGHT: usize = 16_384;
const ARRAY_USAGE: Usage = Usage::STORAGE.union(Usage::COPY_SRC).union(Usage::COPY_DST);

struct Dispatch {
    kind: DispatchKind,
    bytes: u64,
    prepared: Arc<Prepared>,
    groups: [u32; 3],
    /// The offset of `groups` in the table of indirect arguments, if the dispatch is indirect.
    groups_at: Option<usize>,
    params_at: u32,
}

/// The dispatches of the next submission.
#[derive(Default)]
struct Batch {
    dispatches: Vec<Dispatch>,
    params: Vec<u8>,
    bytes: u64,
    /// The host's time in describing and resolving them.
    preparation: Duration,
}

pub struct Gpu {
    dispatcher: Dispatcher,
    bindings: Bindings,
    receipts: Receipts,
    indirect_arguments: IndirectArguments,
    /// The pages of each array.
    buffers: Vec<Vec<wgpu::Buffer>>,
    uniforms: wgpu::Buffer,
    batch: Batch,
    in_flight: usize,
    staged_bytes: usize,
    activity: Activity,
    /// While profiling: the queries, and the buffer that they resolve into.
    timestamps: Option<(wgpu::QuerySet, wgpu::Buffer)>,
    /// Declared last, so that it is dropped after the buffers and can free their memory.
    device: Device,
}

/// `sizes` is the table of indirect arguments.
fn record(
    encoder: &mut wgpu::CommandEncoder,
    dispatches: &[Dispatch],
    sizes: &wgpu::Buffer,
    timestamps: Option<&(wgpu::QuerySet, wgpu::Buffer)>,
) {
    // Timestamps belong to a pass, so profiling takes one pass per dispatch.
    let per_pass = if timestamps.is_some() { 1 } else { dispatches.len() };
    for (first, dispatches) in (0..).zip(dispatches.chunks(per_pass)) {
        let timestamp_writes = timestamps.map(|(query_set, _)| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(2 * first),
            end_of_pass_write_index: Some(2 * first + 1),
        });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for Dispatch { prepared, groups: [x, y, z], groups_at, params_at, .. } in dispatches {
            prepared.pipeline.compiled().iter().for_each(|pipeline| pass.set_pipeline(pipeline));
            pass.set_bind_group(0, &prepared.bind_group, &[*params_at]);
            match *groups_at {
                Some(place) => pass.dispatch_workgroups_indirect(sizes, place as u64),
                None => pass.dispatch_workgroups(*x, *y, *z),
            }
        }
    }
    if let Some((queries, resolved)) = timestamps {
        encoder.resolve_query_set(queries, 0..2 * dispatches.len() as u32, resolved, 0);
    }
}

impl Gpu {
    /// The number of arrays that the backend allocates for itself, before any other.
    pub const OWN_ARRAYS: usize = 3;

    pub fn new(adapter: &Adapter, precision: Precision) -> Result<Self> {
        if !adapter.supports(precision) {
            return Err(adapter::lacks_f64(&adapter.label()));
        }
        Self::on(Connection::to(adapter)?, adapter, precision)
    }

    fn on(connection: Arc<Connection>, adapter: &Adapter, precision: Precision) -> Result<Self> {
        let (tuning, capacity) = (Tuning::from_environment()?, Capacity::of(&adapter.limits));
        let device = Device::new(connection, adapter.label());
        let mut gpu = Self {
            dispatcher: Dispatcher { precision, capacity, tuning, ..Dispatcher::default() },
            bindings: Bindings::default(),
            receipts: Receipts::default(),
            indirect_arguments: IndirectArguments::default(),
            buffers: vec![vec![]],
            // The last dispatch's `params` may overrun the batch, and the receipt's binding follows them.
            uniforms: device.buffer(
                UNIFORM_STRIDE * MAX_DISPATCHES_PER_SUBMISSION + 2 * UNIFORM_BYTES,
                Usage::UNIFORM | Usage::COPY_DST,
            ),
            batch: Batch::default(),
            in_flight: 0,
            staged_bytes: 0,
            activity: Activity::default(),
            timestamps: None,
            device,
        };
        gpu.dispatcher.partials = gpu.own_array(dispatch::PARTIALS_LEN * precision.bytes(), Usage::empty());
        gpu.receipts.completed = gpu.own_array(size_of::<u32>(), Usage::empty());
        gpu.dispatcher.sizes =
            gpu.own_array(indirect_arguments::SIZES * indirect_arguments::ENTRY_BYTES, Usage::INDIRECT);
        // A device that runs nothing fails here, before a run has touched its folder.
        gpu.read(gpu.dispatcher.partials, 0..1, &mut |_| ())?;
        gpu.activity = Activity::default();
        Ok(gpu)
    }

    /// Allocates one of the backend's own arrays, which are never split into pages.
    fn own_array(&mut self, bytes: usize, usage: Usage) -> Buffer {
        self.buffers.push(vec![self.device.buffer(bytes, ARRAY_USAGE | usage)]);
        Buffer(self.buffers.len() - 1)
    }

    fn storage(&mut self, bytes: usize) -> Result<Buffer> {
        let (capacity, buffer) = (self.dispatcher.capacity, Buffer(self.buffers.len()));
        if bytes as u64 > capacity.largest_array(self.precision().bytes()) {
            return Err(self.device.fail(format!("it cannot hold an array of {bytes} bytes; a smaller grid may fit")));
        }
        let pages: Vec<_> = self.pieces(0..bytes).map(|(.., len)| self.device.buffer(len, ARRAY_USAGE)).collect();
        self.dispatcher.paged.extend((pages.len() > 1).then_some((buffer, pages.len())));
        self.buffers.push(pages);
        self.device.health().map(|()| buffer)
    }

    /// Splits a byte range of an array into (page, offset in the page, length).
    fn pieces(&self, bytes: Range<usize>) -> impl Iterator<Item = (usize, usize, usize)> + use<> {
        let size = self.dispatcher.capacity.page_bytes;
        (bytes.start / size..bytes.end.div_ceil(size)).map(move |page| {
            let start = bytes.start.max(page * size);
            (page, start - page * size, bytes.end.min((page + 1) * size) - start)
        })
    }

    fn write_bytes(&self, buffer: Buffer, start: usize, mut bytes: &[u8]) {
        for (page, start, len) in self.pieces(start..start + bytes.len()) {
            self.device.write(&self.buffers[buffer.0][page], start, bytes.split_off(..len).unwrap_or_default());
        }
    }

    /// Queues a kernel's dispatches, or a part of each.
    fn enqueue(&mut self, kernel: &Kernel, part: Option<Part>) {
        let mut started = Instant::now();
        for launch in self.dispatcher.dispatches(kernel).drain(..) {
            let launch = if let Some(part) = part { launch.on_part(part) } else { launch };
            self.batch.bytes += launch.bytes;
            self.activity.bytes += launch.bytes;
            self.activity.dispatches += 1;
            self.append(launch);
            let now = Instant::now();
            self.batch.preparation += now - std::mem::replace(&mut started, now);
            if self.is_batch_full() {
                self.submit();
                started = Instant::now();
            }
        }
    }

    fn is_batch_full(&self) -> bool {
        // The last slot of a submission is kept for the receipt.
        let most = self.dispatcher.tuning.dispatches;
        let most = if self.in_flight == 0 { FIRST_DISPATCHES.min(most) } else { most };
        self.batch.params.len() >= UNIFORM_STRIDE * (most - 1) || self.batch.bytes >= BYTES_PER_SUBMISSION
    }

    fn append(&mut self, launch: Launch) {
        let batch = &mut self.batch;
        let params_at = batch.params.len() as u32;
        batch.params.extend(&launch.uniform);
        batch.params.resize(batch.params.len().next_multiple_of(UNIFORM_STRIDE), 0);
        let (kind, bytes, groups) = (launch.kind(), launch.bytes, launch.groups.map(|count| count as u32));
        let table = &self.buffers[self.dispatcher.sizes.0][0];
        let write = |place: usize, entry: &[u8]| self.device.write(table, place, entry);
        let groups_at = (launch.is_gated && self.indirect_arguments.is_judged)
            .then(|| self.indirect_arguments.place(groups, write))
            .flatten();
        let prepared = self.bindings.find(&launch).unwrap_or_else(|| {
            self.bindings.prepare(&self.device, &self.dispatcher.tuning, &launch, &self.buffers, &self.uniforms)
        });
        batch.dispatches.push(Dispatch { kind, bytes, prepared, groups, groups_at, params_at });
    }

    fn submit_if_any(&mut self) {
        if !self.batch.dispatches.is_empty() {
            self.submit();
        }
    }

    /// Submits the queued writes and dispatches, and a receipt for them. A failure here stays with the
    /// device, and the next download reports it.
    fn submit(&mut self) {
        let receipt = self.receipts.issue(&self.dispatcher);
        self.append(receipt);
        let mut batch = std::mem::take(&mut self.batch);
        self.send(&batch);
        if batch.dispatches.len() >= FIRST_DISPATCHES {
            let each = batch.preparation.as_secs_f64() / (batch.dispatches.len() - 1) as f64;
            self.activity.launch_seconds = Some(self.activity.launch_seconds.map_or(each, |least| least.min(each)));
        }
        batch.dispatches.clear();
        batch.params.clear();
        self.batch = Batch { dispatches: batch.dispatches, params: batch.params, ..Batch::default() };
    }

    fn send(&mut self, Batch { dispatches, params, .. }: &Batch) {
        if self.in_flight > MAX_DISPATCHES_IN_FLIGHT {
            self.catch_up();
        }
        if let Some(cause) = dispatches.iter().find_map(|dispatch| dispatch.prepared.pipeline.compiled().as_ref().err())
        {
            self.device.fail(cause.clone());
        }
        if self.device.health().is_err() {
            return;
        }
        self.in_flight += dispatches.len();
        self.device.write(&self.uniforms, 0, params);
        let (sizes, timestamps) = (&self.buffers[self.dispatcher.sizes.0][0], self.timestamps.as_ref());
        self.device.submit(|encoder| record(encoder, dispatches, sizes, timestamps));
        self.collect_timings(&dispatches[..dispatches.len() - 1]);
    }

    /// Waits, so that the host memory of submitted commands and writes is freed.
    fn catch_up(&mut self) {
        self.activity.host_waits += u64::from(self.device.wait().is_ok());
        (self.in_flight, self.staged_bytes) = (0, 0);
    }

    /// Reads `parts` as [`Device::read`] does, and checks that every submission ran.
    fn read_back<R>(
        &mut self,
        mut parts: Vec<(wgpu::Buffer, usize, usize)>,
        decode: impl FnOnce(&[u8]) -> R,
    ) -> Result<R> {
        let (Receipts { completed, issued }, len) = (&self.receipts, parts.iter().map(|(.., len)| len).sum());
        let issued = *issued;
        parts.push((self.buffers[completed.0][0].clone(), 0, size_of::<u32>()));
        let (result, completed) = self
            .device
            .read(&parts, |bytes| (decode(&bytes[..len]), bytemuck::pod_read_unaligned::<u32>(&bytes[len..])))?;
        if completed != issued {
            return Err(self.device.fail(format!(
                "work that it was given did not run (it confirms {completed} of {issued} submissions)"
            )));
        }
        Ok(result)
    }

    fn collect_timings(&mut self, dispatches: &[Dispatch]) {
        let Some((_, resolved)) = self.timestamps.clone().filter(|_| !dispatches.is_empty()) else { return };
        let seconds_per_tick = f64::from(self.device.connection.queue.get_timestamp_period()) * 1e-9;
        let ticks =
            self.read_back(vec![(resolved, 0, 16 * dispatches.len())], bytemuck::pod_collect_to_vec::<u8, [u64; 2]>);
        for (dispatch, [start, end]) in dispatches.iter().zip(ticks.unwrap_or_default()) {
            let seconds = end.saturating_sub(start) as f64 * seconds_per_tick;
            self.activity.charge(dispatch.kind, seconds, dispatch.bytes);
        }
    }
}

impl Backend for Gpu {
    fn allocate(&mut self, len: usize) -> Result<Buffer> {
        self.storage(len.max(1) * self.dispatcher.precision.bytes())
    }

    fn allocate_indices(&mut self, indices: &[u32]) -> Result<Buffer> {
        let buffer = self.storage(size_of_val(indices).max(size_of::<u32>()))?;
        self.write_bytes(buffer, 0, bytemuck::cast_slice(indices));
        Ok(buffer)
    }

    fn free(&mut self, buffer: Buffer) {
        self.submit_if_any();
        self.bindings.forget(buffer);
        self.buffers[buffer.0].clear();
    }

    fn precision(&self) -> Precision {
        self.dispatcher.precision
    }

    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]) {
        // A write lands before the next submission, so earlier dispatches must go first.
        self.submit_if_any();
        self.indirect_arguments.is_judged = false;
        self.write_bytes(buffer, start * self.precision().bytes(), bytes);
        self.staged_bytes += bytes.len();
        if self.staged_bytes > MAX_STAGED_BYTES {
            self.submit();
            self.catch_up();
        }
    }

    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()> {
        // Submit even with nothing queued, so that the last download's receipt cannot pass for this one's.
        self.submit();
        self.activity.host_waits += 1;
        (self.in_flight, self.staged_bytes) = (0, 0);
        let size = self.precision().bytes();
        let pieces = self.pieces(range.start * size..range.end * size);
        self.read_back(
            pieces.map(|(page, start, len)| (self.buffers[buffer.0][page].clone(), start, len)).collect(),
            sink,
        )
    }

    /// Answers only while profiling, which can afford the wait and should count only the iterations that run.
    fn peek(&mut self, buffer: Buffer, index: usize) -> Option<f64> {
        self.timestamps.as_ref()?;
        // A device that has failed ends the solve, and the next read says why.
        Some((self as &mut dyn Backend).download(buffer, index..index + 1).map_or(1.0, |values| values[0]))
    }

    fn run(&mut self, kernel: &Kernel) {
        if self.timestamps.is_some() {
            self.activity.note(kernel);
        }
        self.enqueue(kernel, None);
        match kernel.final_reduction() {
            Some((_, FinalReduction::Begin(_))) => self.indirect_arguments.is_judged = false,
            Some((_, FinalReduction::Converge(_))) => self.indirect_arguments.is_judged = true,
            _ => {}
        }
    }

    fn works_unattended(&self) -> bool {
        true
    }

    fn run_part(&mut self, kernel: &Kernel, part: Part) {
        self.enqueue(kernel, Some(part));
        if part == Part::Interior {
            self.submit_if_any();
        }
    }

    fn allocated_bytes(&self) -> u64 {
        self.buffers.iter().skip(1 + Self::OWN_ARRAYS).flatten().map(wgpu::Buffer::size).sum()
    }

    fn take_activity(&mut self) -> Activity {
        std::mem::take(&mut self.activity)
    }

    fn tune(&mut self, source: &str, settings: &str) -> Result<()> {
        self.submit_if_any();
        self.dispatcher.tuning = Tuning::from_environment()?.with(source, settings)?;
        self.bindings = Bindings::default();
        Ok(())
    }

    fn set_profiling(&mut self, on: bool) {
        self.submit_if_any();
        let (count, features) = (2 * MAX_DISPATCHES_PER_SUBMISSION, self.device.connection.device.features());
        self.timestamps = (on && features.contains(wgpu::Features::TIMESTAMP_QUERY)).then(|| {
            let descriptor =
                wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: count as u32 };
            (
                self.device.attempt(|device, _| device.create_query_set(&descriptor)),
                self.device.buffer(8 * count, Usage::QUERY_RESOLVE | Usage::COPY_SRC),
            )
        });
    }
}
