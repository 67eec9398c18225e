//! The projection.

use super::Cpu;
use super::lanes::*;
use super::metric::Metric;
use super::team::Partition;
use crate::kernel::Project;

pub fn project<T: Real, S: Simd, const D: usize>(cpu: &mut Cpu<T, S, D>, args: &Project) {
    let (simd, grid, dither, gain) = (cpu.simd, args.mesh.grid, args.dither, T::of(args.pressure_gain));

    let ([u, v, w], window) = (args.velocity, args.window);
    cpu.memory.writing([u, v, w, args.pressure], |memory, outputs| {
        let (correction, apertures) = (memory.get(args.correction), memory.per_axis(args.apertures, &grid));
        let metric = Metric::new(memory, &args.mesh);
        Partition::new(&grid).each(
            simd,
            outputs,
            #[inline(always)]
            move |block, parts| {
                for row in block.rows(&grid) {
                    let near = window.along_row(row.cell);
                    for cell in row.packs::<T, S>(simd) {
                        let centre = cell.at(correction, 0);
                        each_axis!(axis < D => {
                            let mut change = (cell.below(correction, axis) - centre) * metric.inverse_gap(&cell, axis, 0);
                            if near.contains(&cell.x) {
                                change *= cell.at(apertures[axis], 0);
                            }
                            let projected = cell.add_dithered(cell.own(parts[axis]), change, dither.of_field(axis));
                            cell.store(parts[axis], projected);
                        });
                        let pressure = centre.mul_add(gain, cell.own(parts[3]));
                        cell.store(parts[3], if near.contains(&cell.x) { cell.in_fluid(&apertures, pressure) } else { pressure });
                    }
                }
            },
        );
    });
}
