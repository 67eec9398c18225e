//! The contract between the solver and the two backends.
//!
//! A kernel is plain data: which buffers, which grid, which numbers. The solver decides what runs
//! when, and each backend carries it out with the code at the same path in `wgsl/` or `src/cpu/`.

mod arguments;
mod blocks;
mod bodies;
mod buffer;
mod cycle;
mod flow;
mod lines;
mod loads;
mod mesh;
mod motion;
mod observe;
mod pressure;
mod sides;
mod totals;
mod turbulence;
#[cfg(test)]
mod twins;
mod view;

pub use arguments::{Access, Argument, Arguments};
pub use blocks::*;
pub use bodies::*;
pub use buffer::*;
pub use cycle::*;
pub use flow::*;
pub use lines::*;
pub use loads::*;
pub use mesh::*;
pub use motion::*;
pub use observe::*;
pub use pressure::*;
pub use sides::*;
pub use totals::*;
pub use turbulence::*;
pub use view::*;

use crate::case::precision::Precision;
use crate::domain::Domain;
use crate::error::Result;
use crate::grid::Grid;
use std::ops::Range;

/// A kernel, by the name of its two files.
pub trait Named {
    const NAME: &str;
}

macro_rules! kernels {
    ($($name:ident => $subject:ident / $label:ident $(as $shape:ident)?,)*) => {
        // Boxing the large variants would cost an allocation in every step.
        #[allow(clippy::large_enum_variant)]
        #[derive(Debug, Clone)]
        pub enum Kernel { $($name($name)),* }

        $(impl From<$name> for Kernel {
            fn from(arguments: $name) -> Self {
                Self::$name(arguments)
            }
        })*

        $(impl Named for $name {
            const NAME: &str = stringify!($label);
        })*

        impl Kernel {
            pub const NAMES: &[&str] = &[$(stringify!($label)),*];

            pub fn name(&self) -> &'static str {
                match self { $(Self::$name(_) => stringify!($label)),* }
            }
        }
    };
}

/// Hands the list of kernels to another macro. Each has a shader and a CPU module at this path. A GPU launches it in
/// the shape that is given here or, without one, by the method of its name in `src/gpu/dispatch/`.
macro_rules! with_kernels {
    ($user:ident) => {
        $user! {
            Evaluate => sides / evaluate,
            Superpose => sides / superpose,
            FillHalos => sides / fill_halos,
            Predict => flow / predict,
            Transport => flow / transport,
            SideChange => sides / side_change,
            Accumulate => flow / accumulate as four_cells_each,
            Backflow => sides / backflow,
            Hydrostatic => sides / hydrostatic,
            Outflow => sides / outflow,
            Project => flow / project,
            Duplicate => flow / duplicate,
            Diffuse => lines / diffuse,
            LinkLines => lines / link_lines,
            Divergence => pressure / divergence,
            RemoveMean => pressure / remove_mean,
            Sor => pressure / sor,
            Residual => pressure / residual,
            Restrict => pressure / restrict,
            Prolong => pressure / prolong,
            PatchUp => pressure / patch_up,
            CoarseCycle => pressure / coarse_cycle,
            Cg => pressure / cg,
            FftSolve => pressure / fft_solve,
            EvaluateAt => bodies / evaluate_at,
            BodyLines => bodies / body_lines,
            Immerse => bodies / immerse,
            Impose => bodies / impose,
            Sever => bodies / sever,
            Restore => motion / restore,
            Place => motion / place,
            DropContact => motion / drop_contact,
            BodyLoad => motion / body_load,
            FluidFlux => motion / fluid_flux,
            Extrapolate => motion / extrapolate,
            CoverSide => motion / cover_side,
            Coarsen => motion / coarsen,
            WallLoad => loads / wall_load,
            SampleSurface => loads / sample_surface,
            SurfaceMeans => loads / surface_means,
            EddyViscosity => turbulence / eddy_viscosity,
            BulkExcess => turbulence / bulk_excess as reduction,
            BulkPush => turbulence / bulk_push as four_cells_each,
            Average => turbulence / average,
            Monitor => observe / monitor as reduction,
            Change => observe / change as reduction,
            StepChange => observe / step_change as reduction,
            Gather => observe / gather,
            StreamFunction => observe / stream_function,
            Derive => observe / derive,
            Markers => observe / markers,
            DeriveVolume => view / derive_volume,
            BrickRanges => view / brick_ranges,
            CastRays => view / cast_rays,
            AddBodies => view / add_bodies,
            Shade => view / shade,
        }
    };
}
pub(crate) use with_kernels;

with_kernels!(kernels);

impl Kernel {
    /// For a kernel that is a reduction: its grid, the buffer of scalars, and what is done with the totals.
    pub fn reduction(&self) -> Option<(Grid, Buffer, FinalReduction)> {
        match *self {
            Self::Divergence(args) => Some((args.mesh.grid, args.scalars, args.final_reduction?)),
            Self::Residual(args) => {
                Some((args.level.grid, args.level.scalars, FinalReduction::Converge(args.criterion)))
            }
            Self::Cg(args) => Some((args.level.grid, args.level.scalars, args.phase.final_reduction()?)),
            Self::Change(Change { grid, scalars, at, .. }) => Some((grid, scalars, FinalReduction::Store(at))),
            Self::Monitor(Monitor { mesh, scalars, at, .. })
            | Self::BodyLoad(BodyLoad { mesh, scalars, at, .. })
            | Self::BulkExcess(BulkExcess { mesh, scalars, at, .. })
            | Self::StepChange(StepChange { mesh, scalars, at, .. }) => {
                Some((mesh.grid, scalars, FinalReduction::Store(at)))
            }
            _ => None,
        }
    }

