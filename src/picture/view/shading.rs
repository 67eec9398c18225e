//! Shades the ray hits of a 3D view. Depth is shown in three ways: by directional light, by screen-space ambient
//! occlusion, and by haze.

use super::g_buffer::Shade;
use super::layout::ViewLayout;
use crate::camera::{Camera, DISTANCE};
use crate::diagnostics::hits::Hit;
use crate::geometry::Bodies;
use crate::vector::plus;
use rayon::prelude::*;
use std::f32::consts::PI;

const RAYS: usize = ViewLayout::RAYS;
/// The direction to the main light in camera coordinates, and its Blinn-Phong halfway vector.
const LIGHT: [f32; 3] = [-0.42, 0.66, 0.62];
const HALFWAY: [f32; 3] = [-0.233, 0.367, 0.9];
const BODY_GREY: f32 = 0.8;
/// The depth samples per ray for ambient occlusion. The rays of one pixel use different samples.
const TAPS: usize = 12;
/// The samples' radius as a fraction of the picture's height, and the distance in radii at which an occluder counts half.
const TAP_RADIUS: f32 = 0.06;
const TAP_DEPTH: f32 = 6.0;
/// The fraction of the light that an occlusion of 1 would remove, and the least fraction that remains.
const DARKENING: f32 = 1.6;
const DARKEST: f32 = 0.15;
/// The fraction of white at the far end of the box.
const HAZE: f32 = 0.5;
/// A boundary layer is a vortex too, and would hide its body. So each ray of a pixel passes through a surface that lies
/// within this many of the body's thicknesses in front of it.
const PIERCING: [f64; RAYS * RAYS] = [1.0, 0.85, 0.7, 0.0];

fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Where a ray meets a body.
pub struct BodyHit {
    ray: usize,
    hit: Hit,
    /// How far behind a surface the body still shows.
    lead: f32,
}

/// `camera` has one pixel per ray.
pub fn trace_bodies(layout: &ViewLayout, camera: &Camera, bodies: &Bodies) -> Vec<BodyHit> {
    let (scenery, [width, height], mut hits) = (&layout.scenery, layout.size.map(|side| RAYS * side), vec![]);
    let (eye, finest) = (scenery.in_case(camera.eye), scenery.radius * DISTANCE / camera.focal_length);
    for body in bodies.within(scenery.bounds().map(|corner| scenery.in_case(corner))) {
        let [low, high] = camera.outline(body.bounds.map(|corner| scenery.staged(corner)));
        let [columns, rows] =
            [(0, width), (1, height)].map(|(i, count)| low[i] as usize..count.min(high[i].ceil() as usize));
        let trace = |[x, y]: [usize; 2]| {
            let direction = camera.direction([x, y]);
            let (depth, normal) = body.hit(eye, plus([0.0; 3], scenery.radius, direction), finest)?;
            let lead = (PIERCING[x % RAYS + y % RAYS * RAYS] * body.thickness / scenery.radius) as f32;
            Some(BodyHit { ray: x + y * width, hit: Hit::new(camera, direction, depth, normal, None), lead })
        };
        hits.par_extend(rows.into_par_iter().flat_map_iter(|y| columns.clone().map(move |x| [x, y])).filter_map(trace));
    }
    hits
}

/// Replaces a ray's hit where a body is nearer.
pub fn add_bodies(hits: &mut [Hit], bodies: &[BodyHit]) {
    for &BodyHit { ray, hit, lead } in bodies {
        if hit.depth - if hits[ray].is_body { 0.0 } else { lead } < hits[ray].depth {
            hits[ray] = hit;
        }
    }
}

/// The depth buffer for screen-space ambient occlusion (Mittring 2007).
struct Occluders {
    depths: Vec<f32>,
    size: [usize; 2],
    /// The width of a pixel at the depth of the box's centre.
    pixel: f32,
    /// Sample offsets in pixels, on a golden-angle spiral that is densest at its centre.
    taps: Vec<[i32; 2]>,
    reach: f32,
}

