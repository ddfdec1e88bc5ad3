// Values on hover, switches and sorting. The page reads whole without any of it.
// Users' text is only ever moved as text: nothing here parses markup or builds a selector from it.
"use strict";

/** The names of the series that the reader has switched off. @type {Set<string | null>} */
const switchedOff = new Set();

function enableSwitches() {
  const buttons = document.querySelectorAll("button[data-switch]");
  const show = () => {
    for (const button of buttons) {
      button.setAttribute("aria-pressed", String(!switchedOff.has(button.getAttribute("data-switch"))));
    }
    for (const attribute of ["data-hidden-by", "data-dimmed-by"]) {
      for (const element of document.querySelectorAll(`[${attribute}]`)) {
        element.classList.toggle("off", switchedOff.has(element.getAttribute(attribute)));
      }
    }
  };
  for (const button of buttons) {
    button.removeAttribute("disabled");
    button.addEventListener("click", () => {
      const name = button.getAttribute("data-switch");
      if (!switchedOff.delete(name)) switchedOff.add(name);
      show();
    });
  }
  show();
}

/**
 * The lines of a region's tip. Its title is taken out, or the browser would show that as well.
 * @param {Element} region
 */
function tipLines(region) {
  if (!region.hasAttribute("data-tip")) {
    region.setAttribute("data-tip", region.textContent);
    region.replaceChildren();
  }
  const isShown = (/** @type {string} */ line) => ![...switchedOff].some((name) => line.startsWith(`${name}:`));
  return (region.getAttribute("data-tip") ?? "").split("\n").filter(isShown);
}

/**
 * One line of a tooltip, with the swatch of the legend's key that it starts with.
 * @param {string} line
 * @param {Element} region
 */
function tipRow(line, region) {
  const keys = region.closest("figure")?.querySelectorAll("[data-key]") ?? [];
  const key = [...keys].find((key) => line.startsWith(`${key.getAttribute("data-key")}:`));
  const row = document.createElement("div");
  row.append(key?.querySelector("svg")?.cloneNode(true) ?? "", line);
  return row;
}

function enableTooltips() {
  const tooltip = Object.assign(document.createElement("div"), { className: "tooltip", role: "tooltip", hidden: true });
  document.body.append(tooltip);
  const follow = (/** @type {PointerEvent} */ event) => {
    const region = event.target instanceof Element ? event.target.closest(".tips rect") : null;
    tooltip.hidden = !region;
    if (!region) return;
    tooltip.replaceChildren(...tipLines(region).map((line) => tipRow(line, region)));

    // It is measured in the corner, where no edge squeezes it, and then goes where it has room.
    Object.assign(tooltip.style, { left: "0", top: "0" });
    const gap = 14;
    const { width, height } = tooltip.getBoundingClientRect();
    const left = Math.min(event.clientX + gap, document.documentElement.clientWidth - width - gap / 2);
    const above = event.clientY - height - gap;
    Object.assign(tooltip.style, { left: `${Math.max(left, 0)}px`, top: `${above > 0 ? above : event.clientY + gap}px` });
  };
  document.addEventListener("pointermove", follow);
  document.addEventListener("pointerdown", follow);
  document.addEventListener("scroll", () => (tooltip.hidden = true));
}

/**
 * Sorts a table by the column of `heading`: largest or first in the alphabet first, and the other way the next time.
 * @param {HTMLTableElement} table
 * @param {HTMLTableCellElement} heading
 */
function sortBy(table, heading) {
  const isNumeric = heading.classList.contains("number");
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : !isNumeric;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");

  const collator = new Intl.Collator("en", { numeric: true });
  const number = (/** @type {HTMLElement} */ cell) => Number(cell.dataset.number || -Number.MAX_VALUE);
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = (ascending ? [first, second] : [second, first]).map((row) => row.cells[heading.cellIndex]);
    return isNumeric ? number(a) - number(b) : collator.compare(a.textContent, b.textContent);
  });
  table.tBodies[0].append(...rows);
}

function enableSorting() {
  for (const table of document.querySelectorAll("table")) {
    for (const heading of table.querySelectorAll("th")) {
      const button = Object.assign(document.createElement("button"), { type: "button", title: "Sort" });
      button.append(...heading.childNodes);
      heading.append(button);
      heading.addEventListener("click", () => sortBy(table, heading));
    }
  }
}

enableSwitches();
enableTooltips();
enableSorting();
window.addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
