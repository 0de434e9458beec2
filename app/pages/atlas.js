const data = JSON.parse(document.getElementById("data").textContent);
const [DEAD, UNSETTLED, EMPTY] = [0, -1, -2];
const MAP = { left: 66, right: 580, top: 14, bottom: 506 };
const LONGEST_NAME = 12;
const MOST_NAMES = 16;
const shortNames = data.names?.map((name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name));
const RASTER = { left: Math.max(58, 40 + 9 * Math.max(0, ...(shortNames ?? []).map((name) => name.length))), right: 500, top: 10, bottom: 230 };
const domains = new Map(data.domains.map((domain) => [domain.number, domain]));
const endName = (end) => ({ [DEAD]: "Dead", [UNSETTLED]: "Unsettled" })[end] ?? `Regime ${end}`;
let plane = null;
let chosen = null;

// A stored section as the reader has turned it.
function turned(section, swapped) {
  const cells = section.ends.flatMap((end, k) => Array(section.runs[k]).fill(end));
  const [across, up] = swapped ? [section.grids[1], section.grids[0]] : section.grids;
  const stored = (column, row) => cells[swapped ? column * up.count + row : row * across.count + column];
  const inside = (column, row) => column >= 0 && row >= 0 && column < across.count && row < up.count;
  return {
    across,
    up,
    at: (column, row) => (inside(column, row) ? stored(column, row) : EMPTY),
    colour: (end) => data.palette[section.colours[end]],
    labels: section.labels.map(([end, a, b]) => (swapped ? [end, b, a] : [end, a, b])),
    x: (column) => MAP.left + (column / across.count) * (MAP.right - MAP.left),
    y: (row) => MAP.bottom - (row / up.count) * (MAP.bottom - MAP.top),
  };
}

function borders(isBorder) {
  const { across, up, at, x, y } = plane;
  let path = "";
  for (let row = 0; row <= up.count; row++) {
    for (let column = 0; column <= across.count; column++) {
      if (isBorder(at(column - 1, row), at(column, row))) path += `M${x(column)} ${y(row)}V${y(row + 1)}`;
      if (isBorder(at(column, row - 1), at(column, row))) path += `M${x(column)} ${y(row)}H${x(column + 1)}`;
    }
  }
  return path;
}

function drawMap() {
  const svg = byId("map");
  const section = data.sections[byId("plane").value];
  plane = turned(section, section.grids[0].neuron !== Number(byId("x-axis").value));
  const { across, up, at, x, y } = plane;
  const shapes = new Map();
  for (let row = 0; row < up.count; row++) {
    for (let start = 0, stop = 1; start < across.count; stop++) {
      const end = at(start, row);
      if (stop < across.count && at(stop, row) === end) continue;
      shapes.set(end, `${shapes.get(end) ?? ""}M${x(start)} ${y(row)}H${x(stop)}V${y(row + 1)}H${x(start)}z`);
      start = stop;
    }
  }
  shapes.delete(EMPTY);
  svg.replaceChildren();
  for (const [end, d] of shapes) add(svg, "path", { class: "domain", d, fill: plane.colour(end), "data-regime": end });
  const width = Math.min(1.5, 50 / Math.max(across.count, up.count));
  add(svg, "path", { class: "outline", d: borders((a, b) => a !== b), stroke: "#fff", "stroke-width": width });
  const axis = ({ title, first, step, count, dt }) => ({
    low: (first - step / 2) * dt,
    high: (first + step * (count - 0.5)) * dt,
    leastStep: dt,
    name: title,
  });
  drawAxes(svg, MAP, axis(across), axis(up));
  add(svg, "path", { class: "outline", id: "chosen", stroke: "#000", "stroke-width": Math.max(1, 2 * width) });
  for (const [end, column, row] of plane.labels) {
    const style = data.dark.includes(plane.colour(end)) ? "label light" : "label";
    add(svg, "text", { class: style, x: x(column), y: y(row) + 4, "text-anchor": "middle" }, end);
  }
  outlineChosen();
}

function outlineChosen() {
  byId("chosen").setAttribute("d", borders((a, b) => (a === chosen) !== (b === chosen)));
}

function drawRaster(domain) {
  const svg = byId("raster");
  svg.replaceChildren();
  svg.style.display = domain?.ticks ? "" : "none";
  if (!domain?.ticks) return;
  const period = domain.period * data.dt;
  const across = { low: -0.04 * period, high: 2.04 * period, leastStep: data.dt, name: "time (ms)" };
  const ticks = shortNames?.map((name, j) => [j, name]).filter(([j]) => j % Math.ceil(data.neurons / MOST_NAMES) === 0);
  const [x, y] = drawAxes(svg, RASTER, across, { low: -0.5, high: data.neurons - 0.5, leastStep: 1, name: "neuron", ticks });
  const height = Math.max(1, 0.8 * (y(0) - y(1)));
  const spikes = (start) =>
    domain.ticks.map((tick, k) => `M${x(start + tick * data.dt)} ${y(domain.neurons[k]) - height / 2}v${height}`);
  const ends = [period, 2 * period].map((time) => `M${x(time)} ${RASTER.top}V${RASTER.bottom}`);
  add(svg, "path", { class: "periods", d: ends.join("") });
  add(svg, "path", { class: "spikes", d: [0, period].flatMap(spikes).join("") });
}

