//! Launches the kernels whose lines may run through other blocks.

use crate::kernel::{Backend, Kernel, LinkLines, Notes, Phase, Sharing};

/// `notes` are given if the lines do, and `share` then hands them round.
pub fn launch<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    notes: Option<Notes>,
    share: impl FnOnce(&mut dyn Backend, Notes),
    kernel: impl Fn(Phase) -> K,
) {
    let Some(notes) = notes else { return backend.launch(kernel(Phase::Whole)) };
    backend.launch(kernel(Phase::Summarise(notes)));
    share(backend, notes);
    backend.launch(kernel(Phase::Finish(notes)));
}

/// For lines along which each block adds to what those before it have summed.
pub fn integrate<K: Into<Kernel>>(backend: &mut dyn Backend, notes: Option<Notes>, kernel: impl Fn(Phase) -> K) {
    launch(backend, notes, |backend, notes| backend.share(Sharing::of_notes(notes)), kernel);
}

/// Each process links a share of the lines, so neither its work nor its traffic grows with the number of processes.
pub fn solve_lines<K: Into<Kernel>>(
    backend: &mut dyn Backend,
    link: LinkLines,
    axis: usize,
    kernel: impl Fn(Phase) -> K,
) {
    let share = |backend: &mut dyn Backend, notes: Notes| {
        backend.share(Sharing::Swap { notes, rows: notes.rows });
        backend.launch(link);
        backend.share(Sharing::Swap { notes, rows: link.answers() });
    };
    launch(backend, link.grid.is_cut_along(axis).then_some(link.notes), share, kernel);
}
