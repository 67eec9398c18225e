//! Labels the connected regions of fluid.

use super::faces::ImmersedBoundary;
use crate::error::Result;
use crate::grid::{Grid, indices};
use crate::ranks::{Parcel, Ranks};
use std::collections::{BTreeMap, BTreeSet};

/// A region's identifier, which is the same on every process: the rank and the label of the region's first part.
pub type Region = (usize, u32);

pub struct Labels {
    block: Grid,
    rank: usize,
    /// Each cell's label, by the cell's index. A cell without fluid has 0.
    of_cells: Vec<u32>,
    /// A union-find forest: for each label, a smaller label of the same region, or the label itself at a root.
    links: Vec<u32>,
    /// The union-find links between the parts of a region that lie in different blocks.
    across_cuts: BTreeMap<Region, Region>,
}

impl Labels {
    /// Labels the cells in one pass through memory (Hoshen and Kopelman 1976).
    pub fn of(immersed: &ImmersedBoundary, ranks: &Ranks) -> Result<Self> {
        let (grid, apertures) = (immersed.halo_block.block, immersed.halo_block.on_block(&immersed.apertures));
        let (apertures, strides): (Vec<&[f32]>, _) = (apertures.chunks(grid.buffer_len()).collect(), grid.strides());
        let mut labels = Self {
            block: grid,
            rank: ranks.rank,
            of_cells: vec![0; grid.buffer_len()],
            links: vec![0],
            across_cuts: BTreeMap::new(),
        };
        indices(grid.cells).for_each(|cell| {
            let index = grid.index(cell);
            for axis in (0..grid.dim).filter(|&axis| apertures[axis][index] > 0.0) {
                if cell[axis] > 0 {
                    labels.join(index, index - strides[axis]);
                } else if grid.wraps(axis) {
                    labels.join(index, index + (grid.cells[axis] - 1) * strides[axis]);
                }
            }
        });
        if grid.is_decomposed() {
            labels.join_blocks(apertures[grid.last()], ranks)?;
        }
        Ok(labels)
    }

    fn join_blocks(&mut self, apertures: &[f32], ranks: &Ranks) -> Result<()> {
        let (grid, last) = (self.block, self.block.last());
        let [low, high] = [0, 1].map(|end| {
            let cells = grid.layer(last, grid.beside(2 * last + end)).map(|cell| grid.index(cell));
            let open = cells.filter(|index| {
                grid.is_decomposed_at(2 * last + end) && apertures[index + end * grid.strides()[last]] > 0.0
            });
            // A cell that is open only to the next block has no label yet, so give it one.
            open.map(|index| self.join(index, index)).collect::<Vec<u32>>()
        });
        let below = ranks.beyond(&grid, 0);
        let parcel = ranks.beyond(&grid, 1).map(|to| Parcel { to, bytes: bytemuck::cast_slice(&high) });
        let theirs: Vec<u32> =
            bytemuck::pod_collect_to_vec(&ranks.trade(parcel.as_slice(), below.as_slice())?.concat());
        let meeting = |(own, theirs): (u32, u32)| [(self.rank, own), (below.unwrap_or(0), theirs)];
        let meetings: BTreeSet<[Region; 2]> = low.into_iter().zip(theirs).map(meeting).collect();
        for parts in ranks.join(meetings.into_iter().collect())? {
            let [one, other] = parts.map(|part| self.first_part(part));
            if one != other {
                self.across_cuts.insert(one.max(other), one.min(other));
            }
        }
        Ok(())
    }

    fn root(&self, mut label: u32) -> u32 {
        while self.links[label as usize] != label {
            label = self.links[label as usize];
        }
        label
    }

    fn first_part(&self, mut part: Region) -> Region {
        while let Some(&earlier) = self.across_cuts.get(&part) {
            part = earlier;
        }
        part
    }

    /// Merges the regions of two cells, and returns the label that they then share.
    fn join(&mut self, first: usize, second: usize) -> u32 {
        let [one, other] = [self.root(self.of_cells[first]), self.root(self.of_cells[second])];
        let mut root = one.max(other);
        if root == 0 {
            root = self.links.len() as u32;
            self.links.push(root);
        } else if one.min(other) > 0 {
            (self.links[root as usize], root) = (one.min(other), one.min(other));
        }
        (self.of_cells[first], self.of_cells[second]) = (root, root);
        root
    }

    /// Whether one of the block's cells holds fluid. `cell` is indexed in the whole grid.
    pub fn holds_fluid(&self, cell: [isize; 3]) -> bool {
        self.label(cell) > 0
    }

    fn label(&self, cell: [isize; 3]) -> u32 {
        self.of_cells[self.block.index_from_whole(cell)]
    }

    pub fn region(&self, cell: [isize; 3]) -> Option<Region> {
        self.holds_fluid(cell).then(|| self.first_part((self.rank, self.root(self.label(cell)))))
    }
}
