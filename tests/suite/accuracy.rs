//! Orders of convergence in space and in time.

use crate::support::*;
use harlow::{Backend, Field};
use serde_json::{Value, json};
use std::f64::consts::PI;

type Exact<'a> = &'a dyn Fn(Field, [f64; 3], f64) -> f64;

/// Expects second order on equal cells, and with every axis stretched in a way of its own.
#[track_caller]
fn assert_second_order(case: Value, grid: &[usize], exact: Exact) {
    assert_orders(case.clone(), grid, exact);
    let ends = [
        ("x", "both"),
        ("y", if case["boundaries"]["top"]["type"] == "periodic" { "both" } else { "low" }),
        ("z", "high"),
    ];
    let stretch: Value =
        ends[..grid.len()].iter().map(|(axis, fine)| (*axis, json!({ "fine": fine, "ratio": 3 }))).collect();
    assert_orders(changed(case, json!({ "stretch": stretch })), grid, exact);
}

/// Solves on `grid` and on one twice as fine, and expects second order in every field.
#[track_caller]
fn assert_orders(case: Value, grid: &[usize], exact: Exact) {
    let fields: Vec<Field> = VELOCITY[..grid.len()].iter().copied().chain([Field::Pressure]).collect();
    let has_level = case["boundaries"]["right"]["type"] == "outflow";
    let [coarse, fine] = [1, 2].map(|factor| {
        let grid: Vec<usize> = grid.iter().map(|cells| cells * factor).collect();
        let mut simulation = solve(&changed(case.clone(), json!({ "grid": grid, "precision": "f64" })), Backend::Cpu);
        let time = simulation.time();
        let rms = |&field: &Field| {
            let errors = errors(&simulation.snapshot(field).unwrap(), |point| exact(field, point, time));
            let level = if field == Field::Pressure && !has_level { mean(&errors) } else { 0.0 };
            mean(&errors.iter().map(|error| (error - level).powi(2)).collect::<Vec<_>>()).sqrt()
        };
        fields.iter().map(rms).collect::<Vec<f64>>()
    });
    let orders: Vec<f64> = coarse.iter().zip(&fine).map(|(coarse, fine)| (coarse / fine).log2()).collect();
    println!("{grid:?}: orders {orders:.2?}, errors {:.1e}", largest(fine.clone()));
    assert!(orders.iter().all(|&order| order >= 1.9) && largest(fine) < 0.01, "{orders:?}");
}

/// Taylor-Green vortices with viscosity 0.1, carried along at `drift`.
fn taylor_green(drift: [f64; 2]) -> impl Fn(Field, [f64; 3], f64) -> f64 {
    move |field, [x, y, _], t| {
        let (x, y, decay) = (x - drift[0] * t, y - drift[1] * t, (-0.2 * t).exp());
        match field {
            Field::U => drift[0] + x.sin() * y.cos() * decay,
            Field::V => drift[1] - x.cos() * y.sin() * decay,
            _ => ((2.0 * x).cos() + (2.0 * y).cos()) * decay * decay / 4.0,
        }
    }
}

#[test]
fn second_order_with_periodic_sides() {
    for convection in ["conservative", "advective"] {
        let case = json!({
            "size": ["2*pi", "2*pi"], "viscosity": 0.1, "boundaries": periodic(2), "convection": convection, "time": { "end": 0.2, "dt": 2e-4 },
            "initial": { "velocity": ["1 + sin(x)*cos(y)", "0.5 - cos(x)*sin(y)"] },
        });
        assert_second_order(case, &[32, 20], &taylor_green([1.0, 0.5]));
    }
}

