"""The report works in a real browser, from a file, with no server and no network."""

import csv
import json
import os
import shutil
import signal
import subprocess
import time

import pytest
from playwright.sync_api import expect, sync_playwright

NAME = '<b>"a&b"</b></script>'
PATIENCE = 60_000


@pytest.fixture
def page():
    """An offline page, which must raise no error and ask for nothing but files."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
        expect.set_options(timeout=PATIENCE)
        yield page
        browser.close()
    assert not faults


def shown_frame(page):
    page.wait_for_function("frame.complete")
    return page.evaluate("[frame.src.split('/').pop(), frame.naturalWidth]")


def test_the_player_plays_and_users_words_stay_text(run, harlow, page):
    frames = {"count": 4, "fields": ["vorticity", "speed"], "width": 300}
    output = {"frames": frames, "lines": [{"name": NAME, "from": [0, 0], "to": [1, 1]}]}
    folder = run(json.loads(harlow("cases", "textbook")) | {"name": NAME, "output": output})
    page.goto((folder / "report.html").as_uri())
    assert (page.title(), page.inner_text("h1"), page.locator("b").count()) == (NAME, NAME, 0)
    assert page.locator("#profiles figcaption span").first.inner_text() == NAME
    assert shown_frame(page) == ["vorticity_00003.png", 300]
    page.fill("#position", "1")
    page.select_option("#field", "speed")
    assert (shown_frame(page), page.inner_text("#caption")) == (["speed_00001.png", 300], "2 of 4, t = 2")
    page.click("#play")
    page.wait_for_function("position.value == 0")
    page.click("#play")
    stopped = page.input_value("#position")
    page.wait_for_timeout(300)
    assert page.input_value("#position") == stopped


def test_results_come_first_and_a_curve_shows_its_values(run, page):
    sides = {"left": {"type": "inflow", "velocity": [1, 0]}, "right": "outflow", "bottom": "slip", "top": "slip"}
    pole = {"name": "pole", "shape": "circle", "center": [0.7, 0.5], "radius": 0.1}
    case = {"grid": [96, 48], "size": [2, 1], "viscosity": 0.01, "boundaries": sides, "obstacles": [pole]}
    folder = run(case | {"time": {"end": 3}, "output": {"probes": [[0.7, 0.5]]}})
    page.goto((folder / "report.html").as_uri())
    text = page.inner_text("body")
    order = ["Finished at t = 3", "inside a body", "drag coefficient", "obstacle0", "enstrophy\n", "max divergence"]
    assert sorted(order, key=text.index) == order

    rows = list(csv.DictReader((folder / "history.csv").open()))
    forces = page.locator("figure", has_text="obstacle0")

    def assert_shows_a_row():
        at, drag, _ = (float(part.split(" = ")[1]) for part in forces.locator("output span").all_inner_texts())
        (row,) = (row for row in rows if float(row["time"]) == pytest.approx(at, rel=1e-5))
        assert drag == pytest.approx(float(row["obstacle0_fx"]), rel=1e-5)
        return at

    assert assert_shows_a_row() == 3
    forces.locator("svg").hover()
    assert 1 < assert_shows_a_row() < 2
    # The drag's spike at the start is left out until it is asked for.
    forces.locator("svg").hover(position={"x": 1, "y": 50})
    later = assert_shows_a_row()
    forces.get_by_text("Show the start too").click()
    forces.locator("svg").hover(position={"x": 1, "y": 50})
    assert assert_shows_a_row() == pytest.approx(float(rows[1]["time"]), rel=1e-5) != later


def test_an_open_page_follows_a_run_to_its_end(page, tmp_path):
    # It ends only on the signal, so no machine is too fast or too slow for this.
    case = {"grid": [256, 256], "reynolds": 100, "boundaries": {"top": {"velocity": [1, 0]}}}
    case |= {"time": {"wall_seconds": 600}, "output": {"frames": {"every": 0.5, "width": 200}}}
    (tmp_path / "case.json").write_text(json.dumps(case))
    command = [os.environ["HARLOW"], *"run case.json --backend cpu --threads 1 --out run --quiet".split()]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as solver:
        try:
            while not (tmp_path / "run/report.html").exists() and solver.poll() is None:
                time.sleep(0.01)
            page.goto((tmp_path / "run/report.html").as_uri())
            expect(page.locator(".status")).to_contain_text("Running")
            expect(page.locator("#left")).to_contain_text("minutes left")
            expect(page.locator("#frame")).to_be_visible()
            first, curve = page.input_value("#position"), page.locator("#history output").first.inner_text()
            expect(page.locator("#position")).not_to_have_value(first)
            assert shown_frame(page)[1] == 200
            assert page.locator("#history output").first.inner_text() != curve
        finally:
            solver.send_signal(signal.SIGINT)

    expect(page.locator(".status")).to_contain_text("Interrupted")
    count = json.loads((tmp_path / "run/summary.json").read_text())["frames"]["count"]
    expect(page.locator("#caption")).to_contain_text(f"{count} of {count}")
    assert shown_frame(page) == [f"vorticity_{count - 1:05}.png", 200]
    assert page.locator("#progress").is_hidden() and not (tmp_path / "run/report.js").exists()
