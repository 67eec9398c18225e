"""An exception for each kind of error. Each message names the cause and, where there is one, the fix."""


class HarlowError(Exception):
    """The base of Harlow's exceptions."""


class InputError(HarlowError, ValueError):
    """The case, an argument or a stored file is invalid, or the grid is too large."""


class DivergedError(HarlowError, ArithmeticError):
    """The flow blew up."""


class DeviceError(HarlowError, RuntimeError):
    """The device was lost, or memory could not be allocated."""


class DiskError(HarlowError, OSError):
    """A file could not be written."""


class HarlowWarning(UserWarning):
    """The flow is solved, but its result is suspect."""
