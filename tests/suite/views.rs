//! Iso-surfaces in 3D, as their files show them.

use crate::resume::assert_same_run;
use crate::support::*;
use image::RgbImage;
use serde_json::{Value, json};

fn vortices(changes: Value) -> Value {
    let case = json!({
        "grid": [24, 24, 24], "size": ["2*pi", "2*pi", "2*pi"], "viscosity": 0.02, "boundaries": periodic(3), "time": { "end": 1 },
        "initial": { "velocity": ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0] },
        "output": { "frames": { "count": 2, "fields": [], "width": 240, "view": {} } },
    });
    changed(case, changes)
}

/// The fraction of the channels that differ visibly.
fn unlike(one: &RgbImage, other: &RgbImage) -> f64 {
    assert_eq!(one.dimensions(), other.dimensions());
    one.iter().zip(other.iter()).filter(|(one, other)| one.abs_diff(**other) > 3).count() as f64 / one.len() as f64
}

fn is_coloured(pixel: &image::Rgb<u8>) -> bool {
    pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 4
}

/// Seen from the front, two diagonals from its middle, a unit cube's near side is a square that gives the picture's scale.
#[test]
fn a_ball_lies_within_a_pixel_of_its_exact_outline() {
    let view = json!({ "surface": "temperature", "level": 0.16, "azimuth": 0, "elevation": 0, "range": [0, 1] });
    let sandbox = Sandbox::with(&json!({
        "grid": [48, 48, 48], "origin": [-0.5, -0.5, -0.5], "viscosity": 1, "time": { "steps": 0 },
        "temperature": { "diffusivity": 1, "initial": "x^2 + y^2 + z^2" },
        "output": { "frames": { "count": 1, "fields": [], "width": 480, "bare": true, "view": view } },
    }));
    for backend in ["cpu", "gpu"] {
        sandbox.json(&format!("run case.json --backend {backend} --out {backend}"));
        let picture = sandbox.picture(&format!("{backend}/frames/view_00000.png"));
        let ink = |x: u32| 255.0 - f64::from(picture.get_pixel(x, 135)[0]);
        let first = (0..240).find(|&x| ink(x) > 0.0).unwrap();
        let edge = f64::from(first) + 0.5 + ink(first + 1) / (ink(first) + ink(first + 1));
        let distance = 2.0 * 3_f64.sqrt();
        let radius = (240.0 - edge) * (distance - 0.5) / 0.5 * 0.4 / (distance * distance - 0.16_f64).sqrt();
        let mut partial = 0;
        for (x, y, pixel) in picture.enumerate_pixels() {
            let beyond = (f64::from(x) - 239.5).hypot(f64::from(y) - 134.5) - radius;
            assert!(is_coloured(pixel) == (beyond < 0.0) || beyond.abs() < 1.0, "{backend}: {x} {y} {beyond}");
            partial += usize::from(beyond.abs() < 1.0 && (120..230).contains(&pixel[1]));
        }
        assert!(partial > 100, "{backend}: only {partial} pixels smooth the outline");
    }
}

#[test]
fn the_backends_and_render_draw_the_same_vortices() {
    let sandbox =
        Sandbox::with(&vortices(json!({ "output.snapshots.count": 2, "stretch.y": { "fine": [2, 4], "ratio": 1.5 } })));
    let [cpu, gpu] = ["cpu", "gpu"]
        .map(|backend| sandbox.json(&format!("run case.json --backend {backend} --out {backend}"))["frames"].take());
    assert_eq!(cpu["ranges"], gpu["ranges"]);
    assert_near(number(&cpu["levels"][1]), number(&gpu["levels"][1]), 0.005);
    sandbox.json("render cpu --backend cpu");
    let [expected, from_gpu, rendered] =
        ["cpu", "gpu", "cpu/render"].map(|run| sandbox.picture(&format!("{run}/frames/view_00001.png")));
    assert!(expected.dimensions() == (240, 136) && expected.pixels().filter(|pixel| is_coloured(pixel)).count() > 3000);
    assert!(unlike(&expected, &from_gpu) < 0.002 && unlike(&expected, &rendered) < 0.002);
    assert!(sandbox.path("cpu/animations/view.png").exists());
}

