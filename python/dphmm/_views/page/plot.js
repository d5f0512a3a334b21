// The content, and pictures of a series. The three scripts are joined into one module, this first.
// Users' text reaches the page only as text nodes and attribute values.

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children) node.append(child);
  return node;
}
const element = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const path = (kind, d) => shape("path", { class: kind, d });

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const wayOf = (finding) => (finding.up ? "up" : "down");
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function written(value) {
  if (Number.isNaN(value)) return "missing";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-5)) return value.toExponential();
  return value.toLocaleString("en", { maximumSignificantDigits: 15 });
}

/** A blank repeats the number before it. */
function numbers(text) {
  let last;
  return text.split(",").map((word) => (last = word ? Number(word) : last));
}

/** `x` runs from 0 to 1. */
function pointsOf(series) {
  const [x, places] = content.axes[series.axis].split(";").map((steps) => {
    let total = 0;
    return numbers(steps).map((step) => (total += step));
  });
  return {
    x: x.map((at) => (x.at(-1) ? at / x.at(-1) : 0.5)),
    labels: places.map((place) => content.labels[place]),
    panels: series.panels.map((panel) => ({
      ...panel,
      values: numbers(panel.values),
      level: numbers(panel.level),
    })),
  };
}

/** What lies off the scale is drawn just beyond `top` or `bottom`. */
function heightIn([low, high], top, bottom) {
  return (value) => bottom - clamp((value - low) / (high - low || 1), -0.04, 1.04) * (bottom - top);
}

function line(x, values, y) {
  const seen = values.flatMap((value, i) => (Number.isNaN(value) ? [] : [i]));
  const isJoined = (i, before) => before === i - 1 || x[i] - x[before] < 0.02 * (x.at(-1) - x[0]);
  return seen.map((i, k) => `${isJoined(i, seen[k - 1]) ? "L" : "M"}${x[i]} ${y(values[i])}`).join("");
}

/** A line for a step, a span for its interval, a ramp or an episode, and a bar for a drift. */
function marks(finding, x, top, bottom, emphasis) {
  const [at, from, to] = finding.edges.map((edge) => x[edge]);
  const way = wayOf(finding);
  const floor = finding.form === "drift" ? top + 2.5 : bottom;
  const span = path(`span ${way} ${finding.form}`, `M${from} ${top}H${to}V${floor}H${from}Z`);
  const edge = path(`edge ${way} ${emphasis}`, `M${at} ${top}V${bottom}`);
  if (finding.form === "drift") return emphasis === "other" ? [] : [span];
  return emphasis === "other" ? [edge] : [span, edge];
}

function smallPlot(series, finding) {
  const points = pointsOf(series);
  const panel = points.panels[finding?.panels[0] ?? 0];
  const x = points.x.map((at) => 2 + 146 * at);
  const y = heightIn(panel.range, 5, 33);
  return shape(
    "svg",
    { viewBox: "0 0 150 36", preserveAspectRatio: "none", "aria-hidden": true },
    ...(finding ? marks(finding, x, 0, 36, "chosen") : []),
    path("values", line(x, panel.values, y)),
    path("level", line(x, panel.level, y)),
  );
}

function roundNumbers([low, high], most) {
  const least = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: most + 1 }, (_, i) => (first + i) * step)
    .filter((tick) => tick <= high)
    .map((tick) => Number(tick.toPrecision(15)));
}

/** Returns a function that claims a stretch of the width, and says whether it was free. */
function room(width) {
  const taken = [];
  return (from, to) =>
    from >= 0 && to <= width && taken.every(([a, b]) => to < a || from > b) && taken.push([from, to]);
}

const LETTER = 7.2; // pixels, at most

function timeTicks(x, labels, bottom, width) {
  const claim = room(width);
  return labels.flatMap((label, i) => {
    const text = shortened(label, 26);
    const half = (LETTER * text.length) / 2;
    const pad = (side) => Math.min(22, Math.max(side - half, 0));
    if (!claim(x[i] - half - pad(x[i]), x[i] + half + pad(width - x[i]))) return [];
    const words = shape("text", { x: x[i], y: bottom + 18, "text-anchor": "middle" }, text);
    return [path("values", `M${x[i]} ${bottom}v4`), words];
  });
}

