"""Incompressible Navier-Stokes flows in 2D and 3D, on any GPU or on the CPU.

`Simulation` steps a flow and hands its fields to NumPy. `run` does what the command line does, and `open` reads what
that has written.
"""

from ._dataset import open as open
from ._errors import DeviceError, DiskError, DivergedError, HarlowError, HarlowWarning, InputError
from ._native import __version__
from ._run import run
from ._simulation import Simulation

# Without `open`, which would hide the built-in one.
__all__ = [
    "DeviceError",
    "DiskError",
    "DivergedError",
    "HarlowError",
    "HarlowWarning",
    "InputError",
    "Simulation",
    "__version__",
    "run",
]
