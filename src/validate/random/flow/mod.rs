//! Generates a random laminar flow, in units of its own width, speed and temperature difference.
//!
//! Expressions are in the coordinates `@a`, `@b` and `@c`, which start at 0, and the time `@t`. The stream,
//! if there is one, runs along `@a`, and `@b` is up. Every feature of the solver belongs here.

mod draw_bodies;

use super::body::{Body, Finish, Vector};
use crate::case::mapping::{Focus, Mapping};
use crate::case::sides::SideKind;
use crate::case::stretch::FineEnd;
use crate::case::turbulence::Model;
use crate::grid::Point;
use crate::numerics::random::Random;
use crate::vector::{NO_VALUES, hull};

/// The grid grows with the Reynolds number, to keep the cell Reynolds number below this.
const MOST_CELL_REYNOLDS: f64 = 14.0;
/// The budget of the reference run with small explicit steps: in steps, and in steps times cells.
const MOST_STEPS: f64 = 6e4;
const MOST_WORK: f64 = 1.5e7;
/// With bodies each step costs far more.
const MOST_STEPS_WITH_BODIES: f64 = 1500.0;

const WARM_SPOT: &str = "exp(-((@a - 0.5)^2 + (@b - 0.4)^2)/0.05)";

#[derive(Debug, Clone, Default)]
pub struct Side {
    pub kind: SideKind,
    pub velocity: Option<Vector>,
    pub pressure: Option<String>,
    pub temperature: Option<String>,
    pub heat_flux: Option<f64>,
}

/// Initial and prescribed temperatures lie between 0 and 1.
#[derive(Debug, Clone)]
pub struct Heat {
    pub diffusivity: f64,
    pub initial: String,
    /// The buoyancy coefficient along `@b`.
    pub buoyancy: f64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Layout {
    #[default]
    Cavity,
    Channel,
    /// In through the left, and out through the top.
    Elbow,
    /// Between two sides at given pressures.
    Tube,
    /// Both ends prescribe the flow.
    Metered,
    Periodic,
    Buoyant,
}

#[derive(Debug, Clone, Default)]
pub struct Flow {
    layout: Layout,
    pub dim: usize,
    pub cells: [usize; 3],
    pub size: Point,
    /// For each stretched axis: the positions of the faces, as fractions of its length.
    pub faces: [Option<Vec<f64>>; 3],
    pub viscosity: f64,
    pub is_upwind: bool,
    pub sides: [Side; 6],
    /// The mean speed into the first side, as an expression in time.
    pub inflow: Option<String>,
    pub force: Option<String>,
    /// The bulk velocity along `@a`, in place of `force`.
    pub bulk: Option<f64>,
    pub model: Option<Model>,
    /// The start of the averages, and the axes that they are taken over.
    pub averages: Option<(f64, [bool; 3])>,
    /// The components of gravity along `@a` and `@b`, as expressions in time.
    pub gravity: Option<[String; 2]>,
    pub initial: Option<Vector>,
    pub noise: Option<f64>,
    pub heat: Option<Heat>,
    pub bodies: Vec<Body>,
    pub finishes: Vec<Finish>,
    /// The value of `@t` at the start of the run, and the run's length.
    pub start: f64,
    pub end: f64,
    /// The time at which a second run takes over from the first one's fields.
    pub handover: Option<f64>,
    /// The run in another frame may take a fixed step, and may stop once it is steady.
    pub fixed_step: Option<f64>,
    pub stops_when_steady: bool,
    pub frames: u64,
    pub snapshot_interval: Option<f64>,
}

fn along(axis: usize, expression: String) -> Vector {
    std::array::from_fn(|a| if a == axis { expression.clone() } else { "0".into() })
}

impl Flow {
    pub fn draw(random: &mut Random) -> Self {
        use Layout::*;
        let layout =
            random.pick(&[Cavity, Cavity, Channel, Channel, Channel, Elbow, Tube, Metered, Periodic, Buoyant, Buoyant]);
        // Half of the flows have inertia that matters, and the rest spread down to creeping flow.
        let reynolds = if random.chance(0.5) { random.magnitude(20.0, 500.0) } else { random.magnitude(0.01, 20.0) };
        let mut flow = Self { layout, viscosity: 1.0 / reynolds, is_upwind: random.chance(0.15), ..Self::default() };
        flow.draw_grid(random);
        flow.draw_stretching(&mut random.branch(1));
        if layout == Buoyant || random.chance(0.45) {
            flow.draw_heat(random);
        }
        if random.chance(0.3) {
            (0..=random.below(2)).for_each(|_| flow.draw_body(random));
        }
        flow.draw_times(random);
        flow.draw_sides(random);
        flow.draw_forcing(random);
        if flow.heat.is_some() {
            flow.draw_side_temperatures(random);
        }
        let [_, exit, bottom, ..] = flow.sides.each_ref().map(|side| side.kind);
        let would_fall = bottom == SideKind::Periodic || (bottom == SideKind::Outflow && exit != SideKind::Outflow);
        flow.gravity =
            (random.chance(0.2) && !would_fall).then(|| ["0".into(), (-random.magnitude(1.0, 1e5)).to_string()]);
        flow.noise = random.chance(0.1).then(|| random.between(0.01, 0.1));
        flow.draw_turbulence(&mut random.branch(2));
        flow.draw_shapes(&mut random.branch(5));
        flow.draw_finishes(&mut random.branch(3));
        flow.draw_motion(&mut random.branch(4));
        flow.draw_tow(&mut random.branch(6));
        flow.draw_vessel(&mut random.branch(7));
        flow.draw_sheet_or_slider(&mut random.branch(10));
        if !would_fall {
            flow.draw_shaking(&mut random.branch(8));
        }
        let mut random = random.branch(9);
        flow.handover = random.chance(0.3).then(|| flow.end * random.between(0.2, 0.95));
        flow.fixed_step =
            random.chance(0.25).then(|| (random.between(0.7, 2.0) * flow.small_step()).min(flow.end / 200.0));
        flow.stops_when_steady = random.chance(0.3);
        flow
    }

