//! Classifies each cell of a level by its faces: all open, all shut, or cut.

use crate::gpu::SECTOR_BYTES;
use crate::grid::Grid;
use crate::kernel::Faces;
use crate::window::Window;

/// The number of cells whose apertures a GPU fetches together, in one memory sector.
const PER_SECTOR: usize = SECTOR_BYTES / size_of::<f32>();

/// Returns [`crate::kernel::Level::mask`], and the number of cells that share a memory sector with a cut cell.
pub fn of_apertures(grid: &Grid, apertures: &[f32], window: &Window) -> (Vec<u32>, usize) {
    let (len, strides) = (grid.buffer_len(), grid.strides());
    let (mut words, mut sectors, mut last_sector) = (vec![0; len.div_ceil(Faces::PER_WORD)], 0, None);
    for index in window.entries(grid, Default::default()).map(|cell| grid.index(cell)) {
        let all_are = |value: f32| {
            (0..grid.dim)
                .all(|a| apertures[a * len + index] == value && apertures[a * len + index + strides[a]] == value)
        };
        let faces = match () {
            _ if all_are(1.0) => Faces::Open,
            _ if all_are(0.0) => Faces::Shut,
            _ => Faces::Cut,
        };
        words[index / Faces::PER_WORD] |= (faces as u32) << (2 * (index % Faces::PER_WORD));
        if faces == Faces::Cut {
            sectors += usize::from(last_sector.replace(index / PER_SECTOR) != Some(index / PER_SECTOR));
        }
    }
    (words, PER_SECTOR * sectors)
}