#[test]
fn second_order_with_walls() {
    let mut sides = all_sides(2, json!({ "velocity": [0, "-cos(x)*sin(y)*exp(-0.2*t)"] }));
    sides["bottom"]["velocity"] = json!(["sin(x)*cos(y)*exp(-0.2*t)", 0]);
    sides["top"] = json!({ "type": "slip" });
    for scheme in ["rk3", "kim-moin"] {
        let case = json!({
            "size": ["pi", "pi"], "viscosity": 0.1, "boundaries": sides, "time": { "end": 0.5, "dt": 5e-4, "scheme": scheme },
            "initial": { "velocity": ["sin(x)*cos(y)", "-cos(x)*sin(y)"] },
        });
        assert_second_order(case, &[24, 36], &taylor_green([0.0; 2]));
    }
}

#[test]
fn second_order_on_kovasznays_flow() {
    let decay = 20.0 - (400.0 + 4.0 * PI * PI).sqrt();
    let velocity = [format!("1 - exp({decay}*x)*cos(2*pi*y)"), format!("{decay}/(2*pi)*exp({decay}*x)*sin(2*pi*y)")];
    let side = json!({ "type": "inflow", "velocity": velocity });
    let exact = |field, [x, y, _]: [f64; 3], _| match field {
        Field::U => 1.0 - (decay * x).exp() * (2.0 * PI * y).cos(),
        Field::V => decay / (2.0 * PI) * (decay * x).exp() * (2.0 * PI * y).sin(),
        _ => -(2.0 * decay * x).exp() / 2.0,
    };
    let case = json!({
        "size": [1.5, 1], "origin": [-0.5, -0.5], "reynolds": 40, "initial": { "velocity": velocity }, "time": { "steady": 1e-7 },
        "boundaries": { "left": side, "right": side, "bottom": { "type": "slip" }, "top": { "type": "slip" } },
    });
    assert_second_order(case.clone(), &[40, 48], &exact);
    // Far downstream the wake has gone, and the flow meets the outflow's conditions.
    let open = json!({ "size": [12, 1], "boundaries.right": { "type": "outflow" } });
    assert_second_order(changed(case, open), &[192, 24], &exact);
}

/// A steady 3D flow on top of a uniform `stream` along x, kept up by a force that is made to fit.
fn manufactured(stream: f64) -> (Value, impl Fn(Field, [f64; 3], f64) -> f64) {
    const AMPLITUDES: [f64; 3] = [0.5, 0.5, -1.0];
    // Component i is a sine along its own axis and a cosine along the others; `slope` differentiates one factor.
    let wave = |i: usize, slope: Option<usize>| {
        let factor = |a: usize| {
            format!(
                "{}({})",
                [["cos", "-sin"], ["sin", "cos"]][usize::from(a == i)][usize::from(slope == Some(a))],
                ["x", "y", "z"][a]
            )
        };
        format!("({}*{}*{}*{})", AMPLITUDES[i], factor(0), factor(1), factor(2))
    };
    let component = |i: usize| format!("({} + {})", if i == 0 { stream } else { 0.0 }, wave(i, None));
    // The pressure is the wave of u, which is zero on the outflow.
    let force = |i: usize| {
        (0..3).fold(format!("0.9*{} + {}", wave(i, None), wave(0, Some(i))), |sum, j| {
            format!("{sum} + {}*{}", component(j), wave(i, Some(j)))
        })
    };
    let wall = |side: usize| json!({ "velocity": (0..3).map(|i| if i == side / 2 { "0".into() } else { component(i) }).collect::<Vec<_>>() });
    let mut sides: Value = (0..6).map(|side| (SIDES[side], wall(side))).collect();
    let velocity = [0, 1, 2].map(component);
    if stream != 0.0 {
        (sides["left"], sides["right"]) =
            (json!({ "type": "inflow", "velocity": velocity }), json!({ "type": "outflow" }));
    }
    let force = [0, 1, 2].map(force);
    let case = json!({ "size": ["pi", "pi", "pi"], "viscosity": 0.3, "boundaries": sides, "force": force, "initial": { "velocity": velocity }, "time": { "end": 0.4, "scheme": "rk3" } });
    let exact = move |field, point: [f64; 3], _| {
        let i = VELOCITY.iter().position(|&component| component == field).unwrap_or(0);
        let wave: f64 = (0..3).map(|a| if a == i { point[a].sin() } else { point[a].cos() }).product();
        AMPLITUDES[i] * wave + if field == Field::U { stream } else { 0.0 }
    };
    (case, exact)
}

