//! Where the rays of a view meet the bodies.

use super::layout::ViewLayout;
use crate::camera::{Camera, DISTANCE};
use crate::geometry::Bodies;
use crate::kernel::{BodyHit, Hits};
use crate::vector::plus;
use rayon::prelude::*;

const RAYS: usize = Hits::RAYS;
/// A boundary layer is a vortex too, and would hide its body. So each ray of a pixel passes through a surface that lies
/// within this many of the body's thicknesses in front of it.
const PIERCING: [f64; RAYS * RAYS] = [1.0, 0.85, 0.7, 0.0];

/// The nearest hit of each ray that has one, row by row from the top. `camera` has one pixel per ray.
pub fn trace(layout: &ViewLayout, camera: &Camera, bodies: &Bodies) -> Vec<BodyHit> {
    let (scenery, [width, height]) = (&layout.scenery, layout.size.map(|side| RAYS * side));
    let (eye, finest) = (scenery.in_case(camera.eye), scenery.radius * DISTANCE / camera.focal_length);
    let sighted = bodies.within(scenery.bounds().map(|corner| scenery.in_case(corner)));
    let outlines: Vec<_> =
        sighted.iter().map(|body| camera.outline(body.bounds.map(|corner| scenery.staged(corner)))).collect();
    let in_row = |y: usize| {
        let mut hits: Vec<BodyHit> = vec![];
        for (body, [low, high]) in
            sighted.iter().zip(&outlines).filter(|(_, [low, high])| (low[1].floor()..high[1]).contains(&(y as f64)))
        {
            hits.extend((low[0] as usize..width.min(high[0].ceil() as usize)).filter_map(|x| {
                let (depth, [a, b, c]) =
                    body.hit(eye, plus([0.0; 3], scenery.radius, camera.direction([x, y])), finest)?;
                let lead = PIERCING[x % RAYS + y % RAYS * RAYS] * body.thickness / scenery.radius;
                Some([x as f64, y as f64, depth, lead, a, b, c].map(|value| value as f32))
            }));
        }
        hits.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[2].total_cmp(&b[2])));
        hits.dedup_by_key(|hit| hit[0]);
        hits
    };
    (0..height).into_par_iter().flat_map_iter(in_row).collect()
}
