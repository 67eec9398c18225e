//! A run's configuration: its case with every `auto` resolved, and its device. `choices.rs` builds it.

use super::stability::Stability;
use crate::case::Case;
use crate::case::spec::{PressureSolver, Spec};
use crate::domain::Domain;
use crate::gpu::Adapter;
use crate::ranks::Ranks;

/// Where a simulation runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one that supports the case's precision, and otherwise the CPU.
    #[default]
    Auto,
    /// A GPU, or a software emulation of one. It never falls back to the CPU.
    Gpu,
    /// The CPU.
    Cpu,
}

/// How to run a case. None of this changes the flow beyond rounding.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The kind of device.
    pub backend: Backend,
    /// The adapter to use: its index in `harlow devices`, its PCI address, or part of its name. It implies [`Backend::Gpu`].
    pub adapter: Option<String>,
    /// The CPU backend's threads. The default is one per core, divided among the processes that share those cores.
    pub threads: Option<usize>,
    pub(crate) ranks: Ranks,
}

impl From<Backend> for Options {
    fn from(backend: Backend) -> Self {
        Self { backend, ..Self::default() }
    }
}

#[derive(Clone)]
pub struct Config {
    /// The case, with its scheme, its Courant number and the convection of its temperature settled.
    pub case: Case,
    pub solver: PressureSolver,
    /// The GPU in use, or `None` on the CPU backend.
    pub adapter: Option<Adapter>,
    /// Why the machine's GPU cannot be used, such as a missing driver. `None` if the user chose the CPU or an adapter.
    pub unused_gpu: Option<String>,
    pub threads: Option<usize>,
    pub ranks: Ranks,
}

impl Config {
    pub fn spec(&self) -> &Spec {
        &self.case.spec
    }

    /// The part of the grid that this process holds.
    pub fn block(&self) -> Domain {
        self.spec().domain().on(self.ranks.block(self.spec().domain()))
    }

    pub fn stability(&self) -> Stability<'_> {
        Stability::new(self.spec(), self.spec().time.scheme)
    }

    pub fn backend_name(&self) -> &'static str {
        if self.adapter.is_some() { "gpu" } else { "cpu" }
    }

    pub fn device_name(&self) -> String {
        self.adapter.as_ref().map_or_else(|| cpu_name(self.threads), Adapter::label)
    }
}

pub fn cpu_name(threads: Option<usize>) -> String {
    let system = sysinfo::System::new_with_specifics(
        sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing()),
    );
    let brand = system.iter().flat_map(sysinfo::System::cpus).next().map_or("CPU", |cpu| cpu.brand().trim());
    match threads.unwrap_or_else(crate::cpu::cores) {
        1 => format!("{brand}, 1 thread"),
        threads => format!("{brand}, {threads} threads"),
    }
}
