// The report can be read without this script, which filters, steps through runs and marks paths.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const words = (text) => (text ? text.split(" ") : []);

function filterMatrix(matrix) {
  const [search, only] = all("input", matrix);
  const status = matrix.querySelector("output");
  const heads = all("thead th", matrix);
  const rows = all("tbody tr", matrix);
  const hiddenColumns = document.head.appendChild(document.createElement("style"));
  const isNotable = (cell) => cell.matches(".c, .u");

  function apply() {
    const terms = search.value.toLowerCase().split(",").map((t) => t.trim()).filter(Boolean);
    for (const row of rows) {
      const text = `${row.cells[0].textContent} ${row.cells[0].title}`.toLowerCase();
      const matches = !terms.length || terms.some((term) => text.includes(term));
      row.hidden = !matches || (only.checked && ![...row.cells].some(isNotable));
    }
    const shown = rows.filter((row) => !row.hidden);
    const isDull = (at) => only.checked && at > 0 && !shown.some((row) => isNotable(row.cells[at + 1]));
    const dull = [...heads.keys()].filter(isDull).map((at) => `#${CSS.escape(matrix.id)} tr > :nth-child(${at + 2})`);
    hiddenColumns.textContent = dull.length ? `${dull.join()} { display: none }` : "";
    status.value = `${shown.length} of ${rows.length} faults`;
  }

  function faultsOf(cell) {
    const own = cell.parentElement.cells[0].textContent;
    return cell.cellIndex > 1 ? [own, heads[cell.cellIndex - 1].textContent.trim()] : [own];
  }

  matrix.addEventListener("input", apply);
  matrix.addEventListener("mouseover", ({ target }) => {
    if (target.matches("tbody td:not(.n)")) target.title = faultsOf(target).join(" + ");
  });
  matrix.addEventListener("click", ({ target }) => {
    if (!target.matches("td.c")) return;
    const titles = [faultsOf(target).join(" + "), faultsOf(target).reverse().join(" + ")];
    const runs = all(".run", matrix.closest("section"));
    const run = runs.find((run) => titles.includes(run.querySelector("b").textContent));
    if (!run) return;
    run.open = true;
    run.scrollIntoView();
  });
  // A printed matrix shows no filter, so it must not be filtered.
  addEventListener("beforeprint", () => {
    [search.value, only.checked] = ["", false];
    apply();
  });
  matrix.querySelector(".controls").hidden = false;
  apply();
}

function stepThrough(run) {
  const slider = run.querySelector("[type=range]");
  const waves = run.querySelector(".waves");
  if (!slider) return;
  function show(step) {
    slider.value = step;
    waves.style.setProperty("--cursor", step);
    run.querySelector("output").value = Number(waves.dataset.first) + step;
    for (const row of waves.tBodies[0].rows) {
      const cells = all("[data-values]", row);
      cells.forEach((cell) => (cell.textContent = words(cell.dataset.values)[step]));
      cells.forEach((cell) => cell.classList.toggle("differs", cells[0].textContent !== cells[1].textContent));
    }
  }
  slider.hidden = false;
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  waves.addEventListener("click", ({ target, clientX }) => {
    const box = target.closest("svg")?.getBoundingClientRect();
    const last = Number(slider.max);
    if (box) show(Math.min(last, Math.floor(((clientX - box.left) / box.width) * (last + 1))));
  });
}

// Copies the diagram into a run. Of a long one it takes the strips where the faults enter, and the last.
function drawPath(run) {
  const strips = all("#diagram > svg");
  if (!run.open || !strips.length || !run.dataset.parts || !run.dataset.faults || run.querySelector(".diagram")) return;
  const parts = new Set(words(run.dataset.parts));
  const entries = words(run.dataset.faults).map((fault) => `[data-fault="${fault}"]`).join();
  const isWanted = (strip, at) => strips.length <= 3 || at === strips.length - 1 || strip.querySelector(entries);
  const diagram = run.appendChild(document.createElement("div"));
  diagram.className = "diagram panel";
  diagram.append(...strips.filter(isWanted).map((strip) => strip.cloneNode(true)));
  const carries = ({ dataset }) => parts.has(dataset.first) && words(dataset.last).some((part) => parts.has(part));
  const onPath = all(".part", diagram).filter((part) => parts.has(part.dataset.part));
  [...onPath, ...all(".wire", diagram).filter(carries), ...all(entries, diagram)].forEach((e) => e.classList.add("on"));
  if (diagram.children.length < strips.length) {
    const note = run.appendChild(document.createElement("p"));
    note.className = "quiet";
    note.textContent = "These are the strips of the diagram where the faults enter, and the last one.";
  }
}

all(".matrix").forEach(filterMatrix);
for (const run of all(".run")) {
  stepThrough(run);
  drawPath(run);
  run.addEventListener("toggle", () => drawPath(run));
}
addEventListener("beforeprint", () => {
  all("details.printed").forEach((details) => (details.open = true));
  all(".run").forEach(drawPath);
});
