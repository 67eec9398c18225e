"""Prints jax-cfd's nanoseconds per cell per projection on a periodic box: jax_cfd_step.py CELLS DIM.

This is its cheapest set-up: f32, forward Euler, central convection, FFT, and ten steps in one jit."""

import statistics
import sys
import time

import jax
import jax.numpy as jnp
import jax_cfd.base as cfd

STEPS = 10


def main() -> None:
    cells, dim = int(sys.argv[1]), int(sys.argv[2])
    grid = cfd.grids.Grid((cells,) * dim, domain=((0, 2 * jnp.pi),) * dim)
    waves = [
        lambda x, y, *_: jnp.sin(x) * jnp.cos(y),
        lambda x, y, *_: -jnp.cos(x) * jnp.sin(y),
        lambda x, *_: 0 * x,
    ]
    velocity = cfd.initial_conditions.initial_velocity_field(tuple(waves[:dim]), grid)
    step = cfd.equations.semi_implicit_navier_stokes(
        density=1.0,
        viscosity=1e-3,
        dt=0.1 / cells,
        grid=grid,
        convect=lambda flow: tuple(cfd.advection.advect_linear(component, flow) for component in flow),
        pressure_solve=cfd.pressure.solve_fast_diag,
    )
    advance = jax.jit(cfd.funcutils.repeated(step, STEPS))
    seconds = []
    for _ in range(4):
        started = time.perf_counter()
        velocity = jax.block_until_ready(advance(velocity))
        seconds.append(time.perf_counter() - started)
    if not bool(jnp.isfinite(velocity[0].data).all()):
        sys.exit("jax-cfd blew up")
    # The first call compiles.
    print(1e9 * statistics.median(seconds[1:]) / STEPS / cells**dim)


if __name__ == "__main__":
    main()
