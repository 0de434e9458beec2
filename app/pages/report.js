"use strict";
function filter() {
  const look = document.querySelector(".filter :checked").value;
  for (const paper of document.querySelectorAll(".claims tbody")) {
    const rows = [...paper.querySelectorAll("[data-look]")];
    for (const row of rows) row.hidden = look !== "all" && row.dataset.look !== look;
    paper.querySelector(".paper").hidden = rows.every((row) => row.hidden);
  }
}
document.querySelector(".filter").addEventListener("change", filter);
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
