//! What the rays of a view meet, against exact geometry.

use super::{ViewLayout, ViewPainter, bodies};
use crate::grid::{Point, indices};
use crate::kernel::{Bands, Hits, Shade};
use crate::run::start;
use crate::solver::view::Shot;
use crate::testing::{BACKENDS, case};
use crate::vector::{dot, length, minus, plus};
use serde_json::{Value, json};

/// The depth, the colour and the normal.
type Hit = [f64; Hits::PLANES];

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
    let (camera, scenery) = (painter.rays(0.0), painter.layout.scenery);
    let [width, height] = painter.layout.size.map(|side| Hits::RAYS * side);
    let (to_centre, radius, mut seen) = (minus(scenery.staged(CENTRE), camera.eye), RADIUS / scenery.radius, vec![]);
    let pixel = Hits::RAYS as f64 * length(to_centre) / camera.focal_length;
    for (hit, [x, y, _]) in hits.iter().zip(indices([width, height, 1])) {
        let direction = camera.direction([x as usize, y as usize]);
        let nearest = dot(to_centre, direction) / dot(direction, direction);
        let aside = length(plus(to_centre, -nearest, direction));
        assert!((hit[0] > 0.0) == (aside < radius) || (aside - radius).abs() < pixel / 2.0, "{x} {y}");
        if aside < 0.9 * radius {
            let depth = nearest - (radius * radius - aside * aside).sqrt() / length(direction);
            let normal = minus(direction.map(|part| depth * part), to_centre);
            assert!((hit[0] - depth).abs() < pixel, "{hit:?} {depth}");
            assert!(length(plus([hit[2], hit[3], hit[4]], -1.0 / radius, normal)) < 0.04, "{hit:?} {normal:?}");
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

fn shot(painter: &ViewPainter, band_rays: usize) -> Shot<'_> {
    let ViewLayout { view, scenery, size, .. } = &painter.layout;
    Shot { view, scenery: *scenery, camera: painter.rays(0.0), size: *size, bodies: &[], band_rays }
}

#[test]
fn a_ball_is_lit_by_the_formula_in_bands_of_any_size() {
    for backend in BACKENDS {
        let case = ball_case(7, json!({}));
        let (mut solver, painter) = (start::solver(&case, &backend.into()).unwrap(), painter(&case));
        let [whole, in_bands] = [Bands::RAYS, 2000].map(|band_rays| {
            let mut tints = vec![];
            solver.draw(&shot(&painter, band_rays), &mut |[_, tint, ..], _| tints.extend_from_slice(tint)).unwrap();
            tints
        });
        // The rays' directions round differently from one band's first row on than from another's.
        assert!(whole.iter().zip(&in_bands).filter(|(a, b)| (*a - *b).abs() > 1e-3).count() <= 2);

        // Nothing shadows the point that faces the eye, whose normal is nearly the camera's own axis.
        let (camera, scenery) = (painter.rays(0.0), painter.layout.scenery);
        let (to_eye, [x, y]) = (minus(camera.eye, scenery.staged(CENTRE)), camera.project(scenery.staged(CENTRE)));
        let normal = camera.turned(to_eye).map(|part| part / length(to_eye));
        let depth = camera.turned(to_eye)[2] - normal[2] * RADIUS / scenery.radius;
        let far = 0.5 + (depth - crate::camera::DISTANCE) / (2.0 * dot(camera.axes[2].map(f64::abs), scenery.corner));
        let diffuse = dot(Shade::DIFFUSE, [1.0, dot(normal, Shade::LIGHT), normal[2]]).min(1.0);
        let expected =
            (1.0 - Shade::HAZE * far * far) * diffuse * (1.0 - Shade::GLOSS * dot(normal, Shade::HALFWAY).powi(40));
        let found = whole[x as usize / Hits::RAYS + y as usize / Hits::RAYS * painter.layout.size[0]];
        assert!((found - expected).abs() < 0.02, "{found} {expected}");
    }
}

#[test]
fn a_surface_has_its_exact_outline_depth_normal_and_colour() {
    for (seed, backend) in (0..).zip([BACKENDS; 2].concat()) {
        let case = ball_case(seed, json!({ "initial.velocity": ["y - 2*z", 0, 0] }));
        let (mut solver, painter) = (start::solver(&case, &backend.into()).unwrap(), painter(&case));
        let hits = solver.hits(&shot(&painter, Bands::RAYS)).unwrap();
        for (hit, [_, y, z]) in assert_sees_the_ball(&painter, &hits) {
            assert!((hit[1] - (y - 2.0 * z)).abs() < 0.01, "{hit:?}");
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
        let [width, height] = painter.layout.size.map(|side| Hits::RAYS * side);
        let mut hits = vec![Hit::default(); width * height];
        for [x, y, depth, _, a, b, c] in bodies::trace(&painter.layout, &painter.rays(0.0), &bodies) {
            hits[x as usize + width * y as usize] = [depth, 0.0, a, b, c].map(f64::from);
        }
        assert_sees_the_ball(&painter, &hits);
    }
}
