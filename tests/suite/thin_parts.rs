//! Sheets, open meshes and voxels: what they mean, and that they are tight.

use crate::support::*;
use serde_json::{Value, json};

/// An OBJ file of quadrilaterals.
fn quads(quads: &[[[f64; 3]; 4]]) -> String {
    let corners: String = quads.as_flattened().iter().map(|[x, y, z]| format!("v {x} {y} {z}\n")).collect();
    (0..quads.len())
        .fold(corners, |text, i| text + &format!("f {} {} {} {}\n", 4 * i + 1, 4 * i + 2, 4 * i + 3, 4 * i + 4))
}

/// The sides of a box, in the order left, right, bottom, top, back, front.
fn sides(low: [f64; 3], high: [f64; 3]) -> Vec<[[f64; 3]; 4]> {
    let corner = |side: usize, a: usize, b: usize| {
        std::array::from_fn(|axis| [low, high][[side % 2, a, b][(axis + 3 - side / 2) % 3]][axis])
    };
    (0..6).map(|side| [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(a, b)| corner(side, a, b))).collect()
}

#[test]
fn a_plate_of_no_thickness_parts_a_channel_where_it_lies() {
    for (height, backend) in [(0.5, "cpu"), (0.508, "cpu"), (0.5156, "cpu"), (0.52, "gpu")] {
        let plate = json!({ "shape": "box", "min": [-1, height], "max": [2, height + 1e-6], "temperature": 1 });
        let case = json!({
            "grid": [8, 32], "viscosity": 1, "obstacles": [plate], "time": { "end": 0.6 }, "temperature": { "diffusivity": 1 },
            "boundaries": { "left": "periodic", "right": "periodic", "top": { "velocity": [1, 0], "temperature": 0 } },
        });
        let sandbox = Sandbox::with(&case);
        let body = &sandbox.json(&format!("run case.json --backend {backend} --out run"))["obstacles"][0];
        assert_near(number(&body["force"][0]), 1.0 / (1.0 - height), 2e-3);
        assert_near(number(&body["force_friction"][0]), 1.0 / (1.0 - height), 2e-3);
        assert_near(number(&body["heat_flow"]), 1.0 / (1.0 - height), 0.02);
        assert_near(number(&body["area"]), 2.0, 1e-4);
        assert!(largest(sandbox.array("run/final/u.npy")[..9 * 16].iter().copied()) < 1e-5, "the fluid below moves");
    }
}

#[test]
fn a_mesh_is_a_solid_or_a_sheet_by_where_its_free_edges_lie() {
    let (building, inner) = (sides([0.3, 0.0, 0.3], [0.7, 0.5, 0.7]), sides([0.3, 0.3, 0.3], [0.7, 0.7, 0.7]));
    let without = |all: &[[[f64; 3]; 4]], left_out: &[usize]| -> Vec<_> {
        (0..6).filter(|side| !left_out.contains(side)).map(|side| all[side]).collect()
    };
    let ground = vec![sides([-0.5, -1.0, -0.5], [1.5, 0.23, 1.5])[3]];
    for (faces, fill, read, volume) in [
        (without(&building, &[2]), Value::Null, "solid", 0.08),
        (ground, Value::Null, "solid", 0.23),
        (without(&inner, &[0, 1]), Value::Null, "sheet", 0.0),
        (without(&inner, &[0, 1]), json!("solid"), "solid", 0.064),
        (inner.clone(), json!("sheet"), "sheet", 0.0),
        ([sides([0.15; 3], [0.85; 3]), inner.clone()].concat(), Value::Null, "solid", 0.343 - 0.064),
    ] {
        let body = json!({ "shape": "mesh", "path": "part.obj", "fill": fill });
        let sides = json!({ "left": { "type": "inflow", "velocity": [1, 0, 0] }, "right": "outflow" });
        let sandbox = Sandbox::with(
            &json!({ "grid": [20, 20, 20], "viscosity": 0.1, "boundaries": sides, "obstacles": [body], "time": { "steps": 1 } }),
        );
        sandbox.write("part.obj", quads(&faces));
        let found = &sandbox.json("check case.json")["obstacles"][0];
        assert_eq!(found["fill"], read, "{found}");
        assert!((number(&found["volume"]) - volume).abs() <= 0.03 * volume + 1e-4, "{found} for {volume}");
    }
}

#[test]
fn a_moving_sheet_pushes_all_the_fluid_ahead_of_it() {
    let body =
        json!({ "shape": "mesh", "path": "sheet.obj", "fill": "sheet", "motion": { "translate": ["0.3*t", 0] } });
    let sides = json!({ "left": "pressure", "right": { "type": "pressure", "pressure": 20 } });
    let sandbox = Sandbox::with(
        &json!({ "grid": [48, 24], "size": [2, 1], "viscosity": 0.05, "boundaries": sides, "obstacles": [body], "time": { "end": 0.5 } }),
    );
    sandbox.write("sheet.obj", quads(&[[[0.6, -0.5, -1.0], [1.2, 1.5, -1.0], [1.2, 1.5, 1.0], [0.6, -0.5, 1.0]]]));
    sandbox.json("run case.json --backend cpu --out run");
    assert_near(mean(&sandbox.array("run/final/u.npy").chunks(49).map(|row| row[48]).collect::<Vec<_>>()), 0.3, 2e-3);
}

#[test]
fn voxels_are_the_shape_that_they_fill() {
    let drag = |body: Value| {
        let sandbox = Sandbox::with(
            &json!({ "grid": [40, 20], "size": [2, 1], "viscosity": 1, "force": [1, 0], "boundaries": periodic(2), "obstacles": [body], "time": { "end": 0.3 } }),
        );
        let mut file = b"\x93NUMPY\x01\x00\x76\x00".to_vec();
        file.extend(format!("{:<117}\n", "{'descr': '|u1', 'fortran_order': False, 'shape': (80, 160), }").bytes());
        file.extend((0..80 * 160).map(|i| u8::from((40..72).contains(&(i % 160)) && (20..60).contains(&(i / 160)))));
        sandbox.write("block.npy", file);
        let found = sandbox.json("run case.json --backend cpu");
        [&found["obstacles"][0]["volume"], &found["kinetic_energy"]].map(number)
    };
    let (voxels, exact) = (
        drag(json!({ "shape": "voxels", "path": "block.npy" })),
        drag(json!({ "shape": "box", "min": [0.5, 0.25], "max": [0.9, 0.75] })),
    );
    assert_near(voxels[0], 0.2, 0.01);
    assert_near(voxels[1], exact[1], 0.06);
}
