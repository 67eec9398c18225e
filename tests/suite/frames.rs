//! Frames, judged from their pixels.

use crate::support::*;
use serde_json::{Value, json};

/// A flow that does not change: u rises with y, and a dye with x.
fn shear(frames: Value) -> Value {
    json!({
        "grid": [40, 20], "size": [2, 1], "viscosity": 0, "time": { "end": 0.3 }, "initial": { "velocity": ["y", 0] },
        "boundaries": changed(periodic(2), json!({ "bottom": { "type": "slip" }, "top": { "type": "slip" } })), "output": { "frames": frames },
    })
}

fn grey(picture: &image::RgbImage, across: f64, down: f64) -> f64 {
    f64::from(
        picture.get_pixel((across * f64::from(picture.width())) as u32, (down * f64::from(picture.height())) as u32)[1],
    ) / 255.0
}

#[test]
fn x_runs_right_and_y_runs_up_in_true_proportion() {
    let frames = json!({ "count": 1, "fields": ["u", "temperature"], "bare": true, "colormap": "gray", "range": [0, 1], "width": 201 });
    let sandbox = Sandbox::with(&changed(
        shear(frames),
        json!({ "time.end": 1e-6, "temperature": { "diffusivity": 0, "initial": "x/2" } }),
    ));
    sandbox.json("run case.json --out run");
    let [u, dye] = ["u", "temperature"].map(|field| sandbox.picture(&format!("run/frames/{field}_00000.png")));
    assert_eq!(u.dimensions(), (202, 102));
    assert!(grey(&u, 0.5, 0.05) > 0.9 && grey(&u, 0.5, 0.95) < 0.15 && grey(&u, 0.1, 0.3) == grey(&u, 0.9, 0.3));
    assert!(grey(&dye, 0.95, 0.5) > 0.9 && grey(&dye, 0.05, 0.5) < 0.15);
}

#[test]
fn a_very_tall_box_has_frames_by_default() {
    let case = json!({ "grid": [4, 640], "size": [1.25e-4, 0.02], "viscosity": 1, "time": { "steps": 1 } });
    let sandbox = Sandbox::with(&case);
    sandbox.expect(0, "run case.json --backend cpu --frames 1 --out run");
    assert!(sandbox.picture("run/frames/vorticity_00000.png").height() > 1000);
}

#[test]
fn a_slice_shows_its_own_plane() {
    let frames = json!({ "count": 1, "fields": ["temperature"], "bare": true, "colormap": "gray", "range": [0, 1], "width": 64, "slice": { "axis": "y", "at": 0.75 } });
    let temperature = json!({ "diffusivity": 0, "initial": "step(y - 0.6)*step(z - 1)*step(0.5 - x)" });
    let sandbox = Sandbox::with(
        &json!({ "grid": [8, 8, 8], "size": [1, 1, 2], "viscosity": 1, "temperature": temperature, "time": { "steps": 1 }, "output": { "frames": frames } }),
    );
    sandbox.json("run case.json --out run");
    let picture = sandbox.picture("run/frames/temperature_00000.png");
    assert_eq!(picture.dimensions(), (64, 128));
    assert_eq!(
        [(0.2, 0.2), (0.8, 0.2), (0.2, 0.8)].map(|(across, down)| grey(&picture, across, down)),
        [1.0, 0.0, 0.0]
    );
}

#[test]
fn a_grid_finer_than_the_frame_is_averaged_not_sampled() {
    let frames = json!({ "count": 1, "fields": ["temperature"], "bare": true, "range": [-1, 1], "colormap": "red-blue", "width": 16 });
    let sandbox = Sandbox::with(&cavity(
        96,
        json!({ "boundaries": {}, "temperature": { "diffusivity": 0, "initial": "sin(96*pi*x)" }, "output.frames": frames }),
    ));
    sandbox.json("run case.json --out run");
    assert!(sandbox.picture("run/frames/temperature_00000.png").as_raw().iter().all(|&level| level > 230));
}

