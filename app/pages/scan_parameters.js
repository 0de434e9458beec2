// A scan of one parameter, or one line at a time of a plane.
const MOST_BANDS = 300;
const band = new Map(data.leading.map((track, k) => [track, k]));
const colourOf = (track) => data.colours.leading[band.get(track)] ?? data.colours.minor[band.get(track) % 2];
const lives = (track, point) => data.lives[track].some(([first, last]) => first <= point && point <= last);
const endName = (end) => ({ 0: "death", "-1": "no end within the limit" })[end] ?? `track ${end}`;
const isPlane = data.axes.length > 1;
let along = data.axes.length - 1;
let point = Math.max(0, data.points.findIndex((one) => one.regimes && !one.refined));
let chosen = data.points[point].rows[0]?.[NAME];
let line = []; // the points that the slider moves through
let stack = null; // its scales

const placeOf = (axis, value) => (data.axes[axis].ordered ? value : data.axes[axis].values.indexOf(value));
const valueText = (index) => (typeof data.values[index][along] === "number" ? String(data.values[index][along]) : data.points[index].label);

function borders(places) {
  if (places.length === 1) return [places[0] - 0.5, places[0] + 0.5];
  const inner = places.slice(1).map((place, k) => (place + places[k]) / 2);
  return [2 * places[0] - inner[0], ...inner, 2 * places.at(-1) - inner.at(-1)];
}

function axisOver(axis, edges, room) {
  const { name, ordered, values, labels } = data.axes[axis];
  const scale = { low: Math.min(edges[0], edges.at(-1)), high: Math.max(edges[0], edges.at(-1)), name: shortened(name, 30) };
  scale.leastStep = values.every(Number.isInteger) ? 1 : 0;
  const every = Math.ceil(values.length / room);
  if (!ordered || values.length <= room) {
    scale.ticks = values.map((value, k) => [placeOf(axis, value), shortened(labels[k], 8)]).filter((_, k) => k % every === 0);
  }
  return scale;
}

function drawStack() {
  const [svg, width] = cleared("stack", 360);
  const box = { left: 58, right: width - 54, top: 12, bottom: 308 };
  const places = line.map((index) => placeOf(along, data.values[index][along]));
  const edges = borders(places);
  const across = axisOver(along, edges, Math.floor(width / 90));
  const [x, y] = drawAxes(svg, box, across, { low: 0, high: 100, leastStep: 20, name: "Share of the stimuli (%)" });
  const shapes = new Map();
  line.forEach((index, k) => {
    const { rows, stimuli, dead, unsettled } = data.points[index];
    const drawn = rows.filter((row) => band.get(row[NAME]) < MOST_BANDS).sort((a, b) => band.get(a[NAME]) - band.get(b[NAME]));
    const parts = drawn.map((row) => [row[NAME], row[STIMULI]]);
    parts.push(["others", stimuli - dead - unsettled - parts.reduce((sum, part) => sum + part[1], 0)], ["unsettled", unsettled], ["dead", dead]);
    let below = 0;
    for (const [name, count] of parts.filter((part) => part[1])) {
      const [low, high] = [y((100 * below) / stimuli), y((100 * (below += count)) / stimuli)];
      shapes.set(name, `${shapes.get(name) ?? ""}M${x(edges[k])} ${low}H${x(edges[k + 1])}V${high}H${x(edges[k])}Z`);
    }
  });
  for (const [name, d] of shapes) {
    const isTrack = typeof name === "number";
    const fill = isTrack ? colourOf(name) : (data.colours[name] ?? data.colours.minor[0]);
    const shape = add(svg, "path", { class: "band", d, fill, "data-track": name });
    add(shape, "title", {}, isTrack ? `Track ${name}` : name);
    shape.addEventListener("click", (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()).x;
      const gaps = places.map((place) => Math.abs(x(place) - at));
      point = line[gaps.indexOf(gaps.reduce((a, b) => Math.min(a, b)))];
      if (isTrack) chosen = name;
      show();
    });
  }
  const most = 1.08 * line.reduce((high, index) => Math.max(high, data.points[index].entropy), 1);
  const d = line.map((index, k) => `${k ? "L" : "M"}${x(places[k])} ${y((100 * data.points[index].entropy) / most)}`).join("");
  for (const look of ["halo", "overlay"]) add(svg, "path", { class: look, d });
  add(svg, "path", { class: "axis", d: `M${box.right} ${box.top}V${box.bottom}` });
  for (const bits of roundValues(0, most, most / 6)) add(svg, "text", { x: box.right + 6, y: y((100 * bits) / most) + 4 }, rounded(bits));
  add(svg, "text", { transform: `translate(${width - 16} 160) rotate(90)`, "text-anchor": "middle" }, "Entropy (bits)");
  stack = { x, box, shapes, outline: add(svg, "path", { class: "overlay", id: "outline" }), cursor: add(svg, "path", { class: "overlay cursor" }) };
  stack.outline.style.cssText = `fill: rgb(255 255 255 / 35%); stroke-width: ${Math.min(1, 20 / line.length)}`;
}

