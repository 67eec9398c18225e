#!/usr/bin/env python3
"""Times every command and every Python call from start to exit, on a usual job and on one ten times as large.

    benches/commands.py HARLOW [--backend gpu] [WORD...]

It prints the table of docs/performance.md, and exits with 1 if a time grows half as fast again as its job. With
words, it takes the rows that have one of them. The Python rows need the package `harlow` in this interpreter."""

import argparse
import importlib.util
import json
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

GROWTH = 10
MOST_GROWTH = 1.5 * GROWTH
ROUNDS = 2


@dataclass
class Job:
    """`{n}` in the texts stands for a size. `prepare` is not timed."""

    name: str
    sizes: tuple[object, object]
    timed: str
    prepare: str = ""


def spheres(per_side: int) -> str:
    """Balls on a lattice, whose size in cells does not depend on their number."""
    places = [index + 0.5 for index in range(per_side)]
    balls = [{"shape": "circle", "center": [x, y], "radius": 0.3} for x in places for y in places]
    settings = {"size": [per_side] * 2, "obstacles": balls}
    words = [f"--set {shlex.quote(f'{key}={json.dumps(value)}')}" for key, value in settings.items()]
    return f"--grid {24 * per_side} {' '.join(words)}"


STEPS = "--set time.steps=20 --frames 0"
SNAPSHOTS = "--set output.snapshots.count=4"
CUBES = (60, 128)
SQUARES = (320, 1000)
SAVED = f"run taylor-green-3d --grid {{n}} {STEPS} {SNAPSHOTS} --out saved"
COMMANDS = [
    Job("`run`: cells in 2D", SQUARES, f"run cavity --grid {{n}} {STEPS}"),
    Job("`run`: cells in 3D", CUBES, f"run taylor-green-3d --grid {{n}} {STEPS}"),
    Job("`run`: steps", (1000, 10000), "run cavity --grid 64 --end 1e6 --frames 0 --set time.steps={n}"),
    Job("`run`: frames", (20, 200), "run cavity --grid 64 --end 4 --frames {n}"),
    Job("`run`: views", (2, 20), "run taylor-green-3d --grid 48 --end 2 --frames {n}"),
    Job(
        "`run`: NPY and VTK snapshots",
        (4, 40),
        "run taylor-green-3d --grid 64 --end 2 --frames 0 --set output.snapshots.count={n}"
        """ --set 'output.snapshots.formats=["npy","vtk"]'""",
    ),
    Job(
        "`run`: cells with averages",
        CUBES,
        f"run taylor-green-3d --grid {{n}} {STEPS} --set 'output.averages={{{{}}}}'",
    ),
    Job("`run`: cells round a body", ("76x38x38", "164x82x82"), f"run sphere --grid {{n}} {STEPS}"),
    Job("`run`: bodies", (spheres(6), spheres(19)), f"run taylor-green {{n}} {STEPS}"),
    Job("`resume`", CUBES, "resume saved --set time.steps=30", SAVED),
    Job("`render`", CUBES, "render saved --out again", SAVED),
    Job("`check`", ("128x64x64", "276x138x138"), "check sphere --grid {n}"),
    Job("`converge`", (2, 20), "converge cavity --grids 32,64,128 --end {n}"),
    Job("`bench`", SQUARES, "bench cavity --grids {n} --solvers fft --develop 0"),
    Job("`validate random`", (2, 20), "validate random --count {n}"),
    *(Job(f"`{words}`", (0, 0), words) for words in ("cases", "schema", "completions bash", "devices")),
]

FLOW = "harlow.Simulation('taylor-green-3d', overrides={{'grid': [{n}] * 3}}, backend=BACKEND)"
RUN = "harlow.run('taylor-green-3d', out='saved', backend=BACKEND, overrides={{'grid': [{n}] * 3, 'time.steps': 20, "
RUN += "'output.frames.count': 0, 'output.snapshots.count': 4}})"
CALLS = [
    Job("`import harlow`", (0, 0), "pass"),
    Job("`Simulation`", CUBES, FLOW),
    Job("`step`, one at a time", (1000, 10000), "flow = harlow.Simulation('cavity', overrides={{'grid': [32, 32]}}, "
        "backend=BACKEND)\nfor _ in range({n}): flow.step(1); flow.diagnostics()"),
    Job("`advance_to`, `run`", (0.3, 3), "flow = harlow.Simulation('cavity', overrides={{'time.end': 2 * {n}}}, "
        "backend=BACKEND)\nflow.advance_to({n}); flow.run()"),
    Job("`field`, `coordinates`", CUBES, f"flow = {FLOW}\nflow.field('u'); flow.field('p'); flow.coordinates('u')"),
    Job("`set_field`", CUBES, f"flow = {FLOW}\nflow.set_field('u', 0.5 * flow.field('u')); flow.step(0)"),
    Job("`save`, `load`", CUBES, f"{FLOW}.save('state'); harlow.Simulation.load('state', backend=BACKEND)"),
    Job("`harlow.run`", CUBES, RUN),
    Job("`harlow.open`", CUBES, "harlow.open('saved').u.mean().item()", RUN),
]  # fmt: skip


def command(harlow: str, backend: str, words: str) -> list[str]:
    takes_a_device = words.split()[0] not in ("cases", "schema", "completions", "devices")
    return [harlow, *shlex.split(words), *(["--backend", backend] if takes_a_device else [])]


def seconds(prepare: list[str], timed: list[str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for program in filter(None, [prepare, timed]):
            started = time.perf_counter()
            done = subprocess.run(program, cwd=folder, capture_output=True, text=True, check=False)
            taken = time.perf_counter() - started
            if done.returncode != 0:
                sys.exit(f"{shlex.join(program)[:300]} failed:\n{done.stderr}")
    return taken


def times(job: Job, harlow: str, backend: str) -> Iterator[float]:
    def program(text: str) -> list[str]:
        script = f"import harlow\nBACKEND = {backend!r}\n{text}"
        return [] if not text else [sys.executable, "-c", script] if job in CALLS else command(harlow, backend, text)

    for size in dict.fromkeys(job.sizes):
        prepare, timed = (program(text.format(n=size)) for text in (job.prepare, job.timed))
        yield min(seconds(prepare, timed) for _ in range(ROUNDS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("harlow", type=Path)
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("words", nargs="*")
    args = parser.parse_intermixed_args()
    has_package = importlib.util.find_spec("harlow") is not None
    if not has_package:
        print("The Python rows are left out; `pip install .` adds them.", file=sys.stderr)
    print("| command or call, and what grows | usual job, s | ten times that, s | ratio |\n|---|---|---|---|")
    worst = 0.0
    for job in COMMANDS + CALLS * has_package:
        if not args.words or any(word in job.name for word in args.words):
            usual, *larger = times(job, str(args.harlow.resolve()), args.backend)
            figures = [f"{larger[0]:.2f}", f"{larger[0] / usual:.1f}"] if larger else ["", ""]
            print(f"| {job.name} | {usual:.2f} | {' | '.join(figures)} |", flush=True)
            worst = max([worst, *(taken / usual for taken in larger)])
    sys.exit(worst > MOST_GROWTH)


if __name__ == "__main__":
    main()
