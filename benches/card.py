#!/usr/bin/env python3
"""Checks and times a built Harlow on this machine's GPU, and writes one report.

A part that fails or runs out of time is noted, and the next one starts. It needs only Python 3.9 or later. The
part `jax` also needs jax-cfd, with a JAX that has the same card."""

import argparse
import csv
import filecmp
import importlib.util
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Lines = Iterator[str]

# Of the 512^3 spectral solution of van Rees, Leonard, Pullin and Koumoutsakos (2011).
PEAK_DISSIPATION = 0.012858
SPHERE = "sphere --re 3700 --set turbulence={}"
SWING = """--set 'obstacles[0].motion={"translate": [0, "0.25*sin(t)", 0]}'"""


class Miss(Exception):
    pass


@dataclass
class Harlow:
    binary: Path
    folder: Path
    adapter: list[str]
    is_small: bool
    deadline: float = 0.0

    def size(self, on_card: T, small: T) -> T:
        return small if self.is_small else on_card

    def output(self, command: Sequence[str]) -> str:
        """What a command prints. One that finds a miss prints its findings too, and exits 1."""
        left = max(self.deadline - time.monotonic(), 0.01)
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=left)
        if done.returncode not in (0, 1) or not done.stdout:
            raise Miss(f"`{shlex.join(command[1:])}` exited {done.returncode}: {done.stderr.strip()[-600:]}")
        return done.stdout

    def call(self, words: str) -> Any:
        return json.loads(self.output([str(self.binary), *shlex.split(words), "--json"]))

    def on_gpu(self, words: str) -> Any:
        return self.call(f"{words} --backend gpu --quiet {shlex.join(self.adapter)}")


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Lines:
    for row in [header, ["---"] * len(header), *rows]:
        yield "| " + " | ".join(str(cell) for cell in row) + " |"
    yield ""


def shaders(harlow: Harlow) -> Lines:
    for precision in ["f32", "f64"]:
        try:
            found = harlow.call(f"devices --test --precision {precision} {shlex.join(harlow.adapter)}")
        except Miss as miss:
            if "no 64-bit shaders" not in str(miss):
                raise
            yield "The adapter has no f64."
            return
        if precision == "f32":
            yield f"{found['adapter']}, driver {found['driver']}; {found['cpu']}; {found['system']}.\n"
        missed = [f"{row['kernel']} ({row['error']} on {row['grid']})" for row in found["kernels"] if not row["passed"]]
        if not found["passed"]:
            raise Miss(f"in {precision}: {'; '.join(missed + found['failures'])}")
        worst = max(row["error"] for row in found["kernels"])
        yield f"- {precision}: all {len(found['kernels'])} kernels are within {worst:.1e} of the CPU."


def validate(harlow: Harlow, words: str) -> Lines:
    checks = harlow.on_gpu(f"validate {words}")["checks"]
    missed = [f"{check['study']}: {check['quantity']} is {check['ours']}" for check in checks if not check["passed"]]
    if missed:
        raise Miss("; ".join(missed))
    yield f"All {len(checks)} checks pass."


def studies(harlow: Harlow) -> Lines:
    return validate(harlow, harlow.size("", "channel"))


def random_cases(harlow: Harlow) -> Lines:
    return validate(harlow, f"random --count {harlow.size(16, 1)}")


def resume(harlow: Harlow) -> Lines:
    """A case with each kind of pressure solve is killed after its first checkpoint."""
    for name, grid, steps in [
        ("taylor-green-3d", harlow.size("128", "16"), harlow.size(1000, 150)),
        ("oscillating-cylinder", harlow.size("256", "128"), harlow.size(400, 40)),
    ]:
        words = f"run {name} --grid {grid} --frames 0 --set time.steps={steps} --set output.checkpoint_seconds=0.1"
        whole, broken = harlow.folder / f"{name}-whole", harlow.folder / f"{name}-broken"
        steps = harlow.on_gpu(f"{words} --out {whole.name}")["steps"]
        flags = ["--backend", "gpu", "--quiet", "--out", broken.name, *harlow.adapter]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(
            [harlow.binary, *words.split(), *flags], cwd=harlow.folder, stdout=quiet, stderr=quiet
        ) as run:
            while run.poll() is None and time.monotonic() < harlow.deadline:
                if (broken / "checkpoint/previous.harlow").exists():
                    break
                time.sleep(0.005)
            run.kill()
        if (broken / "final/u.npy").exists():
            raise Miss(f"{name} ended before it could be killed")
        harlow.on_gpu(f"resume {broken.name}")
        files = ["history.csv", *(f"final/{path.name}" for path in (whole / "final").iterdir())]
        differing = [file for file in files if not filecmp.cmp(whole / file, broken / file, shallow=False)]
        if differing:
            raise Miss(f"the resumed {name} differs in {', '.join(differing)}")
        yield f"- `{name}`, killed and resumed, equals the unbroken run of {steps} steps, bit for bit."