    /// The kernel's grid, if the kernel can run on a block's interior and edges separately.
    pub fn divisible_block(&self) -> Option<Grid> {
        match *self {
            Self::Predict(Predict { mesh, cells: None, .. })
            | Self::Transport(Transport { mesh, cells: None, .. })
            | Self::Project(Project { mesh, .. }) => Some(mesh.grid),
            Self::Sor(Sor { level, colour: Some(_), .. }) => Some(level.grid),
            _ => None,
        }
    }

    /// What a backend does with a reduction's totals. One block of a decomposed grid only stores its own.
    pub fn final_reduction(&self) -> Option<(Buffer, FinalReduction)> {
        let (grid, scalars, final_reduction) = self.reduction()?;
        Some((scalars, if grid.is_decomposed() { FinalReduction::Store(slot::BLOCK_TOTALS) } else { final_reduction }))
    }
}

/// The key by which a profile groups dispatches.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct DispatchKind {
    pub kernel: &'static str,
    /// Which of the kernel's dispatches it is, if they differ.
    pub role: &'static str,
    /// The cell count of the dispatch's grid, which tells the multigrid levels apart.
    pub cells: usize,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Cost {
    pub count: u64,
    pub seconds: f64,
    pub bytes: u64,
}

impl std::ops::AddAssign for Cost {
    fn add_assign(&mut self, more: Self) {
        *self = Self {
            count: self.count + more.count,
            seconds: self.seconds + more.seconds,
            bytes: self.bytes + more.bytes,
        };
    }
}

/// What a backend has done since it was last asked.
#[derive(Debug, Clone, Default)]
pub struct Activity {
    pub dispatches: u64,
    /// The memory traffic. Each pass of a dispatch over a buffer counts once, as if caches served the neighbours.
    pub bytes: u64,
    pub host_waits: u64,
    /// The time that Harlow takes to prepare one of a GPU's dispatches. Other threads may interrupt that, so this is the mean
    /// over the submission in which it was least.
    pub launch_seconds: Option<f64>,
    /// The cost of each kind of dispatch, recorded only while profiling.
    pub costs: std::collections::BTreeMap<DispatchKind, Cost>,
    /// The first kernel of each name that ran, recorded only while profiling.
    pub first_of_each_name: Vec<Kernel>,
}

impl Activity {
    pub fn charge(&mut self, kind: DispatchKind, seconds: f64, bytes: u64) {
        *self.costs.entry(kind).or_default() += Cost { count: 1, seconds, bytes };
    }

    pub fn note(&mut self, kernel: &Kernel) {
        if self.first_of_each_name.iter().all(|known| known.name() != kernel.name()) {
            self.first_of_each_name.push(kernel.clone());
        }
    }
}

/// A device that holds arrays in one precision and runs kernels over them, in order.
///
/// Work may be queued. A failure in queued work is reported by the next `read`.
pub trait Backend: Send {
    /// A new array of zeros.
    fn allocate(&mut self, len: usize) -> Result<Buffer>;
    fn allocate_indices(&mut self, indices: &[u32]) -> Result<Buffer>;
    /// Frees an array. The handle must not be used again.
    fn free(&mut self, buffer: Buffer);
    fn precision(&self) -> Precision;
    /// Overwrites the values from index `start` on with raw bytes.
    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]);
    /// Waits for all queued work, and passes the bytes of the values in `range` to `sink`.
    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()>;
    /// One value, if it can be had without waiting for a device.
    fn peek(&mut self, buffer: Buffer, index: usize) -> Option<f64>;
    fn run(&mut self, kernel: &Kernel);
    /// Whether the device runs asynchronously, so that it can compute while the host waits for messages.
    fn works_unattended(&self) -> bool {
        false
    }
    /// Runs a kernel in two calls, between which its halos arrive. An asynchronous device starts on the interior at once.
    fn run_part(&mut self, kernel: &Kernel, part: Part) {
        if part == Part::Edges {
            self.run(kernel);
        }
    }
    /// Runs a collective operation of all processes. On a single device there is nothing to do.
    fn share(&mut self, _: Sharing) {}
    fn allocated_bytes(&self) -> u64;
    fn take_activity(&mut self) -> Activity;
    /// Changes a GPU's shaders and the shapes of their launches. `source` says where the user gave the settings.
    fn tune(&mut self, _source: &str, _settings: &str) -> Result<()> {
        Ok(())
    }
    fn set_profiling(&mut self, on: bool);
}

impl dyn Backend + '_ {
    pub fn launch(&mut self, kernel: impl Into<Kernel>) {
        self.run(&kernel.into());
    }

    pub fn upload(&mut self, buffer: Buffer, start: usize, values: &[f64]) {
        self.write(buffer, start, &self.precision().encode(values));
    }

    pub fn download(&mut self, buffer: Buffer, range: Range<usize>) -> Result<Vec<f64>> {
        let (precision, mut values) = (self.precision(), vec![]);
        self.read(buffer, range, &mut |bytes| values = precision.decode(bytes))?;
        Ok(values)
    }

    pub fn allocate_mesh(&mut self, domain: &Domain) -> Result<Mesh> {
        let mesh = Mesh { grid: domain.grid, spacing: domain.spacing(), metrics: Buffer::NONE };
        Ok(if domain.is_stretched() {
            Mesh { metrics: self.allocate_with(&mesh.tables(domain))?, ..mesh }
        } else {
            mesh
        })
    }

    pub fn allocate_with(&mut self, values: &[f64]) -> Result<Buffer> {
        let buffer = self.allocate(values.len())?;
        self.upload(buffer, 0, values);
        Ok(buffer)
    }
}
