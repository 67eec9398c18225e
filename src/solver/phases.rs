//! Launches kernels that work along grid lines, which may cross several blocks.

use crate::kernel::{Backend, InterfaceCoefficients, Kernel, LinkLines, Phase, Sharing};

/// Launches a kernel once or, if its lines cross blocks, in two phases, between which `share` exchanges the `interfaces`.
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

/// Launches a prefix sum along lines, in which each block continues from the total of the blocks before it.
pub fn integrate<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    interfaces: Option<InterfaceCoefficients>,
    kernel: impl Fn(Phase) -> K,
) {
    launch(backend, interfaces, |backend, interfaces| backend.share(Sharing::of_interfaces(interfaces)), kernel);
}

/// Launches line solves. Each process couples a share of the lines, so its work and traffic do not grow with their count.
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