/** Each finding's size above its mark, where there is room. The first have the first choice. */
function amounts(findings, x, y, width) {
  const claim = room(width);
  return findings.flatMap((finding) => {
    const [at, from, to] = finding.edges.map((edge) => x[edge]);
    const half = (LETTER * finding.amount.length) / 2 + 4;
    const middle = clamp(finding.form === "step" ? at : (from + to) / 2, half, width - half);
    const place = { class: wayOf(finding), x: middle, y, "text-anchor": "middle" };
    return claim(middle - half, middle + half) ? [shape("text", place, finding.amount)] : [];
  });
}

function dataShapes(panel, x, y) {
  const [low, high] = panel.range;
  const slack = 0.04 * (high - low);
  const each = (draw) => panel.values.map((v, i) => (Number.isNaN(v) ? "" : draw(v, i))).join("");
  const isLone = (i) => [i - 1, i + 1].every((j) => Number.isNaN(panel.values[j] ?? NaN));
  const hasDots = x.at(-1) - x[0] > 4 * x.length;
  const arrow = (v) => (v > high + slack ? "l5 9h-10z" : v < low - slack ? "l5 -9h-10z" : "");
  return [
    path("values", line(x, panel.values, y)),
    path("dots", each((v, i) => (hasDots || isLone(i) ? `M${x[i]} ${y(v)}h0` : ""))),
    path("level", line(x, panel.level, y)),
    path("beyond", each((v, i) => arrow(v) && `M${x[i]} ${y(v)}${arrow(v)}`)),
  ];
}

/** Returns the picture, each point's place across it, and `read`, which marks a point. */
function fullPlot(series, chosen, width) {
  const { x: shares, labels, panels } = pointsOf(series);
  const tall = panels.length > 1 ? 170 : clamp(0.36 * width, 240, 380);
  const ticks = panels.map((panel) => roundNumbers(panel.range, panels.length > 1 ? 4 : 7));
  const left = 12 + LETTER * Math.max(2, ...ticks.flat().map((tick) => written(tick).length));
  const x = shares.map((at) => left + 6 + at * (width - left - 16));
  const floor = tall * panels.length;
  const svg = shape("svg", { width, height: floor + 28 });
  const heights = panels.map((panel, j) => {
    const [top, bottom] = [tall * j + 38, tall * (j + 1)];
    const y = heightIn(panel.range, top + 14, bottom - 14);
    const own = new Set(series.findings.filter((finding) => finding.panels.includes(j)));
    const emphasis = (finding) => (!own.has(finding) ? "other" : finding === chosen ? "chosen" : "");
    // Many marks of full height would hide the data.
    const reach = (finding) => (series.findings.length > 40 && finding !== chosen ? top + 8 : bottom);
    filled(svg, {}, [
      shape("text", { x: 0, y: top - 22 }, shortened(panel.name, width / LETTER)),
      path("grid", ticks[j].map((tick) => `M${left} ${y(tick)}H${width}`).join("")),
      path("values", `M${left} ${bottom}H${width}`),
      ...ticks[j].map((tick) =>
        shape("text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, written(tick)),
      ),
      ...series.findings.flatMap((finding) => marks(finding, x, top, reach(finding), emphasis(finding))),
      ...dataShapes(panel, x, y),
      ...amounts([chosen, ...own].filter((finding) => finding?.panels[0] === j), x, top - 5, width),
    ]);
    return y;
  });
  const [cursor, spots] = [path("cursor", ""), path("spot", "")];
  filled(svg, {}, [...timeTicks(x, labels, floor, width), cursor, spots]);

  function read(i) {
    const values = panels.map((panel) => panel.values[i]);
    const spot = (value, j) => (Number.isNaN(value) ? "" : `M${x[i]} ${heights[j](value)}h0`);
    cursor.setAttribute("d", `M${x[i]} 38V${floor}`);
    spots.setAttribute("d", values.map(spot).join(""));
    const named = values.map((value, j) => `${panels[j].name} ${written(value)}`);
    return `${labels[i]}: ${panels.length > 1 ? named.join("; ") : written(values[0])}`;
  }
  return { svg, x, read };
}
