//! Skips the queued iterations that come after convergence, by indirect dispatch.
//!
//! After a solve's first convergence test, its dispatches take their workgroup counts from a table on the device. Each test
//! rewrites those counts, with zero if the solve has ended.

use foldhash::HashMap;

/// The table's capacity. Dispatches of further sizes are issued directly, and their threads return at once.
pub const SIZES: usize = 512;
/// An entry is the three workgroup counts, and a copy of the first from which it is restored.
pub const ENTRY_BYTES: usize = 4 * size_of::<u32>();

#[derive(Default)]
pub struct IndirectArguments {
    places: HashMap<[u32; 3], usize>,
    /// Whether a convergence test was the last to set the solve's state, so that the table is up to date.
    pub is_judged: bool,
}

impl IndirectArguments {
    /// The byte offset of `groups` in the table, unless the table is full. `write` uploads a new entry.
    pub fn place(&mut self, groups: [u32; 3], write: impl FnOnce(usize, &[u8])) -> Option<usize> {
        if !self.places.contains_key(&groups) && self.places.len() < SIZES {
            let place = self.places.len() * ENTRY_BYTES;
            write(place, bytemuck::cast_slice(&[groups[0], groups[1], groups[2], groups[0]]));
            self.places.insert(groups, place);
        }
        self.places.get(&groups).copied()
    }
}
