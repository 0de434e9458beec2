"use strict";
const byId = (id) => document.getElementById(id);
const counted = (number) => number.toLocaleString("en");
const rounded = (number) => String(Number(number.toPrecision(6)));

// Text only ever enters the page as text nodes.
function add(parent, tag, attributes = {}, text = "") {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

function addTable(parent, headings, rows, isNumber) {
  const table = add(parent, "table");
  const fill = (row, tag, cells) => cells.forEach((cell, k) => add(row, tag, { class: isNumber(k) ? "number" : "" }, cell));
  fill(add(add(table, "thead"), "tr"), "th", headings);
  const body = add(table, "tbody");
  for (const cells of rows) fill(add(body, "tr"), "td", cells);
  return body.rows;
}

function roundValues(low, high, leastStep) {
  const rough = Math.max((high - low) / 9, leastStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

// Each axis is {low, high, leastStep, name}, and may have its own `ticks` of [value, text]. Returns the functions that place a value.
function drawAxes(svg, box, across, up) {
  const x = (value) => box.left + ((value - across.low) / (across.high - across.low)) * (box.right - box.left);
  const y = (value) => box.bottom - ((value - up.low) / (up.high - up.low)) * (box.bottom - box.top);
  const ticks = (axis) => axis.ticks ?? roundValues(axis.low, axis.high, axis.leastStep).map((value) => [value, rounded(value)]);
  let lines = `M${box.left} ${box.top}V${box.bottom}H${box.right}`;
  for (const [value, text] of ticks(across)) {
    lines += `M${x(value)} ${box.bottom}v5`;
    add(svg, "text", { x: x(value), y: box.bottom + 20, "text-anchor": "middle" }, text);
  }
  for (const [value, text] of ticks(up)) {
    lines += `M${box.left} ${y(value)}h-5`;
    add(svg, "text", { x: box.left - 8, y: y(value) + 4, "text-anchor": "end" }, text);
  }
  add(svg, "path", { class: "axis", d: lines });
  add(svg, "text", { x: (box.left + box.right) / 2, y: box.bottom + 42, "text-anchor": "middle" }, across.name);
  const upright = `translate(16 ${(box.top + box.bottom) / 2}) rotate(-90)`;
  add(svg, "text", { transform: upright, "text-anchor": "middle" }, up.name);
  return [x, y];
}
