//! The grid in space: where its faces lie, and the lengths and volumes that follow.
//!
//! ```text
//!    face i     face i + 1
//!       |----o----|--o--|       a centre is midway between its faces
//!       <-width i->
//!            <-gap i+1>         the gap of a face runs from centre to centre
//! ```
//!
//! A ghost cell is as wide as its mirror image, or as its periodic one. An entry is one stored value of a field, at a
//! centre or on a face. Sides are numbered `2 * axis + end`, where the low end is 0 and the high end 1.

use crate::grid::{Grid, Location, Point, indices};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// A point nearer to a face than this fraction of a cell counts as lying on the face.
const ON_FACE: f64 = 1e-3;

/// One axis of the whole grid.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Axis {
    cells: usize,
    is_periodic: bool,
    /// The mean cell width.
    spacing: f64,
    /// Unless the axis is uniform: each face's distance from the origin, in mean widths.
    faces: Option<Arc<[f64]>>,
    /// The smallest and the largest cell width, in mean widths.
    range: [f64; 2],
}

impl Axis {
    pub fn uniform(cells: usize, length: f64, is_periodic: bool) -> Self {
        let spacing = length / cells as f64;
        // Rounded down if need be, so that the last face is not outside the box.
        let spacing = if spacing * cells as f64 > length { spacing.next_down() } else { spacing };
        Self { cells, is_periodic, spacing, faces: None, range: [1.0; 2] }
    }

    /// The same axis with its faces at these fractions of its length. If they are evenly spaced, it stays uniform.
    pub fn stretched(self, fractions: &[f64]) -> Self {
        let mut faces: Vec<f64> = fractions.iter().map(|fraction| fraction * self.cells as f64).collect();
        (faces[0], faces[self.cells]) = (0.0, self.cells as f64);
        let widths = || faces.windows(2).map(|pair| pair[1] - pair[0]);
        let range = [widths().fold(f64::INFINITY, f64::min), widths().fold(0.0, f64::max)];
        if range[1] - range[0] < 1e-9 { self } else { Self { faces: Some(faces.into()), range, ..self } }
    }

    /// The largest ratio between the widths of neighbouring cells.
    pub fn fastest_growth(&self) -> f64 {
        let cells = if self.faces.is_some() { self.cells as isize } else { 0 };
        let ratios = (0..cells).map(|cell| self.width(cell) / self.width(cell - 1));
        ratios.map(|ratio| ratio.max(ratio.recip())).fold(1.0, f64::max)
    }

    /// A cell's width, in mean widths.
    fn width(&self, cell: isize) -> f64 {
        let (Some(faces), count) = (&self.faces, self.cells as isize) else { return 1.0 };
        let own = match cell.rem_euclid(if self.is_periodic { count } else { 2 * count }) {
            own if own < count => own,
            mirrored => 2 * count - 1 - mirrored,
        } as usize;
        faces[own + 1] - faces[own]
    }

    /// How far from the origin a fractional cell index lies, in mean widths.
    #[inline]
    fn distance(&self, position: f64) -> f64 {
        self.faces.as_ref().map_or(position, |faces| self.distance_among(faces, position))
    }

    fn distance_among(&self, faces: &[f64], position: f64) -> f64 {
        let (cell, count) = (position.floor() as isize, self.cells as isize);
        let beyond = (count..cell).map(|ghost| self.width(ghost)).sum::<f64>()
            - (cell..0).map(|ghost| self.width(ghost)).sum::<f64>();
        faces[cell.clamp(0, count) as usize] + beyond + (position - cell as f64) * self.width(cell)
    }

    /// The inverse of `distance`: the fractional cell index.
    fn index(&self, distance: f64) -> f64 {
        let distance = distance.clamp(0.0, self.cells as f64);
        let Some(faces) = &self.faces else { return distance };
        let cell = faces[1..self.cells].partition_point(|&face| face <= distance);
        cell as f64 + (distance - faces[cell]) / self.width(cell as isize)
    }
}

/// One block of a grid, in its box. A 2D box has unit depth. Cells are counted from the block's low corner, and the
/// methods of its `Grid` apply to it too.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Domain {
    pub grid: Grid,
    pub origin: Point,
    axes: [Axis; 3],
}

impl std::ops::Deref for Domain {
    type Target = Grid;

    fn deref(&self) -> &Grid {
        &self.grid
    }
}

impl Domain {
    pub fn new(dim: usize, origin: Point, axes: [Axis; 3]) -> Self {
        let (cells, periodic) = (axes.each_ref().map(|axis| axis.cells), axes.each_ref().map(|axis| axis.is_periodic));
        Self { grid: Grid { dim, cells, periodic, ..Grid::default() }, origin, axes }
    }

    /// The same box, with one cell along some axes.
    pub fn collapsed(&self, is_collapsed: impl Fn(usize) -> bool) -> Self {
        let axis = |a: usize| {
            if is_collapsed(a) { Axis::uniform(1, self.size()[a], self.periodic[a]) } else { self.axes[a].clone() }
        };
        Self::new(self.dim, self.origin, std::array::from_fn(axis))
    }

