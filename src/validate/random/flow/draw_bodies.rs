//! Picks the bodies of a random flow: their shapes, their surface conditions and their motions.

use super::{Flow, Layout, along};
use crate::case::sides::SideKind;
use crate::grid::Point;
use crate::numerics::random::Random;
use crate::validate::random::body::{Body, Finish, Sway};

/// How far a body swings to either side.
const SWAY: f64 = 0.06;

impl Flow {
    fn widest_cell(&self) -> f64 {
        self.widths(0)[1].max(self.widths(1)[1])
    }
    pub(super) fn draw_body(&mut self, random: &mut Random) {
        let least = 1.2 * self.widest_cell();
        let radius = random.between(0.1, 0.2).max(least);
        // Bodies keep clear of the two ends, but may touch the bottom and each other.
        let height = if random.chance(0.25) { random.between(0.0, 0.2) } else { random.between(0.35, 0.6) };
        let center = [self.size[0] * random.between(0.4, 0.6), height, self.size[2] * random.between(0.4, 0.6)];
        let corner = |sign: f64| {
            std::array::from_fn(|a| center[a] + sign * if a == 2 && self.cells[2] == 4 { 9.0 } else { radius })
        };
        let turn = random.between(0.0, 7.0);
        let vertex = |i: u8| {
            [
                center[0] + 1.4 * radius * (turn + 2.1 * f64::from(i)).cos(),
                center[1] + 1.4 * radius * (turn + 2.1 * f64::from(i)).sin(),
                0.0,
            ]
        };
        self.bodies.push(match random.below(3) {
            0 if self.dim == 2 => Body::Polygon((0..3).map(vertex).collect()),
            1 | 2 if self.cells[2] != 4 && random.chance(0.7) => Body::Ball { center, radius },
            _ => Body::Box { min: corner(-1.0), max: corner(1.0) },
        });
    }

    /// Some bodies become meshes or airfoils, where the cells can resolve those.
    pub(super) fn draw_shapes(&mut self, random: &mut Random) {
        let cell = self.widest_cell();
        for body in &mut self.bodies {
            let (center, reach) = body.extent();
            match (&body, random.below(3)) {
                (Body::Ball { .. }, 0) if reach > 2.0 * cell => *body = Body::Diamond { center, radius: reach },
                (Body::Polygon(_) | Body::Box { .. }, 0 | 1) if reach > 4.0 * cell => {
                    *body = Body::Airfoil { middle: center, chord: 2.0 * reach, angle: random.between(-0.6, 0.6) }
                }
                _ => {}
            }
        }
    }

    pub(super) fn draw_finishes(&mut self, random: &mut Random) {
        let diffusivity = self.heat.as_ref().map(|heat| heat.diffusivity).filter(|&diffusivity| diffusivity >= 1e-3);
        let is_alone = self.bodies.len() == 1;
        for body in self.bodies.clone() {
            let mut finish = Finish { is_indirect: random.chance(0.3), ..Finish::default() };
            match (diffusivity, random.below(4)) {
                (Some(_), 0 | 1) => finish.temperature = Some(format!("{}/1.5", self.draw_signal(random))),
                (Some(diffusivity), 2) => finish.heat_flux = Some(diffusivity * random.between(-1.0, 3.0)),
                _ => {}
            }
            let is_free = matches!(body, Body::Ball { center, radius } if is_alone && center[1] > radius + 0.1);
            finish.spin = (is_free && random.chance(0.6))
                .then(|| format!("{}*{}", random.between(-0.8, 0.8), self.draw_signal(random)));
            // An implicit shape has no periodic images.
            finish.is_indirect &= self.sides[2].kind != SideKind::Periodic
                || !matches!(body, Body::Ball { center, radius } if center[1] < radius + 0.1);
            self.finishes.push(finish);
        }
    }

    /// Whether the first body stays this far from the sides along an axis, and does not reach the other bodies.
    fn has_room(&self, axis: usize, travel: f64) -> bool {
        let Some(((middle, reach), others)) = self.bodies.split_first().map(|(first, others)| (first.extent(), others))
        else {
            return false;
        };
        let is_apart = |(other, its_reach): (Point, f64)| {
            (other[0] - middle[0]).hypot(other[1] - middle[1]) > reach + its_reach + 1.5 * travel
        };
        middle[axis].min(self.size[axis] - middle[axis]) > reach + travel + 1.5 * self.widths(axis)[1]
            && others.iter().map(Body::extent).all(is_apart)
    }

