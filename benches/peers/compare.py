"""Times Harlow beside its peers, and against itself. The rounds alternate, so that both sides of a
ratio meet the same load on the machine, and each figure is the median of its rounds."""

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


def ratio(title: str, unit: str, first: Measure, second: Measure, rounds: int = ROUNDS) -> None:
    pairs = [(first(), second()) for _ in range(rounds)]
    top, bottom = (statistics.median(side) for side in zip(*pairs, strict=True))
    each = [a / b for a, b in pairs]
    spread = f"{min(each):.2f} to {max(each):.2f}"
    print(f"{title}: {top:.3g} / {bottom:.3g} {unit} = {top / bottom:.2f} (rounds: {spread})", flush=True)


def jax_cost(cells: int, dim: int) -> Measure:
    return lambda: float(subprocess.check_output([sys.executable, HERE / "jax_cfd_step.py", str(cells), str(dim)]))


def against_jax(harlow: Harlow, _: Path) -> None:
    for case, cells, dim in [("taylor-green", 1024, 2), ("taylor-green", 2048, 2), ("taylor-green-3d", 128, 3)]:
        ours = harlow.cost(f"{case} --grids {cells} --set time.scheme=euler")
        ratio(f"jax-cfd / Harlow, both Euler, periodic {cells}^{dim}", "ns", jax_cost(cells, dim), ours)


def against_icofoam(harlow: Harlow, folder: Path) -> None:
    def ours() -> float:
        started = time.perf_counter()
        harlow.call(f"run cavity --grid {icofoam.CELLS} --frames 0 --threads 1")
        return time.perf_counter() - started

    title = "icoFoam / Harlow, cavity 128^2 to t = 30, one core"
    ratio(title, "s", lambda: icofoam.run(folder, icofoam.FILES), ours, rounds=3)
    middle = np.load(harlow.out / "final/u.npy")[:, icofoam.CELLS // 2]
    # The flow is not yet steady at t = 30, so the reference is the same moment on finer grids.
    finer = []
    for cells in (2 * icofoam.CELLS, 4 * icofoam.CELLS):
        harlow.call(f"run cavity --grid {cells} --frames 0")
        finer.append(icofoam.at_stations(np.load(harlow.out / "final/u.npy")[:, cells // 2]))
    converged = finer[1] + (finer[1] - finer[0]) / 3
    for name, profile in [("icoFoam", icofoam.centreline(folder)), ("Harlow", middle)]:
        errors = [np.abs(icofoam.at_stations(profile) - reference).max() for reference in (icofoam.STEADY_U, converged)]
        print(f"{name}, largest error in u on x = 0.5: {errors[0]:.4f} from Botella and Peyret's steady flow, ", end="")
        print(f"{errors[1]:.4f} from the flow at t = 30 extrapolated to zero spacing")


def open_cylinder(harlow: Harlow, folder: Path) -> None:
    def ours() -> float:
        summary = harlow.call("run cylinder-open --frames 0 --threads 1")
        shedding = summary["obstacles"][0]["shedding"]
        print(f"Harlow: mean drag {shedding['drag_coefficient']['mean']:.4f}, St {shedding['strouhal']:.4f}")
        return float(summary["wall_seconds"])

    title = "icoFoam / Harlow, cylinder in open air to t = 120, one core"
    ratio(title, "s", lambda: icofoam.run(folder / "cylinder", icofoam_cylinder.FILES), ours, rounds=3)


def scaling(harlow: Harlow, _: Path) -> None:
    def cavity(words: str, solver: str = "fft") -> Measure:
        return harlow.cost(f"cavity --grids {words}", solver)

    ratio("cavity / periodic, 2048^2", "ns", cavity("2048"), harlow.cost("taylor-green --grids 2048"))
    boxes = [harlow.cost(f"{case} --grids 128") for case in ("cavity-3d", "taylor-green-3d")]
    ratio("cavity / periodic, 128^3", "ns", boxes[0], boxes[1])
    ratio("4096^2 / 1024^2", "ns", cavity("4096"), cavity("1024"))
    ratio("one thread / two, 2048^2", "ns", cavity("2048 --threads 1"), cavity("2048 --threads 2"))
    ratio("multigrid / fft, 2048^2", "ns", cavity("2048", "multigrid"), cavity("2048"))

    walls = " ".join(f'--set stretch.{axis}={{"fine":"both","ratio":10}}' for axis in "xy")
    stretched = [cavity(f"{cells} --re 100000 {walls}", "auto") for cells in (2048, 512)]
    ratio("two stretched axes, 2048^2 / 512^2", "ns", stretched[0], stretched[1], rounds=3)

    def run(frames: int) -> Measure:
        words = f"run cavity --grid 2048 --re 10000 --set time.scheme=rk3 --set time.steps=500 --frames {frames}"
        return lambda: float(harlow.call(words)["wall_seconds"])

    ratio("a frame every 50 steps / none, 2048^2", "s", run(10), run(0))


def schemes(harlow: Harlow, _: Path) -> None:
    for case, cells, dim in [("cavity", 1024, 2), ("cavity", 2048, 2), ("cavity-3d", 128, 3)]:
        costs = [harlow.cost(f"{case} --grids {cells} --set time.scheme={name}") for name in ("kim-moin", "rk3")]
        ratio(f"kim-moin / rk3, cavity {cells}^{dim}", "ns", costs[0], costs[1])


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
