//! Open sides, fluxes through sides, and the zeros and origins that no result may depend on.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};
use std::f64::consts::PI;

#[test]
fn a_pressure_difference_drives_poiseuilles_flow_either_way_and_at_any_level() {
    for (backend, viscosity, level, sign) in
        [(Backend::Cpu, 1.0, 0.0, 1.0), (Backend::Gpu, 0.1, 1e5, -1.0), (Backend::Cpu, 0.002, 101.3, 1.0)]
    {
        let drop = sign * 16.0 * viscosity;
        let sides = json!({ "left": { "type": "pressure", "pressure": level + drop }, "right": { "type": "pressure", "pressure": level } });
        let case = json!({ "grid": [24, 24], "size": [2, 1], "viscosity": viscosity, "boundaries": sides, "time": { "end": 1.0 / viscosity } });
        let mut simulation = solve(&case, backend);
        assert!(
            largest(errors(&simulation.snapshot(Field::U).unwrap(), |[_, y, _]| sign * 4.0 * y * (1.0 - y))) < 2.5e-3,
            "{case}"
        );
        assert!(
            largest(errors(&simulation.snapshot(Field::Pressure).unwrap(), |[x, ..]| level + drop * (1.0 - x / 2.0)))
                < 1e-4 * drop.abs()
        );
    }
}

#[test]
fn a_swinging_pressure_drives_womersleys_flow() {
    // u = sum over odd n of 4 / (n pi) sin(n pi y) times the response of a mode that decays at nu (n pi)^2.
    let exact = |y: f64, t: f64, nu: f64| {
        let mode = |n: f64| {
            let rate = nu * (n * PI).powi(2);
            4.0 / (n * PI) * (n * PI * y).sin() * (rate * t.sin() - t.cos() + (-rate * t).exp()) / (rate * rate + 1.0)
        };
        (0..99).map(|k| mode(f64::from(2 * k + 1))).sum::<f64>()
    };
    for (backend, nu) in [(Backend::Gpu, 0.02), (Backend::Cpu, 0.3), (Backend::Cpu, 20.0)] {
        let sides = json!({ "left": { "type": "pressure", "pressure": "sin(t)" }, "right": "outflow" });
        let u =
            solve(&json!({ "grid": [16, 48], "viscosity": nu, "boundaries": sides, "time": { "end": 2.5 } }), backend)
                .snapshot(Field::U)
                .unwrap();
        assert!(largest(errors(&u, |[_, y, _]| exact(y, 2.5, nu))) < 0.005 * exact(0.5, 2.5, nu), "{nu}");
    }
}

#[test]
fn buoyancy_and_gravity_along_an_outflow_drive_no_flow() {
    let stratified = json!({ "diffusivity": 1e-3, "initial": "280 + 3*y", "buoyancy": [0, 2] });
    let layers = json!({ "temperature": "280 + 3*y" });
    for (backend, changes) in [
        (
            Backend::Cpu,
            json!({ "temperature": { "diffusivity": 0.01, "buoyancy": [0, 2] }, "boundaries.left.temperature": 1, "time.end": 60 }),
        ),
        (
            Backend::Gpu,
            json!({ "temperature": stratified, "boundaries.left.temperature": "280 + 3*y", "boundaries.top": layers, "boundaries.bottom": layers }),
        ),
        (Backend::Cpu, json!({ "force": [-3, "-981*(1 + sin(t))"], "reynolds": 2 })),
    ] {
        let case = changed(channel([64, 32], "6*y*(1 - y)", json!({ "reynolds": 100, "time.end": 4 })), changes);
        let mut simulation = solve(&case, backend);
        assert!(
            largest(errors(&simulation.snapshot(Field::U).unwrap(), |[_, y, _]| 6.0 * y * (1.0 - y))) < 0.01,
            "{case}"
        );
        assert!(largest(values(&mut simulation, Field::V)) < 2e-3, "{case}");
    }
}

