"use strict";
function filter() {
  const [kind, outcome] = [...document.querySelectorAll(".filter :checked")].map((input) => input.value);
  for (const paper of document.querySelectorAll(".claims tbody")) {
    const rows = [...paper.querySelectorAll("[data-outcome]")];
    for (const row of rows) {
      row.hidden = !["all", row.dataset.kind].includes(kind) || !["all", ...row.dataset.outcome.split(" ")].includes(outcome);
    }
    const shown = new Set(rows.filter((row) => !row.hidden).map((row) => row.dataset.kind));
    for (const heading of paper.querySelectorAll(".kind")) heading.hidden = !shown.has(heading.dataset.kind);
    paper.querySelector(".paper").hidden = !shown.size;
  }
  const count = (rows) => document.querySelectorAll(rows).length;
  document.getElementById("shown").textContent = `${count(".claim:not([hidden])")} of ${count(".claim")} claims shown`;
}
document.getElementById("claims").addEventListener("change", filter);
addEventListener("pageshow", filter); // a browser may restore the choice

// An atlas's frame grows with it, so that only the report scrolls.
for (const frame of document.querySelectorAll("iframe")) {
  const follow = () => {
    const body = frame.contentDocument.body;
    const fit = () => body.offsetHeight && (frame.style.height = `${body.offsetHeight + 4}px`);
    if (body) new frame.contentWindow.ResizeObserver(() => requestAnimationFrame(fit)).observe(body);
  };
  frame.addEventListener("load", follow);
  follow();
}
