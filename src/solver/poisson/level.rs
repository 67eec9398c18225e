//! The geometry of one multigrid level, on the host, and the tables that the kernels read.
//!
//! Cells merge in pairs, and along a stretched axis only where they are narrow. A cell without a partner stays single.
//! No pair straddles the boundary between two processes' blocks.

use super::modes::ends;
use crate::case::spec::Spec;
use crate::error::Result;
use crate::grid::Location::Face;
use crate::grid::{Grid, ROW_ALIGN, indices, other_axes, shifted};
use crate::kernel::{End, Level, Row};
use crate::numerics::dense::mean_free_inverse;
use crate::ranks::Ranks;
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// An axis is coarsened only if its cells are not much longer than the shortest: a point smoother
/// cannot smooth along a weakly coupled axis.
const MAX_ANISOTROPY: f64 = 1.42;
/// The limit is tighter on a stretched grid, where every level has cells at the limit and the worst cell sets the rate.
const MAX_STRETCHED_ANISOTROPY: f64 = 1.2;

pub type Cell = [isize; 3];

/// Which coarse cell each fine cell belongs to.
#[derive(Clone, Default)]
pub struct Parents {
    /// Along each axis: each parent's first child, and then the number of children.
    pub first_children: [Vec<usize>; 3],
    /// Along each axis: each child's parent.
    pub positions: [Vec<usize>; 3],
    pub agglomerated: BTreeMap<Cell, Cell>,
}

#[derive(Clone)]
struct Axis {
    /// The widths of the cells along this axis, over the whole grid.
    widths: Vec<f64>,
    /// Each block's first cell, and then the number of cells.
    starts: Vec<usize>,
    own: usize,
    /// The least width, ignoring a cell that was left without a partner.
    spacing: f64,
    is_uniform: bool,
    ends: [End; 2],
}

impl Axis {
    fn cells(&self) -> std::ops::Range<usize> {
        self.starts[self.own]..self.starts[self.own + 1]
    }

    /// The widths of this block's cells.
    fn own_widths(&self) -> &[f64] {
        &self.widths[self.cells()]
    }

    /// Whether all cells but the last have one width. A block with an odd number of cells leaves a narrow one within the axis.
    fn is_even(&self) -> bool {
        self.is_uniform && self.widths.iter().rev().skip(1).all(|&width| width == self.widths[0])
    }

    /// The next level's axis, on which cells narrower than `limit` have merged, and the first child of each of its cells.
    fn coarsened(&self, limit: f64) -> (Self, Vec<usize>) {
        let merges = |first: usize| match self.widths.get(first..first + 2) {
            Some(&[low, high]) if self.starts.binary_search(&(first + 1)).is_err() => {
                (if self.is_uniform { self.spacing } else { (low + high) / 2.0 }) < limit
            }
            _ => false,
        };
        let next = |&first: &usize| (first < self.widths.len()).then(|| first + 1 + usize::from(merges(first)));
        let firsts: Vec<usize> = std::iter::successors(Some(0), next).collect();
        let widths = firsts.windows(2).map(|ends| self.widths[ends[0]..ends[1]].iter().sum()).collect();
        let spacing = if self.spacing < limit { 2.0 * self.spacing } else { self.spacing };
        let starts = self.starts.iter().map(|&start| firsts.partition_point(|&first| first < start)).collect();
        let coarse = Self { widths, starts, spacing, ..*self };
        let own_firsts =
            firsts[coarse.cells().start..=coarse.cells().end].iter().map(|first| first - self.cells().start).collect();
        (coarse, own_firsts)
    }

    /// The reciprocal distance to the neighbouring value below (0) or above (1), or zero if no flux passes there.
    fn conductance(&self, cell: usize, side: usize) -> f64 {
        let (cell, count) = (self.cells().start + cell, self.widths.len());
        let beyond = self.widths[(cell + count + 2 * side - 1) % count];
        match self.ends[side] {
            _ if cell != side * (count - 1) => 2.0 / (self.widths[cell] + beyond),
            End::Periodic if count > 1 => 2.0 / (self.widths[cell] + beyond),
            End::Dirichlet => 2.0 / self.widths[cell],
            _ => 0.0,
        }
    }
}

#[derive(Clone)]
pub struct Layout<'a> {
    pub grid: Grid,
    axes: [Axis; 3],
    /// Empty without obstacles.
    pub apertures: Cow<'a, [f32]>,
    /// Whether bodies move. The device must then update the levels itself, so no cells are agglomerated.
    pub has_motion: bool,
    /// How this level was made from the finer one.
    pub parents: Parents,
}

