//! Finds the few bodies that are near a point.

use crate::domain::Domain;
use crate::grid::{Point, indices};
use crate::vector::Bounds;

/// A body, and the shift of its periodic image.
pub type Image = (usize, Point);

/// For each tile of cells, the images that reach into it.
pub struct Tiles {
    /// A tile has two to this power of cells along each axis.
    power: u32,
    counts: [usize; 3],
    /// Where each tile's entries start, and where the last one's end.
    starts: Vec<u32>,
    entries: Vec<u32>,
    images: Vec<Image>,
}

impl Tiles {
    /// Tiles of at least 4 cells a side, and at most `most` of them. Each image comes with the box that it reaches.
    pub fn new(domain: &Domain, most: usize, reaches: impl IntoIterator<Item = (Image, Bounds)>) -> Self {
        let counts_at = |power: u32| domain.cells.map(|count| count.div_ceil(1 << power));
        let power = (2..31).find(|&power| counts_at(power).iter().product::<usize>() <= most).unwrap_or(31);
        let mut tiles = Self { power, counts: counts_at(power), starts: vec![], entries: vec![], images: vec![] };
        let mut filed = vec![];
        for (image, bounds) in reaches {
            let [first, last] = bounds.map(|corner| tiles.of_cell(domain.in_cells(corner).map(|along| along as isize)));
            let within = indices(std::array::from_fn(|a| last[a] - first[a] + 1));
            let numbers = within.map(|offset| tiles.number(std::array::from_fn(|a| first[a] + offset[a] as usize)));
            filed.extend(numbers.map(|tile| (tile as u32, tiles.images.len() as u32)));
            tiles.images.push(image);
        }
        filed.sort_unstable();
        let tile_count = tiles.counts.iter().product::<usize>() as u32;
        tiles.starts = (0..=tile_count).map(|tile| filed.partition_point(|entry| entry.0 < tile) as u32).collect();
        Self { entries: filed.into_iter().map(|entry| entry.1).collect(), ..tiles }
    }

    #[inline]
    fn of_cell(&self, cell: [isize; 3]) -> [usize; 3] {
        let along = |a: usize| (cell[a].max(0) as usize >> self.power).min(self.counts[a] - 1);
        [along(0), along(1), along(2)]
    }

    #[inline]
    fn number(&self, [x, y, z]: [usize; 3]) -> usize {
        x + self.counts[0] * (y + self.counts[1] * z)
    }

    /// A cell outside the grid counts as the nearest one within.
    #[inline]
    pub fn near(&self, cell: [isize; 3]) -> impl ExactSizeIterator<Item = Image> + Clone {
        let tile = self.number(self.of_cell(cell));
        self.entries[self.starts[tile] as usize..self.starts[tile + 1] as usize]
            .iter()
            .map(|&entry| self.images[entry as usize])
    }
}