    /// The same flow without gravity, and with a sheet as a box in place of a mesh, or the other way round.
    pub fn twin(&self) -> Self {
        let mut twin = Self { gravity: None, ..self.clone() };
        for (body, finish) in twin.bodies.iter().zip(&mut twin.finishes) {
            finish.is_indirect ^= matches!(body, Body::Sheet { .. });
        }
        twin
    }

    /// The part of the run between two times. Only a part that starts at 0 has noise, and no part has averages.
    pub fn between(&self, start: f64, end: f64) -> Self {
        Self { start, end: end - start, noise: self.noise.filter(|_| start == 0.0), averages: None, ..self.clone() }
    }

    /// May add time-dependent gravity, as in a lift. It acts along the stream too if the pressure can balance it there.
    fn draw_shaking(&mut self, random: &mut Random) {
        if !random.chance(0.15) {
            return;
        }
        let is_borne = self.sides[0].kind != SideKind::Periodic
            && self
                .sides
                .iter()
                .enumerate()
                .all(|(number, side)| !side.kind.is_open() || (number == 1 && side.kind == SideKind::Outflow));
        let mut jolt = || {
            let size = random.magnitude(0.3, 100.0) * random.pick(&[-1.0, 1.0]);
            let swing = format!("sin(2*pi*@t/{})", self.end * random.between(0.1, 1.5));
            format!("{size}*{}", if random.chance(0.5) { swing } else { self.draw_signal(random) })
        };
        let steady = self.gravity.as_ref().map_or("0", |[_, steady]| steady);
        self.gravity = Some([if is_borne { jolt() } else { "0".into() }, format!("{steady} + {}", jolt())]);
    }

    fn draw_turbulence(&mut self, random: &mut Random) {
        self.model = random.chance(0.2).then(|| random.pick(&[Model::Vreman, Model::Wale, Model::Smagorinsky]));
        self.averages =
            random.chance(0.25).then(|| (self.end * random.pick(&[0.0, 0.4]), [(); 3].map(|()| random.chance(0.4))));
        if self.layout == Layout::Periodic && random.chance(0.5) {
            (self.bulk, self.force) = (Some(random.between(0.3, 0.7)), None);
            self.inflow = self.bulk.filter(|_| self.bodies.is_empty()).map(|speed| speed.to_string());
        }
    }