/// A flow that starts at once is a plug, and so the same at every station of a straight duct.
#[test]
fn a_sudden_start_leaves_no_jet_along_a_ducts_walls_at_its_outlet() {
    let duct = json!([{ "shape": "box", "min": [-1, 0.14], "max": [9, 0.86], "invert": true }]);
    let changes = json!({ "viscosity": 1e-3, "obstacles": duct, "time": { "end": 0.02, "scheme": "rk3" } });
    for backend in [Backend::Cpu, Backend::Gpu] {
        let u = values(&mut solve(&channel([36, 12], "t > 0.01", changes.clone()), backend), Field::U);
        assert!(largest(u.chunks(37).map(|row| row[36] - row[24])) < 2e-3 && largest(u) > 0.99);
    }
}

#[test]
fn layers_at_rest_between_outflows_stay_so_and_have_the_hydrostatic_pressure() {
    // This top has the pressure of the layers, counted from itself.
    let lid = json!({ "type": "pressure", "pressure": "z - 0.5" });
    for (backend, scheme, top) in [
        (Backend::Cpu, "kim-moin", json!("outflow")),
        (Backend::Gpu, "rk3", json!("outflow")),
        (Backend::Gpu, "kim-moin", lid),
    ] {
        let case = json!({
            "grid": [8, 12, 6], "viscosity": 0.05, "boundaries": all_sides(3, json!("outflow")), "force": [0, -9, 1], "time": { "end": 3, "scheme": scheme },
            "temperature": { "diffusivity": 0, "initial": "5 + 2*y", "buoyancy": [0, 1, 0] },
        });
        let mut simulation = solve(&changed(case, json!({ "boundaries.top": top })), backend);
        assert!(largest(velocity(&mut simulation)) < 1e-5, "{scheme}");
        let [least, most] =
            extremes(&errors(&simulation.snapshot(Field::Pressure).unwrap(), |[_, y, z]| y * y - 4.0 * y + z));
        assert!(most - least < 1e-5, "{scheme}");
    }
}

#[test]
fn an_inflow_without_a_temperature_is_stable() {
    let case = channel(
        [128, 32],
        "1",
        json!({ "reynolds": 200, "temperature.diffusivity": 1e-4, "boundaries.bottom.temperature": 1, "time.end": 10 }),
    );
    // Central convection ripples at this Peclet number, but must not grow.
    for (backend, convection, slack) in [
        (Backend::Cpu, Value::Null, 1e-6),
        (Backend::Cpu, json!("conservative"), 0.15),
        (Backend::Gpu, json!("conservative"), 0.15),
    ] {
        let [least, most] = extremes(&values(
            &mut solve(&changed(case.clone(), json!({ "convection": convection })), backend),
            Field::Temperature,
        ));
        assert!(least > -slack && most < 1.0 + slack && most > 0.5, "{convection}: {least} to {most}");
    }
}

#[test]
fn a_jet_carries_its_true_flux_on_any_grid() {
    for backend in BACKENDS {
        for (grid, profile, flux) in [
            (json!([64, 32]), "abs(y - 0.5) < 0.05", 0.1),
            (json!([96, 48]), "(abs(y - 0.5) < 0.05)*(1 + t)", 0.1),
            (json!([8, 8]), "exp(-((y - 0.4)/0.02)^2)", 0.02 * PI.sqrt()),
            (json!([8, 16, 20]), "(y - 0.5 - t)^2 + (z - 0.4)^2 < 0.01", 0.01 * PI),
        ] {
            let (dim, faces) = (grid.as_array().unwrap().len(), number(&grid[0]) as usize + 1);
            let sides =
                json!({ "left": { "type": "inflow", "velocity": &[profile, "0", "0"][..dim] }, "right": "outflow" });
            let mut simulation = start(
                &json!({ "grid": grid, "viscosity": 0.01, "boundaries": sides, "time": { "steps": 0 } }),
                backend,
            );
            assert_near(
                mean(&values(&mut simulation, Field::U).into_iter().step_by(faces).collect::<Vec<_>>()),
                flux,
                2e-3,
            );
        }
    }
}