    /// The same geometry, restricted to `block`.
    pub fn on(&self, block: Grid) -> Self {
        Self { grid: block, ..self.clone() }
    }

    pub fn is_stretched(&self) -> bool {
        (0..3).any(|axis| !self.is_uniform(axis))
    }

    pub fn is_uniform(&self, axis: usize) -> bool {
        self.axes[axis].faces.is_none()
    }

    /// The mean width of the cells along each axis.
    pub fn spacing(&self) -> Point {
        self.axes.each_ref().map(|axis| axis.spacing)
    }

    pub fn size(&self) -> Point {
        self.axes.each_ref().map(|axis| axis.cells as f64 * axis.spacing)
    }

    /// The zero shift, followed by the shifts to the box's nearest periodic images along the chosen axes.
    pub fn image_shifts(&self, is_chosen: impl Fn(usize) -> bool) -> Vec<Point> {
        let counts = std::array::from_fn(|a| if self.periodic[a] && is_chosen(a) { 3 } else { 1 });
        let shift = |image: [isize; 3]| std::array::from_fn(|a| [0.0, 1.0, -1.0][image[a] as usize] * self.size()[a]);
        indices(counts).map(shift).collect()
    }

    pub fn far_corner(&self) -> Point {
        std::array::from_fn(|a| self.origin[a] + self.size()[a])
    }

    pub fn longest_side(&self) -> f64 {
        self.size()[..self.dim].iter().copied().fold(0.0, f64::max)
    }

    /// A cell's width over the mean.
    pub fn relative_width(&self, axis: usize, cell: isize) -> f64 {
        self.axes[axis].width(cell + self.offset(axis) as isize)
    }

    pub fn width(&self, axis: usize, cell: isize) -> f64 {
        self.relative_width(axis, cell) * self.axes[axis].spacing
    }

    /// The width of the cells beside a side, along its normal.
    pub fn width_beside(&self, side: usize) -> f64 {
        self.width(side / 2, self.beside(side) as isize)
    }

    pub fn gap(&self, axis: usize, face: isize) -> f64 {
        (self.width(axis, face - 1) + self.width(axis, face)) / 2.0
    }

    /// The distance between the centres of the first two cells beside a side.
    pub fn inner_gap(&self, side: usize) -> f64 {
        self.gap(side / 2, (self.beside(side) + 1 - side % 2) as isize)
    }

    /// The fraction of a face's gap that lies in the cell below it.
    pub fn fraction_below(&self, axis: usize, face: isize) -> f64 {
        self.width(axis, face - 1) / (2.0 * self.gap(axis, face))
    }

    /// The edge lengths of an entry's control volume.
    pub fn edges(&self, location: Location, cell: [isize; 3]) -> Point {
        std::array::from_fn(
            |a| if location == Location::Face(a) { self.gap(a, cell[a]) } else { self.width(a, cell[a]) },
        )
    }

    pub fn volume(&self, location: Location, cell: [isize; 3]) -> f64 {
        self.edges(location, cell).iter().product()
    }

    /// The area of a cell's faces normal to `axis`.
    pub fn area(&self, axis: usize, cell: [isize; 3]) -> f64 {
        self.volume(Location::Centre, cell) / self.width(axis, cell[axis])
    }

    /// An entry's control volume, divided by the mean cell volume.
    pub fn relative_volume(&self, location: Location, cell: [isize; 3]) -> f64 {
        self.volume(location, cell) / self.spacing().iter().product::<f64>()
    }

    pub fn narrowest(&self, axis: usize) -> f64 {
        self.axes[axis].range[0] * self.axes[axis].spacing
    }

    /// The centre of the first cell that is narrowest along each stretched axis, and midway along the others.
    pub fn smallest_cell(&self) -> Point {
        let along = |axis: usize| {
            let mut cells = 0..if self.is_uniform(axis) { 0 } else { self.cells[axis] as isize };
            cells
                .find(|&cell| self.width(axis, cell) <= self.narrowest(axis) * (1.0 + 1e-9))
                .unwrap_or(self.cells[axis] as isize / 2)
        };
        self.position(Location::Centre, [0, 1, 2].map(along))
    }

    pub fn widest(&self, axis: usize) -> f64 {
        self.axes[axis].range[1] * self.axes[axis].spacing
    }

    /// The cells from `low` to `high` along `axis`. An end that lies on a face takes none beyond it, whichever way
    /// it was rounded, so that a mirror image gets the same cells.
    pub fn cells_between(&self, axis: usize, [low, high]: [f64; 2]) -> RangeInclusive<isize> {
        let [low, high] = [low, high].map(|along| self.in_cells([along; 3])[axis]);
        let [first, last] = [low + ON_FACE, high - ON_FACE].map(|position| position.floor() as isize);
        first.min(last)..=last.max(first)
    }

