//! A frame of reference in which a flow is written as a case: permuted and mirrored axes, units, origin and zero levels.

use super::body::{Body, Finish, Vector, sheet_path};
use super::flow::Flow;
use crate::case::field::Field;
use crate::case::sides::SideKind;
use crate::grid::Location::{Centre, Face};
use crate::grid::{AXIS_NAMES, Point, SIDE_NAMES, indices};
use crate::numerics::random::Random;
use crate::snapshot::Snapshot;
use crate::vector::plus;
use serde_json::{Value, json};
use std::path::Path;

pub struct Frame {
    /// The axis of the case that each axis of the flow lies along, and whether it runs backwards.
    axes: [usize; 3],
    flips: [bool; 3],
    origin: Point,
    pub length: f64,
    pub speed: f64,
    pub degree: f64,
    pub cold: f64,
    /// The pressure that is added to every pressure side.
    ambient: f64,
}

impl Frame {
    pub fn draw(random: &mut Random, flow: &Flow) -> Self {
        let (mut axes, mut flips) = ([0, 1, 2], [false; 3]);
        // A seed's noise is laid along the case's axes, so a flow that has some is not turned.
        for a in (0..flow.dim).filter(|_| flow.noise.is_none()) {
            axes.swap(a, random.below(a + 1));
            flips[a] = random.chance(0.5);
        }
        let mut unit = |low: f64, high: f64| if random.chance(0.3) { 1.0 } else { random.magnitude(low, high) };
        let (length, speed, degree) = (unit(1e-4, 1e3), unit(1e-4, 1e2), unit(1e-2, 1e2));
        let origin = std::array::from_fn(|_| length * random.pick(&[0.0, 0.0, -0.5, 37.3, -5.4e6]));
        let has_outflow = flow.sides.iter().any(|side| side.kind == SideKind::Outflow);
        let ambient = if has_outflow { 0.0 } else { random.pick(&[0.0, 1e5]) * speed * speed };
        Self {
            axes,
            flips,
            origin,
            length,
            speed,
            degree,
            cold: random.pick(&[0.0, 20.0, 293.15, -0.5 * degree]),
            ambient,
        }
    }

    pub fn time_unit(&self) -> f64 {
        self.length / self.speed
    }

    fn sign(&self, a: usize) -> f64 {
        if self.flips[a] { -1.0 } else { 1.0 }
    }

    /// One entry for each axis of the case, from the flow's axis that lies along it.
    fn placed(&self, dim: usize, entry: impl Fn(usize) -> Value) -> Value {
        (0..dim).flat_map(|axis| self.axes.iter().position(|&to| to == axis)).map(entry).collect()
    }

    fn coordinate(&self, flow: &Flow, a: usize, along: f64) -> f64 {
        self.origin[a] + self.length * if self.flips[a] { flow.size[a] - along } else { along }
    }

    fn point(&self, flow: &Flow, point: Point) -> Value {
        self.placed(flow.dim, |a| json!(self.coordinate(flow, a, point[a])))
    }

    fn expression(&self, flow: &Flow, text: &str) -> String {
        let time = if flow.start == 0.0 { "(t*U/L)".into() } else { format!("(t*U/L + {})", flow.start) };
        (0..flow.dim).fold(text.replace("@t", &time), |text, a| {
            let coordinate =
                format!("({}*({} - {})/L)", self.sign(a), AXIS_NAMES[self.axes[a]], self.coordinate(flow, a, 0.0));
            text.replace(["@a", "@b", "@c"][a], &coordinate)
        })
    }

    fn vector(&self, flow: &Flow, unit: &str, vector: &Vector) -> Value {
        self.placed(flow.dim, |a| match vector[a].as_str() {
            "0" => json!(0),
            text => json!(format!("{}*{unit}*({})", self.sign(a), self.expression(flow, text))),
        })
    }

