//! Draws the bodies of a flow: their shapes, their surfaces and their motions.

use super::Flow;
use crate::case::sides::SideKind;
use crate::random::Random;
use crate::validate::random::body::{Body, Finish, Sway};

impl Flow {
    pub(super) fn draw_body(&mut self, random: &mut Random) {
        let least = 1.2 * self.widths(0)[1].max(self.widths(1)[1]);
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

    /// A body that is alone and clear of the sides sways and turns, and never reaches them.
    pub(super) fn draw_motion(&mut self, random: &mut Random) {
        const SWAY: f64 = 0.06;
        let [body] = &self.bodies[..] else { return };
        let (pivot, reach) = match body {
            Body::Ball { center, radius } => (*center, *radius),
            Body::Box { min, max } => (std::array::from_fn(|a| (min[a] + max[a]) / 2.0), (max[0] - min[0]) * 0.71),
            Body::Polygon(points) => (
                std::array::from_fn(|a| points.iter().map(|point| point[a]).sum::<f64>() / 3.0),
                (points[0][0] - points[1][0]).hypot(points[0][1] - points[1][1]) * 0.6,
            ),
        };
        let is_clear = (0..2).all(|a| pivot[a].min(self.size[a] - pivot[a]) > reach + SWAY + 1.5 * self.widths(a)[1]);
        if !is_clear || !random.chance(0.7) {
            return;
        }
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
        // A sliding velocity is written about a centre that stays.
        finish.spin = finish.spin.take().filter(|_| shift.iter().all(|part| part == "0"));
        finish.motion = Some(Sway { pivot, shift, turn });
    }
}
