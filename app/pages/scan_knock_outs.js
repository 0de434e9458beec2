// A scan of knock-outs. Point 0 is the intact network, and the slider goes down the ranking from there.
const order = [0, ...data.ranking.map((one) => one.point)];
const effects = new Map(data.ranking.map((one) => [one.point, one]));
const [strongest, weakest] = [0, -1].map((place) => data.ranking.at(place).changed);
const levelOf = (index) => (strongest > weakest ? (effects.get(index).changed - weakest) / (strongest - weakest) : Math.sign(strongest));
const shade = (level) => `hsl(${45 - 27 * level} 90% ${80 - 56 * level}%)`;
let point = 0;
let chosen = data.points[0].rows[0]?.[NAME];

function drawWiring() {
  const [svg, width] = cleared("wiring", 440);
  const reach = Math.min(width / 2 - (data.names ? 92 : 50), 176);
  const places = data.places.map(([x, y]) => [width / 2 + reach * x, 220 - reach * y]);
  const radius = Math.min(15, (2.4 * reach) / places.length);
  const knocks = (element, index) => {
    element.classList.add("part");
    element.dataset.point = index;
    add(element, "title", {}, `${data.points[index].label}: ${percent(effects.get(index).changed)}`);
    element.addEventListener("click", () => moveTo(index));
  };
  for (const [pre, post, inhibits, index] of data.lines) {
    const level = index === null ? 0 : levelOf(index);
    const colour = index === null ? "#bbb" : shade(level);
    const look = { fill: "none", stroke: colour, "stroke-width": 1 + 2.5 * level, "stroke-dasharray": inhibits ? "5 3" : "none" };
    const [line, [ax, ay], [bx, by]] = [add(svg, "g"), places[pre], places[post]];
    if (pre === post) {
      add(line, "circle", { cx: ax + radius * data.places[pre][0], cy: ay - radius * data.places[pre][1], r: 0.8 * radius, ...look });
    } else {
      const [cx, cy] = [(ax + bx) / 2 + 0.1 * (ay - by), (ay + by) / 2 + 0.1 * (bx - ax)];
      const [dx, dy] = [bx - cx, by - cy].map((part) => part / Math.hypot(bx - cx, by - cy));
      const back = (far, aside = 0) => `${bx - (radius + far) * dx - aside * dy} ${by - (radius + far) * dy + aside * dx}`;
      add(line, "path", { d: `M${ax} ${ay}Q${cx} ${cy} ${back(8)}`, ...look });
      add(line, "path", { d: `M${back(1)}L${back(10, 4)}L${back(10, -4)}Z`, fill: colour });
    }
    if (index !== null) knocks(line, index);
  }
  places.forEach(([cx, cy], neuron) => {
    const fill = data.cuts ? "#fff" : shade(levelOf(neuron + 1));
    const circle = add(svg, "circle", { cx, cy, r: radius, fill, stroke: "#222" });
    if (!data.cuts) knocks(circle, neuron + 1);
    if (places.length > 64) return;
    const [x, y] = data.places[neuron];
    const side = Math.abs(x) < 0.2 ? "middle" : x > 0 ? "start" : "end";
    const place = { x: cx + (1.8 * radius + 3) * x, y: cy - (1.8 * radius + 7) * y + 4, "text-anchor": side };
    add(svg, "text", place, data.names ? shortened(data.names[neuron], 7) : neuron);
  });
}

function story() {
  if (point) {
    const { changed, killed, retimed, lost } = effects.get(point);
    const pace = retimed ? ` Another ${percent(retimed)} keep their order of firing at another pace.` : "";
    return [
      `The fate of ${percent(changed)} of the stimuli changes, and ${percent(killed)} now die.${pace}`,
      `Of the intact network's ${counted(data.points[0].regimes)} regimes, no stimulus reaches ${counted(lost)} any more.`,
    ];
  }
  if (chosen === undefined) return [];
  const needs = data.needs[chosen].map((index) => data.points[index].label.replace(" → ", "\u00a0→\u00a0"));
  if (!needs.length) return ["It survives every knock-out."];
  return [`It cannot do without ${needs.length === data.ranking.length ? "any one of them" : needs.join("; ")}.`];
}

function show() {
  const { label } = data.points[point];
  showSlider(order.length, order.indexOf(point), point ? `Without ${label}` : "The intact network");
  showPoint(point, chosen, (regime) => ((chosen = regime), show()));
  showSpikes(chosen === undefined ? "" : `Regime ${chosen}`, rowOf(point, chosen));
  tell(story());
  const cells = data.ranking.map((one) => [data.points[one.point].label, percent(one.changed), percent(one.killed), counted(one.lost)]);
  refilled("ranking", ["Without", "Fate changes", "Now die", "Regimes lost"], cells, (k) => k > 0).forEach((row, k) => {
    choosable(row, order[k + 1] === point, () => moveTo(order[k + 1] === point ? 0 : order[k + 1]));
  });
  for (const part of document.querySelectorAll("#wiring .part")) part.classList.toggle("chosen", Number(part.dataset.point) === point);
}

function moveTo(index) {
  point = index;
  chosen = data.points[point].rows[0]?.[NAME];
  show();
}

slider.addEventListener("input", () => moveTo(order[slider.value]));
addEventListener("resize", () => (drawWiring(), show()));
byId("range").textContent = `${percent(weakest)} to ${percent(strongest)}`;
drawWiring();
show();
