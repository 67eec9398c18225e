import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import harlow


def command(*words):
    return subprocess.run([sys.executable, "-m", "harlow", *words], capture_output=True, text=True)


def test_run_writes_what_the_command_does(cavity):
    Path("lid.json").write_text(json.dumps(cavity))
    assert command("run", "lid.json", "--out", "theirs").returncode == 0
    assert harlow.run(Path("lid.json"), out="ours") == json.loads(Path("ours/summary.json").read_text())
    assert Path("ours/history.csv").read_text() == Path("theirs/history.csv").read_text()
    assert Path(harlow.run("lid.json")["folder"]) == Path("runs/lid")
    with pytest.raises(harlow.InputError, match="not empty"):
        harlow.run(cavity, "ours")
    assert harlow.run(cavity, "ours", overwrite=True, overrides={"time.end": 0.7})["time"] == 0.7
    refused = command("run", "cavty")
    assert refused.returncode == 2 and "cavity" in refused.stderr


@pytest.mark.parametrize("name", ["lid--out", "--output", "lid--threads-4"])
def test_a_message_names_arguments_for_flags_but_keeps_a_path(cavity, name):
    Path(name).mkdir()
    Path(name, "notes.txt").touch()
    with pytest.raises(harlow.InputError) as refused:
        harlow.run(cavity, name)
    assert str(refused.value).startswith(f"out is {name}, which is not empty; add overwrite=True, choose")


def test_a_runs_warnings_are_pythons(cavity):
    with pytest.warns(harlow.HarlowWarning) as caught:
        summary = harlow.run(cavity | {"reynolds": 1e6})
    assert [str(warning.message) for warning in caught] == summary["warnings"]
    assert caught[0].filename == __file__


def test_ctrl_c_leaves_a_run_that_resumes(cavity):
    def interrupt():
        while not Path("run/history.csv").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        harlow.run(cavity | {"time": {"wall_seconds": 600}}, "run")
    steps = json.loads(Path("run/summary.json").read_text())["steps"]
    assert f"from step {steps}" in command("resume", "run", "--set", f"time.steps={steps + 1}").stderr


def test_open_puts_each_field_on_its_own_coordinates():
    sides = dict.fromkeys(["left", "right", "back", "front"], "periodic") | {"bottom": "slip", "top": "slip"}
    case = {"grid": [8, 6, 10], "origin": [1, 2, 3], "viscosity": 1e-9, "boundaries": sides, "time": {"end": 0.01}}
    case |= {"stretch": {"y": {"fine": "low", "ratio": 1.5}}, "initial": {"velocity": ["y", 0, 0]}, "force": [0, 0, 2]}
    harlow.run(case | {"output": {"snapshots": {"count": 2}}}, "run")
    data = harlow.open("run")
    assert (data.u.dims, data.w.dims) == (("time", "z", "y", "x_face"), ("time", "z_face", "y", "x"))
    assert (data.x_face[0], data.z_face[-1], list(data.time)) == (1, 4, [0.005, 0.01])
    assert abs(data.u - data.y).max() < 1e-5
    assert abs(data.w.isel(x=[3, 1]) - 2 * data.time).max() < 1e-6
    np.testing.assert_array_equal(data.p.isel(time=1, z=2), np.load("run/snapshots/p_00001.npy")[2])
    harlow.run(case, "plain")
    assert list(harlow.open("plain").time) == [0.01]
    with pytest.raises(harlow.InputError, match="cannot read the run nowhere"):
        harlow.open("nowhere")


def test_open_reads_the_first_version_of_the_snapshots():
    folder = Path(__file__).parents[2] / "tests/fixtures/v1"
    np.testing.assert_array_equal(harlow.open(folder).u[0], np.load(folder / "snapshots/u_00000.npy"))
