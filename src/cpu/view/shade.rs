//! Lights the hits of a view, a vector of pixels at a time. [`Shade`] has the model.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::grid::ROW_ALIGN;
use crate::kernel::{Hits, Shade};
use rayon::prelude::*;

#[inline(always)]
fn dot<T: Real, S: Simd>(a: [Lanes<T, S>; 3], b: [f64; 3]) -> Lanes<T, S> {
    a[0].mul_add(T::of(b[0]), a[1].mul_add(T::of(b[1]), a[2] * T::of(b[2])))
}

/// The mean sine of the angle by which the hits round a ray rise above its tangent plane. Distant ones count for less.
#[inline(always)]
fn occlusion<T: Real, S: Simd>(
    args: &Shade,
    hits: &[T],
    taps: &[(Option<usize>, [T; 2])],
    x: usize,
    (depth, normal): (Lanes<T, S>, [Lanes<T, S>; 3]),
) -> Lanes<T, S> {
    let (simd, per_reach) = (depth.token(), T::of(args.reach().powi(-2)));
    let (zero, one) = (splat(simd, T::of(0.0)), splat(simd, T::of(1.0)));
    let mut sum = zero;
    for &(start, [right, up]) in taps {
        let other = if let Some(start) = start { load(simd, hits, start + x).abs() } else { zero };
        let nearer = other.simd_gt(zero).select((depth - other).max(-one), -one);
        let square = nearer.mul_add(nearer, right * right + up * up);
        let rise = normal[0].mul_add(right, normal[1].mul_add(up, normal[2].mul_sub(nearer, T::of(args.pixel()))));
        sum += rise.max(zero) / (square.sqrt() * square.mul_add(per_reach, one));
    }
    sum * T::of(1.0 / Shade::TAPS as f64)
}

#[inline(never)]
fn shade_row<T: Real, S: Simd>(simd: S, args: &Shade, hits: &[T], y: usize, out: &mut [T]) {
    let (Shade { camera, size: [width, height], .. }, ring, stride) =
        (*args, args.hits, args.row_len() / Shade::PLANES);
    let taps = args.taps.map(|[right, down]| {
        let row = y.checked_add_signed(down as isize).filter(|&row| row < height);
        let start = row.map(|row| ring.index([0, Hits::RAYS * row], 0).wrapping_add_signed(right as isize));
        (start, [right, -down].map(|pixels| T::of(pixels * args.pixel())))
    });
    let lanes: [T; ROW_ALIGN] = std::array::from_fn(|lane| T::of((Hits::RAYS * lane) as f64));
    simd.vectorize(
        #[inline(always)]
        move || {
            let (zero, one) = (splat(simd, T::of(0.0)), splat(simd, T::of(1.0)));
            for x in (0..width).step_by(Lanes::<T, S>::LEN) {
                let [mut cover, mut tint, mut grey, mut value] = [zero; Shade::PLANES];
                for (number, taps) in taps.chunks_exact(Shade::TAPS).enumerate() {
                    let ray = [Hits::RAYS * x + number % Hits::RAYS, Hits::RAYS * y + number / Hits::RAYS];
                    let (first, plane) = (ring.index(ray, 0), ring.plane_len());
                    let signed_depth = load(simd, hits, first);
                    let (depth, is_body) = (signed_depth.abs(), signed_depth.simd_lt(zero));
                    if !depth.simd_gt(zero).any_true() {
                        continue;
                    }
                    let mut given = [zero; 3];
                    each_axis!(axis < 3 => given[axis] = load(simd, hits, first + (2 + axis) * plane));
                    let mut normal = given;
                    each_axis!(axis < 3 => normal[axis] = dot::<T, S>(given, camera.axes[axis]));
                    let [right, down] = [0, 1].map(|i| T::of(ray[i] as f64 + 0.5 - camera.centre[i]));
                    let along_ray = normal[0] * (load(simd, &lanes, 0) + right)
                        - normal[1] * down
                        - normal[2] * T::of(camera.focal_length);
                    each_axis!(axis < 3 => normal[axis] = along_ray.simd_gt(zero).select(-normal[axis], normal[axis]));

                    let hidden = occlusion::<T, S>(args, hits, taps, x, (depth, normal));
                    let open = hidden.mul_add(T::of(-Shade::DARKENING), one).max(splat(simd, T::of(Shade::DARKEST)));
                    let [ambient, main, frontal] = Shade::DIFFUSE.map(T::of);
                    let light =
                        dot::<T, S>(normal, Shade::LIGHT).max(zero) * main + normal[2].max(zero) * frontal + ambient;
                    let mut gloss = dot::<T, S>(normal, Shade::HALFWAY).max(splat(simd, T::of(0.5)));
                    let square = gloss * gloss;
                    gloss *= square * square;
                    for _ in 0..3 {
                        gloss *= gloss;
                    }
                    gloss *= open * T::of(Shade::GLOSS);
                    let far = (depth - T::of(args.depths[0])) * T::of(1.0 / (args.depths[1] - args.depths[0]));
                    let (haze, exists) = (far * far * T::of(Shade::HAZE), depth.simd_gt(zero).select(one, zero));
                    let own = exists * (one - haze) * open * light.min(one) * (one - gloss);
                    cover += exists;
                    grey +=
                        exists * (haze + (one - haze) * gloss) + is_body.select(own * T::of(Shade::BODY_GREY), zero);
                    let tinted = is_body.select(zero, own);
                    tint += tinted;
                    value +=
                        tinted.simd_gt(zero).select((load(simd, hits, first + plane) - value) * (tinted / tint), zero);
                }
                let per_ray = T::of(1.0 / (Hits::RAYS * Hits::RAYS) as f64);
                for (plane, sum) in [cover * per_ray, tint * per_ray, grey * per_ray, value].into_iter().enumerate() {
                    store::<T, S>(out, plane * stride + x, sum);
                }
            }
        },
    );
}

pub fn shade<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Shade) {
    let simd = cpu.simd;
    cpu.memory.writing([args.out], |memory, [out]| {
        let (hits, rows) = (memory.get(args.hits.buffer), out.par_chunks_mut(args.row_len()));
        rows.zip(args.rows[0]..args.rows[1]).for_each(|(row, y)| shade_row(simd, args, hits, y, row));
    });
}