    fn draw_grid(&mut self, random: &mut Random) {
        let needed = 1.0 / (self.viscosity * MOST_CELL_REYNOLDS);
        self.dim = if random.chance(0.25) { 3 } else { 2 };
        let across = needed.max(if self.dim == 3 { random.between(9.0, 15.0) } else { random.between(12.0, 36.0) });
        let is_long = !matches!(self.layout, Layout::Cavity | Layout::Buoyant);
        self.size =
            [if is_long { random.between(1.5, 4.0) } else { random.between(0.7, 2.0) }, 1.0, random.between(0.6, 1.3)];
        let counts = self.size.map(|size| (size * across * random.magnitude(0.7, 1.4)).max(8.0) as usize);
        self.cells = [counts[0], across.round() as usize, if across > 16.0 { 4 } else { counts[2] }];
        if self.dim == 2 {
            (self.cells[2], self.size[2]) = (1, 1.0);
        } else if self.cells[2] == 4 || random.chance(0.3) {
            self.sides[4..].iter_mut().for_each(|side| side.kind = SideKind::Periodic);
        }
    }

    fn draw_stretching(&mut self, random: &mut Random) {
        for axis in 0..if random.chance(0.4) { self.dim } else { 0 } {
            let from = random.between(0.1, 0.5);
            let ends = [FineEnd::Low, FineEnd::High, FineEnd::Both, FineEnd::Both].map(Focus::End);
            let focus = if random.chance(0.3) { Focus::Interval([from, from + 0.3]) } else { random.pick(&ends) };
            // Cells grow by about a fifth at most.
            let most = (self.cells[axis] as f64 / 16.0).exp().min(12.0);
            let mapping = Mapping { focus, ratio: random.magnitude(1.2, most.max(1.3)) };
            self.faces[axis] = random.chance(0.65).then(|| mapping.faces(self.cells[axis]));
        }
    }

    /// A cell's width, as a fraction of the axis's length.
    pub fn fraction(&self, axis: usize, cell: isize) -> f64 {
        let cell = cell as usize;
        self.faces[axis].as_ref().map_or(1.0 / self.cells[axis] as f64, |faces| faces[cell + 1] - faces[cell])
    }

    /// The smallest and the largest cell width along an axis.
    fn widths(&self, axis: usize) -> [f64; 2] {
        let Some(faces) = &self.faces[axis] else { return [self.size[axis] / self.cells[axis] as f64; 2] };
        faces.windows(2).map(|pair| [self.size[axis] * (pair[1] - pair[0]); 2]).fold(NO_VALUES, hull)
    }

    fn draw_heat(&mut self, random: &mut Random) {
        let is_dye = self.layout != Layout::Buoyant && random.chance(0.3);
        let diffusivity =
            if is_dye { random.magnitude(1e-6, 1e-3) } else { self.viscosity * random.magnitude(0.05, 3.0) };
        let initial = random.pick(&["0", "0", "0.5", "1", "@b", "step(@b - 0.43)", WARM_SPOT]).into();
        // Strong enough to drive a speed of about 1, against inertia or viscosity.
        let strength = (100.0 * self.viscosity).max(1.0) * random.pick(&[1.0, 1.0, -1.0]);
        let fraction = if self.layout == Layout::Buoyant { 1.0 } else { random.pick(&[0.0, 0.0, 0.3, 1.0]) };
        self.heat = Some(Heat { diffusivity, initial, buoyancy: fraction * strength });
    }

    /// A step that is stable and accurate for every explicit scheme.
    fn small_step(&self) -> f64 {
        let fastest = self.heat.as_ref().map_or(0.0, |heat| heat.diffusivity).max(self.viscosity);
        let stiffness: f64 = (0..self.dim).map(|axis| self.widths(axis)[0].powi(-2)).sum();
        (fastest * stiffness / 0.15).max(8.0 / self.widths(0)[0].min(self.widths(1)[0])).recip()
    }