function drawMap() {
  const [svg, width] = cleared("map", 360);
  const edges = data.axes.map(({ values }, axis) => borders(values.map((value) => placeOf(axis, value))));
  const box = { left: 84, right: width - 24, top: 12, bottom: 308 };
  const [x, y] = drawAxes(svg, box, axisOver(0, edges[0], Math.floor(width / 90)), axisOver(1, edges[1], 12));
  const quantity = byId("quantity").value;
  const level = (one) => (quantity === "dead" ? (100 * one.dead) / one.stimuli : one[quantity]);
  const cells = [...data.points.keys()].filter((index) => !data.points[index].refined);
  const most = cells.reduce((high, index) => Math.max(high, level(data.points[index])), 0);
  const rows = data.axes[1].values.length;
  cells.forEach((index, k) => {
    const [across, up] = [edges[0].slice(Math.floor(k / rows)), edges[1].slice(k % rows)];
    const d = `M${x(across[0])} ${y(up[0])}H${x(across[1])}V${y(up[1])}H${x(across[0])}Z`;
    const fill = `hsl(202 75% ${96 - (76 * level(data.points[index])) / (most || 1)}%)`;
    const cell = add(svg, "path", { class: "cell", d, fill, "data-point": index });
    add(cell, "title", {}, `${data.points[index].label}: ${rounded(level(data.points[index]))}`);
    cell.addEventListener("click", () => moveTo(index));
  });
  const spot = (...points) => [x, y].map((scale, axis) => scale(points.reduce((sum, one) => sum + placeOf(axis, data.values[one][axis]), 0) / points.length));
  for (const [cx, cy] of data.edges.map((ends) => spot(...ends))) add(svg, "circle", { class: "dot", cx, cy, r: 2.5 });
  const rings = ["halo", "overlay"].map((look) => add(svg, "circle", { class: look, r: 7 }));
  stack.mark = () => rings.forEach((ring) => spot(point).forEach((place, k) => ring.setAttribute(k ? "cy" : "cx", place)));
  byId("map-note").textContent = `From 0, the palest, to ${rounded(most)}. Click a point to go there.${data.edges.length ? " Dots are refined edges." : ""}`;
}

// Where a track's stimuli are at a neighbouring point.
function fates(from, to) {
  const forward = from < to;
  const flows = data.flows[forward ? `${from} ${to}` : `${to} ${from}`];
  if (!flows) return "the stimuli are other ones";
  const own = flows[1].filter((row) => row[forward ? 0 : 1] === chosen);
  if (!own.length) return flows[0] ? "none of its stimuli is used" : "its few stimuli are traced in flows.csv";
  const first = own.slice(0, 5).map((row) => `${counted(row[2])} in ${row[0] === row[1] ? "itself" : endName(row[forward ? 1 : 0])}`);
  const rest = own.length > 5 ? ", and the rest elsewhere" : flows[0] ? "" : " (flows.csv has the smallest flows)";
  return `its stimuli end: ${first.join(", ")}${rest}`;
}

