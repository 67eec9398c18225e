//! What the unit tests and `harlow devices --test` share.

use crate::camera::{Camera, Scenery};
use crate::case::Case;
use crate::case::output::Quantity;
use crate::case::precision::Precision;
use crate::diagnostics::slices::Slice;
use crate::error::Result;
use crate::fields::declared::AVERAGE;
#[cfg(test)]
use crate::gpu::{Adapter, Gpu};
use crate::grid::SIDE_NAMES;
use crate::kernel::{Activity, Backend, Buffer, Kernel};
use crate::ranks::Ranks;
use crate::ranks::threads::on_threads;
use crate::setup::config;
use crate::setup::config::Config;
use crate::solver::Solver;
#[cfg(test)]
pub use crate::vector::largest;
use serde_json::{Value, json};
use std::ops::Range;

#[cfg(test)]
pub const BACKENDS: [config::Backend; 2] = [config::Backend::Cpu, config::Backend::Gpu];

/// A case on this grid. `sides` has a letter for each: wall, slip, periodic, inflow or outflow.
pub fn case(grid: &[usize], sides: &str, changes: Value) -> Case {
    let mut given = json!({ "grid": grid, "viscosity": 0.01, "time": { "steps": 1, "scheme": "rk3" } });
    for (number, letter) in sides.chars().enumerate() {
        let kind = ["wall", "slip", "periodic", "inflow", "outflow"].into_iter().find(|kind| kind.starts_with(letter));
        given["boundaries"][SIDE_NAMES[number]]["type"] = json!(kind.unwrap());
        if letter == 'i' {
            let speed = |axis| if axis == number / 2 { "1 + x*y + sin(t)/3" } else { "0.2*cos(x + y + t)" };
            given["boundaries"][SIDE_NAMES[number]]["velocity"] = (0..grid.len()).map(speed).collect();
        }
    }
    let changes = changes.as_object().cloned().unwrap_or_default();
    Case::checked(crate::case::overridden(given, changes).unwrap()).unwrap()
}

#[cfg(test)]
pub fn cpu_config(case: &Case) -> Config {
    Config::new(case, &config::Backend::Cpu.into()).unwrap()
}

/// A GPU backend that is held to the limits every device has.
#[cfg(test)]
pub fn modest_gpu(precision: Precision) -> Gpu {
    let adapter = Adapter { limits: wgpu::Limits::default(), ..Adapter::choose(None, precision).unwrap() };
    Gpu::new(&adapter, precision).unwrap()
}

/// Fills every field with seeded noise, which is not free of divergence.
#[cfg(test)]
pub fn randomise(solver: &mut Solver, seed: u64) {
    try_randomise(solver, seed).unwrap();
}

fn try_randomise(solver: &mut Solver, seed: u64) -> Result<()> {
    let (mut random, mut written) = (fastrand::Rng::with_seed(seed), vec![]);
    // Means that have no weight yet must be zero, or the first sample loses its digits to them.
    for part in solver.parts().into_iter().filter(|part| part.name != "markers" && !part.name.starts_with(AVERAGE)) {
        solver.write_part(&part.name, solver.saved_range(&part).1.map(|_| random.f64() - 0.5).collect())?;
        written.push(part.name);
    }
    solver.resume(Default::default(), &written)?;
    solver.choose_step();
    Ok(())
}

#[cfg(test)]
pub fn difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

