//! Meshes, airfoils and implicit shapes, and how they are placed.

use crate::support::*;
use serde_json::{Value, json};
use std::f64::consts::PI;

type Triangle = [[f32; 3]; 3];

/// The corners of each side of a box, seen from outside.
fn sides(low: [f32; 3], high: [f32; 3]) -> Vec<[[f32; 3]; 4]> {
    let side = |number: usize| {
        let (normal, mut turns) = (number / 2, [(0, 0), (1, 0), (1, 1), (0, 1)]);
        if number.is_multiple_of(2) {
            turns.reverse();
        }
        turns.map(|(a, b)| std::array::from_fn(|axis| [low, high][[number % 2, a, b][(axis + 3 - normal) % 3]][axis]))
    };
    (0..6).map(side).collect()
}

fn brick(low: [f32; 3], high: [f32; 3]) -> Vec<Triangle> {
    sides(low, high).into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
}

fn binary(triangles: &[Triangle]) -> Vec<u8> {
    let mut bytes = format!("{:<80}", "solid but binary\n").into_bytes();
    bytes.extend((triangles.len() as u32).to_le_bytes());
    for triangle in triangles {
        bytes.extend(
            [0; 12]
                .into_iter()
                .chain(triangle.as_flattened().iter().flat_map(|along| along.to_le_bytes()))
                .chain([0; 2]),
        );
    }
    bytes
}

fn ascii(triangles: &[Triangle]) -> String {
    let facet = |triangle: &Triangle| {
        let corners: String = triangle.iter().map(|[x, y, z]| format!("VERTEX {x:e} {y} {z}\r\n")).collect();
        format!("FACET NORMAL nan 0 0\r\n outer loop\r\n{corners}endloop\r\nendfacet\r\n")
    };
    format!("solid\r\n{}endsolid\r\n", triangles.iter().map(facet).collect::<String>())
}

fn boxed(dim: usize, body: Value) -> Sandbox {
    let (grid, size, origin) = (&[40; 3][..dim], &[2; 3][..dim], &[-1; 3][..dim]);
    Sandbox::with(
        &json!({ "grid": grid, "size": size, "origin": origin, "viscosity": 1, "obstacles": [body], "time": { "steps": 2 } }),
    )
}

fn volume(sandbox: &Sandbox) -> f64 {
    number(&sandbox.json("check case.json")["obstacles"][0]["volume"])
}

#[test]
fn a_mesh_has_its_volume_whatever_its_format_and_its_faults() {
    let (low, high) = ([-0.52, -0.31, -0.4], [0.48, 0.29, 0.4]);
    let (sound, halves) = (brick(low, high), [brick(low, [0.1, 0.29, 0.4]), brick([-0.1, -0.31, -0.4], high)]);
    let flipped = |triangles: &[Triangle], every: usize| -> Vec<Triangle> {
        triangles.iter().enumerate().map(|(i, &[a, b, c])| if i % every == 0 { [a, c, b] } else { [a, b, c] }).collect()
    };
    let unwelded: Vec<Triangle> = sound
        .iter()
        .zip(0_u8..)
        .map(|(triangle, i)| triangle.map(|corner| corner.map(|along| along + 1e-5 * f32::from(i))))
        .collect();
    let polygons: String = sides(low, high)
        .iter()
        .map(|side| side.map(|[x, y, z]| format!("v {x} {y} {z}\n")).concat() + "f -4 -3 -2 -1\n")
        .collect();
    for (name, file, fraction) in [
        ("a.STL", binary(&sound), 0.01),
        ("inside-out.stl", binary(&flipped(&sound, 1)), 0.01),
        ("some-flipped.stl", binary(&flipped(&sound, 3)), 0.01),
        ("unwelded.stl", binary(&unwelded), 0.01),
        ("overlapping.stl", (ascii(&halves[0]) + &ascii(&flipped(&halves[1], 1))).into(), 0.01),
        ("open.stl", binary(&sound[1..]), 0.03),
        ("quads.Obj", format!("mtllib none.mtl\no part\n{polygons}").into(), 0.01),
    ] {
        for (dim, exact) in [(3, 0.48), (2, 0.6)] {
            let sandbox = boxed(dim, json!({ "shape": "mesh", "path": name, "rotate": 20 }));
            sandbox.write(name, &file);
            let found = volume(&sandbox);
            assert!((found / exact - 1.0).abs() < fraction, "{name} in {dim}D: {found}");
        }
    }
}

#[test]
fn a_mesh_that_is_cut_short_or_in_other_units_is_refused_with_the_fix() {
    let (sandbox, cube) =
        (boxed(3, json!({ "shape": "mesh", "path": "a.stl" })), |size: f32| brick([-size; 3], [size; 3]));
    for (file, parts) in [
        (binary(&cube(0.3))[..500].to_vec(), &["obstacles[0].path", "truncated"]),
        (ascii(&cube(0.3)).as_bytes()[..900].to_vec(), &["obstacles[0].path", "truncated"]),
        (binary(&cube(300.0)), &["obstacles[0].scale", "0.001"]),
        (binary(&cube(3e-4)), &["obstacles[0].scale", "1000"]),
    ] {
        sandbox.write("a.stl", file);
        assert_mentions(&sandbox.expect(2, "check case.json").1, parts);
    }
}