    /// The longest run that small explicit steps can afford.
    fn affordable_time(&self) -> f64 {
        let affordable = (MOST_WORK / self.cells.iter().product::<usize>() as f64).min(MOST_STEPS);
        let steps = if self.bodies.is_empty() { affordable } else { (affordable / 8.0).min(MOST_STEPS_WITH_BODIES) };
        (steps * self.small_step()).min(8.0)
    }

    /// Shortens a run whose first body was added after its end time was chosen, since bodies make steps dearer.
    fn shorten_for_bodies(&mut self) {
        let fraction = (self.affordable_time() / self.end).min(1.0);
        self.end *= fraction;
        self.snapshot_interval = self.snapshot_interval.map(|interval| interval * fraction);
        self.averages = self.averages.map(|(from, over)| (from * fraction, over));
    }

    fn draw_times(&mut self, random: &mut Random) {
        self.end = self.affordable_time()
            * if random.chance(0.25) { random.magnitude(0.01, 1.0) } else { random.between(0.5, 1.0) };
        self.frames = random.pick(&[0, 0, 1, 3, 7]);
        // Some snapshots should fall just short of the end, or of a frame.
        let miss = random.pick(&[0.0, 1e-9, 1e-6, 1e-4, 1e-3, -1e-6, 0.13]);
        self.snapshot_interval = random.chance(0.5).then(|| self.end * (1.0 - miss) / random.pick(&[1.0, 2.0, 3.0]));
    }

    fn draw_sides(&mut self, random: &mut Random) {
        use SideKind::*;
        let exit = random.pick(&[Outflow, Outflow, Pressure]);
        let (ends, tops): (_, &[SideKind]) = match self.layout {
            Layout::Cavity => ([Wall, random.pick(&[Wall, Wall, Slip])], &[Wall]),
            Layout::Channel => ([Inflow, exit], &[Wall, Wall, Wall, Slip, Periodic, Outflow]),
            Layout::Elbow => ([Inflow, Wall], &[exit]),
            Layout::Tube => ([Pressure, exit], &[Wall, Wall, Slip]),
            Layout::Metered => ([Inflow, Inflow], &[Wall, Slip]),
            Layout::Periodic => ([Periodic, Periodic], &[Wall, Wall, Slip, Periodic]),
            Layout::Buoyant => (
                random.pick(&[[Wall; 2], [Wall; 2], [Periodic; 2], [Wall, Outflow], [Outflow; 2]]),
                &[Wall, Wall, Slip, Outflow],
            ),
        };
        let top = random.pick(tops);
        let bottom = if top == Periodic || (self.layout == Layout::Channel && random.chance(0.4)) { top } else { Wall };
        self.sides.iter_mut().zip([ends[0], ends[1], bottom, top]).for_each(|(side, kind)| side.kind = kind);
        if self.sides[4].kind != Periodic {
            self.sides[5].kind = random.pick(&[Wall, Slip]);
        }
        // Buoyancy would be a second drive along a side of uniform pressure, and an unbounded one along a periodic axis.
        if let Some(heat) = self.heat.as_mut().filter(|_| top == Periodic || ends.contains(&Pressure)) {
            heat.buoyancy = 0.0;
        }
    }

    /// A factor that is steady, ramps up, swings, or jumps.
    fn draw_signal(&self, random: &mut Random) -> String {
        let span = self.end * random.between(0.2, 0.9);
        match random.below(10) {
            0 => format!("(1 - exp(-3*@t/{span}))"),
            1 => format!("(1 + sin(2*pi*@t/{span})/2)"),
            2 => format!("min(1, @t/{span})"),
            3 => format!("if(@t < {span}, 0.4, 1)"),
            4 if random.chance(0.5) => {
                format!("(0.7 + 0.6*({span} < @t < {}))", span + self.end * random.between(0.03, 0.09))
            }
            _ => "1".into(),
        }
    }