#[test]
fn a_heat_flux_warms_a_slab_as_it_should() {
    // Once the start has died away, T = q t + q / kappa ((1 - x)^2 / 2 - 1 / 6).
    for (backend, scheme, convection) in [
        (Backend::Cpu, "rk3", "upwind"),
        (Backend::Cpu, "kim-moin", "upwind"),
        (Backend::Gpu, "kim-moin", "conservative"),
    ] {
        let changes = json!({ "boundaries": { "left": { "heat_flux": 3 } }, "temperature.diffusivity": 2, "time.scheme": scheme, "convection": convection });
        let heat = solve(&cavity(24, changes.clone()), backend).snapshot(Field::Temperature).unwrap();
        assert!(
            largest(errors(&heat, |[x, ..]| 3.0 + 1.5 * ((1.0 - x).powi(2) / 2.0 - 1.0 / 6.0))) < 5e-4,
            "{scheme} {convection}"
        );
        let swinging =
            changed(cavity(24, changes), json!({ "boundaries": { "top": { "heat_flux": "2*x*sin(2*t)" } } }));
        assert_near(
            mean(&values(&mut solve(&swinging, backend), Field::Temperature)),
            (1.0 - 2.0_f64.cos()) / 2.0,
            5e-4,
        );
    }
}

#[test]
fn nothing_depends_on_the_zero_of_temperature() {
    for backend in BACKENDS {
        let [celsius, kelvin] = [0.0, 293.0].map(|zero| {
            // These two ends balance only to 0.05%.
            let case = channel([48, 16], "6*y*(1 - y)", json!({
                "parameters.T0": zero, "reynolds": 50, "time.end": 2, "boundaries.right": { "type": "inflow", "velocity": [1.0005, 0] },
                "temperature": { "diffusivity": 0.02, "initial": "T0", "buoyancy": [0, 100] }, "boundaries.left.temperature": "T0 + 0.01*sin(3*y + t)",
            }));
            let mut simulation = solve(&case, backend);
            (velocity(&mut simulation), values(&mut simulation, Field::Temperature).iter().map(|value| value - zero).collect::<Vec<_>>())
        });
        assert!(
            difference(&celsius.0, &kelvin.0) < 1e-5
                && difference(&celsius.1, &kelvin.1) < 1e-7
                && largest(celsius.1) > 5e-3
        );
    }
}

#[test]
fn a_uniform_temperature_stays_so_where_the_inflows_balance_only_nearly() {
    let case = channel(
        [32, 16],
        "6*y*(1 - y)",
        json!({
            "reynolds": 50, "time.end": 20, "temperature.diffusivity": 0.02, "boundaries.left.temperature": 293, "boundaries.right": { "type": "inflow", "velocity": [1.001, 0] },
        }),
    );
    assert!(
        largest(values(&mut solve(&case, Backend::Cpu), Field::Temperature).iter().map(|value| value - 293.0)) < 5e-3
    );
}

#[test]
fn the_gpu_loses_no_digits_to_a_far_origin_or_a_late_time() {
    let [near, far] = [0.0, 5.4e6].map(|shift| {
        let profile = "1.5*(y - Y)*(Y + 2 - y)*(1 + sin(2*pi*(y - t - Y))/3) + max(0, min(0.1, mod(y - t - Y, 2) - 1))*(y < Y + 1.5)";
        let case = channel([32, 16], profile, json!({ "parameters.Y": shift, "size": [4, 2], "origin": [0, "Y"], "viscosity": 0.1, "time": { "end": 0.3, "dt": 0.01 } }));
        let late = case.to_string().replace("- t", &format!("- (t + {shift})"));
        velocity(&mut solve(&serde_json::from_str(&late).unwrap(), Backend::Gpu))
    });
    assert!(difference(&near, &far) < 1e-5);
}