#[test]
fn second_order_in_3d_with_walls_and_with_inflow_and_outflow() {
    for stream in [0.0, 1.0] {
        let (case, exact) = manufactured(stream);
        assert_second_order(case, &[28, 24, 20], &exact);
    }
}

pub fn order_in_time(case: &Value, scheme: &str, fewest_steps: u32) -> f64 {
    let [coarse, middle, fine] = [1, 2, 4].map(|factor| {
        let steps = factor * fewest_steps;
        let time = json!({ "end": 0.4, "dt": 0.4 / f64::from(steps), "scheme": scheme });
        velocity(&mut solve(&changed(case.clone(), json!({ "time": time, "precision": "f64" })), Backend::Cpu))
    });
    let order = (difference(&coarse, &middle) / difference(&middle, &fine)).log2();
    println!("{scheme}: {order:.2}");
    order
}

#[test]
fn each_scheme_has_its_order_in_time_on_a_nonlinear_flow() {
    let case = json!({
        "grid": [24, 20], "viscosity": 0.01, "boundaries": periodic(2), "force": ["sin(2*pi*y + 5*t)", 0],
        "initial": { "velocity": ["sin(2*pi*y) + 0.3*cos(4*pi*y)", "0.6*sin(4*pi*x + 1)"] },
    });
    for (scheme, order) in SCHEMES.into_iter().zip([1.0, 2.0, 3.0, 2.0]) {
        assert!((order_in_time(&case, scheme, 40) - order).abs() <= 0.2, "{scheme}");
    }
}

#[test]
fn the_order_in_time_survives_sides_that_vary_in_time() {
    let lid = cavity(20, json!({ "reynolds": 30, "boundaries.top.velocity": ["sin(6*t)", 0] }));
    let sides = json!({ "left": { "type": "inflow", "velocity": ["4*y*(1 - y)*(1 + sin(6*t)/2)", 0] }, "right": { "type": "outflow" } });
    let channel = cavity(20, json!({ "reynolds": 30, "boundaries": sides }));
    let sides = json!({ "left": { "type": "pressure", "pressure": "(1 + y)*sin(6*t)" }, "right": "outflow" });
    let tube = cavity(20, json!({ "reynolds": 30, "boundaries": sides }));
    for case in [lid, channel, tube] {
        for (scheme, least) in [("rk2", 1.9), ("rk3", 2.9), ("kim-moin", 1.8)] {
            assert!(order_in_time(&case, scheme, 40) >= least, "{scheme}: {case}");
        }
    }
}

#[test]
fn kim_moins_order_in_time_survives_a_flow_round_the_corner_between_two_open_sides() {
    let sides = json!({ "left": { "type": "pressure", "pressure": "sin(6*t)^2" }, "bottom": "outflow", "top": "wall" });
    let case = cavity(12, json!({ "reynolds": 10, "boundaries": sides }));
    assert!(order_in_time(&case, "kim-moin", 160) >= 1.8);
}

#[test]
fn the_automatic_step_follows_a_fast_wall_that_starts_from_rest() {
    let case = cavity(24, json!({ "precision": "f64", "reynolds": 20, "boundaries.top.velocity": ["sin(60*t)^3", 0] }));
    let reference = velocity(&mut solve(&changed(case.clone(), json!({ "time.dt": 2e-4 })), Backend::Cpu));
    for scheme in ["rk3", "kim-moin"] {
        let automatic = velocity(&mut solve(&changed(case.clone(), json!({ "time.scheme": scheme })), Backend::Cpu));
        assert!(difference(&automatic, &reference) < 0.01 * largest(reference.clone()), "{scheme}");
    }
}