/// Cases that together reach every kernel and every branch of its shader, on awkward sizes.
pub fn scenarios() -> Vec<Case> {
    let every_function = "tan(x/2) + sinh(y) - cosh(x)*tanh(3*y - 1) + log(1 + x)*exp(-y) + sqrt(abs(x - y)) \
        + (y - 2)^3/9 + (1 + x)^1.5 + min(x, y)*max(x, t) + step(x - 0.37)*cos(40*y) - sin(-25*x + t) \
        + asin(x/2)*acos(y - 0.3) + atan(3*x - 1) - atan2(y - 0.41, x - 0.6) + erf(9*y - 4)*sign(x - 0.21) \
        + if(x < 0.63 + t, mod(7.1*y + t, 0.7), floor(5.3*x + 0.01))";
    let lid = json!({ "velocity": ["1 + t*x", 0], "temperature": "x + t" });
    let markers = json!({ "count": 1, "overlays": ["markers"], "markers": 70 });
    let [walls, low, middle] =
        [json!("both"), json!("low"), json!([0.3, 0.6])].map(|fine| json!({ "fine": fine, "ratio": 6 }));
    let on_blocks = scenarios_on_blocks(&markers);
    let whole = [
        case(
            &[67, 37],
            "wwww",
            json!({ "pressure": { "solver": "multigrid", "max_iterations": 2 }, "output.frames": markers, "time.steady": 1e9, "force": [every_function, 1] }),
        ),
        case(
            &[9, 7],
            "pppp",
            json!({ "pressure": { "solver": "sor", "max_iterations": 5 }, "time.scheme": "euler", "convection": "advective" }),
        ),
        case(
            &[90, 70],
            "ioww",
            json!({ "time.scheme": "kim-moin", "temperature": { "diffusivity": 0.3, "buoyancy": [1, 2] }, "boundaries.top": lid, "output.probes": [[0.3, 0.99]] }),
        ),
        case(&[4096, 5], "ppoi", json!({ "time.scheme": "euler", "size": [100, 1] })),
        case(
            &[24, 20, 9],
            "ooppws",
            json!({ "time.scheme": "kim-moin", "convection": "upwind", "force": ["x + y*z", "y + x*z", "(z + x*y)*t"], "temperature": { "diffusivity": 0.1, "buoyancy": [1, 0, 2] }, "output.frames": markers }),
        ),
        case(
            &[9, 75, 5],
            "owiooo",
            json!({
"time.scheme": "kim-moin", "viscosity": 0.3, "force": [0, "-9 + t", 1], "temperature": { "diffusivity": 1e-3, "buoyancy": [0.5, 1, -2], "convection": "central" },
"boundaries.front": { "type": "pressure", "pressure": "x*t + if(y > 0.43, 2, 1)" }, "boundaries.right.heat_flux": "y + t", "boundaries.bottom.velocity.0": "-(x < 0.31)*(1 + t)/2", }),
        ),
        case(
            &[21, 18],
            "owwo",
            json!({
"viscosity": 1e-3, "temperature": { "diffusivity": 0.01, "buoyancy": [0, 1], "convection": "upwind" }, "boundaries.bottom.heat_flux": 0.1, "turbulence.model": "smagorinsky", "output.averages": {}, "initial.noise.amplitude": 0.1,
"obstacles": [{ "shape": "circle", "center": [0, 0.5], "radius": 0.2 }, { "shape": "polygon", "points": [[0.4, 0.3], [0.83, 0.42], [0.4, 0.31]] }], "pressure.max_iterations": 2, }),
        ),
        case(
            &[10, 8],
            "iipp",
            json!({ "temperature": { "diffusivity": 1e-3, "convection": "central" }, "boundaries.left.velocity": [1, 0], "boundaries.right.velocity": ["2*y", 0] }),
        ),
        case(&[15, 6, 70], "wwoipp", json!({ "time.scheme": "euler" })),
        case(
            &[70, 12, 9],
            "wwppws",
            json!({ "stretch": { "x": walls, "y": middle, "z": low }, "viscosity": 0.3, "force": ["x + y*z", "y + x*z", "(z + x*y)*t"],
                "temperature": { "diffusivity": 0.2, "buoyancy": [1, 1, 2], "convection": "central" },
                "turbulence.model": "wale", "bulk_velocity.y": 0.3, "output.averages.over": ["y"], "boundaries.right.heat_flux": 1,
                "boundaries.left": { "velocity": [0, "t*z", 0], "temperature": "y + t" }, "output.frames": markers,
                "output.frames.view": { "surface": "u", "level": 0.33, "color": "vorticity", "azimuth": 140, "elevation": -20 } }),
        ),
        case(
            &[20, 67],
            "iooo",
            json!({ "stretch.y": middle, "time.scheme": "kim-moin", "turbulence": {}, "output.frames": markers,
                "temperature": { "diffusivity": 1e-3, "buoyancy": [1, 2], "convection": "central" } }),
        ),
        case(
            &[75, 41],
            "wwpp",
            json!({ "stretch": { "x": low, "y": middle }, "pressure.max_iterations": 2, "time.scheme": "kim-moin", "temperature.diffusivity": 0.1,
                "obstacles": [{ "shape": "circle", "center": [0.3, 0.5], "radius": 0.2, "temperature": "x + t",
                    "velocity": ["(0.5 - y)*(1 + t)", "(x - 0.3)*(1 + t)"] }] }),
        ),
        case(
            &[19, 13, 11],
            "iosspp",
            json!({
                "time.scheme": "rk2", "pressure.max_iterations": 2, "temperature.diffusivity": 0.1, "force": [0, "x", 0],
                "turbulence": {}, "stretch.x": low, "bulk_velocity.z": 1, "output.averages.over": ["x", "z"],
                "obstacles": [{ "shape": "sphere", "center": [0.4, 0.5, 0.1], "radius": 0.25 }, { "shape": "box", "min": [0.7, 0.1, 0.2], "max": [0.86, 0.9, 0.8], "heat_flux": "y" }],
            }),
        ),
        case(
            &[38, 21],
            "iopp",
            json!({ "time.scheme": "kim-moin", "pressure.max_iterations": 2, "temperature": { "diffusivity": 0.1, "buoyancy": [1, 2] }, "force": ["y", 1], "stretch.x": low,
                "obstacles": [
                    { "shape": "circle", "center": [0.03, 0.93], "radius": 0.17, "heat_flux": "x + t", "motion": { "translate": ["t", "sin(t)"] } },
                    { "shape": "airfoil", "naca": "2420", "scale": 0.6, "translate": [0.21, 0.43], "temperature": "y", "motion": { "rotate": "20 + 50*t^2" } },
                    { "shape": "box", "min": [0.61, 0.13], "max": [0.83, 0.57] }], "output.averages": {} }),
        ),
        case(
            &[21, 18, 17],
            "wwppws",
            json!({ "time.scheme": "euler", "pressure.max_iterations": 1,
                "obstacles": [{ "shape": "sphere", "center": [0.43, 0.11, 0.52], "radius": 0.23, "pivot": [0.4, 0, 0.5], "motion": { "rotate": ["9 + 70*t", "30*t", 11] } }] }),
        ),
    ];
    whole.into_iter().chain(on_blocks).collect()
}

