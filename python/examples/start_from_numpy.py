"""Starts a vortex from NumPy arrays, and watches it spread as Lamb and Oseen say."""

import numpy as np

import harlow

VISCOSITY, CORE = 2e-3, 0.1


def peak_vorticity(time: float) -> tuple[float, float]:
    """That of a vortex of unit circulation at this time: as found, and as in an unbounded fluid."""
    sides = dict.fromkeys(["left", "right", "bottom", "top"], "slip")
    box = {"grid": [192, 192], "size": [2, 2], "origin": [-1, -1], "boundaries": sides}
    flow = harlow.Simulation(box | {"viscosity": VISCOSITY, "time": {"end": time}})
    for name in "uv":
        x, y = flow.coordinates(name)
        spin = -np.expm1(-(x**2 + y**2) / CORE**2) / (2 * np.pi * (x**2 + y**2))
        flow.set_field(name, -y * spin if name == "u" else x * spin)
    flow.run()

    u, v, spacing = flow.field("u"), flow.field("v"), 2 / 192
    vorticity = (np.diff(v, axis=1)[1:-1] - np.diff(u, axis=0)[:, 1:-1]) / spacing
    return float(vorticity.max()), 1 / (np.pi * (CORE**2 + 4 * VISCOSITY * time))


if __name__ == "__main__":
    print("peak vorticity at t = 1: {:.2f}, exactly {:.2f}".format(*peak_vorticity(1)))