    /// The widest of the cells between two `ends` along `axis`, and of three more beyond each.
    pub fn widest_between(&self, axis: usize, ends: [f64; 2]) -> f64 {
        const MARGIN: isize = 3;
        if self.is_uniform(axis) {
            return self.widest(axis);
        }
        let (first, last) = self.cells_between(axis, ends).into_inner();
        (first - MARGIN..=last + MARGIN).map(|cell| self.width(axis, cell)).fold(0.0, f64::max)
    }

    pub fn fastest_growth(&self, axis: usize) -> f64 {
        self.axes[axis].fastest_growth()
    }

    /// The coordinates of all faces along `axis`.
    pub fn faces(&self, axis: usize) -> Vec<f64> {
        (0..=self.cells[axis]).map(|face| self.origin[axis] + self.distance(axis, face as f64)).collect()
    }

    pub fn min_spacing(&self) -> f64 {
        (0..self.dim).map(|axis| self.narrowest(axis)).fold(f64::INFINITY, f64::min)
    }

    pub fn max_spacing(&self) -> f64 {
        (0..self.dim).map(|axis| self.widest(axis)).fold(0.0, f64::max)
    }

    /// The largest sum of 1/h^2 over the axes, which sets the explicit viscous limit.
    pub fn stiffness(&self) -> f64 {
        (0..self.dim).map(|axis| self.narrowest(axis).recip().powi(2)).sum()
    }

    /// The sum of 1/h^2 over the axes, for the mean cell.
    pub fn mean_stiffness(&self) -> f64 {
        (0..self.dim).map(|axis| self.axes[axis].spacing.recip().powi(2)).sum()
    }

    /// How far a position lies from the box's origin, in mean widths.
    pub fn relative_distance(&self, axis: usize, position: f64) -> f64 {
        self.axes[axis].distance(position + self.offset(axis) as f64)
    }

    pub fn distance(&self, axis: usize, position: f64) -> f64 {
        self.relative_distance(axis, position) * self.axes[axis].spacing
    }

    /// The point at these fractional cell indices: the inverse of `in_cells`.
    pub fn at_cells(&self, position: Point) -> Point {
        std::array::from_fn(|a| self.origin[a] + self.distance(a, position[a]))
    }

    /// A point's position in cells. A point outside the box is first clamped to it.
    pub fn in_cells(&self, point: Point) -> Point {
        let along =
            |a: usize| self.axes[a].index((point[a] - self.origin[a]) / self.axes[a].spacing) - self.offset(a) as f64;
        [along(0), along(1), along(2)]
    }

    /// The global index of the cell that holds a point or its periodic image. `None` beyond a side that is not periodic.
    pub fn cell_holding(&self, point: Point) -> Option<[isize; 3]> {
        let mut cell = [0; 3];
        for (a, axis) in self.axes.iter().enumerate().take(self.dim) {
            let (distance, count) = ((point[a] - self.origin[a]) / axis.spacing, axis.cells as f64);
            let distance = if self.periodic[a] { distance.rem_euclid(count) } else { distance };
            cell[a] = (0.0..=count).contains(&distance).then(|| axis.index(distance).min(count - 1.0) as isize)?;
        }
        Some(cell)
    }

    /// Where an entry of a field lies.
    pub fn position(&self, location: Location, cell: [isize; 3]) -> Point {
        let along = |a: usize| {
            self.origin[a] + self.distance(a, cell[a] as f64 + if a < self.dim { location.centring(a) } else { 0.0 })
        };
        [along(0), along(1), along(2)]
    }

    /// The edge lengths of the cell at a point. On a face it is the mean of both cells, to keep mirror symmetry.
    pub fn edges_at(&self, point: Point) -> Point {
        let position = self.in_cells(point);
        std::array::from_fn(|a| {
            let [below, above] = [-ON_FACE, ON_FACE].map(|nudge| self.width(a, (position[a] + nudge).floor() as isize));
            (below + above) / 2.0
        })
    }

    /// As [`Grid::interpolation`], but with weights that are linear in distance on a stretched grid.
    pub fn interpolation(
        &self,
        location: Location,
        mut position: Point,
    ) -> impl Iterator<Item = ([isize; 3], f64)> + use<> {
        for axis in (0..self.dim).filter(|&axis| !self.is_uniform(axis)) {
            let below = (position[axis] - location.centring(axis)).floor() + location.centring(axis);
            let [low, at, high] = [below, position[axis], below + 1.0].map(|position| self.distance(axis, position));
            position[axis] = below + (at - low) / (high - low);
        }
        self.grid.interpolation(location, position)
    }

    /// A point's coordinates for people, to a tenth of a cell.
    pub fn describe(&self, point: Point) -> String {
        let digits = |a: usize| (1.0 - self.edges_at(point)[a].log10()).ceil().max(0.0) as usize;
        (0..self.dim).map(|a| format!("{:.*}", digits(a), point[a])).collect::<Vec<_>>().join(", ")
    }
}