function story() {
  const here = line.map((index) => lives(chosen, index));
  const [at, sentences] = [line.indexOf(point), []];
  const spans = here.flatMap((is, k) => (is && !here[k - 1] ? [[k, [...here, false].indexOf(false, k) - 1]] : []));
  const spoken = (span) => [...new Set(span)].map((k) => valueText(line[k])).join(" to ");
  if (!spans.length) return ["It lives nowhere on this line of the plane."];
  sentences.push(`It lives at ${data.axes[along].name} = ${spans.slice(0, 8).map(spoken).join(", ")}${spans.length > 8 ? ", …" : "."}`);
  const [first, last] = spans.findLast(([start]) => start <= at) ?? spans[0];
  const label = (k) => data.points[line[k]].label;
  if (first > 0) sentences.push(`Before it is born, at ${label(first - 1)}, ${fates(line[first], line[first - 1])}.`);
  if (here[at] && at < last) sentences.push(`At the next point, ${label(at + 1)}, ${fates(point, line[at + 1])}.`);
  if (last + 1 < line.length) sentences.push(`Once it has died, at ${label(last + 1)}, ${fates(line[last], line[last + 1])}.`);
  return sentences;
}

function show() {
  const { label, rows } = data.points[point];
  chosen ??= rows[0]?.[NAME];
  showSlider(line.length, line.indexOf(point), label);
  showPoint(point, chosen, (track) => ((chosen = track), show()), colourOf);
  stack.cursor.setAttribute("d", `M${stack.x(placeOf(along, data.values[point][along]))} ${stack.box.top}V${stack.box.bottom}`);
  stack.outline.setAttribute("d", stack.shapes.get(chosen) ?? "");
  stack.mark?.();
  if (chosen === undefined) return showSpikes("", null);
  const row = rowOf(point, chosen);
  const absent = lives(chosen, point) ? "is too small to be listed here" : "is absent here";
  showSpikes(row ? `Track ${chosen}, regime ${row[NUMBER]} of this point` : `Track ${chosen} ${absent}`, row);
  tell(story());
}

function moveTo(index) {
  point = index;
  const other = 1 - along;
  line = [...data.points.keys()].filter((one) => !isPlane || data.values[one][other] === data.values[point][other]);
  drawStack();
  if (isPlane) {
    byId("along").value = along;
    byId("other-name").textContent = `at ${data.axes[other].name}`;
    byId("other").replaceChildren();
    data.axes[other].labels.forEach((text, k) => add(byId("other"), "option", { value: k }, text));
    byId("other").value = data.axes[other].values.indexOf(data.values[point][other]);
    drawMap();
  }
  show();
}

// The point of the grid that is nearest to the present one, but for one value.
function onGrid(axis, value) {
  const wanted = data.axes.map(({ values }, k) => {
    const own = data.values[point][k];
    if (k === axis) return value;
    return values.includes(own) ? own : values.reduce((a, b) => (Math.abs(a - own) <= Math.abs(b - own) ? a : b));
  });
  return data.values.findIndex((values) => values.every((one, k) => one === wanted[k]));
}

slider.addEventListener("input", () => ((point = line[slider.value]), show()));
if (isPlane) {
  data.axes.forEach(({ name }, k) => add(byId("along"), "option", { value: k }, name));
  byId("along").addEventListener("change", (event) => ((along = Number(event.target.value)), moveTo(onGrid())));
  byId("other").addEventListener("change", (event) => moveTo(onGrid(1 - along, data.axes[1 - along].values[event.target.value])));
  byId("quantity").addEventListener("change", () => moveTo(point));
}
addEventListener("resize", () => moveTo(point));
moveTo(point);
