import json
import os
import subprocess

import pytest


@pytest.fixture
def harlow(tmp_path):
    """Runs the command in an empty folder, and returns what it prints."""

    def call(*words):
        command = [os.environ["HARLOW"], *words]
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    return call


@pytest.fixture
def run(harlow, tmp_path):
    """Runs a case, and returns its run folder."""

    def call(case):
        (tmp_path / "case.json").write_text(json.dumps(case))
        harlow("run", "case.json", "--backend", "cpu", "--quiet")
        (folder,) = (tmp_path / "runs").iterdir()
        return folder

    return call
