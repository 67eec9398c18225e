//! The pressure, the shear and the heat on the bodies' surfaces.

use crate::support::*;
use serde_json::{Value, json};
use std::f64::consts::PI;

/// An appended array of a VTK file, whose numbers have `N` bytes.
fn appended<const N: usize>(file: &[u8], name: &str) -> Vec<[u8; N]> {
    let start = file.windows(6).position(|bytes| bytes == b"raw\">_").unwrap() + 6;
    let header = std::str::from_utf8(&file[..start]).unwrap();
    let tag = &header[header.find(&format!("Name=\"{name}\"")).unwrap()..];
    let data =
        &file[start + tag.split("offset=\"").nth(1).unwrap().split('"').next().unwrap().parse::<usize>().unwrap()..];
    data[8..][..u64::from_le_bytes(data[..8].try_into().unwrap()) as usize].as_chunks().0.to_vec()
}

#[test]
fn a_sphere_in_stokes_flow_has_the_exact_pressure_and_shear() {
    let r = "sqrt(x^2 + y^2 + z^2)";
    let across = |a: &str| format!("0.75*x*{a}*(1/{r}^5 - 1/{r}^3)");
    let velocity = [format!("1 - 0.75/{r} - 0.25/{r}^3 + {}", across("x")), across("y"), across("z")];
    let sandbox = Sandbox::with(&json!({
        "grid": [48, 48, 48], "size": [4, 4, 4], "origin": [-2.013, -1.97, -2.03], "viscosity": 1000, "time": { "end": 1e-3 },
        "boundaries": all_sides(3, json!({ "type": "inflow", "velocity": velocity })),
        "obstacles": [{ "name": "ball", "shape": "sphere", "center": [0, 0, 0], "radius": 1 }],
    }));
    let body = &sandbox.json("run case.json --backend cpu --out run")["obstacles"][0];
    assert_near(number(&body["area"]), 4.0 * PI, 2e-3);
    assert_near(number(&body["force_pressure"][0]), 2e3 * PI, 0.02);
    assert_near(number(&body["force_friction"][0]), 4e3 * PI, 0.02);
    let file = std::fs::read(sandbox.path("run/surfaces/ball.vtp")).unwrap();
    let points: Vec<f64> = appended(&file, "points").into_iter().map(f64::from_le_bytes).collect();
    let [pressure, shear] = ["pressure", "shear"].map(|name| {
        appended(&file, name).into_iter().map(|bytes| f64::from(f32::from_le_bytes(bytes)) / 1500.0).collect::<Vec<_>>()
    });
    for (number, corners) in appended(&file, "connectivity").chunks(3).enumerate() {
        let normal = [0, 1, 2].map(|a| {
            corners.iter().map(|&corner| points[3 * u32::from_le_bytes(corner) as usize + a] / 3.0).sum::<f64>()
        });
        let exact = [0, 1, 2].map(|a| f64::from(a == 0) - normal[0] * normal[a]);
        assert!((pressure[number] + normal[0]).abs() < 0.03, "{} at {normal:?}", pressure[number]);
        assert!(difference(&shear[3 * number..][..3], &exact) < 0.03, "{:?} at {normal:?}", &shear[3 * number..][..3]);
    }
}

fn annulus(inner: Value) -> Value {
    let inner = changed(json!({ "name": "roller", "shape": "circle", "center": [0, 0], "radius": 0.5 }), inner);
    json!({
        "grid": [48, 48], "size": [2.2, 2.2], "origin": [-1.113, -1.087], "viscosity": 1, "temperature": { "diffusivity": 1 },
        "obstacles": [inner, { "shape": "circle", "center": [0, 0], "radius": 1, "invert": true, "temperature": 0 }],
        "time": { "end": 0.6 }, "output": { "averages": { "from": 0.5 } },
    })
}