impl<'a> Layout<'a> {
    pub fn finest(spec: &Spec, ranks: &Ranks, apertures: &'a [f32]) -> Self {
        let (domain, block) = (spec.domain(), ranks.block(spec.domain()));
        let starts = |a: usize| {
            let blocks = if block.is_decomposed_along(a) { ranks.count() } else { 1 };
            (0..blocks).map(|rank| ranks.block_of(rank, domain).offset(a)).chain([domain.cells[a]]).collect()
        };
        let widths = |a: usize| (0..domain.cells[a] as isize).map(|cell| domain.width(a, cell)).collect();
        let axes = std::array::from_fn(|a| Axis {
            widths: widths(a),
            starts: starts(a),
            own: if block.is_decomposed_along(a) { ranks.rank } else { 0 },
            spacing: domain.narrowest(a),
            is_uniform: domain.is_uniform(a),
            ends: ends(spec, a),
        });
        Self {
            grid: block,
            axes,
            apertures: apertures.into(),
            has_motion: spec.has_motion(),
            parents: Parents::default(),
        }
    }

    pub fn coarsened(&self) -> Self {
        let anisotropy = if self.is_stretched() { MAX_STRETCHED_ANISOTROPY } else { MAX_ANISOTROPY };
        let divisible = (0..self.grid.dim).filter(|&a| self.axes[a].widths.len() > 1);
        let limit = anisotropy * divisible.map(|a| self.axes[a].spacing).fold(f64::INFINITY, f64::min);
        let merged = self.axes.each_ref().map(|axis| axis.coarsened(limit));
        let (axes, first_children) = (merged.clone().map(|axis| axis.0), merged.map(|axis| axis.1));
        let whole = Grid { cells: axes.each_ref().map(|axis| axis.widths.len()), ..self.grid.whole() };
        let grid = whole.block(axes[whole.last()].cells());
        if whole == self.grid.whole() && whole.cell_count() > axes[whole.last()].starts.len() - 1 {
            // Nothing merged, because the narrowest cells have wide neighbours. Try again with the doubled spacing.
            return Self { axes, ..self.clone() }.coarsened();
        }
        let mut coarse =
            Self { grid, axes, apertures: Cow::default(), has_motion: self.has_motion, parents: Parents::default() };
        coarse.parents = Parents::new(self, first_children);
        if !self.apertures.is_empty() {
            coarse.apertures = self.averaged_apertures(&coarse).into();
        }
        coarse
    }

    /// The number of layers in the thinnest block.
    pub fn fewest_layers(&self) -> usize {
        self.axes[self.grid.last()].starts.windows(2).map(|ends| ends[1] - ends[0]).min().unwrap_or(0)
    }

    /// The same level, gathered so that every process holds all of it.
    pub fn gathered(&self, ranks: &Ranks) -> Result<Self> {
        let (grid, span, mut apertures) = (self.grid.whole(), self.grid.own_span(), vec![]);
        for (number, field) in self.apertures.chunks(self.grid.buffer_len()).enumerate() {
            apertures.resize(number * grid.buffer_len() + span.start, 0.0);
            apertures.extend(ranks.join(field[span.clone()].to_vec())?);
            apertures.resize((number + 1) * grid.buffer_len(), 0.0);
        }
        let axes = self.axes.clone().map(|axis| Axis { starts: vec![0, axis.widths.len()], own: 0, ..axis });
        Ok(Self { grid, axes, apertures: apertures.into(), has_motion: self.has_motion, parents: Parents::default() })
    }

    pub fn has_even_cells(&self) -> bool {
        self.axes.iter().all(Axis::is_even)
    }

    pub fn is_stretched(&self) -> bool {
        self.axes.iter().any(|axis| !axis.is_uniform)
    }

    #[inline]
    pub fn aperture(&self, axis: usize, face: [isize; 3]) -> f64 {
        self.apertures
            .get(axis * self.grid.buffer_len() + self.grid.index(face))
            .map_or(1.0, |&apertures| apertures.into())
    }

    pub fn volume(&self, cell: Cell) -> f64 {
        (0..3).map(|a| self.axes[a].own_widths()[cell[a] as usize]).product()
    }