/// The scenarios with decomposed grids. Each is named `RANK of COUNT` after the block that is tested.
fn scenarios_on_blocks(markers: &Value) -> [Case; 3] {
    let heat = json!({ "diffusivity": 0.1, "buoyancy": [1, 0, 2] });
    let ball = json!({ "shape": "circle", "center": [0.43, 0.41], "radius": 0.19, "motion": { "translate": ["0.2*t", "0.3*t"] } });
    [
        case(
            &[10, 6, 13],
            "oowwoo",
            json!({ "name": "1 of 3", "time.scheme": "kim-moin", "temperature": heat,
            "output.frames": markers, "output.frames.view": { "level": 3, "color": "pressure" }, "output.averages.over": ["z"], "force": ["y*z", 0, 0] }),
        ),
        case(
            &[70, 67],
            "iopp",
            json!({ "name": "0 of 2", "time.scheme": "kim-moin", "temperature.diffusivity": 0.1,
            "pressure.max_iterations": 1, "output.frames": markers, "obstacles": [ball] }),
        ),
        case(
            &[12, 9],
            "wwwo",
            json!({ "name": "1 of 2", "time.scheme": "euler", "stretch.y": { "fine": "low", "ratio": 2 }, "output.frames": markers }),
        ),
    ]
}

/// Runs every kernel that a scenario uses, on random fields. Any other blocks of its grid run on the CPU.
pub fn exercise(backend: Box<dyn Backend>, case: &Case) -> Result<()> {
    let numbers: Vec<usize> = case.spec.name.split(" of ").filter_map(|number| number.parse().ok()).collect();
    let [tested, count] = numbers[..] else { return exercise_block(backend, case, &Ranks::default()) };
    let backend = std::sync::Mutex::new(Some(backend));
    let as_rank = |ranks: &Ranks| {
        let given = backend.lock().ok().and_then(|mut backend| backend.take_if(|_| ranks.rank == tested));
        exercise_block(
            given.unwrap_or_else(|| crate::cpu::backend(case.spec.precision, case.spec.dim(), 1)),
            case,
            ranks,
        )
    };
    on_threads(count, as_rank).swap_remove(tested)
}

