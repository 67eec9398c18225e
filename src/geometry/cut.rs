//! How the surfaces cut a face or a cell: its fluid fraction, and the means over it of the signed distance.

use super::bodies::Bodies;
use crate::grid::Location::{self, Face};
use crate::grid::Point;
use crate::vector::{dot, length, minus};

/// A distance is taken for linear over a box if it departs from that by less than this fraction of its range there.
const NEARLY_FLAT: f64 = 0.08;
/// How often a box may be halved, by its number of axes.
const MOST_HALVINGS: [u32; 4] = [0, 6, 2, 2];

type Cell = [isize; 3];

#[derive(Debug, Clone, Copy, Default)]
pub struct Cut {
    /// The fraction that is fluid.
    pub fraction: f64,
    /// The mean signed distance.
    pub signed: f64,
    /// The mean of the distance's positive part, which is the mean velocity per unit of wall shear.
    pub profile: f64,
    /// From 0 to 1: how near a face beside a thin part is to that part's edge.
    pub nearness_to_edge: f64,
}

impl Cut {
    pub fn whole(signed: f64, is_fluid: bool) -> Self {
        Self { fraction: is_fluid.into(), signed, profile: signed.max(0.0), nearness_to_edge: 0.0 }
    }

    /// The cut by a plane. The distance has the mean `signed`, and changes by `rises` along the box's edges. For `n` edges,
    /// with the sum taken over the corners and the sign alternating between them (Scardovelli and Zaleski 2000),
    ///
    /// ```text
    /// fraction = sum(± max(0, d)^n) / (n! prod(rises)),      profile = sum(± max(0, d)^(n + 1)) / ((n + 1)! prod(rises))
    /// ```
    pub fn of_plane(signed: f64, rises: Point, least: f64) -> Self {
        let mut rises = rises.map(f64::abs);
        rises.sort_unstable_by(|a, b| b.total_cmp(a));
        // A far smaller rise than the largest would only add rounding.
        let count = rises.iter().take_while(|&&rise| rise > least.max(1e-3 * rises[0])).count();
        let (rises, depth) = (&rises[..count], -signed.abs());
        let highest = depth + rises.iter().sum::<f64>() / 2.0;
        if highest <= least {
            return Self::whole(signed, signed > least);
        }
        // These are of the smaller part, whether that is fluid or solid.
        let (mut fraction, mut profile) = (0.0, 0.0);
        for corner in 0..1_u32 << count {
            let own = highest - (0..count).filter(|a| corner >> a & 1 == 1).map(|a| rises[a]).sum::<f64>();
            let term = (0..count).fold(1.0 - 2.0 * f64::from(corner.count_ones() % 2), |term, a| {
                term * own.max(0.0) / (rises[a] * (a + 1) as f64)
            });
            (fraction, profile) = (fraction + term, profile + term * own / (count + 1) as f64);
        }
        let fraction = if signed > 0.0 { 1.0 - fraction } else { fraction };
        Self { fraction, signed, profile: profile + signed.max(0.0), nearness_to_edge: 0.0 }
    }

    /// The cut of a box, which is halved where the distance is not linear. An edge may have no length. A surface that lies
    /// along a flat box, within `least`, covers it. `own` is the distance at the centre.
    pub fn of_box(
        distance: &impl Fn(Point) -> f64,
        centre: Point,
        own: f64,
        edges: Point,
        least: f64,
        most_halvings: u32,
    ) -> Self {
        if own.abs() > 0.55 * length(edges) + least {
            return Self::whole(own, own > 0.0);
        }
        let (mut axes, mut count) = ([0; 3], 0);
        for a in (0..3).filter(|&a| edges[a] > 0.0) {
            (axes[count], count) = (a, count + 1);
        }
        Sampler { distance, axes: &axes[..count], least }.cut(
            centre,
            own,
            edges,
            MOST_HALVINGS[count].min(most_halvings),
        )
    }
}

/// What is asked of a cut. The other parts of it may be anything.
#[derive(Clone, Copy, PartialEq)]
enum Wanted {
    All,
    Fraction,
    RoughFraction,
}

struct Sampler<'a, Distance> {
    distance: &'a Distance,
    axes: &'a [usize],
    least: f64,
}

