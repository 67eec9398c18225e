//! What the walls take from each entry, apart from the pressure. [`WallLoad`] has the formula.

use crate::cpu::lanes::Real;
use crate::cpu::memory::Memory;
use crate::cpu::metric::Metric;
use crate::cpu::motion::body_load::opening;
use crate::cpu::motion::drop_contact::{is_near_open, wet_ends};
use crate::cpu::team::Partition;
use crate::cpu::{Cpu, lanes::Simd};
use crate::grid::Location;
use crate::kernel::{Section, WallLoad};

fn load_at<T: Real>(memory: &Memory<T>, args: &WallLoad, cell: [isize; 3], mut tendency: f64) -> f64 {
    let (mesh, field, location, index) = (&args.mesh, args.field, Location::of(args.field), args.mesh.index(cell));
    let read = |values: &[T], index: usize| values.get(index).map_or(0.0, |&value| value.into());
    let (metric, mobility, is_face) = (Metric::new(memory, mesh), memory.mobility(&args.immersion), field < mesh.dim);
    let is_wet = || wet_ends(mesh, &memory.per_axis(args.immersion.mobility, mesh), field, cell, index) != [false; 2];
    if (is_face && cell[field] == 0 && mesh.starts_on_side(field))
        || !(is_near_open(mesh, mobility, cell, index) || (is_face && is_wet()))
    {
        return 0.0;
    }
    let [values, pressure, surface, friction] =
        memory.all([args.values, args.pressure, args.immersion.surface, args.immersion.friction]);
    for (a, carrier) in memory.all(args.carrier).into_iter().enumerate().filter(|(_, own)| !own.is_empty()) {
        // Beside a side the difference is one-sided.
        let steps = [-1, 1].map(|by| mesh.step(cell, a, by));
        let span: f64 = (0..2)
            .filter(|&side| steps[side] != 0)
            .map(|side| metric.gap(mesh, location, cell, a, side as isize))
            .sum();
        let rise =
            read(surface, index.wrapping_add_signed(steps[1])) - read(surface, index.wrapping_add_signed(steps[0]));
        tendency += read(carrier, index) * rise / span.max(1e-30);
    }
    let (free, slip, mut push) = (read(mobility, index), read(values, index) - read(surface, index), tendency);
    if is_face {
        let below = index.wrapping_add_signed(mesh.step(cell, field, -1));
        push += (read(pressure, index) - read(pressure, below))
            / (mesh.spacing[field] * metric.relative_edge(location, field, cell[field]));
    }
    let braking = args.diffusivity * free * read(friction, index) * slip;
    let earlier = read(memory.section(&args.immersion, mesh, Section::EarlierMobility), index);
    (1.0 - free) * push + braking
        - opening(free, earlier, args.per_span) * (args.per_span * slip - (free * tendency - braking) / 2.0)
}

pub fn wall_load<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &WallLoad) {
    let (simd, mesh, window) = (cpu.simd, &args.mesh, &args.immersion.window);
    cpu.memory.writing([args.tendency], |memory, outputs| {
        let (mobility, friction) = (memory.mobility(&args.immersion), memory.get(args.immersion.friction));
        Partition::new(mesh).within(window).each(simd, outputs, |block, [tendency]| {
            for row in block.rows(mesh) {
                for x in window.along_row(row.cell).filter(|&x| x < mesh.cells[0]) {
                    let cell = [x, row.cell[1], row.cell[2]].map(|along| along as isize);
                    let (index, own) = (mesh.index(cell), &mut tendency[mesh.index(cell) - block.base]);
                    let is_far = mobility[index] == T::of(1.0) && friction[index] == T::of(0.0);
                    *own = T::of(if is_far { 0.0 } else { load_at(memory, args, cell, (*own).into()) });
                }
            }
        });
    });
}
