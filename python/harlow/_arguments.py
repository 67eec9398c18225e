"""Puts the arguments that `Simulation` and `run` share into the native module's form."""

import functools
import hashlib
import json
import operator
import os
import tempfile
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Case: TypeAlias = PathLike | Mapping[str, Any]
Backend: TypeAlias = Literal["auto", "gpu", "cpu"]


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="harlow-")


def _saved(array: np.ndarray[Any, Any]) -> str:
    """The path of an NPY file with these values, which lasts as long as the process."""
    array = np.ascontiguousarray(array)
    digest = hashlib.sha256(repr((array.shape, array.dtype.str)).encode() + array.tobytes()).hexdigest()
    path = os.path.join(_scratch().name, f"voxels-{digest[:16]}.npy")
    np.save(path, array, allow_pickle=False)
    return path


def _with_files(key: str, value: object) -> object:
    """`value`, with each array that stands for an obstacle's file saved as one."""
    if isinstance(value, np.ndarray) and key.rpartition(".")[2] == "path" and not value.dtype.hasobject:
        return _saved(value)
    if isinstance(value, Mapping):
        return {name: _with_files(str(name), part) for name, part in value.items()}
    return [_with_files("", part) for part in value] if key == "obstacles" and isinstance(value, list) else value


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} is no number, text, list or dict")


def _text(key: str, value: object) -> str:
    try:
        return json.dumps(_with_files(key, value), default=_plain, allow_nan=False, ensure_ascii=False)
    except (TypeError, ValueError) as cause:
        # The innermost key that is at fault is the one to name.
        for name, part in value.items() if isinstance(value, Mapping) else ():
            _text(f"{key}.{name}".lstrip("."), part)
        raise InputError(f"{key or 'the case'} is {value!r}: {cause}; give finite numbers, text or lists") from None


def case(given: Case, overrides: Mapping[str, Any] | None) -> tuple[str | None, str, list[tuple[str, str]]]:
    settings = [(key, _text(key, value)) for key, value in (overrides or {}).items()]
    return (None, _text("", given), settings) if isinstance(given, Mapping) else (os.fspath(given), "", settings)


def count(key: str, value: int, least: int) -> int:
    if not least <= operator.index(value) < 2**63:
        raise InputError(f"{key} is {value}; give a whole number from {least} on")
    return operator.index(value)


def device(backend: Backend, adapter: str | None, threads: int | None) -> tuple[str, str | None, int | None]:
    return backend, adapter, None if threads is None else count("threads", threads, 1)
