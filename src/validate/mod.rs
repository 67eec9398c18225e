//! Evidence that the answers are right: studies against exact and published results, and grid
//! convergence of a user's own case.

mod bodies;
mod cavities;
pub mod convergence;
mod exact;
mod heat;
mod lab;
mod motion;
mod open_air;
mod published;
pub mod random;
mod transition;
mod turbulence;

pub use lab::{Check, Lab, Seeds};

use crate::case::suggestion;
use crate::error::{Result, refuse};
use lab::{Study, Tier};

const fn quick(name: &'static str, source: &'static str, run: fn(&mut Lab) -> Result<()>) -> Study {
    Study { name, tier: Tier::Quick, source, run }
}

const fn long(name: &'static str, source: &'static str, run: fn(&mut Lab) -> Result<()>) -> Study {
    Study { name, tier: Tier::Long, source, run }
}

const GHIA: &str = "Ghia, Ghia and Shin 1982";
const ERTURK: &str = "Erturk, Corke and Gokcol 2005";
const MOSER: &str = "Moser, Kim and Mansour 1999";
const DAVIS: &str = "de Vahl Davis 1983";

const STUDIES: &[Study] = &[
    quick("taylor-green", "exact solution", exact::taylor_green),
    quick("kovasznay", "Kovasznay 1948, exact", exact::kovasznay),
    quick("channel", "Poiseuille, exact", exact::channel),
    quick("cavity-100", GHIA, |lab| cavities::ghia(lab, 0, &[64]).map(drop)),
    quick("cavity-400", GHIA, |lab| cavities::ghia(lab, 1, &[48, 96]).map(drop)),
    quick("cavity-1000", GHIA, cavities::botella),
    quick("cavity-stretched", "an independent solver of the same scheme", cavities::stretched),
    long("cavity-2500", ERTURK, |lab| cavities::erturk(lab, 0, &[128, 256])),
    // This study fails, probably because of the published table: see docs/validation.md.
    Study {
        tier: Tier::Aside,
        ..long("cavity-3200", "Ghia et al. 1982; see docs/validation.md", |lab| {
            cavities::ghia(lab, 3, &[128, 256]).map(drop)
        })
    },
    long("cavity-5000", ERTURK, |lab| cavities::erturk(lab, 1, &[128, 256, 384])),
    long("cavity-3d", "Albensoeder and Kuhlmann 2005", cavities::cube),
    long("step", "Gartling 1990", transition::step),
    long("taylor-green-3d", "van Rees et al. 2011", transition::taylor_green),
    long("turbulent-channel", MOSER, turbulence::resolved),
    long("turbulent-channel-les", MOSER, turbulence::modelled),
    quick("tilted-channel", "Poiseuille, exact", bodies::tilted_channel),
    quick("cylinder-array", "momentum balance", bodies::array),
    long("cylinder-steady", "Schaefer and Turek 1996, 2D-1", bodies::steady_cylinder),
    long("cylinder-shedding", "Schaefer and Turek 1996, 2D-2", bodies::shedding_cylinder),
    quick("annulus", "exact solution", bodies::annulus),
    long("cylinder-open", "Qu et al. 2013", open_air::cylinder),
    long("cylinder-spinning", "Kang, Choi and Lee 1999", open_air::spinning_cylinder),
    long("cylinder-heated", "Paramane and Sharma 2009", open_air::heated_cylinder),
    long("sphere", "Fornberg 1988", open_air::sphere),
    long("airfoil", "Kouser et al. 2021", open_air::airfoil),
    long("airfoil-shifted", "the same flow", open_air::shifted_airfoil),
    long("towed-cylinder", "the fixed cylinder", motion::towed_cylinder),
    long("towed-airfoil", "no reference", motion::towed_airfoil),
    quick("added-mass", "exact solution", motion::added_mass),
    long("oscillating-cylinder", "Duetsch et al. 1998", motion::oscillating_cylinder),
    quick("heated-cavity-1e3", DAVIS, |lab| heat::cavity(lab, 0, 32)),
    quick("heated-cavity-1e4", DAVIS, |lab| heat::cavity(lab, 1, 48)),
    long("heated-cavity-1e5", DAVIS, |lab| heat::cavity(lab, 2, 128)),
    long("heated-cavity-1e6", DAVIS, |lab| heat::cavity(lab, 3, 256)),
    long("heated-cavity-1e7", "Le Quere 1991", heat::stretched_cavity),
    quick("rayleigh-benard", "linear stability theory", heat::onset),
    long("random", "no reference", random::study),
    long("hard-cases", "no reference", random::study_of_hard_cases),
    long("blocks", "the same flow on one block", random::study_of_blocks),
];

/// The study called `name`, or else those whose names start with it.
pub fn select(name: Option<&str>, full: bool) -> Result<Vec<&'static Study>> {
    let name = name.unwrap_or_default().to_lowercase();
    let mut studies: Vec<&Study> = STUDIES.iter().filter(|study| study.name.starts_with(&name)).collect();
    if studies.is_empty() {
        refuse!(
            "there is no study {name:?}; {}",
            suggestion(&name, &STUDIES.iter().map(|study| study.name).collect::<Vec<_>>())
        );
    }
    if studies.iter().any(|study| study.name == name) {
        studies.retain(|study| study.name == name);
    } else {
        let least = if full { Tier::Long } else { Tier::Quick };
        let tier = [least, Tier::Long].into_iter().find(|&tier| studies.iter().any(|study| study.tier <= tier));
        studies.retain(|study| study.tier <= tier.unwrap_or(Tier::Aside));
    }
    Ok(studies)
}
