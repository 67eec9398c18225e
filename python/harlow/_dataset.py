"""Reads a run folder's fields into xarray."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import PathLike
from ._errors import InputError

if TYPE_CHECKING:
    import xarray

FIELDS = ("u", "v", "w", "p", "temperature", "eddy_viscosity", "solid")


def _faces(folder: Path, case: dict[str, Any], axis: int) -> NDArray[np.float64]:
    path = folder / f"{'xyz'[axis]}.npy"
    if path.exists():
        return np.asarray(np.load(path), np.float64)
    # Runs from before stretched grids have no such files.
    return np.asarray(case["origin"][axis] + np.linspace(0, case["size"][axis], case["grid"][axis] + 1), np.float64)


def _dataset(run: Path) -> "xarray.Dataset":
    # xarray takes a second to import, which the command line should not pay.
    import xarray

    from ._series import lazy_series

    case = json.loads((run / "case.json").read_text("utf-8"))
    if (run / "snapshots/u_00000.npy").exists():
        folder = run / "snapshots"
        times = np.loadtxt(folder / "times.csv", delimiter=",", skiprows=1, ndmin=2)[:, 1]
        suffixes = [f"_{number:05}" for number in range(len(times))]
    elif (run / "final/u.npy").exists():
        folder, suffixes = run / "final", [""]
        times = np.array([json.loads((run / "summary.json").read_text("utf-8"))["time"]])
    else:
        raise InputError(f"{run} has no NPY snapshots and no final fields; set output.snapshots, or let the run finish")

    axes = "xyz"[: len(case["grid"])]
    data = xarray.Dataset(coords={"time": times}, attrs={"name": case["name"], "case": json.dumps(case)})
    for number, axis in enumerate(axes):
        faces = _faces(folder, case, number)
        data = data.assign_coords({axis: (faces[1:] + faces[:-1]) / 2, f"{axis}_face": faces})
    for name in FIELDS:
        dims = [f"{axis}_face" if name == "uvw"["xyz".index(axis)] else axis for axis in reversed(axes)]
        paths = [folder / f"{name}{suffix}.npy" for suffix in suffixes]
        if paths[0].exists():
            data[name] = xarray.Variable(["time", *dims], lazy_series(paths))
        elif (folder / f"{name}.npy").exists():
            data[name] = xarray.Variable(dims, np.load(folder / f"{name}.npy", mmap_mode="r"))
    return data


def open(run: PathLike) -> "xarray.Dataset":
    """The snapshots of a run folder or, if it has none in NPY, its final fields as one snapshot.

    The dimensions are `time`, the cell centres `x`, `y` and `z`, and the faces: u lies on `x_face`, v on `y_face` and
    w on `z_face`. Only the values that are used are read from disk.
    """
    try:
        return _dataset(Path(run).absolute())
    except InputError:
        raise
    except (OSError, ValueError, KeyError, EOFError) as cause:
        raise InputError(f"cannot read the run {run}: {cause}; give a folder that a run wrote") from None
