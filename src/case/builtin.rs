//! The built-in cases: ordinary case files, embedded at build time.

macro_rules! embedded {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../cases/", $name, ".json")))),*]
    };
}

/// Each case's name and text.
pub const CASES: &[(&str, &str)] = embedded![
    "cavity",
    "textbook",
    "cavity-3d",
    "taylor-green",
    "taylor-green-3d",
    "channel",
    "shear-layer",
    "step",
    "cylinder",
    "cylinder-open",
    "airfoil",
    "sphere",
    "oscillating-cylinder",
    "flapping-foil",
    "stirrer",
    "heated-cavity",
    "rayleigh-benard",
    "turbulent-channel",
    "turbulent-channel-les",
];

pub fn text(name: &str) -> crate::error::Result<&'static str> {
    use super::normalise::{canonical, suggestion};
    let found = CASES.iter().find(|(known, _)| canonical(known) == canonical(name));
    found.map(|&(_, text)| text).ok_or_else(|| {
        let names: Vec<&str> = CASES.iter().map(|&(name, _)| name).collect();
        crate::error::Error::Input(format!(
            "there is no case file or built-in case {name:?}; {}",
            suggestion(name, &names)
        ))
    })
}
