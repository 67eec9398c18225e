"""The energy spectrum of the Taylor-Green vortex, as it breaks down."""

import numpy as np
from numpy.typing import NDArray

import harlow


def spectrum(flow: harlow.Simulation) -> NDArray[np.float64]:
    """The kinetic energy in each shell of whole wavenumbers, for a periodic cube of side 2 pi."""
    cells = flow.case["grid"][0]
    # Each component has its last face twice. Its stagger changes only the phases.
    modes = [np.fft.fftn(flow.field(name)[:cells, :cells, :cells], norm="forward") for name in "uvw"]
    kz, ky, kx = np.ix_(*[np.fft.fftfreq(cells, 1 / cells)] * 3)
    shells = np.rint(np.sqrt(kx**2 + ky**2 + kz**2)).astype(int)
    energy = np.sum(np.abs(modes) ** 2, axis=0) / 2
    return np.bincount(shells.ravel(), energy.ravel()).astype(np.float64)


if __name__ == "__main__":
    vortex = harlow.Simulation("taylor-green-3d")
    vortex.advance_to(9)
    for wavenumber, share in enumerate(spectrum(vortex)[1:43], start=1):
        print(f"{wavenumber:3} {share:.3e}")
