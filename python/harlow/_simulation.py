"""A flow that is stepped from Python."""

import json
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._arguments import Backend, Case, PathLike
from ._errors import HarlowWarning, InputError


class Simulation:
    """A flow being solved, on one device. It writes no files unless asked.

    Its methods release the GIL. Ctrl-C stops them within ten steps, and the flow can go on from there.

    Args:
        case: the name of a built-in case, the path of a case file, or a dict with a case's keys.
        backend: "auto" takes a hardware GPU if there is one, and otherwise the CPU.
        overrides: keys to replace, as with `--set`, such as `{"grid": [64, 64], "time.end": 5}`.
        adapter: the GPU to use: its index in `harlow devices`, its PCI address, or part of its name.
        threads: of the CPU backend. The default is one per core.
    """

    def __init__(
        self,
        case: Case,
        backend: Backend = "auto",
        *,
        overrides: Mapping[str, Any] | None = None,
        adapter: str | None = None,
        threads: int | None = None,
    ) -> None:
        self._adopt(_native.Simulation(_arguments.case(case, overrides), _arguments.device(backend, adapter, threads)))
        self._warn()

    @classmethod
    def load(
        cls, path: PathLike, backend: Backend = "auto", *, adapter: str | None = None, threads: int | None = None
    ) -> "Simulation":
        """Goes on from a file that `save` wrote, or from a run's `checkpoint/latest.harlow`."""
        flow = cls.__new__(cls)
        flow._adopt(_native.Simulation.load(os.fspath(path), _arguments.device(backend, adapter, threads)))
        flow._warn()
        return flow

    def _adopt(self, native: _native.Simulation) -> None:
        self._native, self._warned = native, 0
        self._case, self._faces = native.describe()

    def _warn(self) -> None:
        for message in self._native.warnings()[self._warned :]:
            self._warned += 1
            warnings.warn(message, HarlowWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<harlow.Simulation of {self.case['name']!r} at t = {self.time:g}, step {self.steps}>"

    @property
    def case(self) -> dict[str, Any]:
        """A copy of the case, with its defaults filled in."""
        case: dict[str, Any] = json.loads(self._case)
        return case

    @property
    def time(self) -> float:
        """The simulated time."""
        return self._native.clock()[1]

    @property
    def steps(self) -> int:
        """The steps taken since t = 0."""
        return self._native.clock()[0]

    def step(self, count: int = 1) -> None:
        """Takes `count` steps, whatever the case says about stopping. Several at once are faster than one by one."""
        self._native.step(_arguments.count("count", count, 0))
        self._warn()

    def advance_to(self, time: float) -> None:
        """Steps to exactly `time`, whatever the case says about stopping."""
        self._native.advance_to(time)
        self._warn()

    def run(self) -> None:
        """Steps until the first of the case's `end`, `steps`, `steady` and `wall_seconds`."""
        self._native.run()
        self._warn()

    def field(self, name: str) -> NDArray[np.floating[Any]]:
        """A copy of "u", "v", "w", "p", "temperature" or "eddy_viscosity", laid out like `final/u.npy`.

        It is indexed `[y, x]` or `[z, y, x]`. A velocity component has both end faces along its own axis.
        """
        values = np.frombuffer(self._native.field(name), np.float64).reshape(self._native.shape(name))
        return values.astype(np.float32) if self.case["precision"] == "f32" else values

    def coordinates(self, name: str) -> tuple[NDArray[np.float64], ...]:
        """The x, y and, in 3D, z of a field's values, as read-only arrays of that field's shape."""
        shape = self._native.shape(name)
        faces = [np.array(along) for along in reversed(self._faces)]
        lines = [f if len(f) == count else (f[1:] + f[:-1]) / 2 for f, count in zip(faces, shape, strict=True)]
        return tuple(np.broadcast_to(part, shape) for part in reversed(np.ix_(*lines)))

    def set_field(self, name: str, values: ArrayLike) -> None:
        """Replaces a field by an array of its shape, or by one number. The sides and the bodies keep their own values.

        The velocity is projected before the next step, so its components can be set one after another.
        """
        shape, given = tuple(self._native.shape(name)), np.asarray(values)
        if given.dtype.kind not in "fiub" or np.ma.is_masked(values):
            raise InputError(f"{name} is given as {given.dtype}, or with a mask; give real numbers")
        if given.shape not in (shape, ()):
            raise InputError(f"{name} has shape {given.shape}; give {shape}, with x last, like field({name!r})")
        self._native.set_field(name, np.broadcast_to(given, shape).astype(np.float64).tobytes())

    def diagnostics(self) -> dict[str, float]:
        """The flow's totals, probes and forces as they are now, keyed like the columns of `history.csv`."""
        return {key: int(value) if key == "step" else value for key, value in self._native.diagnostics()}

    def save(self, path: PathLike) -> None:
        """Writes the whole state to one file."""
        self._native.save(os.fspath(path))