    /// A cell's non-zero couplings in the Laplacian. A coupling through an open side has no neighbour.
    pub fn links(&self, cell: Cell) -> impl Iterator<Item = (Option<Cell>, f64)> {
        let link = move |(a, side): (usize, usize)| {
            let (axis, along) = (&self.axes[a], cell[a] as usize);
            let coupling = axis.conductance(along, side) / axis.own_widths()[along]
                * self.aperture(a, shifted(cell, a, side as isize));
            (self.grid.neighbour(cell, a, 2 * side as isize - 1), coupling)
        };
        self.sides().map(link).filter(|link| link.1 > 0.0)
    }

    fn sides(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.grid.dim).flat_map(|axis| [(axis, 0), (axis, 1)])
    }

    /// A fine face's aperture, times its share of the area of the face of `parent` that is normal to the same axis.
    fn open_fraction(&self, coarse: &Self, axis: usize, face: Cell, parent: Cell) -> f32 {
        let ([across, up], fraction) = (other_axes(axis), |a: usize| {
            self.axes[a].own_widths()[face[a] as usize] / coarse.axes[a].own_widths()[parent[a] as usize]
        });
        (fraction(across) * fraction(up) * self.aperture(axis, face)) as f32
    }

    /// The aperture of a coarse face, summed over those of its fine faces for which `counts` holds.
    fn mean_aperture(&self, coarse: &Self, axis: usize, face: Cell, counts: impl Fn(Cell) -> bool) -> f32 {
        let children = |a: usize| {
            let firsts = &coarse.parents.first_children[a][face[a] as usize..];
            firsts[0] as isize..(if a == axis { firsts[0] + 1 } else { firsts[1] }) as isize
        };
        let mut sum = 0.0;
        for z in children(2) {
            for y in children(1) {
                for x in children(0).filter(|&x| counts([x, y, z])) {
                    sum += self.open_fraction(coarse, axis, [x, y, z], face);
                }
            }
        }
        sum
    }

    /// Gives the faces of agglomerated cells to the coarse faces that they now lie on.
    fn follow_agglomeration(&self, coarse: &Self, apertures: &mut [f32]) {
        let (grid, len, parents) = (&coarse.grid, coarse.grid.buffer_len(), &coarse.parents);
        let faces = |&cell: &Cell| {
            self.sides().map(move |(axis, side)| (axis, self.grid.through_seams(shifted(cell, axis, side as isize))))
        };
        let moved: BTreeSet<(usize, Cell)> = parents.agglomerated.keys().flat_map(faces).collect();
        for &(axis, face) in &moved {
            if let Ok(along) = parents.first_children[axis].binary_search(&(face[axis] as usize)) {
                let own = shifted(parents.natural(shifted(face, axis, -face[axis])), axis, along as isize);
                apertures[axis * len + grid.index(own)] =
                    self.mean_aperture(coarse, axis, own, |child| !moved.contains(&(axis, child)));
            }
        }
        for (axis, face) in moved {
            let [below, above] =
                [shifted(face, axis, -1), face].map(|cell| self.grid.wrapped(cell).map(|cell| parents.of(cell)));
            let Some(parent) = above.or(below).filter(|_| below != above) else { continue };
            // Try the face's own direction first. Agglomerated cells may adjoin in another direction, or not at all.
            let (other, own) = (below.filter(|_| above.is_some()), (axis, usize::from(above.is_none())));
            let mut sides = [own].into_iter().chain(self.sides().filter(|_| other.is_some()));
            if let Some((a, side)) = sides.find(|&(a, side)| grid.neighbour(parent, a, 2 * side as isize - 1) == other)
            {
                apertures[a * len + grid.index(grid.through_seams(shifted(parent, a, side as isize)))] +=
                    self.open_fraction(coarse, axis, face, parent);
            }
        }
    }

    /// The coarse apertures: for each face, the area-weighted mean over the fine faces between the cells on its two sides.
    fn averaged_apertures(&self, coarse: &Self) -> Vec<f32> {
        let (grid, len) = (&coarse.grid, coarse.grid.buffer_len());
        let mut apertures = vec![0.0_f32; grid.dim * len];
        apertures.par_chunks_mut(len).enumerate().for_each(|(axis, field)| {
            indices(grid.extent(Face(axis)))
                .for_each(|face| field[grid.index(face)] = self.mean_aperture(coarse, axis, face, |_| true))
        });
        self.follow_agglomeration(coarse, &mut apertures);
        // Rounding must not make a fully open face look partly closed.
        apertures.iter_mut().filter(|aperture| **aperture > 0.99999).for_each(|aperture| *aperture = 1.0);
        for axis in (0..grid.dim).filter(|&axis| grid.wraps(axis)) {
            for face in grid.layer(axis, 0) {
                apertures[axis * len + grid.index(shifted(face, axis, grid.cells[axis] as isize))] =
                    apertures[axis * len + grid.index(face)];
            }
        }
        apertures
    }

    /// The rows of [`Row`]. Those for transfers are filled only if there is a `coarse` level.
    pub fn table(&self, coarse: Option<&Self>) -> Vec<f64> {
        let row_len = Level::row_len(&self.grid);
        let mut table = vec![0.0; 3 * Level::ROWS * row_len];
        let mean_width = |axis: &Axis| axis.widths.iter().sum::<f64>() / axis.widths.len() as f64;
        let mean_stiffness: f64 = self.axes[..self.grid.dim].iter().map(|axis| mean_width(axis).powi(-2)).sum();
        for (a, axis) in self.axes.iter().enumerate() {
            let (count, mean_width, mut run_end) = (axis.cells().len(), mean_width(axis), 0);
            for (cell, &width) in axis.own_widths().iter().enumerate() {
                let mut set = |row: Row, value: f64| table[row.start(a, row_len) + cell] = value;
                set(Row::Below, axis.conductance(cell, 0) / width);
                set(Row::Above, axis.conductance(cell, 1) / width);
                let is_outermost = [0, axis.widths.len() - 1].contains(&(axis.cells().start + cell));
                let at_seam = axis.ends[0] == End::Periodic && axis.widths.len() % 2 == 1 && is_outermost;
                set(Row::Relax, f64::from(!at_seam));
                set(Row::Width, width / mean_width);
                set(Row::Stiffness, width.powi(-2) / mean_stiffness);
                let Some(Self { axes: merged, parents, .. }) = coarse else { continue };
                let (parent, firsts) = (parents.positions[a][cell], &parents.first_children[a]);
                let (end, parent_width) = (cell - firsts[parent], merged[a].own_widths()[parent]);
                if cell == run_end {
                    let is_alike = |ends: &&[usize]| ends[1] - ends[0] == firsts[parent + 1] - firsts[parent];
                    run_end = firsts[parent..].windows(2).take_while(is_alike).last().map_or(count, |ends| ends[1]);
                }
                set(Row::RunEnd, run_end as f64);
                set(Row::Parent, parent as f64);
                set(Row::FirstChild, firsts.get(cell).copied().unwrap_or(count) as f64);
                set(Row::Restrict, width / parent_width);
                set(
                    [Row::ProlongBelow, Row::ProlongAbove][end],
                    (parent_width - width) / 2.0 * merged[a].conductance(parent, end),
                );
            }
        }
        table
    }

    /// The inverse of the Laplacian, laid out for [`crate::kernel::CoarseSolve`].
    pub fn inverse(&self) -> Vec<f64> {
        let (grid, count) = (&self.grid, self.grid.cell_count());
        let number = |[x, y, z]: [isize; 3]| x as usize + grid.cells[0] * (y as usize + grid.cells[1] * z as usize);
        // Weighted by volume, and negated, the matrix is symmetric and positive semi-definite.
        let mut matrix = vec![vec![0.0; count]; count];
        for (row, cell) in matrix.iter_mut().zip(indices(grid.cells)) {
            for (neighbour, coupling) in self.links(cell) {
                row[number(cell)] += coupling * self.volume(cell);
                neighbour.into_iter().for_each(|neighbour| row[number(neighbour)] -= coupling * self.volume(cell));
            }
        }
        let volumes: Vec<f64> = indices(grid.cells).map(|cell| self.volume(cell)).collect();
        let rows = mean_free_inverse(matrix, &volumes).into_iter().zip(indices(grid.cells));
        rows.flat_map(|(mut row, source)| {
            row.resize(count.next_multiple_of(ROW_ALIGN), 0.0);
            let scale = -self.volume(source);
            row.into_iter().map(move |response| response * scale)
        })
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_odd_block_makes_the_coarser_axis_uneven_unless_it_is_the_last() {
        for (starts, is_even) in [(vec![0, 9], true), (vec![0, 4, 9], true), (vec![0, 5, 9], false)] {
            let axis =
                Axis { widths: vec![0.1; 9], starts, own: 0, spacing: 0.1, is_uniform: true, ends: [End::Neumann; 2] };
            assert_eq!(axis.coarsened(0.14).0.is_even(), is_even, "{:?}", axis.starts);
        }
    }
}