fn exercise_block(backend: Box<dyn Backend>, case: &Case, ranks: &Ranks) -> Result<()> {
    let options = config::Options { ranks: ranks.clone(), ..config::Backend::Cpu.into() };
    let mut solver = Solver::on(backend, Config::new(case, &options)?)?;
    try_randomise(&mut solver, 7)?;
    if case.spec.output.frames.is_some() {
        let last = if solver.domain().dim == 2 { Quantity::Streamfunction } else { Quantity::Temperature };
        for (number, quantity) in [
            Quantity::Vorticity,
            Quantity::Q,
            Quantity::Speed,
            Quantity::V,
            Quantity::Divergence,
            Quantity::Pressure,
            last,
        ]
        .into_iter()
        .enumerate()
        {
            let normal = if solver.domain().dim == 2 { 2 } else { number % 3 };
            solver.plane(quantity, &Slice { normal, at: 0.43, extents: [[0.0, 1.0], [0.1, 0.8]] }, [13, 7])?;
        }
    }
    if let Some(view) = case.spec.output.frames.as_ref().and_then(|frames| frames.view.as_ref()) {
        let scenery = Scenery::new([[0.0, 0.1, 0.0], solver.domain().far_corner()]);
        let camera = Camera::towards(view.azimuth, view.elevation);
        let camera = camera.fitted(camera.outline(scenery.bounds()), [[0.0; 2], [12.0, 10.0]]);
        let bodies = [
            [5.0, 4.0, 3.9, 0.1, 0.6, 0.0, 0.8],
            [6.0, 4.0, 5.0, 0.0, 0.0, 1.0, 0.0],
            [0.0, 9.0, 4.0, 0.0, 0.6, 0.8, 0.0],
        ];
        solver.draw(
            &crate::solver::view::Shot { view, scenery, camera, size: [6, 5], bodies: &bodies, band_rays: 48 },
            &mut |_, _| (),
        )?;
    }
    for peak in [crate::kernel::Monitor::RATE, crate::kernel::Monitor::EDDY_RATE] {
        solver.locate(peak)?;
    }
    // End on the tenth step, where the step is controlled, so that the check for a steady state runs too.
    let mut clock = solver.clock();
    (clock.steps, clock.dt) = (9, clock.step_limit);
    solver.set_clock(clock);
    solver.advance(f64::INFINITY, 10)?;
    Ok(())
}

/// The arrays of a [`Spy`]: the same handle means the same array on every backend.
pub struct Team {
    pub backends: Vec<Box<dyn Backend>>,
    /// The arrays of numbers, with their lengths.
    pub arrays: Vec<(Buffer, usize)>,
}

/// A backend that forwards every call to several backends, reads from the first, and calls `watch` after each kernel.
pub struct Spy<W> {
    pub team: Team,
    pub watch: W,
}

impl<W: FnMut(&Kernel, &mut Team) + Send> Spy<W> {
    fn on_all(&mut self, allocate: impl Fn(&mut dyn Backend) -> Result<Buffer>) -> Result<Buffer> {
        let handles: Vec<Buffer> =
            self.team.backends.iter_mut().map(|backend| allocate(&mut **backend)).collect::<Result<_>>()?;
        assert!(handles.iter().all(|&handle| handle == handles[0]));
        Ok(handles[0])
    }
}

impl<W: FnMut(&Kernel, &mut Team) + Send> Backend for Spy<W> {
    fn allocate(&mut self, len: usize) -> Result<Buffer> {
        self.on_all(|backend| backend.allocate(len)).inspect(|&buffer| self.team.arrays.push((buffer, len)))
    }

    fn allocate_indices(&mut self, indices: &[u32]) -> Result<Buffer> {
        self.on_all(|backend| backend.allocate_indices(indices))
    }

    fn free(&mut self, buffer: Buffer) {
        self.team.backends.iter_mut().for_each(|backend| backend.free(buffer));
        self.team.arrays.retain(|array| array.0 != buffer);
    }

    fn precision(&self) -> Precision {
        self.team.backends[0].precision()
    }

    fn write(&mut self, buffer: Buffer, start: usize, bytes: &[u8]) {
        self.team.backends.iter_mut().for_each(|backend| backend.write(buffer, start, bytes));
    }

    fn read(&mut self, buffer: Buffer, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.team.backends[0].read(buffer, range, sink)
    }

    fn peek(&mut self, buffer: Buffer, index: usize) -> Option<f64> {
        self.team.backends[0].peek(buffer, index)
    }

    fn run(&mut self, kernel: &Kernel) {
        self.team.backends.iter_mut().for_each(|backend| backend.run(kernel));
        (self.watch)(kernel, &mut self.team);
    }

    fn allocated_bytes(&self) -> u64 {
        self.team.backends[0].allocated_bytes()
    }

    fn take_activity(&mut self) -> Activity {
        self.team.backends[0].take_activity()
    }

    fn set_profiling(&mut self, on: bool) {
        self.team.backends[0].set_profiling(on);
    }
}

pub fn spy(
    backends: Vec<Box<dyn Backend>>,
    watch: impl FnMut(&Kernel, &mut Team) + Send + 'static,
) -> Box<dyn Backend> {
    Box::new(Spy { team: Team { backends, arrays: vec![] }, watch })
}
