//! The projection.

use crate::cpu::Cpu;
use crate::cpu::lanes::*;
use crate::cpu::metric::Metric;
use crate::cpu::team::Partition;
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
                    let (near, own) = (window.along_row(row.cell), row.strip::<T, S>(correction, 0));
                    each_axis!(axis < D => {
                        let (corrections, seed) = ([row.strip::<T, S>(correction, row.around(axis)[0]), own], dither.of_field(axis));
                        let component = row.strip_mut::<T, S>(parts[axis]);
                        for cell in row.packs::<T, S>(simd) {
                            let mut change = cell.drop(corrections, axis) * metric.inverse_gap(&cell, axis, 0);
                            if near.contains(&cell.x) {
                                change *= cell.at(apertures[axis], 0);
                            }
                            cell.put(component, cell.add_dithered(cell.of(component), change, seed));
                        }
                    });
                    let pressure = row.strip_mut::<T, S>(parts[3]);
                    for cell in row.packs::<T, S>(simd) {
                        cell.put(pressure, cell.of(own).mul_add(gain, cell.of(pressure)));
                    }
                    for cell in row.packs_along::<T, S>(simd, near) {
                        cell.put(pressure, cell.in_fluid(&apertures, cell.of(pressure)));
                    }
                }
            },
        );
    });
}
