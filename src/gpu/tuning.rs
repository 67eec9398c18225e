//! The choices that change a GPU's speed and not its results, beyond rounding. They can be varied without a compiler:
//! see "Tuning" in docs/gpus.md.

use crate::case::suggestion;
use crate::error::{Result, refuse};
use std::path::PathBuf;

/// The environment variable that holds the settings of every command.
const VARIABLE: &str = "HARLOW_TUNING";
const SHADERS: &str = "shaders";

macro_rules! settings {
    ($($(#[$doc:meta])* $name:ident = $default:expr, in $range:expr;)*) => {
        #[derive(Debug, Clone, PartialEq)]
        pub struct Tuning {
            /// A folder whose files take the place of those of the same name in `wgsl/`.
            pub shaders: Option<PathBuf>,
            $($(#[$doc])* pub $name: usize,)*
        }

        impl Default for Tuning {
            fn default() -> Self {
                Self { shaders: None, $($name: $default,)* }
            }
        }

        impl Tuning {
            pub const NAMES: &[&str] = &[SHADERS, $(stringify!($name),)*];

            fn number(&mut self, name: &str) -> Option<(&mut usize, std::ops::RangeInclusive<usize>)> {
                match name {
                    $(stringify!($name) => Some((&mut self.$name, $range)),)*
                    _ => None,
                }
            }
        }
    };
}

settings! {
    /// The workgroup of the kernels whose threads each take four cells along x.
    tile_x = 32, in 1..=256;
    tile_y = 2, in 1..=256;
    tile_z = 2, in 1..=64;
    /// The most workgroups that a reduction takes.
    reduction_groups = 2048, in 1..=16384;
    /// The complex values that a workgroup transforms along x, and along y or z; and the values per thread.
    fft_row_values = 512, in 1..=8192;
    fft_column_values = 4096, in 1..=8192;
    fft_thread_values = 8, in 1..=64;
    /// The largest radix of a pass.
    fft_radix = 8, in 2..=16;
    /// The rounds of a transform's loads that are in flight at once, without and with the fused divergence.
    fft_batch = 4, in 1..=16;
    fft_divergence_batch = 2, in 1..=16;
    /// The lines that a workgroup solves along y or z, and the fewest entries that each of its threads holds.
    lines = 16, in 1..=128;
    line_entries = 16, in 4..=64;
    /// The most dispatches in a submission.
    dispatches = 64, in 2..=256;
}

impl Tuning {
    /// The defaults, with the settings of the environment variable.
    pub fn from_environment() -> Result<Self> {
        Self::default().with(VARIABLE, &std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy())
    }

    /// `settings` are as in `tile_x=32,lines=8`, and `source` says where the user gave them.
    pub fn with(mut self, source: &str, settings: &str) -> Result<Self> {
        for setting in settings.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
            if name == SHADERS {
                if !std::path::Path::new(value).is_dir() {
                    refuse!("{source} has {SHADERS}={value:?}, which is not a folder; name one with copies from wgsl/");
                }
                self.shaders = Some(value.into());
                continue;
            }
            let Some((number, range)) = self.number(name) else {
                refuse!("{source} has {name:?}, which is not a setting; {}", suggestion(name, Self::NAMES));
            };
            match value.parse().ok().filter(|value| range.contains(value)) {
                Some(value) => *number = value,
                None => refuse!("{source} has {name}={value:?}; give {} to {}", range.start(), range.end()),
            }
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_setting_is_refused_with_the_fix() {
        let with = |settings| Tuning::default().with("--tuning", settings);
        assert_eq!(with(" lines=8,tile_x=4,").unwrap(), Tuning { lines: 8, tile_x: 4, ..Tuning::default() });
        for (settings, fix) in
            [("line=8", "\"lines\""), ("lines=0", "1 to 128"), ("lines", "1 to 128"), ("shaders=?", "folder")]
        {
            let message = with(settings).unwrap_err().to_string();
            assert!(message.contains("--tuning") && message.contains(fix), "{message}");
        }
    }

    #[test]
    fn the_manual_lists_every_setting() {
        let manual = include_str!("../../docs/gpus.md");
        Tuning::NAMES.iter().for_each(|name| assert!(manual.contains(&format!("`{name}`")), "{name}"));
    }
}