impl Occluders {
    fn new(hits: &[Hit], size: [usize; 2], camera: &Camera) -> Self {
        let rows = hits.chunks(RAYS * size[0]).step_by(RAYS);
        let (count, radius) = (TAPS * RAYS * RAYS, TAP_RADIUS * size[1] as f32);
        let tap = |number: usize| {
            let (sine, cosine) = (number as f32 * PI * (3.0 - 5_f32.sqrt())).sin_cos();
            let distance = 1.5 + radius * ((number as f32 + 0.5) / count as f32).powf(1.5);
            [cosine, sine].map(|part| (part * distance).round() as i32)
        };
        let pixel = (DISTANCE * RAYS as f64 / camera.focal_length) as f32;
        Self {
            depths: rows.flat_map(|row| row.iter().step_by(RAYS).map(|hit| hit.depth)).collect(),
            size,
            pixel,
            taps: (0..RAYS * RAYS)
                .flat_map(|ray| (0..TAPS).map(move |turn| tap(turn * RAYS * RAYS + (ray + turn) % (RAYS * RAYS))))
                .collect(),
            reach: TAP_DEPTH * radius * pixel,
        }
    }

    /// The mean sine of the angle by which the occluders rise above a hit's tangent plane. Distant ones count for less.
    fn occlusion(&self, hit: &Hit, [x, y]: [usize; 2], ray: usize) -> f32 {
        let (normal, mut sum) = (hit.normal(), 0.0);
        for &[right, down] in &self.taps[ray * TAPS..][..TAPS] {
            let (x, y) = (x.wrapping_add_signed(right as isize), y.wrapping_add_signed(down as isize));
            let depth = if x < self.size[0] && y < self.size[1] { self.depths[x + y * self.size[0]] } else { f32::MAX };
            let towards = [right as f32 * self.pixel, -down as f32 * self.pixel, (hit.depth - depth).max(-1.0)];
            let square = dot(towards, towards);
            let rise = (dot(towards, normal) - self.pixel) / square.sqrt();
            sum += rise.max(0.0) / (1.0 + square / (self.reach * self.reach));
        }
        sum / TAPS as f32
    }
}

/// Shades each pixel from the hits of its rays. `camera` has one pixel per ray.
pub fn shade(hits: &[Hit], layout: &ViewLayout, camera: &Camera) -> Vec<Shade> {
    let ([width, height], occluders) = (layout.size, Occluders::new(hits, layout.size, camera));
    let half_depth = crate::vector::dot(camera.axes[2].map(f64::abs), layout.scenery.corner) as f32;
    let of_pixel = |number: usize| {
        let ([x, y], [mut cover, mut tint, mut grey, mut value]) = ([number % width, number / width], [0.0_f32; 4]);
        for ray in 0..RAYS * RAYS {
            let hit = &hits[RAYS * x + ray % RAYS + RAYS * width * (RAYS * y + ray / RAYS)];
            if !hit.exists() {
                continue;
            }
            let (normal, open) = (hit.normal(), (1.0 - DARKENING * occluders.occlusion(hit, [x, y], ray)).max(DARKEST));
            let diffuse = open * (0.36 + 0.5 * dot(normal, LIGHT).max(0.0) + 0.3 * normal[2].max(0.0)).min(1.0);
            let gloss = open * 0.4 * dot(normal, HALFWAY).max(0.0).powi(40);
            let haze = HAZE * (0.5 + (hit.depth - DISTANCE as f32) / (2.0 * half_depth)).powi(2);
            let own = (1.0 - haze) * diffuse * (1.0 - gloss);
            (cover, grey) = (cover + 1.0, grey + haze + (1.0 - haze) * gloss);
            if hit.is_body {
                grey += BODY_GREY * own;
            } else {
                tint += own;
                value += (hit.value - value) * (own / tint);
            }
        }
        let [cover, tint, grey] = [cover, tint, grey].map(|sum| (sum * (255.0 / (RAYS * RAYS) as f32) + 0.5) as u8);
        Shade { cover, tint, grey, value }
    };
    (0..width * height).into_par_iter().map(of_pixel).collect()
}