#[test]
fn frames_are_counted_and_evenly_timed() {
    let times = |frames: Value, flags: &str| {
        let sandbox = Sandbox::with(&shear(changed(frames, json!({ "width": 300 }))));
        let summary = sandbox.json(&format!("run case.json --out run {flags}"));
        let times: Vec<f64> =
            summary["frames"]["times"].as_array().map_or(vec![], |times| times.iter().map(number).collect());
        let expected: Vec<String> = (0..times.len()).map(|number| format!("vorticity_{number:05}.png")).collect();
        assert_eq!(sandbox.files("run/frames").into_keys().collect::<Vec<_>>(), expected);
        if times.len() > 1 {
            let file =
                std::io::BufReader::new(std::fs::File::open(sandbox.path("run/animations/vorticity.png")).unwrap());
            let animation = image::AnimationDecoder::into_frames(
                image::codecs::png::PngDecoder::new(file).unwrap().apng().unwrap(),
            )
            .collect_frames()
            .unwrap();
            let last = sandbox.picture(&format!("run/frames/{}", expected[times.len() - 1]));
            assert!(
                animation.len() == times.len()
                    && image::DynamicImage::from(animation[times.len() - 1].buffer().clone()).into_rgb8() == last
            );
            assert!(last.width().is_multiple_of(2) && last.height().is_multiple_of(2));
        }
        times
    };
    assert!(difference(&times(json!({ "count": 3 }), ""), &[0.1, 0.2, 0.3]) < 1e-12);
    assert!(difference(&times(json!({ "every": 0.07 }), ""), &[0.07, 0.14, 0.21, 0.28]) < 1e-12);
    assert!(
        difference(&times(json!({ "count": 2 }), "--set time.dt=0.001 --set time.steps=14"), &[0.007, 0.014]) < 1e-12
    );
    for flags in ["--set time.steps=25 --set force=[300,0]", "--set time.steps=9 --end 0.35"] {
        assert_eq!(times(json!({ "count": 5 }), flags).len(), 5, "{flags}");
    }
    assert!(times(json!({ "count": 3 }), "--frames 0").is_empty());
}

#[test]
fn one_colour_range_serves_a_flow_that_starts_from_rest() {
    // The speed is t everywhere, so each frame is one colour, which must follow it on one scale.
    let frames = json!({ "count": 5, "fields": ["speed"], "bare": true, "width": 8 });
    let sandbox = Sandbox::with(&changed(shear(frames), json!({ "initial": {}, "force": [1, 0], "time.end": 1 })));
    assert_eq!(sandbox.json("run case.json --out run")["frames"]["ranges"]["speed"], json!([0.0, 1.0]));
    for number in 0..5 {
        let expected = colorous::VIRIDIS.eval_continuous(f64::from(number + 1) / 5.0).as_array().map(f64::from);
        assert!(
            difference(
                &sandbox.picture(&format!("run/frames/speed_{number:05}.png")).get_pixel(3, 2).0.map(f64::from),
                &expected
            ) <= 2.0
        );
    }
}

#[test]
fn the_lids_corners_do_not_wash_out_the_vortex() {
    let sandbox = Sandbox::new();
    let summary =
        sandbox.json("run cavity --grid 128 --frames 6 --backend cpu --set output.frames.bare=true --out run");
    let range = &summary["frames"]["ranges"]["vorticity"];
    assert!(number(&range[0]) == -number(&range[1]) && (3.0..=8.0).contains(&number(&range[1])), "{range}");
    let [red, _, blue] = sandbox.picture("run/frames/vorticity_00005.png").get_pixel(530, 435).0;
    assert!(blue > red + 40, "the core turns clockwise, so it is clearly blue");
}

#[test]
fn gpu_and_cpu_frames_agree_within_two_levels() {
    let fields = ["vorticity", "speed", "pressure", "u", "v", "streamfunction"];
    let sandbox = Sandbox::with(&cavity(
        0,
        json!({ "grid": [300, 40], "time.end": 0.05, "output.frames": { "count": 2, "fields": fields, "width": 240 } }),
    ));
    for backend in ["cpu", "gpu"] {
        sandbox.json(&format!("run case.json --backend {backend} --out {backend}"));
    }
    assert_eq!(sandbox.files("gpu/frames").len(), 12);
    for name in sandbox.files("gpu/frames").keys() {
        let [cpu, gpu] = ["cpu", "gpu"].map(|backend| sandbox.picture(&format!("{backend}/frames/{name}")));
        assert!(cpu.as_raw().iter().zip(gpu.as_raw()).all(|(a, b)| a.abs_diff(*b) <= 2), "{name}");
    }
}

