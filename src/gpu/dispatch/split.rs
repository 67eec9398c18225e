//! Shares a kernel's components among as few dispatches as the limit on buffers allows.

use super::Dispatcher;
use crate::gpu::launch::Launch;
use crate::recycled::List;
use std::ops::Range;

impl Dispatcher {
    /// Each dispatch takes at most `most` components. One that exceeds the limit by itself goes alone, and the device reports it.
    pub(super) fn fewest_launches(
        &self,
        components: usize,
        most: usize,
        launch: impl Fn(Range<usize>) -> Launch,
    ) -> List<Launch> {
        let (mut launches, mut first, mut end) = (List::default(), 0, components.min(most));
        while first < components {
            let candidate = launch(first..end);
            if self.can_bind(&candidate) || end == first + 1 {
                launches.push(candidate);
                (first, end) = (end, components.min(end + most));
            } else {
                end -= 1;
            }
        }
        launches
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Buffer;

    #[test]
    fn every_component_is_launched_once_however_many_buffers_it_takes() {
        let dispatcher = Dispatcher::default();
        for (shared, expected) in [(2, &[8][..]), (4, &[8, 6]), (6, &[8, 8, 8]), (7, &[9, 9, 9])] {
            let launches = dispatcher.fewest_launches(3, 3, |components| {
                assert!(!components.is_empty());
                let mut launch = dispatcher.gridless("predict", &[]);
                launch.buffers = (0..shared + 2 * components.len()).map(Buffer).collect();
                launch
            });
            assert_eq!(launches.iter().map(|launch| launch.buffers.len()).collect::<Vec<_>>(), expected);
        }
    }
}
