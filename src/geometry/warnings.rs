//! Warnings about where the bodies lie on the grid.

use super::bodies::Bodies;
use crate::case::sides::SideKind;
use crate::case::spec::Spec;
use crate::error::roughly;
use crate::grid::{AXIS_NAMES, SIDE_NAMES, padded};
use crate::vector::plus;
use crate::warning::{Warning, warning};

/// In cells: if a body's wall is nearer than this to a side of the box, the stencils there reach both.
const CLEARANCE: f64 = 1.9;
/// A moving body's thin parts are found for the cells round it at rest, and may leak on cells this many times as large.
const MOST_COARSENING: f64 = 1.5;
const SAMPLES_OF_PATH: u32 = 97;

impl Bodies {
    pub(super) fn warnings(&self, spec: &Spec) -> Vec<Warning> {
        let of_body =
            |body: usize| [self.shapes[body].warning.clone(), self.tight_box(spec, body), self.coarse_path(spec, body)];
        (0..self.shapes.len()).flat_map(of_body).flatten().chain(self.buried_probes(spec)).collect()
    }

    fn buried_probes(&self, spec: &Spec) -> impl Iterator<Item = Warning> {
        let is_buried = |probe: &[f64]| self.buries(padded(probe, 0.0));
        let buried = spec.output.probes.iter().enumerate().filter(move |(_, probe)| is_buried(probe));
        buried.map(|(number, probe)| {
            warning!(
                BuriedProbe,
                "output.probes[{number}] is {probe:?}, inside a body, where it reads nothing; move it"
            )
        })
    }

    /// Warns of a sliding tank that almost touches a wall of the box, since that wall stays at rest.
    fn tight_box(&self, spec: &Spec, body: usize) -> Option<Warning> {
        let (domain, given) = (&self.domain, &spec.obstacles[body]);
        if !given.is_inverted() || given.motion.is_some() || given.velocity.is_none() {
            return None;
        }
        let bounds = self.bounds(body);
        let cells_to = |side: usize| match side % 2 {
            0 => bounds[0][side / 2] - domain.origin[side / 2],
            _ => domain.far_corner()[side / 2] - bounds[1][side / 2],
        } / domain.width_beside(side);
        let (side, _) = spec.sides().find(|(side, given)| {
            matches!(given.kind, SideKind::Wall | SideKind::Slip) && (-0.1..CLEARANCE).contains(&cells_to(*side))
        })?;
        Some(warning!(
            TightBox,
            "obstacles[{body}] slides {:.1} cells from boundaries.{}, which holds back the fluid there and takes part of the load; \
                 make the box at least 2 cells larger than the body",
            cells_to(side).max(0.0),
            SIDE_NAMES[side]
        ))
    }

    fn coarse_path(&self, spec: &Spec, body: usize) -> Option<Warning> {
        let (domain, path, edges) = (&self.domain, self.paths[body].as_ref()?, self.shapes[body].edges);
        let at_rest = edges.into_iter().fold(0.0, f64::max);
        (0..=SAMPLES_OF_PATH).map(|sample| spec.horizon() * f64::from(sample) / f64::from(SAMPLES_OF_PATH)).find_map(|time| {
            let [low, high] = path.pose(domain, time).placed_bounds(path.bounds).map(|corner| plus(domain.origin, 1.0, corner));
            let is_in_box = (0..domain.dim).all(|a| high[a] > domain.origin[a] && low[a] < domain.far_corner()[a]);
            let widths = (0..domain.dim).filter(|&a| is_in_box && edges[a] > 0.0).map(|a| (a, domain.widest_between(a, [low[a], high[a]])));
            let (axis, width) = widths.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|widest| widest.1 > MOST_COARSENING * at_rest)?;
            Some(warning!(
                CoarsePath,
                "at t = {} obstacles[{body}].motion reaches cells of {}, against {} where it lies at rest, so its forces are rough there and thin parts leak; \
                 widen stretch.{}.fine to hold its whole path",
                roughly(time), roughly(width), roughly(at_rest), AXIS_NAMES[axis]
            ))
        })
    }
}
