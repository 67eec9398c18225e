//! Solvers with random fields, and ways to look into them.

mod bookkeeping;
mod linear_solves;
mod operators;

use super::Solver;
use crate::case::Case;
use crate::case::field::{Field, TRANSPORTED};
use crate::fields::halos::fill_correction_halos;
use crate::fields::transfer;
use crate::grid::Location::{Centre, Face};
use crate::grid::{AXIS_NAMES, Location, indices, shifted};
use crate::kernel::{Buffer, Dither, Divergence, Kernel, Project, Weights};
use crate::setup::config::Config;
use crate::setup::memory::Footprint;
use crate::testing::*;
use serde_json::{Value, json};
use std::sync::{Arc, Mutex};

/// Cells of random widths along each axis that `is_wanted`.
fn random_widths(grid: &[usize], size: &[f64], seed: u64, is_wanted: impl Fn(usize) -> bool) -> Value {
    let mut random = fastrand::Rng::with_seed(seed);
    let of_axis = |axis: usize| {
        let ends: Vec<f64> = (0..=grid[axis]).map(|face| face as f64 + 0.8 * random.f64()).collect();
        let faces: Vec<f64> =
            ends.iter().map(|end| (end - ends[0]) / (ends[grid[axis]] - ends[0]) * size[axis]).collect();
        (AXIS_NAMES[axis], json!({ "faces": faces }))
    };
    (0..grid.len()).filter(|&axis| is_wanted(axis)).map(of_axis).collect()
}

/// Closed boxes of every kind, with unequal spacings and with random ones.
fn closed_boxes() -> impl Iterator<Item = Case> {
    let boxes = [(&[13, 10][..], "wwww"), (&[9, 12], "ppsw"), (&[6, 5, 7], "wspppp")];
    boxes.into_iter().flat_map(|(grid, sides)| {
        [false, true].map(|is_random| {
            case(
                grid,
                sides,
                json!({ "precision": "f64", "stretch": random_widths(grid, &[1.0; 3], 1, |_| is_random) }),
            )
        })
    })
}

fn random_solver(case: &Case, seed: u64) -> Solver {
    let mut solver = Solver::new(cpu_config(case)).unwrap();
    randomise(&mut solver, seed);
    solver
}

impl Solver {
    /// One value per cell. For a component that leaves out the last face, a wall or a periodic copy.
    fn cells(&mut self, buffer: Buffer) -> Vec<f64> {
        transfer::read(&mut *self.backend, &self.domain, buffer, Centre).unwrap()
    }

    fn all_cells(&mut self, buffers: [Buffer; TRANSPORTED]) -> Vec<f64> {
        (0..self.domain.dim).flat_map(|axis| self.cells(buffers[axis])).collect()
    }

    /// `values`, laid out as [`Self::all_cells`] gives them, times their control volumes.
    fn by_volume(&self, locations: impl Iterator<Item = Location>, values: &[f64]) -> Vec<f64> {
        let domain = &self.domain;
        let volumes = locations
            .flat_map(|location| indices(domain.cells).map(move |cell| domain.relative_volume(location, cell)));
        values.iter().zip(volumes).map(|(value, volume)| value * volume).collect()
    }

    fn project_once(&mut self) {
        self.with_rollback(|solver| solver.project(0.0, 0.0, Dither(0))).unwrap();
    }

    /// Subtracts the gradient of `correction` from the velocity.
    fn subtract_gradient(&mut self, correction: &[f64]) {
        let (grid, fields) = (self.domain.grid, self.fields);
        transfer::write(&mut *self.backend, &grid, fields.correction, Centre, correction);
        fill_correction_halos(&mut *self.backend, grid, fields.correction);
        let (correction, velocity, pressure) = (fields.correction, fields.velocity(), fields.pressure);
        self.backend.launch(Project {
            mesh: self.fields.mesh,
            correction,
            apertures: fields.apertures,
            window: fields.window,
            pressure_gain: 0.0,
            dither: Dither(0),
            velocity,
            pressure,
        });
        self.fill_ghosts();
    }

    fn divergence(&mut self) -> Vec<f64> {
        let (velocity, out) = (self.fields.velocity(), self.fields.next[0]);
        self.backend.launch(Divergence {
            mesh: self.fields.mesh,
            apertures: self.fields.sliding_apertures(),
            window: self.fields.window,
            velocity,
            keep: false,
            scale: 1.0,
            scalars: self.fields.scalars,
            final_reduction: None,
            out,
        });
        self.cells(out)
    }

    /// The rate at which convection and viscosity change the kinetic energy, and a scale for it.
    fn energy_rate(&mut self) -> (f64, f64) {
        let predict = self.bare_predictor(Weights { tendency: 1.0, ..Weights::default() });
        self.backend.launch(predict);
        let (velocity, rate) = (self.all_cells(self.fields.current), self.all_cells(self.fields.next));
        let momentum = self.by_volume((0..3).map(Face), &velocity);
        (dot(&momentum, &rate), (dot(&momentum, &momentum) * dot(&rate, &rate)).sqrt())
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
