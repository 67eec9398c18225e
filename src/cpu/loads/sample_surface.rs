//! Sums the loads and the cells round each patch of a surface. [`SampleSurface`] has the rule.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::geometry::{DEEPEST_LOAD, Patch};
use crate::grid::Point;
use crate::kernel::{Patches, SMOOTHING_RADIUS, SampleSurface};
use crate::recycled::List;
use crate::vector::{dot, length};
use crate::window::Window;
use rayon::prelude::*;

const SUMS: usize = SampleSurface::SUMS;

/// A patch where its body is now, with its position measured from the box's origin.
pub fn placed<T: Real>(memory: &Memory<T>, patches: &Patches, number: usize) -> Patch {
    let own = &memory.get(patches.table)[(patches.first + number) * Patches::STRIDE..];
    let [arm, normal, edges] = [0, 3, 6].map(|start| [0, 1, 2].map(|a| own[start + a].into()));
    Patch { arm: patches.pose.placed(arm), normal: patches.pose.turned(normal), edges, depth: own[9].into() }
}

/// A layer of cells near a patch: its place, its width, its centre's offset in the patch's cells, and its faces' spacing.
#[derive(Clone, Copy)]
struct Layer {
    at: isize,
    width: f64,
    offset: f64,
    gap: f64,
}

/// The window's layers along an axis that lie within `reach` cells of the patch or of one of its periodic images.
fn layers<T: Real>(metric: &Metric<T>, args: &SampleSurface, patch: &Patch, a: usize, reach: f64) -> List<Layer> {
    let (mesh, period, edge, Window { first, end }) =
        (&args.mesh, args.patches.pose.period[a], patch.edges[a], args.window);
    if a >= mesh.dim {
        return List::from_iter([Layer { at: 0, width: mesh.spacing[a], offset: 0.0, gap: mesh.spacing[a] }]);
    }
    let (mut found, images) = (List::default(), i32::from(period > 0.0));
    for image in -images..=images {
        let turns = if period > 0.0 { (patch.arm[a] / period).floor() } else { 0.0 };
        let (centre, mut low, mut high) =
            (patch.arm[a] + (f64::from(image) - turns) * period, first[a] as isize, end[a] as isize);
        while low < high {
            let middle = (low + high) / 2;
            if metric.face(mesh, a, middle + 1) < centre - reach * edge { low = middle + 1 } else { high = middle }
        }
        for at in (low..end[a] as isize).take_while(|&at| metric.face(mesh, a, at) < centre + reach * edge) {
            let [below, width] = [at - 1, at].map(|at| mesh.spacing[a] * metric.relative_width(a, at));
            found.push(Layer {
                at,
                width,
                offset: (metric.face(mesh, a, at) + width / 2.0 - centre) / edge,
                gap: (below + width) / 2.0,
            });
        }
    }
    found
}

/// The weight `K` at an offset in cells, which may lie up to `depth` behind the surface.
#[inline(always)]
fn weight(offset: Point, normal: Point, depth: f64) -> f64 {
    let height = dot(offset, normal);
    let root = (1.0 - (dot(offset, offset) - height * height) / SMOOTHING_RADIUS.powi(2)).max(0.0);
    root * root * (2.0 * (DEEPEST_LOAD - height)).clamp(0.0, 1.0) * (16.0 * (height + depth) + 0.5).clamp(0.0, 1.0)
}

fn sums_of<T: Real>(memory: &Memory<T>, args: &SampleSurface, patch: &Patch) -> [f64; SUMS] {
    let (mesh, metric, mut sums) = (&args.mesh, Metric::new(memory, &args.mesh), [0.0; SUMS]);
    let (loads, values, strides) = (memory.all(args.loads), memory.get(args.values), mesh.strides());
    let mobility = |slot: usize, index: usize| memory.get(args.mobility)[slot * mesh.buffer_len() + index].into();
    // Beside a thin part the mobility dips and rises from face to face, and only the side tells the walls apart.
    let is_thin = patch.depth < 1.0;
    let scaled: Point = std::array::from_fn(|a| patch.normal[a] * patch.edges[a]);
    let normal = scaled.map(|part| part / length(scaled));
    let reach =
        |a: usize| SMOOTHING_RADIUS * (1.0 - normal[a].powi(2)).max(0.0).sqrt() + DEEPEST_LOAD * normal[a].abs();
    let [xs, ys, zs] = [0, 1, 2].map(|a| layers(&metric, args, patch, a, reach(a)));
    for (z, y, x) in
        zs.iter().flat_map(|z| ys.iter().map(move |y| (z, y))).flat_map(|(z, y)| xs.iter().map(move |x| (z, y, x)))
    {
        let (cell, offset, own) = ([x.at, y.at, z.at], [x.offset, y.offset, z.offset], [x, y, z]);
        let (index, volume) = (mesh.index(cell), x.width * y.width * z.width);
        for a in 0..if args.is_heat { 1 } else { mesh.dim } {
            let load: f64 = loads[a].get(index).map_or(0.0, |&load| load.into());
            if load == 0.0 {
                continue;
            }
            let (mut offset, slot) = (offset, if args.is_heat { mesh.dim } else { a });
            offset[a] -= if args.is_heat { 0.0 } else { own[a].width / (2.0 * patch.edges[a]) };
            let near = weight(offset, normal, patch.depth);
            if near > 0.0 {
                let at = |b: usize, by: isize| mobility(slot, index.wrapping_add_signed(mesh.step(cell, b, by)));
                let rise: Point = std::array::from_fn(|b| if b < mesh.dim { at(b, 1) - at(b, -1) } else { 0.0 });
                let aligned = (3.0 * (dot(rise, normal) + 0.01) / (length(rise) + 0.01) - 0.5).clamp(0.0, 1.0);
                let aligned = if is_thin { 1.0 } else { aligned };
                sums[a] += near * aligned * load * volume * if args.is_heat { 1.0 } else { own[a].gap / own[a].width };
            }
        }
        let near = weight(offset, normal, DEEPEST_LOAD);
        if near > 0.0 {
            let rise =
                |a: usize| patch.normal[a] * (mobility(a, index + strides[a]) - mobility(a, index)) / own[a].width;
            let rise = (0..mesh.dim).map(rise).sum::<f64>();
            let area = near * volume * rise.max(0.0);
            let distance = (0..3).map(|a| offset[a] * scaled[a]).sum::<f64>();
            for (sum, factor) in sums[4..].iter_mut().zip([1.0, values[index].into(), distance]) {
                *sum += near * near * area * factor;
            }
            let signed = if dot(offset, normal) < 1.0 { rise } else { rise.max(0.0) };
            sums[3] += if is_thin { weight(offset, normal, patch.depth) * volume * signed } else { area };
        }
    }
    sums.map(|sum| sum * length(scaled) / patch.edges.iter().product::<f64>())
}

pub fn sample_surface<T: Real>(memory: &mut Memory<T>, args: &SampleSurface) {
    memory.writing([args.sums], |memory, [sums]| {
        let own = sums[2 * SUMS * args.patches.first..].par_chunks_mut(2 * SUMS).take(args.patches.count);
        own.with_min_len(64).enumerate().for_each(|(number, out)| {
            let found = sums_of(memory, args, &placed(memory, &args.patches, number));
            out[SUMS * usize::from(args.is_heat)..][..SUMS].copy_from_slice(&found.map(T::of));
        });
    });
}