def bench(harlow: Harlow, case: str, grid: int, flags: str) -> Any:
    return harlow.on_gpu(f"bench {case} --grids {grid} --seconds {harlow.size(0.5, 0)} {flags}")


def profiles(harlow: Harlow, jobs: Sequence[tuple[str, str, int, str]]) -> Lines:
    for title, case, grid, flags in jobs:
        results = bench(harlow, case, grid, flags)
        row, copies = results["rows"][0], results["devices"][0]["copy_bytes_per_second"] / 1e9
        cost, shares = row["ns_per_cell_per_projection"], row["kernel_bandwidth_share"]
        kernels = sorted(row["kernel_ns"].items(), key=lambda kernel: -kernel[1])
        each = [f"{name} {ns:.3g} ({shares.get(name, 0):.0%})" for name, ns in kernels if ns > 0.01 * cost]
        yield (
            f"- {title}, {row['grid']}: **{cost:.3g} ns** per cell per projection, at {row['bandwidth_share']:.0%} "
            f"of {copies:.0f} GB/s, with {row['iterations_per_projection']:.2f} iterations. " + ", ".join(each) + "."
        )


def boxes(harlow: Harlow) -> Lines:
    # The cost of the direct solve does not depend on the flow.
    direct = "--solvers fft --develop 0"
    jobs = [("Taylor-Green", "taylor-green-3d", grid, direct) for grid in harlow.size([128, 512], [16])]
    return profiles(harlow, [*jobs, ("cavity", "cavity", harlow.size(4096, 64), direct)])


def largest(harlow: Harlow) -> Lines:
    """From about 800^3 an array is beyond one binding, and lies in pages."""
    grids = harlow.size([768, 864, 1024], [24])
    return profiles(harlow, [("Taylor-Green", "taylor-green-3d", grid, "--solvers fft --develop 0") for grid in grids])


def bodies(harlow: Harlow) -> Lines:
    grid, flags = harlow.size((372, "--solvers cg --develop 400"), (20, "--solvers cg --develop 0"))
    return profiles(
        harlow, [("fixed sphere", SPHERE, grid, flags), ("moving sphere", f"{SPHERE} {SWING}", grid, flags)]
    )


def jax(harlow: Harlow) -> Lines:
    if importlib.util.find_spec("jax_cfd") is None:
        yield "jax-cfd is not installed."
        return
    script, rows = str(Path(__file__).resolve().parent / "peers/jax_cfd_step.py"), []
    device = harlow.output([sys.executable, "-c", "import jax; print(jax.devices()[0].device_kind)"]).strip()
    for dim, cells in harlow.size([(3, 128), (3, 512), (2, 4096)], [(2, 64)]):
        case = "taylor-green-3d" if dim == 3 else "taylor-green"
        row = bench(harlow, case, cells, "--solvers fft --develop 0 --set time.scheme=euler")["rows"][0]
        ours, theirs = (
            row["ns_per_cell_per_projection"],
            float(harlow.output([sys.executable, script, str(cells), str(dim)])),
        )
        rows.append([row["grid"], f"{theirs:.3g}", f"{ours:.3g}", f"{theirs / ours:.2f}"])
    yield from table(["periodic box, Euler", f"jax-cfd on {device}, ns", "Harlow, ns", "ratio"], rows)


