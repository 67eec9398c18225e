//! Turns the sums round each patch into the values on the surface, and averages them. [`SurfaceMeans`] has the rule.

use super::sample_surface::placed;
use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::kernel::{OnSurface, SampleSurface, SurfaceMeans};
use crate::vector::{dot, plus};

/// A patch with less wall round it than this, in cells, is dry.
const LEAST_AREA: f64 = 0.05;

pub fn surface_means<T: Real>(memory: &mut Memory<T>, args: &SurfaceMeans) {
    memory.writing([args.means], |memory, [means]| {
        for number in 0..args.patches.count {
            let (patch, row) = (placed(memory, &args.patches, number), args.patches.first + number);
            let sums = &memory.get(args.sums)[2 * SampleSurface::SUMS * row..];
            let sum = |place: usize| -> f64 { sums[place].into() };
            let (wet, wide, narrow) = (f64::from(sum(3) > LEAST_AREA), sum(3).max(LEAST_AREA), sum(4).max(1e-20));
            let (load, heat) = ([0, 1, 2].map(|a| sum(a) / wide), SampleSurface::SUMS);
            let pressure = sum(5) / narrow - dot(load, patch.normal) + args.level + dot(args.gravity, patch.arm);
            let shear = plus(load, -dot(load, patch.normal), patch.normal);
            let means = &mut means[OnSurface::COUNT * row..][..OnSurface::COUNT];
            // West's (1979) update, for a weight that is the time wet.
            let [before, mean] = [OnSurface::Wet, OnSurface::Pressure].map(|own| means[own as usize].into());
            let (kept, departure) = ((1.0 - args.fraction) * before, pressure - mean / before.max(1e-20));
            let variance = departure * departure * kept / (kept + args.fraction).max(1e-20);
            let vectors = [args.patches.pose.at_rest(shear), shear, patch.normal.map(|part| -pressure * part)];
            let scalars = [1.0, pressure, variance, -sum(heat) / wide, sum(heat + 5) / narrow, sum(6) / narrow];
            for (mean, value) in means.iter_mut().zip(scalars.iter().chain(vectors.as_flattened())) {
                *mean += T::of(args.fraction * (wet * value - (*mean).into()));
            }
        }
    });
}
