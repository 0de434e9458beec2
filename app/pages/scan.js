// What both kinds of scan share: the slider, a point's regimes, and one regime's spikes.
const data = JSON.parse(byId("data").textContent);
const [NAME, NUMBER, STIMULI, PERIOD, PATTERN] = [0, 1, 2, 3, 4]; // a row of a point
const slider = byId("slider");
const percent = (share) => `${Number((100 * share).toPrecision(share > 0.999 && share < 1 ? 6 : 3))} %`;
const shortened = (text, letters) => (text.length > letters ? `${text.slice(0, letters - 1)}…` : text);
const rowOf = (point, name) => data.points[point].rows.find((row) => row[NAME] === name);

// A drawing is as wide as its place, so that its text keeps its size.
function cleared(id, height) {
  const svg = byId(id);
  svg.replaceChildren();
  const width = Math.max(280, svg.parentElement.clientWidth);
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  return [svg, width];
}

function choosable(row, isChosen, choose) {
  row.tabIndex = 0;
  row.setAttribute("aria-current", isChosen);
  const [list, place] = [row.closest(".list"), row.sectionRowIndex];
  row.addEventListener("click", choose);
  row.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    choose();
    list.querySelector("tbody").rows[place]?.focus(); // the table was drawn anew
  });
}

function refilled(id, headings, rows, isNumber) {
  const list = byId(id);
  const scrolled = list.scrollTop;
  list.replaceChildren();
  const made = rows.length ? [...addTable(list, headings, rows, isNumber)] : [];
  list.scrollTop = scrolled;
  return made;
}

// `colour` is given where regimes have tracks.
function showPoint(index, chosen, choose, colour) {
  const point = data.points[index];
  const facts = { Regimes: counted(point.regimes), Dead: percent(point.dead / point.stimuli), Entropy: `${point.entropy} bits` };
  if (point.unsettled) facts.Unsettled = percent(point.unsettled / point.stimuli);
  byId("point-facts").replaceChildren();
  for (const [name, value] of Object.entries(facts)) {
    const fact = add(byId("point-facts"), "div");
    add(fact, "dt", {}, name);
    add(fact, "dd", {}, value);
  }
  const cells = point.rows.map((row) =>
    [row[NAME], row[NUMBER], rounded(row[PERIOD] * point.dt), counted(row[STIMULI]), percent(row[STIMULI] / point.stimuli)].slice(colour ? 0 : 1));
  const headings = ["Track", "Regime", "Period (ms)", "Stimuli", "Share"].slice(colour ? 0 : 1);
  refilled("regimes", headings, cells, () => true).forEach((element, k) => {
    const name = point.rows[k][NAME];
    element.dataset.regime = point.rows[k][NUMBER];
    if (colour) add(element.cells[0], "span", { class: "swatch" }).style.background = colour(name);
    choosable(element, name === chosen, () => choose(name));
  });
  const cut = `These are the ${counted(point.rows.length)} largest domains; regimes.csv has all.`;
  byId("listed").textContent = !point.regimes ? "No stimulus reaches a regime here." : point.rows.length < point.regimes ? cut : "";
}

function showSpikes(title, row) {
  byId("regime-name").textContent = title;
  const [svg, width] = cleared("raster", row ? 260 : 1);
  byId("raster-note").textContent = "";
  if (!row) return;
  const [neurons, dt, period, count, ticks, firing] = data.patterns[row[PATTERN]];
  const whole = count === ticks.length;
  const repeats = whole && count <= 200 ? 2 : 1;
  const end = (whole ? repeats * period : ticks.at(-1) + 1) * dt;
  const named = data.names && neurons <= 14 && data.names.length === neurons;
  const box = { left: named ? 100 : 58, right: width - 22, top: 10, bottom: 210 };
  const up = { low: -0.5, high: neurons - 0.5, leastStep: 1, name: named ? "" : "Neuron" };
  if (named) up.ticks = data.names.map((name, k) => [k, shortened(name, 9)]);
  const [x, y] = drawAxes(svg, box, { low: -end / 50, high: end, leastStep: dt, name: "Time (ms)" }, up);
  const half = Math.max(1, Math.min(9, (0.4 * (box.bottom - box.top)) / neurons));
  let spikes = "";
  for (let repeat = 0; repeat < repeats; repeat++) {
    ticks.forEach((tick, k) => (spikes += `M${x((tick + repeat * period) * dt)} ${y(firing[k]) - half}v${2 * half}`));
  }
  if (repeats > 1) add(svg, "path", { class: "periods", d: `M${x(period * dt)} ${box.top}V${box.bottom}` });
  add(svg, "path", { class: "spikes", d: spikes });
  byId("raster-note").textContent = whole
    ? `${counted(count)} spike${count > 1 ? "s" : ""} in every ${rounded(period * dt)} ms.`
    : `The first ${counted(ticks.length)} of the ${counted(count)} spikes in a period of ${rounded(period * dt)} ms.`;
}

function tell(sentences) {
  byId("story").replaceChildren();
  for (const sentence of sentences.filter(Boolean)) add(byId("story"), "p", {}, sentence);
}

function showSlider(count, place, text) {
  slider.max = count - 1;
  slider.value = place;
  slider.setAttribute("aria-valuetext", text);
  byId("place").textContent = text;
}
