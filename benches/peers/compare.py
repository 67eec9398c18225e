"""Times Harlow beside its peers, and against itself. The rounds alternate, so that both sides of a
ratio meet the same load on the machine, and each figure is the median of its rounds. It prints
the tables of docs/performance.md."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import icofoam
import icofoam_cylinder
import numpy as np

ROUNDS = 5
HERE = Path(__file__).parent
POWERS = {2: "²", 3: "³"}
AGAINST_PEERS = ("peer and case", "peer", "Harlow on the CPU", "ratio", "range over the rounds")
AGAINST_ITSELF = ("comparison", "ratio", "range over the rounds")
Measure = Callable[[], float]


class Harlow:
    def __init__(self, binary: str, folder: Path) -> None:
        self.binary, self.out = binary, folder / "harlow"

    def call(self, words: str) -> Any:
        flags = ["--backend", "cpu", "--quiet", "--json", "--out", str(self.out), "--overwrite"]
        return json.loads(subprocess.check_output([self.binary, *words.split(), *flags]))

    def cost(self, words: str, solver: str = "fft") -> Measure:
        """Nanoseconds per cell per projection."""
        return lambda: float(self.call(f"bench {words} --solvers {solver}")["rows"][0]["ns_per_cell_per_projection"])


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def table(*header: str) -> None:
    print()
    row(*header)
    print("|---" * len(header) + "|")


def ratio(title: str, first: Measure, second: Measure, unit: str = "", rounds: int = ROUNDS) -> None:
    """With a `unit`, the row has both figures too."""
    pairs = [(first(), second()) for _ in range(rounds)]
    top, bottom = (statistics.median(side) for side in zip(*pairs, strict=True))
    each = [a / b for a, b in pairs]
    figures = [f"{top:.3g} {unit}", f"{bottom:.3g} {unit}"] if unit else []
    row(title, *figures, f"{top / bottom:.3g}", f"{min(each):.3g} to {max(each):.3g}")


def jax_cost(cells: int, dim: int) -> Measure:
    return lambda: float(subprocess.check_output([sys.executable, HERE / "jax_cfd_step.py", str(cells), str(dim)]))


def against_jax(harlow: Harlow, _: Path) -> None:
    table(*AGAINST_PEERS)
    for case, cells, dim in [("taylor-green", 1024, 2), ("taylor-green", 2048, 2), ("taylor-green-3d", 128, 3)]:
        ours = harlow.cost(f"{case} --grids {cells} --set time.scheme=euler")
        ratio(f"jax-cfd, periodic {cells}{POWERS[dim]}", jax_cost(cells, dim), ours, "ns")


def against_icofoam(harlow: Harlow, folder: Path) -> None:
    def ours() -> float:
        started = time.perf_counter()
        harlow.call(f"run cavity --grid {icofoam.CELLS} --frames 0 --threads 1")
        return time.perf_counter() - started

    table(*AGAINST_PEERS)
    title = "icoFoam, cavity 128² to t = 30, one core"
    ratio(title, lambda: icofoam.run(folder, icofoam.FILES), ours, "s", rounds=3)
    middle = np.load(harlow.out / "final/u.npy")[:, icofoam.CELLS // 2]
    # The flow is not yet steady at t = 30, so the reference is the same moment on finer grids.
    finer = []
    for cells in (2 * icofoam.CELLS, 4 * icofoam.CELLS):
        harlow.call(f"run cavity --grid {cells} --frames 0")
        finer.append(icofoam.at_stations(np.load(harlow.out / "final/u.npy")[:, cells // 2]))
    converged = finer[1] + (finer[1] - finer[0]) / 3
    profiles = [icofoam.at_stations(profile) for profile in (icofoam.centreline(folder), middle)]
    table("largest error in u on the cavity's centreline at t = 30", "icoFoam", "Harlow")
    for name, reference in [
        ("from Botella and Peyret's steady flow, which is not yet reached", icofoam.STEADY_U),
        ("from Harlow's own flow at that time, extrapolated from 256² and 512²", converged),
    ]:
        row(name, *(f"{np.abs(profile - reference).max():.4f}" for profile in profiles))


def open_cylinder(harlow: Harlow, folder: Path) -> None:
    def ours() -> float:
        summary = harlow.call("run cylinder-open --frames 0 --threads 1")
        shedding = summary["obstacles"][0]["shedding"]
        drag = shedding["drag_coefficient"]["mean"]
        print(f"Harlow: mean drag {drag:.4f}, St {shedding['strouhal']:.4f}", file=sys.stderr)
        return float(summary["wall_seconds"])

    table(*AGAINST_PEERS)
    title = "icoFoam, `cylinder-open` to t = 120, one core"
    ratio(title, lambda: icofoam.run(folder / "cylinder", icofoam_cylinder.FILES), ours, "s", rounds=3)


def scaling(harlow: Harlow, _: Path) -> None:
    def cavity(words: str, solver: str = "fft") -> Measure:
        return harlow.cost(f"cavity --grids {words}", solver)

    table(*AGAINST_ITSELF)
    ratio("cavity against periodic box, 2048²", cavity("2048"), harlow.cost("taylor-green --grids 2048"))
    boxes = [harlow.cost(f"{case} --grids 128") for case in ("cavity-3d", "taylor-green-3d")]
    ratio("cavity against periodic box, 128³", boxes[0], boxes[1])
    ratio("cost per cell, 4096² against 1024²", cavity("4096"), cavity("1024"))
    ratio("one thread against two, 2048²", cavity("2048 --threads 1"), cavity("2048 --threads 2"))
    ratio("`multigrid` against `fft`, cavity 2048²", cavity("2048", "multigrid"), cavity("2048"))

    walls = " ".join(f'--set stretch.{axis}={{"fine":"both","ratio":10}}' for axis in "xy")
    stretched = [cavity(f"{cells} --re 100000 {walls}", "auto") for cells in (2048, 512)]
    ratio("two stretched axes, 2048² against 512²", stretched[0], stretched[1], rounds=3)

    def run(frames: int) -> Measure:
        words = f"run cavity --grid 2048 --re 10000 --set time.scheme=rk3 --set time.steps=500 --frames {frames}"
        return lambda: float(harlow.call(words)["wall_seconds"])

    ratio("a frame every 50 steps against none, 2048²", run(10), run(0))


def schemes(harlow: Harlow, _: Path) -> None:
    table(*AGAINST_ITSELF)
    for case, cells, dim in [("cavity", 1024, 2), ("cavity", 2048, 2), ("cavity-3d", 128, 3)]:
        costs = [harlow.cost(f"{case} --grids {cells} --set time.scheme={name}") for name in ("kim-moin", "rk3")]
        ratio(f"`kim-moin` against `rk3`, cavity {cells}{POWERS[dim]}", costs[0], costs[1])


def main() -> None:
    parts = {
        "jax": against_jax,
        "icofoam": against_icofoam,
        "cylinder": open_cylinder,
        "scaling": scaling,
        "schemes": schemes,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or parts:
            parts[name](Harlow(sys.argv[1], Path(folder)), Path(folder))


if __name__ == "__main__":
    main()