#[test]
fn noise_has_its_amplitude_and_depends_on_its_seed_alone() {
    let noisy = |grid: &[usize], seed: u32, backend| {
        let case = json!({ "grid": grid, "viscosity": 1, "boundaries": { "left": "periodic", "right": "periodic" }, "time": { "steps": 0 }, "initial": { "noise": { "amplitude": 0.3, "seed": seed } } });
        (summary(&case, "cpu"), velocity(&mut start(&case, backend)))
    };
    for grid in [&[48, 32][..], &[20, 24, 18]] {
        let (found, field) = noisy(grid, 7, Backend::Cpu);
        assert_near(number(&found["kinetic_energy"]), 0.3 * 0.3 / 2.0, 1e-4);
        assert!(
            difference(&field, &noisy(grid, 7, Backend::Gpu).1) < 1e-5
                && difference(&field, &noisy(grid, 8, Backend::Cpu).1) > 0.3
        );
    }
    // A smooth field has the same enstrophy on a finer grid.
    let [coarse, fine] = [64, 256].map(|cells| number(&noisy(&[cells, cells], 7, Backend::Cpu).0["enstrophy"]));
    assert_near(coarse, fine, 0.1);
}

#[test]
fn a_plume_between_outflows_is_the_mirror_image_of_its_mirror_image() {
    for (backend, bottom) in [(Backend::Cpu, "wall"), (Backend::Gpu, "wall"), (Backend::Cpu, "outflow")] {
        let [left, right] = [0.25, 0.75].map(|middle| {
            let case = json!({
                "grid": [16, 12], "size": [1, 1], "viscosity": 0.05, "time": { "end": 0.5 },
                "boundaries": { "left": "outflow", "right": "outflow", "top": "outflow", "bottom": bottom },
                "temperature": { "diffusivity": 0.02, "buoyancy": [0, 5], "initial": format!("exp(-((x - {middle})^2 + (y - 0.3)^2)/0.1)") },
            });
            values(&mut solve(&case, backend), Field::V)
        });
        let mirrored: Vec<f64> = right.chunks(16).flat_map(|row| row.iter().rev().copied()).collect();
        let speed = largest(left.iter().copied());
        assert!(speed > 0.05 && difference(&left, &mirrored) < 1e-3 * speed, "{bottom}: {speed}");
    }
}

/// The mean of `sin(w t - k y - m z)` over a face is its value at the centre times `sinc(k h / 2) sinc(m h / 2)`.
#[test]
fn an_inflow_of_a_profile_waves_and_a_front_has_the_exact_mean_on_each_face() {
    let waves = [(3.0, 5.0, 2.0), (7.0, -11.0, 4.0), (1.0, 0.5, -13.0)];
    let sum: String = waves.iter().map(|(w, k, m)| format!(" + 0.1*sin({w}*t - {k}*y - {m}*z)")).collect();
    let inflow = format!("1 + min(y, 0.5){sum} + 0.1*(y - t)^2");
    let case = json!({
        "grid": [8, 8, 8], "viscosity": 0.05, "time": { "end": 0.2 },
        "boundaries": { "left": { "type": "inflow", "velocity": [inflow, 0, 0] }, "right": "outflow" },
    });
    for backend in [Backend::Cpu, Backend::Gpu] {
        let (found, h, sinc) = (values(&mut solve(&case, backend), Field::U), 0.125, |x: f64| x.sin() / x);
        for (face, found) in found.into_iter().step_by(9).enumerate() {
            let [y, z] = [face % 8, face / 8].map(|cell| (cell as f64 + 0.5) * h);
            let wave =
                |&(w, k, m): &(f64, f64, f64)| (w * 0.2 - k * y - m * z).sin() * sinc(k * h / 2.0) * sinc(m * h / 2.0);
            let exact =
                1.0 + y.min(0.5) + 0.1 * (waves.iter().map(wave).sum::<f64>() + (y - 0.2).powi(2) + h * h / 12.0);
            assert_near(found, exact, 2e-6);
        }
    }
}
