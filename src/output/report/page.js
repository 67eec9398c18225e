// Fills the page, plays the frames, and follows a run that has not ended.

const NEWS_MILLISECONDS = 1000;
const get = id => document.getElementById(id);
const [frame, play, position, field] = ["frame", "play", "position", "field"].map(get);
const charts = new Map();
let [times, news, timer, hasHeard] = [[], null, null, false];

function showFrame() {
  const index = Number(position.value);
  // The end of a run may draw its frames again, and the browser must not keep the earlier ones.
  const source = `frames/${field.value}_${String(index).padStart(5, "0")}.png${news ? "?running" : ""}`;
  if (frame.getAttribute("src") !== source) frame.src = source;
  get("caption").textContent = `${index + 1} of ${times.length}, t = ${number(times[index])}`;
}

function advance() {
  // Wait for the current frame to load, or it would never be seen.
  if (!frame.complete) return;
  position.value = (Number(position.value) + 1) % times.length;
  showFrame();
}

position.oninput = field.onchange = showFrame;
play.onclick = () => {
  clearInterval(timer);
  timer = timer === null ? setInterval(advance, 80) : null;
  play.textContent = timer === null ? "Play" : "Pause";
};

function showFrames(frames) {
  // Follow the newest frame only if the reader has not gone back to an earlier one.
  const follows = timer === null && (!times.length || Number(position.value) >= times.length - 1);
  times = frames.times ?? [];
  get("player").hidden = !times.length;
  if (!times.length) return;
  if (!field.length) frames.names.forEach(name => field.add(new Option(name)));
  position.max = times.length - 1;
  if (follows) position.value = position.max;
  showFrame();
}

function duration(seconds) {
  const [size, unit] = [[86400, "days"], [3600, "hours"], [60, "minutes"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.ceil(seconds / size)} ${unit}`;
}

function showProgress() {
  const silence = Date.now() / 1000 - news.written;
  get("done").value = news.done;
  get("left").textContent = (news.left === null ? "" : `About ${duration(news.left)} left. `) +
    (silence > 60 ? `No news for ${duration(silence)}: the run is in a long step, or it was killed and can be resumed.` : "");
}

function listen() {
  const script = Object.assign(element("script"), { src: `report.js?${Date.now()}` });
  script.onload = script.onerror = event => {
    script.remove();
    // Reload only once when report.js is missing, or a copy of the page without that file would reload for ever.
    const isFresh = hasHeard || performance.getEntriesByType("navigation")[0]?.type !== "reload";
    if (event.type === "error" && isFresh) return location.reload();
    hasHeard ||= event.type === "load";
    showProgress();
    setTimeout(listen, NEWS_MILLISECONDS);
  };
  document.head.append(script);
}

function show(state) {
  if (news && state.news.written === news.written) return;
  if (state.news && !news) listen();
  news = state.news;
  get("progress").hidden = !news;
  if (news) {
    ["answers", "numbers"].forEach(id => get(id).innerHTML = news[id]);
    showProgress();
  }
  showFrames(state.frames);
  for (const [group, list] of Object.entries(state.charts)) {
    get(group).parentElement.hidden = !list.length;
    list.forEach((chart, index) => {
      const key = `${group} ${index}`;
      if (!charts.has(key)) charts.set(key, new Chart(get(group)));
      charts.get(key).draw(chart);
    });
  }
}