impl<Distance: Fn(Point) -> f64> Sampler<'_, Distance> {
    /// The direction of a corner from the centre, with components of -1, 0 or 1.
    #[inline]
    fn towards(&self, corner: usize) -> Point {
        let mut signs = [0.0; 3];
        self.axes.iter().enumerate().for_each(|(bit, &a)| signs[a] = 2.0 * (corner >> bit & 1) as f64 - 1.0);
        signs
    }

    /// `own` is the distance at the centre.
    fn cut(&self, centre: Point, own: f64, edges: Point, halvings: u32) -> Cut {
        let (count, mut values) = (1 << self.axes.len(), [0.0; 8]);
        let at = |signs: Point, part: f64| std::array::from_fn(|a| centre[a] + part * signs[a] * edges[a]);
        let (weight, mut mean, mut rises, mut range) = (1.0 / count as f64, 0.0, [0.0; 3], [own; 2]);
        for (corner, value) in values.iter_mut().enumerate().take(count) {
            let signs = self.towards(corner);
            *value = (self.distance)(at(signs, 0.5));
            (mean, range) = (mean + weight * *value, crate::vector::hull(range, [*value; 2]));
            (0..3).for_each(|a| rises[a] += 2.0 * weight * signs[a] * *value);
        }
        // These weights give the mean of any quadratic.
        let (signed, spread) = ((2.0 * own + mean) / 3.0, range[1] - range[0]);
        if range[0] > spread / 4.0 + self.least || range[1] < -spread / 4.0 {
            return Cut::whole(signed, own > 0.0);
        }
        let departure = |corner: usize| (values[corner] - own - dot(self.towards(corner), rises) / 2.0).abs();
        if (0..count).all(|corner| departure(corner) <= NEARLY_FLAT * spread + self.least) {
            return Cut::of_plane(signed, rises, self.least);
        } else if halvings == 0 && range[0] >= -self.least {
            return Cut::whole(signed, own > self.least);
        } else if halvings == 0 {
            return Cut::of_plane(signed, rises, self.least);
        }
        (0..count).fold(Cut::default(), |sum, corner| {
            let middle = at(self.towards(corner), 0.25);
            let part = self.cut(middle, (self.distance)(middle), edges.map(|edge| edge / 2.0), halvings - 1);
            Cut {
                fraction: sum.fraction + weight * part.fraction,
                signed: sum.signed + weight * part.signed,
                profile: sum.profile + weight * part.profile,
                ..sum
            }
        })
    }
}

impl Bodies {
    /// The edges of a face or a cell, with none along an axis in which no body varies.
    pub(super) fn extent_of(&self, location: Location, cell: Cell) -> Point {
        std::array::from_fn(
            |a| {
                if self.is_bounded[a] && location != Face(a) { self.domain.width(a, cell[a]) } else { 0.0 }
            },
        )
    }

    /// What rounding may leave of a distance that is zero.
    pub(super) fn rounding(&self) -> f64 {
        1e-6 * self.domain.min_spacing()
    }

    /// The cut of a face or a cell by the bodies that count.
    pub(super) fn cut_by(&self, location: Location, cell: Cell, counts: impl Fn(usize) -> bool) -> Cut {
        let (centre, edges) = (self.domain.position(location, cell), self.extent_of(location, cell));
        self.cut_of_box(cell, centre, edges, Wanted::All, counts)
    }

    pub fn cut(&self, location: Location, cell: Cell) -> Cut {
        self.cut_by(location, cell, |_| true)
    }

    /// The fraction of a face's control volume that is fluid.
    pub fn volume_fraction(&self, axis: usize, cell: Cell) -> f64 {
        let (mut centre, edges) = (self.domain.position(Face(axis), cell), self.domain.edges(Face(axis), cell));
        centre[axis] += (0.5 - self.domain.fraction_below(axis, cell[axis])) * edges[axis];
        let edges = std::array::from_fn(|a| if self.is_bounded[a] { edges[a] } else { 0.0 });
        self.cut_of_box(cell, centre, edges, Wanted::RoughFraction, |_| true).fraction
    }

    /// The solid volume fraction of a cell.
    pub fn solid_fraction(&self, cell: Cell) -> f64 {
        let cut = || {
            self.cut_of_box(
                cell,
                self.domain.position(Location::Centre, cell),
                self.extent_of(Location::Centre, cell),
                Wanted::Fraction,
                |_| true,
            )
        };
        if self.are_far_from(cell) { 0.0 } else { 1.0 - cut().fraction }
    }

