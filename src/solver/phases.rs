//! Launches the kernels whose lines may run through other blocks.

use crate::kernel::{Backend, InterfaceCoefficients, Kernel, LinkLines, Phase, Sharing};

/// `interfaces` are given if the lines do, and `share` then hands them round.
pub fn launch<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    interfaces: Option<InterfaceCoefficients>,
    share: impl FnOnce(&mut dyn Backend, InterfaceCoefficients),
    kernel: impl Fn(Phase) -> K,
) {
    let Some(interfaces) = interfaces else { return backend.launch(kernel(Phase::Whole)) };
    backend.launch(kernel(Phase::Summarise(interfaces)));
    share(backend, interfaces);
    backend.launch(kernel(Phase::Finish(interfaces)));
}

/// For lines along which each block adds to what those before it have summed.
pub fn integrate<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    interfaces: Option<InterfaceCoefficients>,
    kernel: impl Fn(Phase) -> K,
) {
    launch(backend, interfaces, |backend, interfaces| backend.share(Sharing::of_interfaces(interfaces)), kernel);
}

/// Each process links a share of the lines, so neither its work nor its traffic grows with the number of processes.
pub fn solve_lines<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    link: LinkLines,
    axis: usize,
    kernel: impl Fn(Phase) -> K,
) {
    let share = |backend: &mut dyn Backend, interfaces: InterfaceCoefficients| {
        backend.share(Sharing::Swap { interfaces, rows: interfaces.rows });
        backend.launch(link);
        backend.share(Sharing::Swap { interfaces, rows: link.answers() });
    };
    launch(backend, link.grid.is_decomposed_along(axis).then_some(link.interfaces), share, kernel);
}
