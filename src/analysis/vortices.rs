//! The vortices of a closed 2D flow: the extrema of its stream function.

use crate::case::field::Field;
use crate::error::Result;
use crate::geometry::Bodies;
use crate::grid::{Grid, indices};
use crate::snapshot::Snapshot;
use crate::solver::Solver;

const MOST_VORTICES: usize = 20;

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub struct Vortex {
    pub center: [f64; 2],
    pub psi: f64,
    pub vorticity: f64,
}

/// The stream function at the cell corners of a closed box, laid out like `u` with one more row.
pub fn stream_function(u: Snapshot) -> Vec<f64> {
    let (width, mut psi) = (u.extent()[0], u.values);
    psi.reserve_exact(width);
    psi.splice(0..0, vec![0.0; width]);
    for index in width..psi.len() {
        psi[index] = psi[index - width] + psi[index] * u.domain.width(1, (index / width) as isize - 1);
    }
    psi
}

/// The first and second derivatives at the middle of three points, whose spacings are `below` and `above`.
fn derivatives([before, own, after]: [f64; 3], [below, above]: [f64; 2]) -> (f64, f64) {
    let (left, right) = ((own - before) / below, (after - own) / above);
    ((left * above + right * below) / (below + above), 2.0 * (right - left) / (below + above))
}

/// The cell counts and stream function of the block, extended by one row so that its top corners have neighbours.
fn on_block(solver: &mut Solver) -> Result<([usize; 3], Vec<f64>)> {
    let cover = |block: &Grid| block.block(block.first_layer..block.whole_layers().min(block.layers().end + 1));
    let (block, ranks) = (solver.block().grid, solver.ranks().clone());
    let (cells, width) = (cover(&block).cells, block.cells[0] + 1);
    if let Some(psi) = solver.sliding_stream_function()? {
        return Ok((cells, psi[block.first_layer * width..][..(cells[1] + 1) * width].into()));
    }
    let mut psi = stream_function(solver.snapshot(Field::U)?.spread(&ranks, cover)?);
    for below in &ranks.gather(psi[block.cells[1] * width..][..width].to_vec())?[..ranks.rank] {
        psi.iter_mut().zip(below.iter().cycle()).for_each(|(psi, below)| *psi += below);
    }
    Ok((cells, psi))
}

/// Finds the vortices, strongest first. Returns `None` unless the flow is 2D and enclosed.
pub fn find(solver: &mut Solver) -> Result<Option<Vec<Vortex>>> {
    let (domain, ranks, spec) = (solver.block().clone(), solver.ranks().clone(), solver.spec());
    if domain.dim != 2 || !spec.is_closed() {
        return Ok(None);
    }
    let noise = 100.0 * spec.precision.epsilon().max(1e-11);
    // A moving body that overlaps the bottom side carries a flux through it, so the stream function is not zero there.
    let bodies = solver.bodies();
    if bodies.as_ref().is_some_and(Bodies::has_motion) {
        let v = solver.snapshot(Field::V)?;
        let is_open = domain.first_layer == 0 && v.values[..v.layer_len()].iter().any(|&speed| speed != 0.0);
        if ranks.any(vec![is_open])?[0] {
            return Ok(None);
        }
    }
    let ([nx, ny, _], psi) = on_block(solver)?;
    let faintest = noise * ranks.combine(psi.iter().fold(0.0_f64, |most, value| most.max(value.abs())), f64::max)?;
    let mut vortices = vec![];
    for [i, j, _] in indices([nx - 1, ny - 1, 1]) {
        let at = |di: isize, dj: isize| psi[(i + 1 + di) as usize + (nx + 1) * (j + 1 + dj) as usize];
        // Among equal neighbours, as on a line of symmetry, only the first counts as an extremum.
        let beats = |sign: f64| {
            let around = [(-1, -1), (0, -1), (1, -1), (-1, 0)];
            around.iter().all(|&(di, dj)| sign * at(0, 0) > sign * at(di, dj) && sign * at(0, 0) >= sign * at(-di, -dj))
        };
        if at(0, 0).abs() <= faintest || !(beats(1.0) || beats(-1.0)) {
            continue;
        }
        // One Newton step on the local quadratic finds the centre between the corners.
        let [across, up] = [(0, i), (1, j)].map(|(axis, cell)| [cell, cell + 1].map(|cell| domain.width(axis, cell)));
        let (gx, xx) = derivatives([at(-1, 0), at(0, 0), at(1, 0)], across);
        let (gy, yy) = derivatives([at(0, -1), at(0, 0), at(0, 1)], up);
        let xy = (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / ((across[0] + across[1]) * (up[0] + up[1]));
        let determinant = xx * yy - xy * xy;
        let [sx, sy] = [(xy * gy - yy * gx, across), (xy * gx - xx * gy, up)]
            .map(|(shift, [below, above])| (shift / determinant).clamp(-below, above));
        let [x, y, _] = domain.at_cells([(i + 1) as f64, (j + 1) as f64, 0.0]);
        let center = [x + sx, y + sy, 0.0];
        if determinant > 0.0 && bodies.as_ref().is_none_or(|bodies| bodies.distance(center) > bodies.cell_at(center)) {
            let (psi, vorticity) = (at(0, 0) + (gx * sx + gy * sy) / 2.0, -xx - yy);
            vortices.push(Vortex { center: [center[0], center[1]], psi, vorticity });
        }
    }
    let mut vortices = ranks.join(vortices)?;
    vortices.sort_by(|a, b| b.psi.abs().total_cmp(&a.psi.abs()));
    vortices.truncate(MOST_VORTICES);
    Ok(Some(vortices))
}
