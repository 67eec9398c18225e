//! Natural convection.

use super::lab::{Lab, Within};
use crate::diagnostics::heat_flow::nusselt_name;
use crate::error::Result;
use crate::picture::plot::{Plot, Style};
use crate::run::stop;
use serde_json::Value;
use serde_json::json;

/// The mean Nusselt number at each Rayleigh number: de Vahl Davis (1983), Int. J. Numer. Meth.
/// Fluids 3, 249-264, Table V.
const NUSSELT: [(f64, f64); 4] = [(1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.800)];
const PRANDTL: f64 = 0.71;

fn mean_nusselt(lab: &mut Lab, rayleigh: f64, cells: usize, stretch: Value) -> Result<f64> {
    let changes = json!({
        "grid": [cells, cells], "stretch": stretch, "viscosity": (PRANDTL / rayleigh).sqrt(),
        "temperature.diffusivity": (PRANDTL * rayleigh).sqrt().recip(), "time": { "end": 2000, "steady": 2e-6 },
    });
    Ok(lab.solve("heated-cavity", changes, None)?.sensor(&nusselt_name(0)).unwrap_or(f64::NAN))
}

pub fn cavity(lab: &mut Lab, row: usize, cells: usize) -> Result<()> {
    let (rayleigh, nusselt) = NUSSELT[row];
    let ours = mean_nusselt(lab, rayleigh, cells, Value::Null)?;
    lab.check("mean Nusselt number", ours, nusselt, Within::Percent(1.0));
    Ok(())
}

/// Le Quere (1991), Computers & Fluids 20, 29-41.
pub fn stretched_cavity(lab: &mut Lab) -> Result<()> {
    let walls = json!({ "fine": "both", "ratio": 10 });
    let ours = mean_nusselt(lab, 1e7, 128, json!({ "x": walls, "y": walls }))?;
    lab.check("mean Nusselt number", ours, 16.523, Within::Percent(0.5));
    Ok(())
}

/// Rolls of the critical wavenumber decay below the onset and grow above it. The onset is where the
/// growth rate, nearly linear in the Rayleigh number, passes zero.
pub fn onset(lab: &mut Lab) -> Result<()> {
    const CRITICAL: f64 = 1708.0;
    let mut rates = vec![];
    for rayleigh in [1650.0_f64, 1770.0] {
        let changes = json!({
            "grid": [64, 32], "size": ["2*pi/3.117", 1], "viscosity": rayleigh.sqrt().recip(), "time.end": 60,
            "temperature.diffusivity": rayleigh.sqrt().recip(),
            "temperature.initial": "0.5 - y + 0.002*sin(pi*y)*cos(3.117*x)",
        });
        let (mut solver, mut energies) = (lab.begin("rayleigh-benard", changes, None)?, vec![]);
        stop::run_out(&mut solver, |solver| energies.push((solver.clock().time, solver.reading().kinetic_energy)))?;
        let (first, last) = (energies[energies.len() / 2], energies[energies.len() - 1]);
        rates.push((rayleigh, (last.1 / first.1).ln() / (2.0 * (last.0 - first.0))));
    }
    let onset = crate::analysis::rising_crossings(&rates, 0.0).first().copied().unwrap_or(f64::NAN);
    lab.check("critical Rayleigh number", onset, CRITICAL, Within::Percent(1.0));
    let plot =
        Plot::new("rayleigh-benard: growth rate of the rolls", "Rayleigh number").with("Harlow", Style::Both, rates);
    lab.plots.push(plot.with(lab.source, Style::Points, vec![(CRITICAL, 0.0)]));
    Ok(())
}
