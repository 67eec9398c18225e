//! What the rays of a view meet, against exact geometry.

use super::{ViewLayout, ViewPainter, shading};
use crate::diagnostics::hits::Hit;
use crate::grid::{Point, indices};
use crate::run::start;
use crate::testing::{BACKENDS, case};
use crate::vector::{dot, length, minus, plus};
use serde_json::{Value, json};

const CENTRE: Point = [1001.1, 0.45, 0.6];
const RADIUS: f64 = 0.3;

/// A case that is far from the origin, stretched, cropped by a window, and seen from a random direction.
fn ball_case(seed: u64, mut changes: Value) -> crate::case::Case {
    let mut random = fastrand::Rng::with_seed(seed);
    let [azimuth, elevation] = [180.0, 90.0].map(|most| most * (2.0 * random.f64() - 1.0));
    let view = json!({ "surface": "temperature", "level": 300.0 + RADIUS * RADIUS, "color": "u", "azimuth": azimuth, "elevation": elevation });
    changes["output.frames"] = json!({ "count": 1, "width": 200, "bare": true, "view": view, "window": { "min": [1000.7, 0.05, 0.1], "max": [1001.6, 0.9, 1.0] } });
    changes["temperature"] =
        json!({ "diffusivity": 0.01, "initial": "300 + (x - 1001.1)^2 + (y - 0.45)^2 + (z - 0.6)^2" });
    (changes["size"], changes["origin"]) = (json!([2, 1, 1]), json!([1000, 0, 0]));
    changes["stretch"] = json!({ "y": { "fine": "low", "ratio": 3 }, "z": { "fine": [0.5, 0.7], "ratio": 2 } });
    case(&[70, 37, 33], "ppssss", changes)
}

/// Returns the hits on the ball, each with its exact place.
fn assert_sees_the_ball(painter: &ViewPainter, hits: &[Hit]) -> Vec<(Hit, Point)> {
    let ((camera, [width, height]), scenery) = (painter.rays(0.0), painter.layout.scenery);
    let (to_centre, radius, mut seen) = (minus(scenery.staged(CENTRE), camera.eye), RADIUS / scenery.radius, vec![]);
    let pixel = ViewLayout::RAYS as f64 * length(to_centre) / camera.focal_length;
    for (hit, [x, y, _]) in hits.iter().zip(indices([width, height, 1])) {
        let direction = camera.direction([x as usize, y as usize]);
        let nearest = dot(to_centre, direction) / dot(direction, direction);
        let aside = length(plus(to_centre, -nearest, direction));
        assert!(hit.exists() == (aside < radius) || (aside - radius).abs() < pixel / 2.0, "{x} {y}");
        if aside < 0.9 * radius {
            let depth = nearest - (radius * radius - aside * aside).sqrt() / length(direction);
            let normal = camera.turned(minus(direction.map(|part| depth * part), to_centre));
            assert!((f64::from(hit.depth) - depth).abs() < pixel, "{hit:?} {depth}");
            assert!(length(plus(hit.normal().map(f64::from), -1.0 / radius, normal)) < 0.04, "{hit:?} {normal:?}");
            seen.push((*hit, scenery.in_case(plus(camera.eye, depth, direction))));
        }
    }
    assert!(seen.len() > 3000);
    seen
}

fn painter(case: &crate::case::Case) -> ViewPainter {
    let frames = case.spec.output.frames.as_ref().unwrap();
    ViewPainter::new(ViewLayout::new(case.spec.domain(), frames).unwrap(), frames)
}

#[test]
fn a_surface_has_its_exact_outline_depth_normal_and_colour() {
    for (seed, backend) in (0..).zip([BACKENDS; 2].concat()) {
        let case = ball_case(seed, json!({ "initial.velocity": ["y - 2*z", 0, 0] }));
        let (mut solver, painter) = (start::solver(&case, &backend.into()).unwrap(), painter(&case));
        let (camera, rays) = painter.rays(0.0);
        let (_, hits) = solver.isosurface(&painter.layout.view, painter.layout.scenery, &camera, rays).unwrap();
        for (hit, [_, y, z]) in assert_sees_the_ball(&painter, &hits) {
            assert!((f64::from(hit.value) - (y - 2.0 * z)).abs() < 0.01, "{hit:?}");
        }
    }
}

#[test]
fn so_has_a_body_that_is_fixed_or_implicit_or_has_moved_through_a_periodic_side() {
    let moved = json!({ "shape": "sphere", "center": [1001.6, 0.45, 0.6], "radius": RADIUS, "motion": { "translate": ["t", 0, 0] } });
    let implicit = json!({ "shape": "implicit", "level": "(x - 1001.1)^2 + (y - 0.45)^2 + (z - 0.6)^2 - 0.09" });
    for (seed, body) in (0..).zip([json!({ "shape": "sphere", "center": CENTRE, "radius": RADIUS }), implicit, moved]) {
        let case = ball_case(seed, json!({ "obstacles": [body] }));
        let (bodies, painter) = (crate::geometry::Bodies::of(&case.spec).unwrap().unwrap().at(1.5), painter(&case));
        let (camera, [width, height]) = painter.rays(0.0);
        let mut hits = vec![Hit::NONE; width * height];
        shading::add_bodies(&mut hits, &shading::trace_bodies(&painter.layout, &camera, &bodies));
        assert!(assert_sees_the_ball(&painter, &hits).iter().all(|(hit, _)| hit.is_body));
    }
}
