"""The report works in a real browser, from a file, with no network."""

import html
import json
import os
import re
import subprocess

NAME = '<b>"a&b"</b>'

# Uses the page as a reader would, and leaves what it saw in the page.
VISITOR = """
<script>
window.addEventListener("load", async () => {
  const get = id => document.getElementById(id);
  const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));
  const shown = async () => {
    while (!get("frame").complete) await pause(10);
    return [get("frame").src.split("/").pop(), get("frame").naturalWidth];
  };
  const seen = { title: document.title, heading: document.querySelector("h1").textContent, first: await shown() };
  get("position").value = 1;
  get("position").dispatchEvent(new Event("input"));
  get("field").value = "speed";
  get("field").dispatchEvent(new Event("change"));
  seen.chosen = await shown();
  seen.caption = get("caption").textContent;
  get("play").click();
  seen.played = [];
  while (seen.played.length < 4) {
    await pause(10);
    if (seen.played.at(-1) !== get("position").value) seen.played.push(get("position").value);
  }
  get("play").click();
  const stopped = get("position").value;
  await pause(500);
  seen.paused = get("position").value === stopped;
  seen.plots = [...document.querySelectorAll(".plots img")].map(plot => plot.naturalWidth);
  seen.bold = document.querySelectorAll("b").length;
  document.body.innerHTML = "<output></output>";
  document.querySelector("output").textContent = JSON.stringify(seen);
});
</script>
"""


def visit(page, profile):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --virtual-time-budget=20000 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = ["chromium", *flags.split(), f"--user-data-dir={profile}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<output>(\{.*\})</output>", dom).group(1)))


def test_the_player_plays_and_the_name_stays_text(run, harlow, tmp_path):
    frames = {"count": 4, "fields": ["vorticity", "speed"], "width": 300}
    folder = run(json.loads(harlow("cases", "textbook")) | {"name": NAME, "output": {"frames": frames}})
    report = (folder / "report.html").read_text()
    assert "http" not in report
    (folder / "visit.html").write_text(report.replace("</body>", VISITOR + "</body>"))

    seen = visit(folder / "visit.html", tmp_path / "profile")
    assert (seen["title"], seen["heading"], seen["bold"]) == (NAME, NAME, 0)
    assert seen["first"] == ["vorticity_00003.png", 300]
    assert (seen["chosen"], seen["caption"]) == (["speed_00001.png", 300], "2 of 4, t = 2")
    assert seen["played"] == ["1", "2", "3", "0"]
    assert seen["paused"]
    assert len(seen["plots"]) >= 5
    assert all(seen["plots"])