#[test]
fn a_roller_has_couettes_shear_and_its_heat_whether_it_slides_or_turns() {
    let (slides, turns) = (json!({ "velocity": ["-y", "x"] }), json!({ "motion": { "rotate": "180/pi*t" } }));
    let (held, heated) = (json!({ "temperature": 1 }), json!({ "heat_flux": 2.0 / 2_f64.ln() }));
    for (motion, heat, backend) in [(&slides, &held, "gpu"), (&slides, &heated, "cpu"), (&turns, &held, "cpu")] {
        let sandbox = Sandbox::with(&annulus(changed(motion.clone(), heat.clone())));
        sandbox.json(&format!("run case.json --backend {backend} --out run"));
        let column = |name: &str| sandbox.column("run/surfaces/roller.csv", name);
        let (x, y) = (column("x"), column("y"));
        assert!((1..x.len()).all(|i| (x[i] - x[i - 1]).hypot(y[i] - y[i - 1]) < 0.05), "the rows follow the outline");
        assert_near(column("length").iter().sum(), PI, 1e-3);
        for suffix in ["", "_mean"] {
            let shear = [column(&format!("shear{suffix}_x")), column(&format!("shear{suffix}_y"))];
            let along: Vec<f64> = (0..x.len()).map(|i| 2.0 * (x[i] * shear[1][i] - y[i] * shear[0][i])).collect();
            assert_near(mean(&along), -8.0 / 3.0, 0.04);
            assert_near(mean(&column(&format!("heat_flux{suffix}"))), 2.0 / 2_f64.ln(), 0.04);
            assert_near(mean(&column(&format!("temperature{suffix}"))), 1.0, 0.03);
        }
    }
}

#[test]
fn the_means_on_a_surface_follow_a_swinging_pressure_through_a_resume() {
    let sides = json!({ "top": { "type": "pressure", "pressure": "101325 + 3*sin(2*pi*t)" } });
    let case = json!({
        "grid": [24, 24], "viscosity": 0.1, "boundaries": sides, "obstacles": [{ "shape": "box", "min": [0.3, 0], "max": [0.7, 0.43] }],
        "reference": { "pressure": 101323 }, "time": { "end": 2, "dt": 0.005 }, "output": { "averages": { "from": 1 } },
    });
    let sandbox = Sandbox::with(&case);
    let found = sandbox.json("run case.json --backend cpu --out whole");
    assert_near(number(&found["averages"]["obstacles"][0]["force_pressure"][1]), -0.4 * 101325.0, 1e-3);
    assert!(number(&found["averages"]["obstacles"][0]["force_friction"][1]).abs() < 0.02, "{found}");
    assert_near(number(&found["averages"]["obstacles"][0]["lift_coefficient"]), -2.0 * 0.4 * 2.0, 0.02);
    assert_near(number(&found["obstacles"][0]["area"]), 1.26, 1e-6);
    let column = |name: &str| sandbox.column("whole/surfaces/obstacle0.csv", name);
    extremes(&column("cp_mean")).into_iter().for_each(|cp| assert_near(cp, 4.0, 0.02));
    extremes(&column("pressure_rms")).into_iter().for_each(|rms| assert_near(rms, 3.0 / 2_f64.sqrt(), 0.02));
    sandbox.json("run case.json --backend cpu --out split --set time.steps=300");
    sandbox.json("resume split --set time.steps=null");
    assert_eq!(sandbox.files("split/surfaces"), sandbox.files("whole/surfaces"));
    let without =
        sandbox.json("run case.json --backend cpu --out whole --overwrite --set output.surfaces=false --end 0.1");
    assert!(without["obstacles"][0]["area"].is_null() && sandbox.files("whole/surfaces").is_empty());
}

#[test]
fn the_loads_on_a_tilted_sheet_integrate_to_its_force_and_its_heat_flow() {
    let sheet = json!({ "shape": "box", "min": [-0.5, 0], "max": [0.5, 1e-6], "rotate": -20, "temperature": 1 });
    let changes = json!({ "origin": [-1.5, -1.5], "size": [4.5, 3], "reynolds": 50, "obstacles": [sheet], "time.end": 1,
        "temperature.diffusivity": 0.03, "boundaries.left.temperature": 0 });
    let sandbox = Sandbox::with(&channel([96, 64], "1", changes));
    let body = &sandbox.json("run case.json --backend cpu --out run")["obstacles"][0];
    let [length, pressure, normal, shear, flux] = ["length", "pressure", "normal_x", "shear_x", "heat_flux"]
        .map(|name| sandbox.column("run/surfaces/obstacle0.csv", name));
    let integral = |of: &dyn Fn(usize) -> f64| (0..length.len()).map(|row| length[row] * of(row)).sum::<f64>();
    assert_near(integral(&|row| shear[row] - pressure[row] * normal[row]), number(&body["force"][0]), 0.1);
    assert_near(integral(&|row| flux[row]), number(&body["heat_flow"]), 0.1);
}
