// The table: its rows, their order and filter, and the few of them that are in view.

const [table, body] = [byId("table"), byId("rows")];
const byName = new Intl.Collator("en", { numeric: true }).compare;
const ORDERS = {
  rank: (a, b) => a.rank - b.rank,
  name: (a, b) => byName(a.name, b.name),
  change: (a, b) => a.change - b.change || a.finding?.up - b.finding?.up,
  time: (a, b) => a.finding?.time - b.finding?.time,
};
const view = { order: "rank", sign: 1, together: null, rows: [], active: 0, drawn: new Map() };

/** One for each finding, then for each series that has none, then for each that failed. */
function allRows() {
  for (const series of content.series) series.findings = [];
  const rows = content.findings.map((finding) => {
    const series = content.series[finding.series];
    series.findings.push(finding);
    const words = finding.sentence.replace(`index ${finding.when}: `, "").replace(`${finding.when}: `, "");
    const change = finding.up ? finding.size : -finding.size;
    const name = isSingle ? series.panels[finding.panels[0]].name : series.name;
    return { name, series, finding, words, change, kind: wayOf(finding) };
  });
  for (const series of content.series.filter((each) => !each.findings.length)) {
    const failed = "error" in series;
    const words = failed ? `Failed: ${series.error}` : "No finding";
    rows.push({ name: series.name, series, words, kind: failed ? "failed" : "quiet" });
  }
  return rows.map((row, rank) => {
    const text = [row.name, row.finding?.when, row.finding?.amount, row.words].join(" ");
    return { ...row, rank, text: text.toLowerCase() };
  });
}
const everyRow = allRows();

function rowElement(i) {
  const { name, series, finding, words, kind, rank } = view.rows[i];
  const cell = (column, child, title = child) =>
    element("div", { role: "gridcell", class: column, title }, child);
  return element(
    "div",
    { id: `row-${i}`, role: "row", class: `row ${kind}`, "aria-rowindex": i + 2 },
    cell("rank", finding ? written(rank + 1) : "", ""),
    cell("name", name),
    cell("small", series.panels ? smallPlot(series, finding) : "", ""),
    cell("amount", finding?.amount ?? (kind === "failed" ? kind : "")),
    cell("when", finding?.when ?? ""),
    cell("words", words),
  );
}

const rowHeight = () => parseFloat(getComputedStyle(body).getPropertyValue("--row"));

function drawRows() {
  const height = rowHeight();
  body.style.height = `${view.rows.length * height}px`;
  const first = Math.max(Math.floor(-body.getBoundingClientRect().top / height) - 5, 0);
  const end = Math.min(first + Math.ceil(innerHeight / height) + 10, view.rows.length);
  const drawn = new Map();
  for (let i = first; i < end; i++) {
    const row = view.drawn.get(i) ?? rowElement(i);
    row.style.top = `${i * height}px`;
    row.setAttribute("aria-selected", i === view.active);
    drawn.set(i, row);
  }
  // A row that stays is left in place, or a click that had begun on it would be lost.
  for (const row of [...body.children]) if (drawn.get(row.ariaRowIndex - 2) !== row) row.remove();
  [...drawn.values()].forEach((row, k) => row.isConnected || body.insertBefore(row, body.children[k]));
  view.drawn = drawn;
  table.setAttribute("aria-activedescendant", drawn.get(view.active)?.id ?? "");
}

function arrange() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const kinds = byId("show").value;
  const passes = (row) =>
    (!kinds || kinds.includes(row.kind)) &&
    (view.together === null || row.finding?.together === view.together) &&
    words.every((word) => row.text.includes(word));
  // Rows without a finding have no size or time, and stay last.
  const blanks = (a, b) => (view.order === "name" ? 0 : !a.finding - !b.finding);
  view.rows = everyRow.filter(passes);
  view.rows.sort((a, b) => blanks(a, b) || view.sign * ORDERS[view.order](a, b) || 0);
  view.active = 0;
  view.drawn.clear();
  for (const { value, parentNode } of byId("head").querySelectorAll("button")) {
    parentNode.ariaSort = value !== view.order ? null : view.sign > 0 ? "ascending" : "descending";
  }
  [...byId("together").children].forEach((button, i) => (button.ariaPressed = i === view.together));
  const total = `${written(everyRow.length)} row${everyRow.length === 1 ? "" : "s"}`;
  const some = view.rows.length < everyRow.length;
  byId("count").value = some ? `${written(view.rows.length)} of ${total}` : total;
  table.ariaRowCount = view.rows.length + 1;
  drawRows();
}

function moveTo(i) {
  view.active = clamp(i, 0, view.rows.length - 1);
  const top = body.getBoundingClientRect().top + view.active * rowHeight();
  scrollBy(0, top - clamp(top, byId("head").offsetHeight, innerHeight - rowHeight()));
  drawRows();
}

function openRow(i) {
  moveTo(i);
  showDetail(view.rows[view.active]);
  if (isSingle) detail.scrollIntoView({ block: "nearest" });
}

table.addEventListener("keydown", (event) => {
  if (event.target !== table || !view.rows.length) return;
  const page = Math.floor(innerHeight / rowHeight()) - 1;
  const steps = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity };
  if (event.key in steps) moveTo(view.active + steps[event.key]);
  else if (event.key === "Enter") openRow(view.active);
  else return;
  event.preventDefault();
});
body.addEventListener("click", (event) => {
  const row = event.target.closest(".row");
  if (row) openRow(row.ariaRowIndex - 2);
});
byId("head").addEventListener("click", ({ target: { value } }) => {
  if (!value) return;
  view.sign = value === view.order ? -view.sign : value === "change" ? -1 : 1;
  view.order = value;
  arrange();
});
detail.addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step || isSingle) return;
  event.preventDefault();
  openRow(view.active + step);
});
byId("previous").addEventListener("click", () => openRow(view.active - 1));
byId("next").addEventListener("click", () => openRow(view.active + 1));
byId("filter").addEventListener("input", arrange);
byId("show").addEventListener("change", arrange);
addEventListener("scroll", drawRows);
addEventListener("resize", drawRows);

content.together.forEach(([time, words], i) => {
  const button = element("button", {}, element("strong", {}, time), `: ${words}`);
  button.addEventListener("click", () => {
    view.together = view.together === i ? null : i;
    arrange();
  });
  byId("together").append(button);
});
byId("remarks").textContent = content.remarks.join(" ");
if (isSingle) {
  document.body.className = "one";
  byId("summary").textContent = content.summary;
  byId("summary").hidden = false;
  byId("list").hidden = !content.findings.length;
  showDetail(everyRow[0]);
}
arrange();