    fn body(&self, flow: &Flow, body: &Body, finish: &Finish, mesh: &Path) -> Value {
        let mut keys = self.shape(flow, body, finish.is_indirect, mesh);
        keys["pivot"] = self.point(flow, body.extent().0);
        keys["invert"] = json!(finish.is_inverted.then_some(true));
        keys["temperature"] =
            json!(finish.temperature.as_ref().map(|text| format!("T0 + DT*({})", self.expression(flow, text))));
        keys["heat_flux"] = json!(finish.heat_flux.map(|flux| format!("{flux}*DT*U")));
        if let (Body::Ball { center: [a, b, _], radius }, Some(speed)) = (body, &finish.spin) {
            keys["velocity"] = self.vector(
                flow,
                "U",
                &[format!("{speed}*({b} - @b)/{radius}"), format!("{speed}*(@a - {a})/{radius}"), "0".into()],
            );
        }
        if let Some(sway) = &finish.motion {
            let handedness = if (self.axes[0] + 1) % 3 == self.axes[1] { 1.0 } else { -1.0 };
            let turn = format!("{}*({})", handedness * self.sign(0) * self.sign(1), self.expression(flow, &sway.turn));
            let turns: Vec<&str> = (0..3).map(|axis| if axis == self.axes[2] { turn.as_str() } else { "0" }).collect();
            keys["motion"] = json!({ "translate": self.vector(flow, "L", &sway.shift), "rotate": turns });
        }
        keys
    }

    fn shape(&self, flow: &Flow, body: &Body, is_indirect: bool, mesh: &Path) -> Value {
        match body {
            Body::Diamond { center, radius } => {
                json!({ "shape": "mesh", "path": mesh, "scale": format!("{radius}*L"), "translate": self.point(flow, *center) })
            }
            &Body::Airfoil { middle, chord, angle } | &Body::Sheet { middle, chord, angle } => {
                let (course, mut turned) = ([angle.cos(), angle.sin(), 0.0], [0.0; 3]);
                (0..2).for_each(|a| turned[self.axes[a]] = self.sign(a) * course[a]);
                // A quarter turn about x lays the span along y, and another about z lays it along x.
                let [x, y, z] = turned;
                let rotate = match self.axes[2] {
                    2 => json!(y.atan2(x).to_degrees()),
                    1 => json!([90, (-z).atan2(x).to_degrees(), 0]),
                    _ => json!([90, (-z).atan2(y).to_degrees(), 90]),
                };
                let nose = self.point(flow, plus(middle, -chord / 2.0, course));
                let mut keys = match body {
                    Body::Airfoil { .. } => json!({ "shape": "airfoil", "naca": "0030" }),
                    _ if is_indirect && flow.dim == 2 => json!({ "shape": "box", "min": [0, -1e-5], "max": [1, 1e-5] }),
                    _ => json!({ "shape": "mesh", "path": sheet_path(mesh) }),
                };
                (keys["scale"], keys["rotate"], keys["translate"]) = (json!(format!("{chord}*L")), rotate, nose);
                keys
            }
            Body::Ball { center, radius } if is_indirect => {
                let squares: Vec<String> =
                    (0..flow.dim).map(|a| format!("({} - {})^2", ["@a", "@b", "@c"][a], center[a])).collect();
                json!({ "shape": "implicit", "level": self.expression(flow, &format!("{} - {radius}^2", squares.join(" + "))) })
            }
            Body::Polygon(points) if is_indirect => {
                let own = |point: &Point| self.placed(2, |a| json!(self.sign(a) * (point[a] - points[0][a])));
                json!({ "shape": "polygon", "points": points.iter().map(own).collect::<Value>(), "scale": "L", "translate": self.point(flow, points[0]) })
            }
            Body::Ball { center, radius } => {
                json!({ "shape": if flow.dim == 2 { "circle" } else { "sphere" }, "center": self.point(flow, *center), "radius": format!("{radius}*L") })
            }
            Body::Box { min, max } => {
                let corner = |high: bool| std::array::from_fn(|a| if high == self.flips[a] { min[a] } else { max[a] });
                json!({ "shape": "box", "min": self.point(flow, corner(false)), "max": self.point(flow, corner(true)) })
            }
            Body::Polygon(points) => {
                json!({ "shape": "polygon", "points": points.iter().map(|&point| self.point(flow, point)).collect::<Value>() })
            }
        }
    }