#[test]
fn the_default_level_follows_the_flow_smoothly_in_any_units() {
    let levels = |speed: f64| -> Vec<f64> {
        let velocity = ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", "0"].map(|part| format!("{speed}*({part})"));
        let changes = json!({ "initial.velocity": velocity, "viscosity": 0.02 * speed, "time.end": 2.0 / speed, "output.frames.count": 20, "output.frames.width": 200 });
        let frames = summary(&vortices(changes), "cpu")["frames"].take();
        frames["levels"].as_array().unwrap().iter().map(|level| number(level) / (speed * speed)).collect()
    };
    let (slow, fast) = (levels(1e-3), levels(50.0));
    slow.iter().zip(&fast).for_each(|(slow, fast)| assert_near(*slow, *fast, 0.02));
    // A flicker is a change from one frame's change to the next.
    assert!(slow.windows(3).all(|three| (three[0] * three[2] / (three[1] * three[1]) - 1.0).abs() < 0.05), "{slow:?}");
}

#[test]
fn a_uniform_stream_shows_no_vortices() {
    let sandbox = Sandbox::with(&vortices(
        json!({ "initial": { "velocity": [1, 0.3, 0], "noise": { "amplitude": 1e-6 } }, "output.frames.bare": true }),
    ));
    sandbox.json("run case.json --backend cpu --out run");
    assert!(!sandbox.picture("run/frames/view_00001.png").pixels().any(is_coloured));
}

#[test]
fn a_view_leaves_the_flow_alone_and_its_orbit_resumes() {
    let ball = json!({ "shape": "sphere", "center": [0.6, 0.5, 0.5], "radius": 0.22, "temperature": 1, "motion": { "translate": [0, "t", 0] } });
    let case = json!({
        "grid": [24, 14, 14], "size": [2, 1, 1], "viscosity": 0.01, "force": [0, -9, 0], "obstacles": [ball],
        "boundaries": { "left": { "type": "inflow", "velocity": [1, 0, 0] }, "right": "outflow", "back": "periodic", "front": "periodic" },
        "temperature": { "diffusivity": 0.01 }, "time": { "end": 0.09, "scheme": "kim-moin" },
        "output": { "frames": { "every": 0.03, "width": 200, "view": { "color": "pressure", "orbit": 90 } } },
    });
    let sandbox = Sandbox::with(&case);
    sandbox.json("run case.json --backend cpu --out whole");
    sandbox.json("run case.json --backend cpu --out plain --set output.frames.view=null");
    assert!(sandbox.files("whole/final") == sandbox.files("plain/final"));
    let steps = sandbox.json("run case.json --backend cpu --out split --set time.steps=5")["steps"].take();
    assert!(number(&sandbox.json("resume split --set time.steps=null")["steps"]) > number(&steps));
    sandbox.json("resume whole");
    assert_same_run(&sandbox, "whole", "split");

    sandbox.json("run case.json --backend cpu --out turned --set output.frames.view.azimuth=30");
    let [after_two, at_once] = ["whole/frames/view_00002.png", "turned/frames/view_00000.png"].map(|name| {
        let corner = image::imageops::crop_imm(&sandbox.picture(name), 140, 90, 60, 24).to_image();
        corner.into_raw()
    });
    assert!(after_two == at_once, "the axes point differently");
}

#[test]
fn a_view_that_cannot_be_drawn_is_refused() {
    let sandbox = Sandbox::with(&vortices(json!({})));
    for (words, parts) in [
        ("cavity --set output.frames.view={}", ["output.frames.view", "2D"]),
        ("case.json --set output.frames.view.surface=temperature", ["view.surface is temperature", "no temperature"]),
        ("case.json --set output.frames.view.color=streamfunction", ["view.color is streamfunction", "3D"]),
        ("case.json --set output.frames.view.elevation=100", ["view.elevation is 100", "-90 to 90"]),
        ("case.json --set output.frames.view.range=[2,1]", ["view.range is [2.0, 1.0]", "low below high"]),
        (r#"case.json --set output.frames.view={"surface":"speed","level":-1}"#, ["view.level is -1", "positive"]),
        (
            r#"case.json --set time={"steps":9} --set output.frames.every=1 --set output.frames.view.orbit=90"#,
            ["view.orbit is 90", "time.end"],
        ),
    ] {
        assert_mentions(&sandbox.expect(2, &format!("run {words}")).1, &parts);
    }
}

#[test]
fn a_level_that_the_field_never_reaches_is_a_warning() {
    let sandbox = Sandbox::new();
    let run = "run taylor-green-3d --grid 8 --re 1 --end 0.1 --frames 1 --backend cpu --set output.frames.width=200 --set output.frames.view.surface=u";
    assert_eq!(sandbox.json(&format!("{run} --set output.frames.view.level=0.3"))["warnings"], json!([]));
    let warnings = sandbox.json(&format!("{run} --set output.frames.view.level=30"))["warnings"].to_string();
    assert_mentions(&warnings, &["view.level is 30", "no frame"]);
}
