// An interactive plot with a cursor and zoom. Users' text is inserted only as text, never as HTML.

// Okabe and Ito's palette, whose colours stay distinct for colour-blind readers.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const AREA = { left: 76, right: 548, top: 8, bottom: 268 };

function number(value, digits = 6) {
  if (value === null) return "not a number";
  const rounded = Number(value.toPrecision(digits));
  return rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e7) ? `${rounded}` : rounded.toExponential();
}

function element(name, text = "") {
  return Object.assign(document.createElement(name), { textContent: text });
}

// Maps the range of `values` onto the pixels from `first` to `last`.
function scale(values, isLogarithmic, first, last, margin) {
  const [along, back] = isLogarithmic ? [Math.log10, power => 10 ** power] : [value => value, value => value];
  const places = values.map(along);
  let [low, high] = [Math.min, Math.max].map(pick => places.reduce((a, b) => pick(a, b), places[0] ?? 0));
  const room = Math.max(margin * (high - low), high > low && !margin ? 0 : 1e-4 * Math.abs(high)) || Number(high === low);
  [low, high] = [low - room, high + room];
  const rough = (high - low) / 6;
  const step = [1, 2, 5, 10].map(digit => digit * 10 ** Math.floor(Math.log10(rough))).find(round => round >= rough);
  const spacing = isLogarithmic && high - low > 1 ? Math.ceil(step) : step;
  const ticks = Array.from({ length: 8 }, (_, count) => (Math.ceil(low / spacing) + count) * spacing);
  return {
    pixel: value => first + (along(value) - low) / (high - low) * (last - first),
    value: pixel => back(low + (pixel - first) / (last - first) * (high - low)),
    ticks: ticks.filter(tick => tick <= high).map(tick => Number(back(tick).toPrecision(isLogarithmic ? 2 : 12))),
  };
}

class Chart {
  constructor(parent) {
    [this.title, this.button, this.holder, this.values] = ["span", "button", "div", "output"].map(name => element(name));
    const [figure, caption] = [element("figure"), element("figcaption")];
    caption.append(this.title, this.button);
    figure.append(caption, this.holder, this.values);
    parent.append(figure);
    // The zoomed range, the cursor's position and the start of a drag, each null if there is none.
    this.zoom = this.at = this.dragged = null;
    this.holder.tabIndex = 0;
    this.holder.onpointermove = event => this.point(this.under(event));
    this.holder.onpointerleave = () => this.point(this.dragged = null);
    this.holder.onpointerdown = event => this.point(this.dragged = this.under(event));
    this.holder.onpointerup = event => this.drop(this.under(event));
    this.holder.onkeydown = event => this.nudge({ ArrowLeft: -1, ArrowRight: 1 }[event.key]);
    this.button.onclick = () => this.choose(this.isWhole() ? null : [-Infinity, Infinity]);
  }

  span() {
    return this.zoom ?? [this.chart.from ?? -Infinity, Infinity];
  }

  isWhole() {
    return this.span()[0] === -Infinity;
  }

  choose(zoom) {
    this.zoom = zoom;
    this.draw(this.chart);
  }

  under(event) {
    const box = this.holder.getBoundingClientRect();
    return this.across.value((event.clientX - box.left) * 560 / box.width);
  }

  drop(end) {
    const ends = [this.dragged ?? end, end].sort((a, b) => a - b);
    this.dragged = null;
    if (this.points.some(points => points.filter(([x]) => x >= ends[0] && x <= ends[1]).length > 1)) this.choose(ends);
  }

  nearest(points) {
    const distance = ([x]) => Math.abs(x - this.at);
    return this.at === null ? points.at(-1) : points.reduce((a, b) => distance(b) < distance(a) ? b : a, points[0]);
  }

  nudge(by) {
    const [points] = this.points;
    this.point(points[points.indexOf(this.nearest(points)) + by]?.[0] ?? this.at);
  }

  draw(chart) {
    this.chart = chart;
    const [from, to] = this.span();
    const fits = (value, axis) => value !== null && (value > 0 || !chart.logarithmic[axis]);
    this.points = chart.series.map(({ x, y }) =>
      x.map((at, row) => [at, y[row]]).filter(point => point.every(fits) && point[0] >= from && point[0] <= to));
    const all = this.points.flat();
    const across = this.across = scale(all.map(([x]) => x), chart.logarithmic[0], AREA.left, AREA.right, 0);
    const up = this.up = scale(all.map(([, y]) => y), chart.logarithmic[1], AREA.bottom, AREA.top, 0.04);
    const rules = across.ticks.map(x => `M${across.pixel(x)} ${AREA.top}V${AREA.bottom}`)
      .concat(up.ticks.map(y => `M${AREA.left} ${up.pixel(y)}H${AREA.right}`));
    const label = (value, x, y, anchor) => `<text x="${x}" y="${y}" text-anchor="${anchor}">${number(value, 9)}</text>`;
    const curves = this.points.map((points, series) => {
      const { hasLine, hasDots } = chart.series[series];
      const [places, colour] = [points.map(([x, y]) => `${across.pixel(x)} ${up.pixel(y)}`), COLOURS[series % COLOURS.length]];
      const path = (steps, width) => `<path d="${steps}" fill="none" stroke="${colour}" stroke-width="${width}" stroke-linecap="round" stroke-linejoin="round"/>`;
      return (hasLine && places.length ? path(`M${places.join("L")}h0`, 1.6) : "") + (hasDots ? path(places.map(place => `M${place}h0`).join(""), 6) : "");
    });
    this.holder.innerHTML = `<svg viewBox="0 0 560 292" role="img"><path d="${rules.join("")}" stroke="#e4e4e4"/>
      <path d="M${AREA.left} ${AREA.top}H${AREA.right}V${AREA.bottom}H${AREA.left}Z" fill="none" stroke="#888"/>
      ${across.ticks.map(x => label(x, across.pixel(x), AREA.bottom + 18, "middle")).join("")}
      ${up.ticks.map(y => label(y, AREA.left - 6, up.pixel(y) + 4, "end")).join("")}${curves.join("")}<g></g></svg>`;
    this.title.textContent = chart.title;
    this.holder.setAttribute("aria-label", chart.title);
    this.button.hidden = this.isWhole() && chart.from === null;
    this.button.textContent = this.isWhole() ? "Leave the start out" : this.zoom ? "Show all" : "Show the start too";
    this.point(this.at);
  }

  // Without a cursor, the last values are shown.
  point(at) {
    this.at = at;
    const found = this.points.map(points => this.nearest(points));
    const entries = found.flatMap((point, series) => {
      if (!point) return [];
      const entry = element("span", `${this.chart.series[series].label || this.chart.title} = ${number(point[1])}`);
      entry.style.color = COLOURS[series % COLOURS.length];
      return [entry];
    });
    const first = found.find(point => point);
    this.values.replaceChildren(element("span", first ? `${this.chart.across} = ${number(first[0])}` : ""), ...entries);
    const rule = x => `<path d="M${this.across.pixel(x)} ${AREA.top}V${AREA.bottom}" stroke="#888"/>`;
    const dot = point => point ? `<circle cx="${this.across.pixel(point[0])}" cy="${this.up.pixel(point[1])}" r="3.5"/>` : "";
    this.holder.querySelector("g").innerHTML =
      at === null || !first ? "" : rule(first[0]) + (this.dragged === null ? "" : rule(this.dragged)) + found.map(dot).join("");
  }
}