    /// The flow's case file, on default settings. `mesh` is where its mesh file lies.
    pub fn case(&self, flow: &Flow, mesh: &Path) -> Value {
        let temperature = |text: &String| format!("T0 + DT*({})", self.expression(flow, text));
        let [sideways, upwards] = flow.gravity.clone().unwrap_or(["0".into(), "0".into()]);
        let side = |number: usize| {
            let (side, a) = (&flow.sides[number], number / 2);
            let own = side.pressure.as_deref().unwrap_or("0");
            // The hydrostatic head is zero at the top if that is an outflow, and otherwise at mid-height.
            let zero = if flow.sides[3].kind == SideKind::Outflow { 1.0 } else { 0.5 };
            let pressure = format!(
                "{} + U^2*({})",
                self.ambient,
                self.expression(flow, &format!("{own} + ({upwards})*(@b - {zero})"))
            );
            let keys = json!({
                "type": side.kind,
                "velocity": side.velocity.as_ref().map(|velocity| self.vector(flow, "U", velocity)),
                "pressure": (side.kind == SideKind::Pressure).then_some(pressure),
                "temperature": side.temperature.as_ref().map(temperature),
                "heat_flux": side.heat_flux.map(|flux| format!("{flux}*DT*U")),
            });
            (SIDE_NAMES[2 * self.axes[a] + ((number % 2) ^ usize::from(self.flips[a]))], keys)
        };
        let has_pressure_side = flow.sides.iter().any(|side| side.kind == SideKind::Pressure);
        let heat = flow.heat.as_ref().map(|heat| {
            json!({
                "diffusivity": format!("{}*U*L", heat.diffusivity),
                "initial": temperature(&heat.initial),
                "buoyancy": self.vector(flow, "U^2/(L*DT)", &["0".into(), heat.buoyancy.to_string(), "0".into()]),
                "reference": has_pressure_side.then_some("T0"),
            })
        });
        let stretched = (0..flow.dim).filter_map(|a| {
            let mut faces: Vec<f64> = flow.faces[a]
                .as_ref()?
                .iter()
                .map(|fraction| self.coordinate(flow, a, fraction * flow.size[a]))
                .collect();
            faces.sort_by(f64::total_cmp);
            Some((AXIS_NAMES[self.axes[a]].to_owned(), json!({ "faces": faces })))
        });
        let stretch = Some(stretched.collect::<serde_json::Map<_, _>>()).filter(|axes| !axes.is_empty());
        let averages = flow.averages.map(|(from, over)| {
            let axes = (0..flow.dim).filter(|&a| over[a]).map(|a| AXIS_NAMES[self.axes[a]]);
            json!({ "from": from * self.time_unit(), "over": axes.collect::<Vec<_>>() })
        });
        let force = [flow.force.clone().unwrap_or(sideways), upwards.clone(), "0".into()];
        json!({
            "parameters": { "L": self.length, "U": self.speed, "T0": self.cold, "DT": self.degree },
            "grid": self.placed(flow.dim, |a| json!(flow.cells[a])),
            "size": self.placed(flow.dim, |a| json!(format!("{}*L", flow.size[a]))),
            "origin": self.placed(flow.dim, |a| json!(self.origin[a])),
            "stretch": stretch,
            "viscosity": format!("{}*U*L", flow.viscosity),
            "convection": flow.is_upwind.then_some("upwind"),
            "boundaries": (0..2 * flow.dim).map(side).collect::<Value>(),
            "bulk_velocity": flow.bulk.map(|speed| json!({ AXIS_NAMES[self.axes[0]]: speed * self.sign(0) * self.speed })),
            "turbulence": flow.model.map(|model| json!({ "model": model })),
            "force": self.vector(flow, "U^2/L", &force),
            "initial": {
                "velocity": flow.initial.as_ref().map(|velocity| self.vector(flow, "U", velocity)),
                "noise": flow.noise.map(|amplitude| json!({ "amplitude": amplitude * self.speed })),
            },
            "temperature": heat,
            "obstacles": flow.bodies.iter().zip(&flow.finishes).map(|(body, finish)| self.body(flow, body, finish, mesh)).collect::<Value>(),
            "time": { "end": flow.end * self.time_unit() },
            "output": {
                "frames": { "count": flow.frames },
                "averages": averages,
                "snapshots": flow.snapshot_interval.map(|every| json!({ "every": every * self.time_unit() })),
            },
        })
    }

    /// The field of the case that holds this field of the flow.
    pub fn field(&self, field: Field) -> Field {
        field.number().and_then(|number| self.axes.get(number)).map_or(field, |&axis| Field::VELOCITY[axis])
    }

    /// A snapshot of [`Self::field`], in the flow's own order and units.
    pub fn restored(&self, field: Field, snapshot: &Snapshot) -> Vec<f64> {
        let extent = self.axes.map(|axis| snapshot.extent()[axis]);
        let value = |cell: [isize; 3]| {
            let mut turned = [0; 3];
            (0..3).for_each(|a| {
                turned[self.axes[a]] = if self.flips[a] { extent[a] as isize - 1 - cell[a] } else { cell[a] }
            });
            match field.location() {
                Centre => (snapshot.at(turned) - self.cold) / self.degree,
                Face(axis) => snapshot.at(turned) * self.sign(axis) / self.speed,
            }
        };
        indices(extent).map(value).collect()
    }
}
