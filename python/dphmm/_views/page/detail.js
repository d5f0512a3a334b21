// One series in full: a dialog over the table, or the top of the page for a single fit.

const detail = byId("detail");
const isSingle = "summary" in content;
let opened; // the table's row
let plot;
let point;

function drawPlot() {
  const { series, finding } = opened;
  if (!series.panels) return;
  plot = fullPlot(series, finding, byId("plot").clientWidth);
  point = finding?.edges[0] ?? 0;
  byId("plot").replaceChildren(plot.svg);
  byId("reading").value = "";
}

function showDetail(row) {
  const { series } = (opened = row);
  const sentences = series.findings.map((finding) => {
    const chosen = finding === row.finding ? "chosen" : "";
    return element("li", { class: `${wayOf(finding)} ${chosen}` }, finding.sentence);
  });
  if (!row.finding) sentences.push(element("li", { class: row.kind }, row.words));
  byId("name").textContent = series.name;
  byId("about").textContent = series.about ?? "";
  byId("sentences").replaceChildren(...sentences);
  byId("notes").replaceChildren(...(series.notes ?? []).map((note) => element("li", {}, note)));
  byId("plot").hidden = byId("key").hidden = !series.panels;
  if (isSingle) detail.open = true;
  else if (!detail.open) detail.showModal();
  drawPlot();
}

function readPoint(i) {
  point = clamp(i, 0, plot.x.length - 1);
  byId("reading").value = plot.read(point);
}

for (const type of ["pointermove", "pointerdown"]) {
  byId("plot").addEventListener(type, (event) => {
    const at = event.clientX - plot.svg.getBoundingClientRect().left;
    const distances = plot.x.map((x) => Math.abs(x - at));
    readPoint(distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0));
  });
}
detail.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || !opened.series.panels) return;
  event.preventDefault();
  readPoint(point + (byId("reading").value ? step : 0));
});
detail.addEventListener("click", (event) => {
  const { left, right, top, bottom } = detail.getBoundingClientRect();
  const { clientX: x, clientY: y } = event;
  if (event.target === detail && (x < left || x > right || y < top || y > bottom)) detail.close();
});
byId("close").addEventListener("click", () => detail.close());
addEventListener("resize", () => detail.open && drawPlot());