function choose(end) {
  const domain = domains.get(end);
  chosen = end;
  byId("regime-name").textContent = endName(end);
  byId("regime-facts").replaceChildren();
  for (const [name, value] of (domain?.facts ?? []).map((value, k) => [data.facts[k], value])) {
    if (value === null) continue;
    const fact = add(byId("regime-facts"), "div");
    add(fact, "dt", {}, name);
    add(fact, "dd", {}, value);
  }
  byId("regime-note").textContent = domain ? domain.note : "This small domain is only in regimes.csv, beside this page.";
  drawRaster(domain);
  const stability = byId("stability");
  stability.replaceChildren();
  if (domain?.ticks) {
    add(stability, "h3", {}, "Stability");
    const rows = data.perturbations.map((name, k) => [name, ...domain.stability[k]]);
    if (rows.length) addTable(stability, ["perturbation", "verdict", "returns", "other ends"], rows, (k) => k === 2);
    else add(stability, "p", { class: "note" }, "Not computed. Run reverbnet stability on this result, then show again.");
  }
  for (const row of listed) row.setAttribute("aria-current", Number(row.dataset.regime) === end);
  outlineChosen();
}

function offer(id, choices, preferred = choices[0]) {
  const select = byId(id);
  const kept = select.value;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  select.value = choices.some(([value]) => String(value) === kept) ? kept : preferred[0];
  return Number(select.value);
}

function offerPlanes() {
  const pairs = data.sections.map((section) => section.grids.map((grid) => grid.neuron));
  const turns = [...pairs, ...pairs.map(([a, b]) => [b, a])];
  const named = (neurons) => [...new Set(neurons)].sort((a, b) => a - b).map((j) => [j, shortNames?.[j] ?? `neuron ${j}`]);
  const first = plane === null;
  offer("x-axis", named(pairs.flat()));
  if (first) byId("x-axis").value = pairs[0][0];
  const x = Number(byId("x-axis").value);
  offer("y-axis", named(turns.filter(([a]) => a === x).map(([, b]) => b)));
  if (first) byId("y-axis").value = pairs[0][1];
  const y = Number(byId("y-axis").value);
  const all = data.sections.map((section, k) => [k, section.caption]);
  const planes = all.filter(([k]) => pairs[k].includes(x) && pairs[k].includes(y));
  // Where most stimuli die, the first section may show nothing else.
  offer("plane", planes, planes.find(([k]) => data.sections[k].ends.some((end) => end > DEAD)));
  drawMap();
}

// Turn to a section of the present axes that cuts this domain, if there is one.
function reveal(end) {
  const select = byId("plane");
  const cutting = [select.selectedOptions[0], ...select.options].find(({ value }) => data.sections[value].ends.includes(end));
  if (!cutting || cutting.selected) return;
  cutting.selected = true;
  drawMap();
}

function point(event) {
  const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(byId("map").getScreenCTM().inverse());
  const column = Math.floor(((place.x - MAP.left) / (MAP.right - MAP.left)) * plane.across.count);
  const row = Math.floor(((MAP.bottom - place.y) / (MAP.bottom - MAP.top)) * plane.up.count);
  const end = plane.at(column, row);
  if (end === EMPTY) return;
  const members = (grid, k) => grid.members.filter((_, bit) => (k >> bit) & 1).join("; ") || "none";
  const time = (grid, k) =>
    grid.members ? `{${members(grid, k)}}` : `t${grid.neuron} = ${rounded((grid.first + k * grid.step) * data.dt)} ms`;
  byId("pointer").textContent = `${time(plane.across, column)}, ${time(plane.up, row)}: ${endName(end).toLowerCase()}`;
  if (event.type === "click") choose(end);
}

const LISTED_FACTS = 4;
const listed = addTable(
  byId("domains"),
  ["end", ...data.facts.slice(0, LISTED_FACTS)],
  data.domains.map((domain) => [endName(domain.number), ...domain.facts.slice(0, LISTED_FACTS)]),
  (k) => k > 0,
);
data.domains.forEach((domain, k) => {
  const visit = () => {
    reveal(domain.number);
    choose(domain.number);
    byId("regime").scrollIntoView({ block: "nearest" });
  };
  listed[k].dataset.regime = domain.number;
  listed[k].tabIndex = 0;
  listed[k].addEventListener("click", visit);
  listed[k].addEventListener("keydown", (event) => event.key === "Enter" && visit());
});
if (data.omitted) byId("listed").textContent = `${counted(data.omitted)} more are in regimes.csv, beside this page.`;
byId("x-axis").addEventListener("change", offerPlanes);
byId("y-axis").addEventListener("change", offerPlanes);
byId("plane").addEventListener("change", drawMap);
byId("map").addEventListener("click", point);
byId("map").addEventListener("mousemove", point);
offerPlanes();
const periodic = data.domains.filter((domain) => domain.ticks);
const onTheMap = new Set(data.sections[byId("plane").value].ends);
choose((periodic.find((domain) => onTheMap.has(domain.number)) ?? periodic[0] ?? data.domains[0]).number);
