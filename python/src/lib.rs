//! `harlow._native`, which the Python files beside it wrap. Cases and summaries cross as JSON, and arrays as bytes of f64.

mod background;
mod folder;
mod simulation;

use harlow::{Backend, Error, Options};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

pyo3::import_exception!(harlow._errors, HarlowError);
pyo3::import_exception!(harlow._errors, InputError);
pyo3::import_exception!(harlow._errors, DivergedError);
pyo3::import_exception!(harlow._errors, DeviceError);
pyo3::import_exception!(harlow._errors, DiskError);

/// How long work goes on between looks for Ctrl-C. Each look takes the GIL.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The command's flags, as the arguments that stand for them here.
const ARGUMENTS: [(&str, &str); 6] = [
    ("--overwrite", "overwrite=True"),
    ("--out", "out"),
    ("--backend cpu", "backend=\"cpu\""),
    ("--adapter", "adapter"),
    ("--threads", "threads"),
    ("--precision", "precision"),
];

/// Only where `words` stand alone, since a path or a name in the text may hold the same letters.
fn replace_words(text: &str, words: &str, with: &str) -> String {
    let (mut replaced, mut done) = (String::new(), 0);
    for (start, _) in text.match_indices(words) {
        let (before, after) = (text[..start].chars().next_back(), text[start + words.len()..].chars().next());
        if matches!(before, None | Some(' ' | '(')) && matches!(after, None | Some(' ' | ',' | ';' | ')')) {
            replaced.extend([&text[done..start], with]);
            done = start + words.len();
        }
    }
    replaced + &text[done..]
}

fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    let reworded =
        || ARGUMENTS.iter().fold(message.clone(), |text, (flag, argument)| replace_words(&text, flag, argument));
    match error {
        Error::Input(_) => InputError::new_err(reworded()),
        Error::Diverged(_) => DivergedError::new_err(message),
        Error::Device(_) => DeviceError::new_err(reworded()),
        Error::Disk(_) => DiskError::new_err(reworded()),
        Error::Interrupted(_) => PyKeyboardInterrupt::new_err(message),
        _ => HarlowError::new_err(message),
    }
}

/// A case's name or path, or else its text; and the overrides, as keys and JSON.
#[derive(FromPyObject)]
struct GivenCase(Option<PathBuf>, String, Vec<(String, String)>);

impl GivenCase {
    fn checked(&self) -> harlow::Result<harlow::Case> {
        harlow::internal::given_case(self.0.as_deref(), &self.1, &self.2)
    }
}

/// The backend, the adapter and the threads.
#[derive(FromPyObject)]
struct Device(String, Option<String>, Option<usize>);

impl Device {
    fn options(self) -> PyResult<Options> {
        let mut options = Options::from(match &*self.0.to_lowercase() {
            "auto" => Backend::Auto,
            "gpu" => Backend::Gpu,
            "cpu" => Backend::Cpu,
            _ => return Err(InputError::new_err(format!("backend is {:?}; choose from: auto, gpu, cpu", self.0))),
        });
        (options.adapter, options.threads) = (self.1, self.2);
        Ok(options)
    }
}

/// Threads for the host's work. Rayon's global ones would not survive the fork of `multiprocessing`.
fn workers(options: &Options) -> PyResult<rayon::ThreadPool> {
    let most = std::thread::available_parallelism().map_or(1, usize::from);
    let builder = rayon::ThreadPoolBuilder::new().num_threads(options.threads.unwrap_or(most).clamp(1, most));
    builder.build().map_err(|cause| DeviceError::new_err(format!("cannot start the threads: {cause}")))
}

/// Runs the command line, and returns its exit code.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| harlow::internal::main(words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(folder::run, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
