// Drives three reports in Chromium.
//
//   node page.cjs FOLDER NAME
//
// FOLDER holds the reports `single` and `comparison`, whose busiest node is called NAME, and `long`, with many rows.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

const [folder, name] = process.argv.slice(2);
const DESKTOP = { viewport: { width: 1280, height: 900 } };
const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true };

/** Runs `check` on a file. Any message in the console, any dialog and any request for another file is a failure. */
async function visit(browser, file, options, check) {
  const url = pathToFileURL(path.join(folder, file)).href;
  const page = await browser.newPage(options);
  const faults = [];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() === url || faults.push(request.url()));
  await page.goto(url);
  await check(page);
  assert.deepEqual(faults, []);
  await page.close();
  console.log(`${check.name}: ${file}`);
}

async function hoverShowsValues(page) {
  await page.locator("#speedup .wide .tips rect").nth(1).hover();
  assert.match(await page.locator(".tooltip").innerText(), /^2 CPUs[^]*conservative: \d\.\d+×/);
  await page.locator("h1").hover();
  assert.equal(await page.locator(".tooltip").isVisible(), false);
}

async function touchShowsValues(page) {
  await page.locator("#speedup .narrow .tips rect").last().tap();
  const box = await page.locator(".tooltip").boundingBox();
  assert.ok(box.x >= 0 && box.x + box.width <= PHONE.viewport.width);
}

async function switchesHideAProtocolEverywhere(page) {
  const shown = (protocol) => page.locator(`[data-hidden-by="${protocol}"]:visible`).count();
  const before = [await shown("optimistic"), await shown("windowed")];
  assert.ok(before[0] > 0);
  await page.locator("#speedup").getByRole("button", { name: "optimistic" }).click();
  assert.deepEqual([await shown("optimistic"), await shown("windowed")], [0, before[1]]);
  await page.locator("#speedup .wide .tips rect").first().hover();
  assert.doesNotMatch(await page.locator(".tooltip").innerText(), /optimistic/);
  await page.locator("#counts").getByRole("button", { name: "optimistic", pressed: false }).press("Enter");
  assert.equal(await shown("optimistic"), before[0]);
}

async function hidingTheBestProtocolKeepsTheVerdictsRow(page) {
  const row = page.locator("#predictions tr.best");
  const protocol = await row.locator("td").first().innerText();
  await page.locator("#speedup").getByRole("button", { name: protocol }).click();
  assert.ok(await row.isVisible());
  assert.equal(await page.locator("#predictions tbody tr:visible", { hasText: protocol }).count(), 1);
}

async function tablesSort(page) {
  const speedups = async () => (await page.locator("#predictions td:nth-child(4)").allInnerTexts()).map(parseFloat);
  const rising = (await speedups()).sort((a, b) => a - b);
  assert.notDeepEqual(await speedups(), rising);
  await page.getByRole("button", { name: "speedup" }).click();
  assert.deepEqual(await speedups(), rising.toReversed());
  await page.getByRole("button", { name: "speedup" }).click();
  assert.deepEqual(await speedups(), rising);
}

async function theVerdictsRowIsInSight(page) {
  const [row, frame] = await page.$eval("#predictions tr.best td", (cell) =>
    [cell, cell.closest("table").parentElement].map((element) => element.getBoundingClientRect().toJSON()),
  );
  assert.ok(frame.height < (await page.locator("#predictions table").boundingBox()).height, "the table does not scroll");
  assert.ok(row.top >= frame.top && row.bottom <= frame.bottom + 1);
}

async function theSpeedupAxisHasRoom(page) {
  const labels = page.locator("#speedup svg:visible text").filter({ hasText: /^[\d.,]+×$/ });
  const tops = await labels.evaluateAll((all) => all.map((label) => label.getBoundingClientRect().top));
  tops.sort((a, b) => a - b);
  assert.ok(tops.length >= 2 && tops.slice(1).every((top, place) => top - tops[place] >= 36), String(tops));
}

async function markupShowsAsText(page) {
  assert.equal(await page.title(), "<b>bold</b> · SimVal");
  assert.ok((await page.locator(".answer").innerText()).includes(name));
  await page.locator("#nodes .wide .tips rect").first().hover();
  assert.ok((await page.locator(".tooltip").innerText()).includes(name));
  assert.equal(await page.locator("img, b").count(), 0);
}

async function readsWithoutScripts(page) {
  assert.ok(await page.locator("#speedup .wide").isVisible());
  assert.match(await page.locator("#speedup .wide .tips title").first().textContent(), /^1 CPU\n/);
}

async function darkRepaintsThePlots(page) {
  const brightness = (colour) => Math.max(...colour.match(/\d+/g).slice(0, 3).map(Number));
  const style = (selector, property) => page.$eval(selector, (element, key) => getComputedStyle(element)[key], property);
  assert.ok(brightness(await style("#speedup", "backgroundColor")) < 64);
  assert.ok(brightness(await style("#speedup .wide text", "fill")) > 160);
}

/** In the browser: the texts of the visible plots that leave their plot or touch another text. */
function misplacedTexts() {
  const plots = [...document.querySelectorAll("figure > svg, svg:root")].filter((plot) => plot.checkVisibility());
  const misplaced = plots.flatMap((plot) => {
    const edge = plot.getBoundingClientRect();
    const texts = [...plot.querySelectorAll("text")].filter((text) => text.textContent);
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const touch = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top + 3 < b.bottom && b.top + 3 < a.bottom;
    const leaves = (box) => box.left < edge.left - 1 || box.right > edge.right + 1 || box.top < edge.top - 1 || box.bottom > edge.bottom + 1;
    return texts.filter((_, index) => leaves(boxes[index]) || boxes.some((other) => touch(boxes[index], other)));
  });
  return plots.length ? misplaced.map((text) => text.textContent) : ["there is no plot"];
}

async function plotsAreWhole(page) {
  assert.deepEqual(await page.evaluate(misplacedTexts), []);
}

async function nothingOverlapsOrIsCutOff(page) {
  for (const summary of await page.locator("summary").all()) await summary.click();
  await plotsAreWhole(page);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), page.viewportSize().width);
}

async function main() {
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath });
  try {
    const [single, comparison] = ["single/report.html", "comparison/report.html"];
    for (const check of [hoverShowsValues, switchesHideAProtocolEverywhere, tablesSort, markupShowsAsText]) {
      await visit(browser, single, DESKTOP, check);
    }
    await visit(browser, single, DESKTOP, hidingTheBestProtocolKeepsTheVerdictsRow);
    for (const check of [theVerdictsRowIsInSight, theSpeedupAxisHasRoom]) {
      await visit(browser, "long/report.html", DESKTOP, check);
    }
    await visit(browser, single, PHONE, touchShowsValues);
    await visit(browser, single, { ...DESKTOP, javaScriptEnabled: false }, readsWithoutScripts);
    await visit(browser, single, { ...DESKTOP, colorScheme: "dark" }, darkRepaintsThePlots);
    for (const file of [single, comparison]) {
      for (const screen of [DESKTOP, PHONE]) await visit(browser, file, screen, nothingOverlapsOrIsCutOff);
    }
    for (const file of fs.readdirSync(path.join(folder, "single")).filter((file) => file.endsWith(".svg"))) {
      await visit(browser, `single/${file}`, DESKTOP, plotsAreWhole);
    }
    console.log("all passed");
  } finally {
    await browser.close();
  }
}

main();