    /// May give the first body an oscillation and a rotation.
    pub(super) fn draw_motion(&mut self, random: &mut Random) {
        if !(0..2).all(|axis| self.has_room(axis, SWAY)) || !random.chance(0.7) {
            return;
        }
        let (_, reach) = self.bodies[0].extent();
        let mut swing = |size: f64| {
            let phase = format!("{}*@t", random.between(0.1, 0.6) / SWAY);
            ["0".into(), format!("{size}*sin({phase})"), format!("{size}*(cos({phase}) - 1)/2")][random.below(3)]
                .clone()
        };
        let (shift, rocking) = ([swing(SWAY), swing(SWAY), "0".into()], swing((SWAY / reach).to_degrees()));
        let turn = if random.chance(0.3) {
            format!("{}*@t", (random.between(-0.6, 0.6) / reach).to_degrees())
        } else {
            rocking
        };
        let finish = &mut self.finishes[0];
        // A sliding velocity is written about a fixed centre, so a body that translates cannot have one.
        finish.spin = finish.spin.take().filter(|_| shift.iter().all(|part| part == "0"));
        finish.motion = Some(Sway { shift, turn });
    }

    /// May tow a lone body along `@a` if that axis is periodic. The body may cross the periodic side.
    pub(super) fn draw_tow(&mut self, random: &mut Random) {
        let is_even_ring = self.sides[0].kind == SideKind::Periodic && self.faces[0].is_none();
        if is_even_ring
            && self.bodies.len() == 1
            && self.has_room(1, 0.0)
            && self.has_room(0, 0.0)
            && random.chance(0.6)
        {
            let shift = along(0, format!("{}*@t", random.between(0.3, 0.8) * random.pick(&[-1.0, 1.0])));
            self.finishes[0].spin = None;
            self.finishes[0].motion = Some(Sway { shift, turn: "0".into() });
        }
    }

    /// May give a flow that has no bodies a sheet, which may swing, or a block that slides along a fixed one.
    pub(super) fn draw_sheet_or_slider(&mut self, random: &mut Random) {
        let (middle, cell) = ([self.size[0] / 2.0, random.between(0.45, 0.55), self.size[2] / 2.0], self.widest_cell());
        if !self.bodies.is_empty() || cell > 0.07 || !random.chance(0.15) {
            return;
        }
        if random.chance(0.65) {
            self.bodies.push(Body::Sheet {
                middle,
                chord: random.between(0.3, 0.45),
                angle: random.between(-1.5, 1.5),
            });
            self.draw_finishes(random);
            self.draw_motion(random);
        } else {
            let (level, half) = (random.between(0.25, 0.35), random.between(0.1, 0.14));
            let block = |half: f64, low: f64, high: f64| Body::Box {
                min: [middle[0] - half, low, -9.0],
                max: [middle[0] + half, high, 9.0],
            };
            self.bodies.extend([block(half, level, level + 2.0 * half), block(half + 2.0 * SWAY, -0.3, level)]);
            let shift = along(0, format!("{SWAY}*sin({}*@t)", random.between(0.1, 0.6) / SWAY));
            self.finishes.extend([
                Finish { motion: Some(Sway { shift, turn: "0".into() }), ..Finish::default() },
                Finish::default(),
            ]);
        }
        self.inflow = self.inflow.take().filter(|_| self.bulk.is_none());
        self.shorten_for_bodies();
    }

    /// May enclose a flow that has no bodies in an inverted one: a duct for a stream, or a drum in a closed box.
    pub(super) fn draw_vessel(&mut self, random: &mut Random) {
        let is_shut = |side: usize| matches!(self.sides[side].kind, SideKind::Wall | SideKind::Slip);
        if !self.bodies.is_empty() || !is_shut(2) || !is_shut(3) || !random.chance(0.12) {
            return;
        }
        let mut finish = Finish { is_inverted: true, ..Finish::default() };
        let conducts = self.heat.as_ref().is_some_and(|heat| heat.diffusivity >= 1e-3);
        let body = if matches!(self.layout, Layout::Channel | Layout::Tube | Layout::Periodic) {
            finish.temperature = (conducts && random.chance(0.5)).then(|| "0.6".into());
            self.inflow = None;
            Body::Box {
                min: [0.0, random.between(0.02, 0.15), -9.0],
                max: [self.size[0], random.between(0.85, 0.98), 9.0],
            }
        } else {
            let (center, cell) = (self.size.map(|size| size / 2.0), self.widest_cell());
            let radius = center[0].min(center[1]) - 2.2 * cell;
            if self.dim == 3 || radius < 4.0 * cell || !(0..2).all(is_shut) {
                return;
            }
            finish.temperature = conducts.then(|| format!("@a/{}", self.size[0]));
            match random.below(3) {
                0 => {
                    finish.motion =
                        Some(Sway { shift: along(0, "0".into()), turn: format!("{}*@t", (0.7 / radius).to_degrees()) })
                }
                1 if self.layout == Layout::Buoyant => {}
                _ => finish.spin = Some(format!("0.7*{}", self.draw_signal(random))),
            }
            Body::Ball { center, radius }
        };
        self.bodies.push(body);
        self.finishes.push(finish);
        self.shorten_for_bodies();
    }
}
