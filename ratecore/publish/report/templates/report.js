// Shows one view at a time and draws each chart as it comes into sight. Without scripts the page shows every table.
"use strict";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const PRINT_WIDTH = { wide: 690, half: 335 };
let printing = false;

function draw(chart, width = chart.clientWidth, height = chart.clientHeight) {
  if (!width || chart.dataset.size === `${width}x${height}`) return;
  if (!window.Plotly) {
    chart.textContent = "This chart needs assets/plotly.min.js from the reports folder.";
    return;
  }
  chart.dataset.size = `${width}x${height}`;
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  for (const trace of data) trace.x ??= data[0].x;
  const axis = { gridcolor: "#edf0f3", zerolinecolor: "#aab3be", automargin: true };
  const size = printing ? 8.5 : 11;
  for (const { title } of [layout.xaxis, layout.yaxis]) {
    if (title) Object.assign(title, { standoff: 8, font: { size } });
  }
  Plotly.react(chart, data, {
    ...layout, width, height,
    xaxis: { ...axis, zeroline: false, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
    margin: { l: 44, r: 8, t: 8, b: 24 },
    font: { family: getComputedStyle(chart).fontFamily, size, color: "#566270" },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    bargap: 0.1,
  }, { displayModeBar: false });
}

const inSight = new Set();
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) inSight[isIntersecting ? "add" : "delete"](target);
  redraw();
}, { rootMargin: "1500px" });

function redraw() {
  if (!printing) inSight.forEach((chart) => draw(chart));
}

function route() {
  const everything = location.hash === "#all";
  const target = document.getElementById(location.hash.slice(1));
  const shown = target?.closest(".view") ?? document.getElementById("overview");
  for (const view of all(".view")) view.hidden = !everything && view !== shown;
  for (const link of all("nav a")) link.classList.toggle("current", link.hash === (everything ? "#all" : `#${shown.id}`));
  if (target && target !== shown) target.scrollIntoView();
  else scrollTo(0, 0);
}

document.querySelector("nav input")?.addEventListener("input", ({ target }) => {
  const wanted = target.value.toLowerCase();
  for (const each of all("[data-portfolio]")) each.hidden = !each.dataset.portfolio.toLowerCase().includes(wanted);
});
for (const input of all("input.find")) {
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/);
    for (const row of all("tbody tr", input.parentElement)) {
      const text = row.textContent.toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
  });
}
addEventListener("hashchange", route);
addEventListener("load", route);
addEventListener("resize", redraw);
addEventListener("beforeprint", () => {
  printing = true;
  for (const chart of all(".view:not([hidden]) .chart")) draw(chart, PRINT_WIDTH[chart.closest(".wide") ? "wide" : "half"], 220);
});
addEventListener("afterprint", () => {
  printing = false;
  redraw();
});
route();
all(".chart").forEach((chart) => watcher.observe(chart));
