import runpy
from pathlib import Path

import pytest

import harlow


def example(name):
    return runpy.run_path(str(Path(__file__).parent.parent / "examples" / f"{name}.py"))


def test_a_symmetric_wing_has_the_opposite_lift_at_the_opposite_angle():
    polar = example("airfoil_sweep")["polar"]([-4, 4], end=2)
    assert polar[4][0] == pytest.approx(-polar[-4][0], rel=0.05)
    assert 0.15 < polar[4][0] < 0.35
    assert polar[4][1] == pytest.approx(polar[-4][1], rel=0.02)


def test_a_vortex_from_numpy_spreads_as_it_should():
    found, exact = example("start_from_numpy")["peak_vorticity"](1)
    assert found == pytest.approx(exact, rel=0.005)


def test_the_spectrum_starts_in_one_shell_and_adds_up_to_the_energy():
    spectrum = example("energy_spectrum")["spectrum"]
    flow = harlow.Simulation("taylor-green-3d", overrides={"grid": [32] * 3, "reynolds": 100})
    assert spectrum(flow)[2] == pytest.approx(1 / 8, rel=0.01)
    flow.advance_to(2)
    assert spectrum(flow).sum() == pytest.approx(flow.diagnostics()["kinetic_energy"], rel=1e-5)
    assert spectrum(flow)[3] > 1e-3


def test_the_manuals_example_runs(capsys):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    exec(page.split("```python")[1].split("```")[0], {})
    assert 1 < float(capsys.readouterr().out.split()[0]) < 1.2
