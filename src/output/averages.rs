//! The folder of means over time, and their plots.

use super::names::AVERAGES;
use super::queue::FileQueue;
use super::{files, npy, vtk};
use crate::analysis::channel::Channel;
use crate::case::field::Field;
use crate::case::moments::Moment;
use crate::case::output::{Axis, COMPONENTS, Frames, Quantity, Slice};
use crate::error::Result;
use crate::grid::AXIS_NAMES;
use crate::grid::Location::Centre;
use crate::picture::frame::Painter;
use crate::picture::plot::{Plot, Style};
use crate::picture::range;
use crate::picture::scene::{Plane, Scene};
use crate::snapshot::Snapshot;
use crate::solver::Solver;
use std::path::Path;

/// Writes the means if they have begun, and returns the plots for the report.
pub fn write(queue: &mut FileQueue, run: &Path, solver: &mut Solver) -> Result<Vec<Plot>> {
    let Some(means) = solver.means_so_far() else { return Ok(vec![]) };
    let (spec, folder) = (solver.spec().clone(), run.join(AVERAGES));
    let axes: Vec<usize> = (0..spec.dim()).filter(|&axis| !spec.is_averaged_over(axis)).collect();
    let (shape, mut profiles): (Vec<usize>, _) = (axes.iter().rev().map(|&axis| spec.grid[axis]).collect(), vec![]);
    let ranks = solver.ranks().holding(&solver.kept_block());
    for moment in spec.moments() {
        let field = centred(solver, moment)?;
        npy::write(queue, &ranks, &folder.join(moment.name() + ".npy"), &shape, &field.values, spec.precision)?;
        match axes.len() {
            1 => profiles.push((moment, ranks.join(field.values)?)),
            2.. if moment.second.is_none() => draw(&folder, solver, moment.first, &field)?,
            _ => {}
        }
    }
    write_vtk(queue, &folder, solver)?;
    let [axis] = axes[..] else { return Ok(vec![]) };
    let places: Vec<f64> =
        (0..spec.grid[axis]).map(|cell| spec.domain().position(Centre, [cell as isize; 3])[axis]).collect();
    queue.write(&ranks, &folder.join("profile.csv"), |sink| {
        writeln!(
            sink,
            "{}",
            profiles.iter().fold(AXIS_NAMES[axis].to_owned(), |line, (moment, _)| line + "," + &moment.name())
        )?;
        places.iter().enumerate().try_for_each(|(row, place)| {
            writeln!(
                sink,
                "{}",
                profiles.iter().fold(format!("{place:?}"), |line, (_, values)| format!("{line},{:?}", values[row]))
            )
        })
    })?;
    let mut plots = Channel::of(&spec, &means).map_or(vec![], |channel| in_wall_units(solver, &channel, &profiles));
    for (moment, values) in &profiles {
        let is_velocity = Field::VELOCITY.contains(&moment.second.unwrap_or(moment.first));
        let title = match (is_velocity, moment.second) {
            (true, None) => "mean velocity".into(),
            (true, Some(_)) => "Reynolds stresses".into(),
            (false, None) => format!("mean {}", moment.name().replace('_', " ")),
            (false, Some(_)) => continue,
        };
        let plot = plots.pop_if(|plot| plot.title == title).unwrap_or_else(|| Plot::new(title, AXIS_NAMES[axis]));
        plots.push(plot.with(moment.name(), Style::Line, places.iter().copied().zip(values.iter().copied()).collect()));
    }
    Ok(plots)
}

fn centred(solver: &mut Solver, moment: Moment) -> Result<Snapshot> {
    Ok(Snapshot { domain: solver.kept_block(), field: Field::Pressure, values: solver.moment(moment)? })
}

fn write_vtk(queue: &mut FileQueue, folder: &Path, solver: &mut Solver) -> Result<()> {
    let (kept, moments) = (solver.kept_block(), solver.spec().moments());
    let mut arrays = vec![("velocity".into(), 3), ("pressure".into(), 1)];
    arrays.extend(moments[kept.dim + 1..].iter().map(|moment| (moment.name(), 1)));
    let (path, grid) = (
        folder.join("flow").with_extension(vtk::extension(&kept)),
        (&kept, solver.spec().precision, solver.clock().time),
    );
    vtk::write(queue, &solver.ranks().holding(&kept), &path, grid, &arrays, |number, sink| {
        let own = if number == 0 { &moments[..kept.dim] } else { &moments[kept.dim + number - 1..][..1] };
        let parts = own
            .iter()
            .map(|&moment| centred(solver, moment))
            .collect::<Result<Vec<_>>>()
            .map_err(std::io::Error::other)?;
        vtk::write_cells(sink, &kept, arrays[number].1, solver.spec().precision, |cell, component| {
            parts.get(component).map_or(0.0, |part| part.at(cell))
        })
    })
}

