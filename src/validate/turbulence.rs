//! Turbulent channels, against Moser, Kim and Mansour (1999), Phys. Fluids 11, 943-945.

use super::lab::{Lab, Within};
use crate::analysis::channel::Channel;
use crate::analysis::peak;
use crate::case::Case;
use crate::case::field::Field;
use crate::case::moments::Moment;
use crate::error::{Error, Result};
use crate::picture::plot::{Plot, Style};
use crate::solver::Solver;
use serde_json::{Value, json};

fn solve(lab: &mut Lab, builtin: &str, changes: Value) -> Result<(Solver, Channel)> {
    let averages = Case::builtin(builtin)?.to_value()["output"]["averages"].take();
    let mut changes = changes;
    changes["output.averages"] = averages;
    let solver = lab.solve(builtin, changes, None)?;
    let channel = solver.means_so_far().and_then(|means| Channel::of(solver.spec(), &means));
    Ok((solver, channel.ok_or_else(|| Error::Diverged("the two walls feel unlike stresses".into()))?))
}

pub fn resolved(lab: &mut Lab) -> Result<()> {
    let (mut solver, channel) = solve(lab, "turbulent-channel", json!({}))?;
    let (spec, speed, re_tau) = (solver.spec().clone(), channel.friction_velocity, channel.friction_reynolds);
    let [mean, uu, uv] =
        [None, Some(Field::U), Some(Field::V)].map(|second| solver.moment(Moment { first: Field::U, second }));
    let (mean, uu) = (mean?, channel.folded(&spec, &uu?, 1.0));
    lab.check("Re_tau", re_tau, 178.12, Within::Percent(2.0));
    let centre = channel.folded(&spec, &mean, 1.0).last().map_or(f64::NAN, |point| point.1);
    lab.check("U+ at the centre", centre / speed, 18.30, Within::Percent(2.0));
    lab.check("peak u r.m.s.", peak(&uu).1.sqrt() / speed, 2.658, Within::Percent(4.0));
    let total: Vec<f64> = channel
        .viscous_stress(&spec, &mean)
        .iter()
        .zip(uv?)
        .map(|(viscous, uv)| (viscous - uv) / speed.powi(2))
        .collect();
    let total = channel.folded(&spec, &total, -1.0);
    lab.source = "momentum balance";
    let bend = total.iter().map(|(height, stress)| (stress - (1.0 - height / re_tau)).abs()).fold(0.0, f64::max);
    lab.check("total shear stress, off its line", bend, 0.0, Within::Absolute(0.02));
    let plot = Plot::new("turbulent-channel: total shear stress", "y+").with("Harlow", Style::Points, total);
    lab.plots.push(plot.with(lab.source, Style::Line, vec![(0.0, 1.0), (re_tau, 0.0)]));
    Ok(())
}

pub fn modelled(lab: &mut Lab) -> Result<()> {
    const RE_TAU: f64 = 587.19;
    let with_model = solve(lab, "turbulent-channel-les", json!({}))?.1.friction_reynolds;
    let without = solve(lab, "turbulent-channel-les", json!({ "turbulence": null }))?.1.friction_reynolds;
    lab.check("Re_tau", with_model, RE_TAU, Within::Percent(5.0));
    lab.check(
        format!("Re_tau, nearer than {without:.1} without a model"),
        with_model,
        RE_TAU,
        Within::Absolute((without - RE_TAU).abs()),
    );
    Ok(())
}
