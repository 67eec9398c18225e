//! What each feature adds to an `rk3` step on the CPU: `cargo bench --bench costs -- stretch`. It prints the table of docs/performance.md.
//!
//! The two sides of a ratio take turns of ten steps, so that both meet the same load on the machine.

use harlow::{Backend, Case, Options, Result, Simulation};
use std::time::{Duration, Instant};

const SECONDS: Duration = Duration::from_secs(6);
const LEAST_TURNS: usize = 21;
const WALLS: &str = r#"{"fine": "both", "ratio": 10}"#;

type Changes<'a> = &'a [(&'a str, &'a str)];

fn start(name: &str, changes: Changes, threads: Option<usize>) -> Result<Simulation> {
    let fixed = [("time.scheme", "rk3"), ("time.end", "1e6"), ("output.frames", "null")];
    let case =
        fixed.iter().chain(changes).try_fold(Case::builtin(name)?, |case, (key, value)| case.with(key, value))?;
    let mut options = Options::from(Backend::Cpu);
    options.threads = threads;
    Simulation::new(&case, &options)
}

/// Prints the cost of each variant of a case over that of the case itself, after `settling` steps.
fn compare(
    title: &str,
    name: &str,
    base: Changes,
    variants: &[(&str, Changes)],
    settling: u64,
    threads: Option<usize>,
) -> Result<()> {
    if std::env::args().skip(1).any(|word| !word.starts_with('-') && !title.contains(&word)) {
        return Ok(());
    }
    let all = [&[][..]].into_iter().chain(variants.iter().map(|variant| variant.1));
    let mut runs = all.map(|changes| start(name, &[base, changes].concat(), threads)).collect::<Result<Vec<_>>>()?;
    runs.iter_mut().try_for_each(|run| run.step(settling))?;
    let (started, mut turns) = (Instant::now(), Vec::<Vec<f64>>::new());
    while turns.len() < LEAST_TURNS || started.elapsed() < SECONDS {
        let timed = |run: &mut Simulation| {
            let started = Instant::now();
            run.step(10).map(|()| started.elapsed().as_secs_f64())
        };
        turns.push(runs.iter_mut().map(timed).collect::<Result<_>>()?);
    }
    for (number, (label, _)) in variants.iter().enumerate() {
        let mut ratios: Vec<f64> = turns.iter().map(|seconds| seconds[number + 1] / seconds[0]).collect();
        ratios.sort_by(f64::total_cmp);
        let [low, median, high] = [1, 2, 3].map(|quarter| ratios[quarter * ratios.len() / 4]);
        println!("| {title} | {label} | {median:.2} | {low:.2} to {high:.2} |");
    }
    Ok(())
}

fn main() -> Result<()> {
    println!("| case | variant | time of a step, over that of the case | quartiles |\n|---|---|---|---|");
    // A step of `kim-moin` has one projection and one of `rk3` three, so these are a third of the ratios per projection.
    for (name, dim, cells) in [("cavity", 2, 1024), ("cavity", 2, 2048), ("cavity-3d", 3, 128)] {
        // The step of the developed flow, since a longer one reaches further along the lines.
        let (grid, dt) = (format!("{:?}", vec![cells; dim]), format!("0.5/{cells}"));
        let implicit: Changes = &[("time.scheme", "kim-moin"), ("time.dt", &dt)];
        compare(&format!("schemes {cells}^{dim}"), name, &[("grid", &grid)], &[("kim-moin", implicit)], 10, None)?;
    }

    let [x, y, z] = ["stretch.x", "stretch.y", "stretch.z"].map(|key| (key, WALLS));
    let base = [("grid", "[128, 128, 128]"), ("reynolds", "1e5")];
    compare(
        "stretch 128^3",
        "cavity-3d",
        &base,
        &[("x", &[x]), ("y", &[y]), ("z", &[z]), ("all", &[x, y, z])],
        10,
        None,
    )?;
    let base = [("grid", "[1024, 1024]"), ("reynolds", "1e6")];
    compare("stretch 1024^2", "cavity", &base, &[("x", &[x]), ("y", &[y])], 10, None)?;

    let [vreman, wale, smagorinsky] = ["vreman", "wale", "smagorinsky"].map(|model| [("turbulence.model", model)]);
    let base = [("turbulence", "null"), ("output.averages", "null")];
    let profiles = [("output.averages", r#"{"over": ["x", "z"]}"#)];
    let variants: [(&str, Changes); 5] = [
        ("vreman", &vreman),
        ("wale", &wale),
        ("smagorinsky", &smagorinsky),
        ("mean profiles", &profiles),
        ("mean fields", &[("output.averages", "{}")]),
    ];
    compare("turbulence", "turbulent-channel-les", &base, &variants, 120, None)?;
    let driven = [base[0], base[1], ("force", r#"[0, 0, "0.01*sin(t/2)"]"#)];
    compare("turbulence with a pulsing force", "turbulent-channel-les", &driven, &variants[3..], 120, None)?;

    // Each swings across the stream at 0.3 of its speed.
    for (name, path, settling) in
        [("cylinder", r#"[0, "0.025*sin(12*t)"]"#, 300), ("sphere", r#"[0, "0.25*sin(1.2*t)", 0]"#, 30)]
    {
        let variants: [(&str, Changes); 2] =
            [("empty", &[("obstacles", "[]")]), ("moving", &[("obstacles.0.motion.translate", path)])];
        compare(&format!("bodies {name}"), name, &[], &variants, settling, Some(1))?;
    }
    Ok(())
}
