//! Keeps the iterations that turn out to be spare from being dispatched.
//!
//! Once a solve has been judged, its further dispatches take their sizes from a table on the device. Each judgement
//! sets those sizes: to nothing, if the solve has ended.

use std::collections::HashMap;

/// The sizes that the table has room for. Further ones are dispatched, and their threads return at once.
pub const SIZES: usize = 512;
/// An entry is the three counts of workgroups, and a lasting copy of the first.
pub const ENTRY_BYTES: usize = 4 * size_of::<u32>();

#[derive(Default)]
pub struct IndirectArguments {
    places: HashMap<[u32; 3], usize>,
    /// The last thing to set the scalars was a judgement, so the table agrees with them.
    pub is_judged: bool,
}

impl IndirectArguments {
    /// Where the table has this size, in bytes. `write` is given any new entry.
    pub fn place(&mut self, groups: [u32; 3], write: impl FnOnce(usize, &[u8])) -> Option<usize> {
        if !self.places.contains_key(&groups) && self.places.len() < SIZES {
            let place = self.places.len() * ENTRY_BYTES;
            write(place, bytemuck::cast_slice(&[groups[0], groups[1], groups[2], groups[0]]));
            self.places.insert(groups, place);
        }
        self.places.get(&groups).copied()
    }
}
