"""Runs a case to a folder."""

import json
import os
import warnings
from collections.abc import Mapping
from typing import Any

from . import _arguments, _native
from ._arguments import Backend, Case, PathLike
from ._errors import HarlowWarning


def run(
    case: Case,
    out: PathLike | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    backend: Backend = "auto",
    adapter: str | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Solves a case and writes its run folder, as `harlow run` does, and returns the summary.

    `out` must be new or empty, unless `overwrite` is set. Without it a new folder under `runs` is taken, and the
    result has its path as "folder". The other arguments are those of `Simulation`.

    Ctrl-C leaves a checkpoint, from which `harlow resume` goes on.
    """
    folder, text = _native.run(
        _arguments.case(case, overrides),
        _arguments.device(backend, adapter, threads),
        None if out is None else os.fspath(out),
        overwrite,
        lambda message: warnings.warn(message, HarlowWarning, stacklevel=3),
    )
    summary: dict[str, Any] = json.loads(text)
    return summary | {"folder": os.fspath(folder)} if out is None else summary