/// Draws a mean field. In 3D it uses the frames' plane, or else the plane normal to an averaged axis.
fn draw(folder: &Path, solver: &Solver, field: Field, mean: &Snapshot) -> Result<()> {
    let quantity = match field {
        Field::Pressure => Quantity::Pressure,
        Field::Temperature => Quantity::Temperature,
        _ => field.number().map_or(Quantity::EddyViscosity, |axis| COMPONENTS[axis]),
    };
    let (spec, given) = (solver.spec(), solver.spec().output.frames.clone().unwrap_or_default());
    let middle = |axis: Axis| Slice { axis, at: Some(spec.origin[axis as usize] + spec.size[axis as usize] / 2.0) };
    let averaged = spec.output.averages.iter().flat_map(|averages| &averages.over).next().copied();
    let slice = (spec.dim() == 3).then(|| {
        given
            .slice
            .filter(|slice| averaged.is_none_or(|axis| axis == slice.axis))
            .unwrap_or_else(|| middle(averaged.unwrap_or_default()))
    });
    // The frames' window applies only if this plane has the same normal as theirs.
    let is_their_plane =
        slice.is_none_or(|slice| slice.axis == given.slice.map_or(Axis::default(), |theirs| theirs.axis));
    let window = given.window.filter(|_| is_their_plane);
    let frames = Frames { fields: vec![quantity], slice, window, ..Frames::default() };
    let mut painter = Painter::new(spec, &frames, solver.immersed().map(|immersed| &immersed.bodies))?;
    painter.averaged = spec.output.averages.as_ref().map(|averages| (averages.from, averaged.is_some()));
    let size = painter.layout.samples();
    let own_value = |cell| if mean.domain.owns(cell) { mean.at_whole(cell) } else { 0.0 };
    let part = painter.layout.slice.sample(&spec.kept_domain(), size, own_value).into_iter().map(f64::from).collect();
    let values = solver.ranks().holding(&mean.domain).sum(part)?.into_iter().map(|value| value as f32).collect();
    if !solver.ranks().writes() {
        return Ok(());
    }
    let plane = Plane { quantity, size, values };
    let own = range::of_frame(&plane, &painter.layout, |place| painter.is_fluid(place));
    let scene = Scene { time: solver.clock().time, planes: vec![plane], markers: vec![], view: None };
    files::write_png(
        &folder.join(format!("{}.png", field.name())),
        &painter.paint(&scene, 0, &[range::of_sequence(quantity, [own].into_iter())]),
    )
}

fn in_wall_units(solver: &Solver, channel: &Channel, profiles: &[(Moment, Vec<f64>)]) -> Vec<Plot> {
    let (spec, speed, [stream, normal]) =
        (solver.spec(), channel.friction_velocity, [channel.stream, channel.normal].map(Field::transported));
    let of = |first: Field, second: Option<Field>| {
        let is_it = |moment: &Moment| {
            *moment == Moment { first, second } || (Some(moment.first), moment.second) == (second, Some(first))
        };
        profiles.iter().find(|(moment, _)| is_it(moment)).map_or(&[][..], |(_, values)| values)
    };
    let scaled = |profile: &[f64], parity: f64, scale: &dyn Fn(f64) -> f64| -> Vec<(f64, f64)> {
        channel.folded(spec, profile, parity).into_iter().map(|(height, value)| (height, scale(value))).collect()
    };
    let mean = scaled(of(stream, None), 1.0, &|value| channel.sign * value / speed);
    let law = |law: &dyn Fn(f64) -> f64, span: std::ops::Range<f64>| {
        mean.iter().filter(|point| span.contains(&point.0)).map(|point| (point.0, law(point.0))).collect()
    };
    let (sublayer, logarithm) = (law(&|y| y, 0.0..11.0), law(&|y| y.ln() / 0.41 + 5.2, 11.0..f64::MAX));
    let velocity = Plot {
        logarithmic: [true, false],
        ..Plot::new(format!("U+ at Re_tau {:.1}", channel.friction_reynolds), "y+")
    }
    .with("mean", Style::Both, mean.clone())
    .with("y+", Style::Line, sublayer)
    .with("ln(y+)/0.41 + 5.2", Style::Line, logarithm);
    let normal_stresses = Field::VELOCITY[..spec.dim()].iter().fold(
        Plot::new("r.m.s. velocities in wall units", "y+"),
        |plot, &field| {
            plot.with(
                field.name(),
                Style::Line,
                scaled(of(field, Some(field)), 1.0, &|value| value.max(0.0).sqrt() / speed),
            )
        },
    );
    let viscous = channel.viscous_stress(spec, of(stream, None));
    let turbulent: Vec<f64> = of(stream, Some(normal)).iter().map(|covariance| -covariance).collect();
    let total = viscous.iter().zip(&turbulent).map(|(a, b)| a + b).collect();
    let shear = [("viscous", viscous), ("resolved eddies", turbulent), ("both", total)].into_iter().fold(
        Plot::new("shear stress in wall units", "y+"),
        |plot, (name, profile)| {
            plot.with(name, Style::Line, scaled(&profile, -1.0, &|value| channel.sign * value / speed.powi(2)))
        },
    );
    vec![velocity, normal_stresses, shear]
}
