//! Keeps thin bodies on the coarse levels.
//!
//! Merging cells across a plate would erase it, and the iteration count would then grow with the plate's length.
//! So where a body splits a coarse cell, only the best-connected part stays in it. The other fine cells are
//! agglomerated into a coarse neighbour on their own side, and the transfers are patched for those few.

use super::level::{Cell, Layout, Parents};
use crate::grid::{indices, shifted};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};

/// A sparse correction to a transfer: for each output entry, the (index, weight) terms that are added to it.
pub type Patch = BTreeMap<usize, Vec<(usize, f64)>>;

impl Parents {
    pub fn new(fine: &Layout, first_children: [Vec<usize>; 3]) -> Self {
        let positions = first_children.each_ref().map(|firsts| {
            firsts.windows(2).enumerate().flat_map(|(parent, ends)| (ends[0]..ends[1]).map(move |_| parent)).collect()
        });
        let counts = first_children.each_ref().map(|firsts| firsts.len() - 1);
        let mut parents = Self { first_children, positions, agglomerated: BTreeMap::new() };
        if fine.apertures.is_empty() || fine.has_motion {
            return parents;
        }
        let of_row =
            |row: usize| (0..counts[0]).map(move |x| [x, row % counts[1], row / counts[1]].map(|along| along as isize));
        let cells = (0..counts[1] * counts[2]).into_par_iter().flat_map_iter(of_row);
        let mut orphans: BTreeSet<Cell> = cells.flat_map_iter(|parent| parents.cut_off(fine, parent)).collect();
        // Two blocks must agree on the faces between them, so a cell that is open to the next block stays with its parent.
        let (last, grid) = (fine.grid.last(), &fine.grid);
        let is_open_to_cut = |cell: Cell, end: usize| {
            grid.is_decomposed_at(2 * last + end)
                && cell[last] as usize == grid.beside(2 * last + end)
                && fine.aperture(last, shifted(cell, last, end as isize)) > 0.0
        };
        orphans.retain(|&cell| !is_open_to_cut(cell, 0) && !is_open_to_cut(cell, 1));
        // An orphan may at first touch only other orphans, so repeat. One that finds no new parent keeps its old one.
        for _ in 0..fine.grid.dim {
            for orphan in orphans.clone() {
                let homes = fine.links(orphan).filter_map(|(neighbour, coupling)| {
                    Some((neighbour.filter(|cell| !orphans.contains(cell))?, coupling))
                });
                if let Some((neighbour, _)) = homes.max_by(|a, b| a.1.total_cmp(&b.1)) {
                    parents.agglomerated.insert(orphan, parents.of(neighbour));
                    orphans.remove(&orphan);
                }
            }
        }
        parents
    }

    pub fn natural(&self, cell: Cell) -> Cell {
        std::array::from_fn(|a| self.positions[a][cell[a] as usize] as isize)
    }

    pub fn of(&self, cell: Cell) -> Cell {
        self.agglomerated.get(&cell).copied().unwrap_or_else(|| self.natural(cell))
    }

    /// The children of `parent` that a body cuts off from its best-connected part.
    fn cut_off(&self, fine: &Layout, parent: Cell) -> Vec<Cell> {
        let [first, end]: [[usize; 3]; 2] =
            [0, 1].map(|next| std::array::from_fn(|a| self.first_children[a][parent[a] as usize + next]));
        let children = || {
            indices(std::array::from_fn(|a| end[a] - first[a]))
                .map(|[x, y, z]| [first[0] as isize + x, first[1] as isize + y, first[2] as isize + z])
        };
        let is_like = |is_open: bool| {
            children().all(|child| (0..fine.grid.dim).all(|axis| (fine.aperture(axis, child) > 0.0) == is_open))
        };
        let is_buried = || {
            is_like(false)
                && children()
                    .all(|child| (0..fine.grid.dim).all(|axis| fine.aperture(axis, shifted(child, axis, 1)) == 0.0))
        };
        if is_like(true) || is_buried() {
            return vec![];
        }
        let mut left: Vec<Cell> = children().filter(|&child| fine.links(child).next().is_some()).collect();
        let mut parts: Vec<Vec<Cell>> = vec![];
        while let Some(seed) = left.pop() {
            let mut part = vec![seed];
            while let Some(found) =
                left.iter().position(|&child| fine.links(child).any(|(to, _)| to.is_some_and(|to| part.contains(&to))))
            {
                part.push(left.swap_remove(found));
            }
            parts.push(part);
        }
        let strength =
            |part: &Vec<Cell>| part.iter().flat_map(|&cell| fine.links(cell)).map(|link| link.1).sum::<f64>();
        parts.sort_by(|a, b| strength(a).total_cmp(&strength(b)));
        parts.pop();
        parts.concat()
    }

    /// The corrections to the restriction and to the prolongation that account for the agglomerated cells.
    pub fn patches(&self, fine: &Layout, coarse: &Layout) -> [Patch; 2] {
        let [mut restriction, mut prolongation] = <[Patch; 2]>::default();
        for (&cell, &new_parent) in &self.agglomerated {
            let index = fine.grid.index(cell);
            for (parent, sign) in [(new_parent, 1.0), (self.natural(cell), -1.0)] {
                let place = coarse.grid.index(parent);
                restriction.entry(place).or_default().push((index, sign * fine.volume(cell) / coarse.volume(parent)));
                prolongation.entry(index).or_default().push((place, sign));
            }
        }
        [restriction, prolongation]
    }
}