def first_command(harlow: Harlow) -> Lines:
    """From start to exit. Drivers cache shaders, so this part comes first."""
    words, rows = harlow.size("run cavity", "run cavity --grid 32 --end 1 --frames 2"), []
    for title, call in [
        ("GPU, first run", harlow.on_gpu),
        ("GPU, again", harlow.on_gpu),
        ("CPU", lambda words: harlow.call(f"{words} --backend cpu --quiet")),
    ]:
        started = time.monotonic()
        summary = call(words)
        rows.append([title, summary["adapter"], f"{time.monotonic() - started:.2f}", f"{summary['solve_seconds']:.2f}"])
    yield from table([f"`harlow {words}`", "device", "seconds", "of which stepping"], rows)


def vortex(harlow: Harlow) -> Lines:
    """The main job, on default settings."""
    words, started = f"run taylor-green-3d --grid {harlow.size('512', '16 --frames 2')}", time.monotonic()
    summary, seconds = harlow.on_gpu(f"{words} --out vortex"), time.monotonic() - started
    with open(harlow.folder / "vortex/history.csv") as history:
        peak, at = max((2 * float(row["enstrophy"]) / 1600, float(row["time"])) for row in csv.DictReader(history))
    yield (
        f"`harlow {words}` takes {seconds:.0f} s, of which {summary['solve_seconds']:.0f} s are its {summary['steps']} "
        f"steps, and draws {summary['frames']['count']} frames. The dissipation peaks at {peak:.6f} at t = {at:.2f}, "
        f"{peak / PEAK_DISSIPATION - 1:+.2%} from the spectral solution's peak."
    )
    yield from (f"\nIt warns: {warning}" for warning in summary["warnings"])


# Each with its most seconds. Those that take longest on a small card come last.
PARTS: dict[str, tuple[Callable[[Harlow], Lines], float]] = {
    "first": (first_command, 40),
    "shaders": (shaders, 120),
    "studies": (studies, 90),
    "random": (random_cases, 90),
    "resume": (resume, 60),
    "boxes": (boxes, 40),
    "jax": (jax, 90),
    "largest": (largest, 60),
    "bodies": (bodies, 150),
    "vortex": (vortex, 180),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("harlow", type=Path, help="the binary, such as target/release/harlow")
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(PARTS)} [default: all]")
    parser.add_argument("--adapter", help="as for harlow run")
    parser.add_argument("--small", action="store_true", help="small grids and no limit on time, for a software adapter")
    parser.add_argument("--minutes", type=float, default=7.9, help="the most for all parts together [default: 7.9]")
    parser.add_argument("--report", type=Path, default=Path("card.md"), help="[default: card.md]")
    parser.add_argument("--keep", type=Path, help="a new folder for the runs, which are otherwise deleted")
    given = parser.parse_intermixed_args()
    binary = shutil.which(given.harlow) or shutil.which(given.harlow.resolve())
    if binary is None:
        parser.error(f"{str(given.harlow)!r} is not a program; build one with cargo build --release")
    if unknown := [part for part in given.parts if part not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    if given.keep and given.keep.exists():
        parser.error(f"--keep is {str(given.keep)!r}, which exists; name a new folder")
    end, misses = time.monotonic() + 60 * given.minutes, 0
    with tempfile.TemporaryDirectory() as scratch, open(given.report, "w", encoding="utf-8") as report:

        def note(line: str) -> None:
            print(line, flush=True)
            print(line, file=report, flush=True)

        adapter = ["--adapter", given.adapter] if given.adapter else []
        harlow = Harlow(Path(binary).resolve(), (given.keep or Path(scratch)).resolve(), adapter, given.small)
        harlow.folder.mkdir(parents=True, exist_ok=True)
        note("# Harlow on a GPU" + ("\n\nSmall grids: these times say nothing about a card." if given.small else ""))
        for name in given.parts or PARTS:
            (part, seconds), started = PARTS[name], time.monotonic()
            harlow.deadline = started + 86_400 if given.small else min(started + seconds, end)
            note(f"\n## {name}\n")
            try:
                for line in part(harlow):
                    note(line)
            except (Miss, subprocess.TimeoutExpired, OSError, ValueError) as miss:
                misses += 1
                note(f"**Failed:** {'it ran out of time' if isinstance(miss, subprocess.TimeoutExpired) else miss}")
            note(f"\nThis part took {time.monotonic() - started:.0f} s.")
        note(f"\n{misses} of {len(given.parts or PARTS)} parts failed.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