    /// A box at a cell. Of the bodies near the cell, only those that may be the nearest somewhere in the box are sampled.
    fn cut_of_box(
        &self,
        cell: Cell,
        centre: Point,
        edges: Point,
        wanted: Wanted,
        counts: impl Fn(usize) -> bool,
    ) -> Cut {
        const MOST_RIVALS: usize = 8;
        let near = self.near(cell).filter(|image| counts(image.0));
        let (mut rivals, mut count, mut least) = ([(0.0, (0, [0.0; 3])); MOST_RIVALS], 0, self.reach);
        let radius = 0.55 * length(edges) + self.rounding();
        for image in near.clone() {
            let distance = self.distance_to(image, centre);
            // A body that does not reach into the box changes only the mean distance.
            if distance < least + 2.0 * radius && (wanted == Wanted::All || distance < radius) {
                count = if distance < least - 2.0 * radius { 0 } else { count };
                rivals[count.min(MOST_RIVALS - 1)] = (distance, image);
                count += 1;
            }
            least = least.min(distance);
        }
        if least.abs() > radius || least >= self.reach {
            return Cut::whole(least, least > 0.0);
        }
        let (rounding, Some(rivals)) = (self.rounding(), rivals.get_mut(..count)) else {
            return Cut::of_box(
                &|point| self.nearest_among(near.clone(), point).0,
                centre,
                least,
                edges,
                self.rounding(),
                1,
            );
        };
        rivals.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let rivals = &rivals[..rivals.partition_point(|rival| rival.0 < least + 2.0 * radius)];
        let shape = &self.shapes[rivals[0].1.0];
        let halvings = if wanted == Wanted::RoughFraction || shape.is_coarse() { 0 } else { u32::MAX };
        match *rivals {
            [(_, (body, shift))] if self.pose(body).is_none() => {
                let exact = shape.fraction_beside_box(minus(centre, shift), edges).filter(|_| wanted != Wanted::All);
                let sampled = || {
                    Cut::of_box(&|point| shape.distance(minus(point, shift)), centre, least, edges, rounding, halvings)
                };
                exact.map_or_else(sampled, |fraction| Cut { fraction, ..Cut::default() })
            }
            _ => {
                let distance = |point: Point| self.nearest_among(rivals.iter().map(|rival| rival.1), point).0;
                Cut::of_box(&distance, centre, least, edges, rounding, halvings)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::indices;

    #[test]
    fn any_plane_or_ball_cuts_a_box_as_fine_samples_say() {
        let mut random = fastrand::Rng::with_seed(1);
        for trial in 0..60 {
            let mut any = || 2.0 * random.f64() - 1.0;
            let (direction, offset, radius) = ([any(), any(), any()], 0.5 * any(), [3.0, 1e6][trial % 2]);
            let edges = [1.0, [0.4, 0.0, 0.4][trial % 3], [1.5, 0.0, 0.0][trial % 3]];
            let middle = direction.map(|part| part / length(direction) * (radius + offset));
            let distance = |point: Point| length(crate::vector::minus(point, middle)) - radius;
            let counts = edges.map(|edge| if edge > 0.0 { [40, 4000, 200][trial % 3] } else { 1 });
            let place =
                |node: Cell| std::array::from_fn(|a| ((node[a] as f64 + 0.5) / counts[a] as f64 - 0.5) * edges[a]);
            let samples: Vec<f64> = indices(counts).map(|node| distance(place(node))).collect();
            let mean =
                |of: fn(f64) -> f64| samples.iter().map(|&sample| of(sample)).sum::<f64>() / samples.len() as f64;
            let cut = Cut::of_box(&distance, [0.0; 3], distance([0.0; 3]), edges, 1e-9, u32::MAX);
            assert!((cut.fraction - mean(|sample| (sample > 0.0).into())).abs() < 0.02, "{trial}: {cut:?}");
            assert!((cut.signed - mean(|sample| sample)).abs() < 1e-3, "{trial}: {cut:?}");
            assert!((cut.profile - mean(|sample| sample.max(0.0))).abs() < 5e-3, "{trial}: {cut:?}");
        }
    }
}
