import signal

import pytest

# A shell's background job ignores Ctrl-C, and the tests that send it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["cpu", "gpu"])
def backend(request):
    return request.param


@pytest.fixture
def cavity():
    return {"grid": [16, 12], "reynolds": 50, "boundaries": {"top": {"velocity": [1, 0]}}, "time": {"end": 0.5}}