#[test]
fn render_redraws_what_the_run_drew_and_each_overlay_shows() {
    let output =
        json!({ "frames": { "count": 2, "width": 300, "overlays": ["markers"] }, "snapshots": { "count": 2 } });
    let sandbox = Sandbox::with(&cavity(24, json!({ "output": output, "time.end": 3 })));
    sandbox.json("run case.json --backend cpu --out run");
    let frame = |flags: &str| {
        sandbox.json(&format!("render run --backend cpu --out again --overwrite {flags}"));
        sandbox.picture("again/frames/vorticity_00001.png")
    };
    let plain = frame("--overlays []");
    for overlay in ["arrows", "contours", "streamlines", "markers"] {
        assert!(
            frame(&format!("--overlays {overlay}")).pixels().zip(plain.pixels()).filter(|(a, b)| a != b).count() > 300,
            "{overlay}"
        );
    }
    assert!(
        frame("")
            .as_raw()
            .iter()
            .zip(sandbox.picture("run/frames/vorticity_00001.png").as_raw())
            .all(|(a, b)| a.abs_diff(*b) <= 16)
    );
    sandbox.json("render run --fields speed,u --width 400");
    assert_eq!(
        (sandbox.files("run/render/frames").len(), sandbox.picture("run/render/frames/u_00000.png").width()),
        (4, 400)
    );
}

#[test]
fn markers_keep_their_stream_function_over_a_circuit() {
    // These vortices are steady without viscosity, and a circuit takes 2 pi at the centre and 12 far out.
    let sandbox = Sandbox::with(&json!({
        "grid": [48, 48], "size": ["2*pi", "2*pi"], "viscosity": 0, "boundaries": periodic(2), "time": { "end": 13 },
        "initial": { "velocity": ["sin(x)*cos(y)", "-cos(x)*sin(y)"] },
        "output": { "frames": { "count": 0, "overlays": ["markers"], "markers": 200 } },
    }));
    let markers = |flags: &str| {
        sandbox.json(&format!("run case.json --out run --overwrite {flags}"));
        sandbox.array("run/final/markers.npy")
    };
    let psi = |points: &[f64]| points.chunks(2).map(|point| point[0].sin() * point[1].sin()).collect::<Vec<_>>();
    let before = markers("--set time.steps=0");
    for backend in ["cpu", "gpu"] {
        let after = markers(&format!("--backend {backend}"));
        assert!(difference(&before, &after) > 2.0 && difference(&psi(&before), &psi(&after)) < 0.01 * 2.0, "{backend}");
    }
}

#[test]
fn a_body_has_no_rim_of_the_values_inside_it() {
    let heater = json!([{ "shape": "box", "min": [0.3, 0.3], "max": [0.7, 0.7], "heat_flux": 1 }]);
    let frames = json!({ "count": 1, "fields": ["temperature"], "colormap": "gray", "bare": true, "range": [0, 2] });
    let changes =
        json!({ "obstacles": heater, "temperature.diffusivity": 0.1, "output.frames": frames, "boundaries": {} });
    let sandbox = Sandbox::with(&cavity(20, changes));
    for backend in ["cpu", "gpu"] {
        sandbox.json(&format!("run case.json --backend {backend} --end 0.2 --out {backend}"));
        let picture = sandbox.picture(&format!("{backend}/frames/temperature_00000.png"));
        let (width, middle) = (picture.width(), picture.height() / 2);
        let towards_body: Vec<u8> = (0..width * 29 / 100).map(|x| picture.get_pixel(x, middle)[0]).collect();
        let has_rim =
            (0..towards_body.len()).any(|x| towards_body[..x].iter().any(|&before| before > towards_body[x] + 1));
        assert!(!has_rim && towards_body[0] < towards_body[towards_body.len() - 1], "{towards_body:?}");
    }
}
