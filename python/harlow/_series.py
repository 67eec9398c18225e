"""NPY files of one shape as one array, which is read only where it is used."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from ._errors import InputError


class _Series(BackendArray):
    def __init__(self, paths: list[Path]) -> None:
        first = np.load(paths[0], mmap_mode="r")
        self.paths, self.shape, self.dtype = paths, (len(paths), *first.shape), first.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        numbers = np.arange(len(self.paths))[key[0]]
        values = np.empty(np.broadcast_to(0, self.shape)[key].shape, self.dtype)
        for place, number in np.ndenumerate(numbers):
            try:
                values[place] = np.load(self.paths[number], mmap_mode="r")[key[1:]]
            except (OSError, ValueError, EOFError) as cause:
                raise InputError(f"cannot read {self.paths[number]}: {cause}") from None
        return values


def lazy_series(paths: list[Path]) -> indexing.LazilyIndexedArray:
    return indexing.LazilyIndexedArray(_Series(paths))