    fn draw_forcing(&mut self, random: &mut Random) {
        let signal = self.draw_signal(random);
        // The gradient that drives a speed of about 1 within the run.
        let gradient = (8.0 * self.viscosity).max(1.0 / self.end.max(1.0));
        let (low, high) = (random.between(0.2, 0.4), random.between(0.6, 0.8));
        let profiles =
            [("1".into(), 1.0), ("4*@b*(1 - @b)".into(), 2.0 / 3.0), (format!("({low} < @b < {high})"), high - low)];
        let (profile, mean): (String, f64) = profiles[random.below(3)].clone();
        match self.layout {
            Layout::Cavity => {
                let shape = if random.chance(0.7) { "1".into() } else { format!("sin(pi*@a/{})^2", self.size[0]) };
                self.sides[3].velocity = Some(along(0, format!("{shape}*{signal}")));
                self.sides[0].velocity = random.chance(0.2).then(|| along(1, "0.5".into()));
            }
            Layout::Channel | Layout::Elbow | Layout::Metered => {
                let mut velocity = along(0, format!("{profile}*{signal}"));
                if self.sides[3].kind == SideKind::Periodic {
                    velocity[1] = random.between(-0.3, 0.3).to_string();
                }
                self.sides[0].velocity = Some(velocity);
                self.sides[1].velocity = (self.layout == Layout::Metered).then(|| along(0, format!("{mean}*{signal}")));
                self.inflow = Some(format!("{mean}*{signal}"));
            }
            Layout::Tube => {
                self.sides[0].pressure =
                    Some(format!("{}*{signal}", gradient * self.size[0] * random.pick(&[1.0, 1.0, -1.0])))
            }
            Layout::Periodic => {
                let wave = format!("2*pi*@a/{}", self.size[0]);
                let is_held = self.sides[2].kind == SideKind::Wall || !self.bodies.is_empty();
                self.force = Some(format!("{gradient}*{signal}{}", if is_held { "" } else { "*sin(2*pi*@b)" }));
                let vortices = [
                    format!("sin({wave})*cos(2*pi*@b)/2"),
                    format!("-cos({wave})*sin(2*pi*@b)/(2*{})", self.size[0]),
                    "0".into(),
                ];
                self.initial = random.chance(0.6).then_some(vortices);
            }
            Layout::Buoyant => {}
        }
    }

    fn draw_side_temperatures(&mut self, random: &mut Random) {
        let (signal, diffusivity) = (self.draw_signal(random), self.heat.as_ref().map_or(0.0, |heat| heat.diffusivity));
        let (is_dye, is_flux_only) = (diffusivity < 1e-3, random.chance(0.15));
        for (number, side) in self.sides.iter_mut().enumerate().take(2 * self.dim) {
            match side.kind {
                SideKind::Inflow | SideKind::Pressure if number == 0 && random.chance(0.8) => {
                    side.temperature = Some(random.pick(&["0", "1", "step(@b - 0.5)", "@b"]).into());
                }
                SideKind::Wall if is_dye => {}
                SideKind::Wall if random.chance(if is_flux_only { 0.5 } else { 0.1 }) => {
                    side.heat_flux = Some(diffusivity * random.between(-1.0, 3.0))
                }
                SideKind::Wall if !is_flux_only && random.chance(0.5) => {
                    side.temperature = Some(if number % 2 == 0 { format!("{signal}/1.5") } else { "0".into() });
                }
                _ => {}
            }
        }
        // Horizontal layers may be unstable, and rounding error alone would then decide the outcome, so start from a warm spot.
        if let Some(heat) =
            self.heat.as_mut().filter(|heat| heat.buoyancy != 0.0 && (is_flux_only || self.layout == Layout::Periodic))
        {
            heat.initial = WARM_SPOT.into();
        }
        // Something must be out of balance, or a buoyant flow stays at rest.
        if self.layout == Layout::Buoyant && !is_flux_only {
            (self.sides[2].temperature, self.sides[2].heat_flux) =
                (Some(format!("exp(-((@a - {})/0.3)^2)", 0.4 * self.size[0])), None);
        }
    }
}
