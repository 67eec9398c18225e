"""The lift and drag of a NACA 0012 at Re 1000, over its angle of attack."""

import harlow


def polar(angles: list[float], end: float = 20) -> dict[float, tuple[float, float]]:
    """The coefficients of lift and drag at each angle, in degrees."""
    found = {}
    for alpha in angles:
        overrides = {"parameters.alpha": alpha, "time.end": end, "output.frames": None}
        summary = harlow.run("airfoil", out=f"runs/alpha-{alpha}", overrides=overrides, overwrite=True)
        wing = summary["obstacles"][0]
        found[alpha] = wing["lift_coefficient"], wing["drag_coefficient"]
    return found


if __name__ == "__main__":
    for alpha, (lift, drag) in polar([0, 2, 4, 6]).items():
        print(f"{alpha} degrees: lift {lift:6.3f}, drag {drag:.3f}")
