import multiprocessing
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import harlow

PERIODIC = dict.fromkeys(["left", "right", "bottom", "top"], "periodic")


@pytest.mark.parametrize("scheme", ["rk3", "kim-moin"])
def test_vortices_that_are_set_in_mid_run_are_projected_and_decay_exactly(backend, scheme):
    box = {"grid": [48, 48], "size": ["2*pi"] * 2, "viscosity": 0.05, "boundaries": PERIODIC}
    flow = harlow.Simulation(
        box | {"initial": {"velocity": ["1e-4*sin(y)", 0]}, "time": {"end": 9, "scheme": scheme}}, backend
    )
    flow.step(13)
    start = flow.time
    # A million times as fast as the flow was, and with a gradient on top.
    x, y = flow.coordinates("u")
    flow.set_field("u", 100 * np.sin(x) * np.cos(y) + 30 * np.cos(x))
    assert flow.diagnostics()["max_divergence"] > 50
    x, y = flow.coordinates("v")
    flow.set_field("v", np.asfortranarray(-100 * np.cos(x) * np.sin(y)))
    flow.advance_to(start + 0.05)
    assert flow.time == start + 0.05
    assert np.abs(flow.field("v") + 100 * np.cos(x) * np.sin(y) * np.exp(-0.005)).max() < 0.02


def test_a_temperature_far_from_the_cases_keeps_its_digits(backend):
    box = {"grid": [32, 4], "viscosity": 1, "temperature": {"diffusivity": 0.1}, "time": {"end": 0.5}}
    flow = harlow.Simulation(box, backend)
    x, _ = flow.coordinates("temperature")
    flow.set_field("temperature", 300 + 0.1 * np.cos(np.pi * x))
    flow.run()
    assert np.abs(flow.field("temperature") - 300 - 0.1 * np.cos(np.pi * x) * np.exp(-0.05 * np.pi**2)).max() < 2e-4


def test_fields_and_diagnostics_are_those_of_a_run(cavity, backend):
    cavity |= {"output": {"probes": np.array([[0.5, 0.5]])}, "stretch": {"y": {"fine": "high", "ratio": 2}}}
    harlow.run(cavity, "run", backend=backend)
    flow = harlow.Simulation(cavity, backend)
    flow.run()
    for name in "uvp":
        np.testing.assert_array_equal(flow.field(name), np.load(f"run/final/{name}.npy"), strict=True)
    np.testing.assert_array_equal(flow.coordinates("v")[1][:, 0], np.load("run/final/y.npy"))
    history = np.genfromtxt("run/history.csv", delimiter=",", names=True)
    assert list(flow.diagnostics().items()) == list(zip(history.dtype.names, history[-1], strict=True))


def test_a_saved_flow_goes_on_as_the_unsaved_one(cavity):
    flow = harlow.Simulation(cavity, overrides={"precision": "f64", "reynolds": np.float32(20)})
    flow.step(7)
    flow.set_field("u", 0.5 * flow.field("u"))
    flow.save(Path("flow.harlow"))
    loaded = harlow.Simulation.load("flow.harlow")
    for each in flow, loaded:
        each.step(15)
    assert (loaded.steps, loaded.time, loaded.case["reynolds"]) == (22, flow.time, 20)
    np.testing.assert_array_equal(loaded.field("u"), flow.field("u"))


def test_bad_input_names_its_fix_and_leaves_the_flow_alone(cavity):
    flow = harlow.Simulation(cavity)
    for call, message in [
        (lambda: harlow.Simulation("cavty"), "cavity"),
        (lambda: harlow.Simulation(cavity | {"reynolds": -1}), "reynolds is -1"),
        (lambda: harlow.Simulation(cavity | {"time": {"end": np.inf}}), "time.end is inf"),
        (lambda: harlow.Simulation(cavity, overrides={"time.edn": 1}), '"end"'),
        (lambda: harlow.Simulation(cavity, "cuda"), "auto, gpu, cpu"),
        (lambda: harlow.Simulation(cavity, threads=0), "threads is 0"),
        (lambda: harlow.Simulation.load("nothing"), "nothing"),
        (lambda: flow.field("w"), "u, v, p"),
        (lambda: flow.set_field("u", flow.field("u").T), r"\(17, 12\); give \(12, 17\)"),
        (lambda: flow.set_field("u", np.nan), "finite"),
        (lambda: flow.set_field("u", 1j), "real"),
        (lambda: flow.step(-1), "count is -1"),
        (lambda: flow.advance_to(-1), "t = -1"),
    ]:
        with pytest.raises(harlow.InputError, match=message):
            call()
    with pytest.raises(harlow.DiskError, match="cannot write"):
        flow.save(Path(__file__) / "below a file")
    assert not flow.field("u").any()


def test_a_doubt_is_one_warning_and_a_blow_up_an_exception(cavity):
    flow = harlow.Simulation(cavity, overrides={"pressure": {"solver": "cg", "max_iterations": 1, "tolerance": 1e-7}})
    with pytest.warns(harlow.HarlowWarning, match="missed its tolerance") as caught:
        flow.step(10)
        flow.step(10)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(harlow.HarlowWarning), pytest.raises(harlow.DivergedError, match="blew up"):
        harlow.Simulation(cavity, overrides={"time": {"dt": 1, "steps": 500, "scheme": "euler"}}).run()


def test_ctrl_c_from_a_thread_that_the_gil_lets_run_leaves_a_usable_flow(cavity, backend):
    flow = harlow.Simulation(cavity, backend)

    def interrupt():
        while flow.steps < 20:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        flow.step(10**12)
    flow.step(3)
    unbroken = harlow.Simulation(cavity, backend)
    unbroken.step(flow.steps)
    np.testing.assert_array_equal(flow.field("u"), unbroken.field("u"))


def drag(radius):
    flow = harlow.Simulation("cylinder", "cpu", overrides={"obstacles.0.radius": radius})
    flow.step(2)
    return flow.diagnostics()["obstacle0_fx"]


def test_a_forked_worker_solves_after_its_parent_has():
    expected = drag(0.05)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(drag, [0.05]).get(timeout=120) == expected


def test_voxels_may_be_an_array():
    solid = np.zeros((4, 8), bool)
    solid[1:3, 2:4] = True
    block = {"shape": "voxels", "path": solid}
    case = {"grid": [32, 16], "size": [2, 1], "viscosity": 1, "obstacles": [block], "time": {"steps": 1}}
    flow = harlow.Simulation({**case, "boundaries": {"top": {"velocity": [1, 0]}}}, backend="cpu")
    flow.step(5)
    u = flow.field("u")
    assert not u[5:11, 9:16].any() and u[5:11, 20:28].all()