#[test]
fn a_run_resumes_after_its_mesh_has_gone_and_feels_what_a_box_does() {
    let stream = json!({ "left": { "type": "inflow", "velocity": [1, 0] }, "right": "outflow" });
    let sandbox = boxed(2, json!({ "shape": "mesh", "path": "a.stl", "scale": 1e-3, "name": "<brick>" }));
    sandbox.write("a.stl", binary(&brick([-313.0, -210.0, 0.0], [200.0, 333.0, 50.0])));
    let run = format!("run case.json --set boundaries={stream}");
    sandbox.expect(0, &format!("{run} --out run"));
    std::fs::remove_file(sandbox.path("a.stl")).unwrap();
    let resumed = sandbox.json("resume run --set time.steps=40");
    let plain = sandbox.json(&format!(
        r#"{run} --set time.steps=40 --set obstacles=[{{"shape":"box","min":[-0.313,-0.21],"max":[0.2,0.333]}}]"#
    ));
    assert_near(number(&resumed["obstacles"][0]["force"][0]), number(&plain["obstacles"][0]["force"][0]), 1e-3);
    let report = sandbox.text("run/report.html");
    assert!(report.find("&lt;brick&gt;").unwrap() < report.find("<h2>").unwrap());
}

#[test]
fn airfoils_come_from_digits_and_from_both_formats() {
    let half =
        |x: f64| 0.6 * (0.2969 * x.sqrt() - 0.126 * x - 0.3516 * x * x + 0.2843 * x.powi(3) - 0.1015 * x.powi(4));
    let line = |i: i32| (1.0 - (PI * f64::from(i) / 40.0).cos()) / 2.0;
    let side = |stations: Vec<i32>, sign: f64| {
        stations.into_iter().map(|i| format!(" {:.6}\t{:.6}\r\n", line(i), sign * half(line(i)))).collect::<String>()
    };
    let selig = format!("NACA 0012\n{}{}", side((0..=40).rev().collect(), 1.0), side((1..=40).collect(), -1.0));
    let lednicer =
        format!("NACA 0012\n 41. 41.\n\n{}\n{}", side((0..=40).collect(), 1.0), side((0..=40).collect(), -1.0));
    let sandbox =
        boxed(2, json!({ "shape": "airfoil", "path": "a.dat", "scale": 1.5, "rotate": 90, "translate": [0.1, -0.8] }));
    for text in [&selig, &lednicer] {
        sandbox.write("a.dat", text);
        let body = sandbox.json("check case.json --draw grid.png")["obstacles"][0].take();
        assert_near(number(&body["volume"]), 0.0822 * 2.25, 0.01);
        assert!(
            difference(
                &[number(&body["min"][0]), number(&body["max"][1]), number(&body["cells_across"][1])],
                &[0.01, 0.7, 30.0]
            ) < 1e-3
        );
        sandbox.write("a.dat", &text[..text.len() * 2 / 3]);
        assert_mentions(&sandbox.expect(2, "check case.json").1, &["obstacles[0].path"]);
    }
    assert!(sandbox.picture("grid.png").pixels().any(|pixel| pixel.0 == [128; 3]));
    // The greatest camber, 4% at 0.4, and half the thickness there.
    let cambered = boxed(2, json!({ "shape": "airfoil", "naca": "4412" })).json("check case.json");
    assert_near(number(&cambered["obstacles"][0]["max"][1]), 0.0988, 0.005);
}

#[test]
fn shapes_are_scaled_then_turned_about_x_y_and_z_then_moved() {
    let body = json!({ "shape": "box", "min": [0, 0, 0], "max": [1, 2, 3], "scale": 0.2, "rotate": [90, 0, 90], "translate": [0.1, 0, 0] });
    let facts = boxed(3, body).json("check case.json")["obstacles"][0].take();
    let corner = |key: &str| [0, 1, 2].map(|axis| number(&facts[key][axis]));
    assert!(
        difference(&corner("min"), &[0.1, 0.0, 0.0]) + difference(&corner("max"), &[0.7, 0.2, 0.4]) < 1e-12,
        "{facts}"
    );
    let ellipsoid =
        json!({ "shape": "implicit", "level": "x^2 + 4*y^2 + 2*z^2 - 1", "scale": 0.8, "rotate": [10, 20, 30] });
    assert_near(volume(&boxed(3, ellipsoid)), 4.0 / 3.0 * PI * 0.512 / 8_f64.sqrt(), 0.005);
}

#[test]
fn an_inverted_circle_that_is_turned_along_x_is_a_pipe() {
    let pipe = json!({ "shape": "circle", "center": [0, 0], "radius": 0.45, "rotate": [0, 90, 0], "invert": true });
    let sandbox = Sandbox::with(&json!({
        "grid": [4, 32, 32], "origin": [0, -0.5, -0.51], "viscosity": 1, "force": [1, 0, 0], "obstacles": [pipe],
        "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 0.3 },
    }));
    for backend in ["cpu", "gpu"] {
        let summary = sandbox.json(&format!("run case.json --backend {backend} --out {backend}"));
        assert_near(mean(&sandbox.array(&format!("{backend}/final/u.npy"))), PI * 0.45_f64.powi(4) / 8.0, 0.005);
        assert_near(number(&summary["obstacles"][0]["force"][0]), PI * 0.45 * 0.45, 0.002);
    }
}

/// Under a force `f`, an ellipse with the half axes `a` and `b` carries `pi f a^3 b^3 / (4 nu (a^2 + b^2))`.
#[test]
fn an_implicit_duct_whose_level_is_no_distance_carries_its_flow_rate() {
    let duct = json!({ "shape": "implicit", "level": "1 - (y/0.9)^2 - (z/0.45)^2" });
    let case = json!({
        "grid": [4, 40, 20], "size": [0.2, 2, 1], "origin": [0, -1, -0.5], "viscosity": 1, "force": [1, 0, 0], "obstacles": [duct],
        "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "end": 1 },
    });
    let rate = 2.0 * mean(&values(&mut solve(&case, harlow::Backend::Cpu), harlow::Field::U));
    assert_near(rate, PI * (0.9_f64 * 0.45).powi(3) / (4.0 * (0.81 + 0.2025)), 0.015);
}
