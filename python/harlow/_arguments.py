"""Puts the arguments that `Simulation` and `run` share into the native module's form."""

import json
import operator
import os
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from ._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Case: TypeAlias = PathLike | Mapping[str, Any]
Backend: TypeAlias = Literal["auto", "gpu", "cpu"]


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
        return json.dumps(value, default=_plain, allow_nan=False, ensure_ascii=False)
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
