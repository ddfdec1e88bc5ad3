// Drives the live view in Chromium.
//
//   node view.cjs SIMVAL ADDRESS
//
// A viewer at ADDRESS waits for `run.view` in this folder, which holds the scenario `<b>.toml`. All the while, 200 other
// connections to it say nothing.
"use strict";

const assert = require("node:assert/strict");
const { execFileSync, spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const net = require("node:net");
const { chromium } = require("playwright-core");

const [simval, address] = process.argv.slice(2);
const url = `http://${address}/`;
const RUN = ["run", "<b>.toml", "--view", "run.view", "--format", "json"];

const number = async (page, id) => parseFloat(await page.locator(id).innerText());
const picture = (page) => page.locator("#field").evaluate((canvas) => canvas.toDataURL());
const says = (page, status) => page.locator("#status", { hasText: status }).waitFor();
const passes = (page, seconds) =>
  page.locator("#clock").filter({ hasText: new RegExp(`^\\d{${String(seconds).length},}\\.`) }).waitFor();

async function open(browser, faults) {
  const page = await browser.newPage({ viewport: { width: 900, height: 700 } });
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
  await page.goto(url);
  return page;
}

/** The run is years long, so all that the page shows here is live. */
async function followsALiveRun(page) {
  await says(page, "Waiting for a run");
  const run = spawn(simval, [...RUN, "--set", "seconds=1e9"]);
  try {
    await says(page, "Playing");
    assert.equal(await page.locator("#name").innerText(), "<b>.toml");
    await page.selectOption("#speed", "100");
    await passes(page, 100);

    await page.click("#pause");
    await says(page, "Paused");
    const [clock, count, still] = [await number(page, "#clock"), await number(page, "#count"), await picture(page)];
    await page.waitForTimeout(300);
    assert.ok(count > 0);
    assert.deepEqual([await number(page, "#clock"), await picture(page)], [clock, still]);

    await page.selectOption("#speed", "0.01");
    await page.click("#pause");
    await page.waitForTimeout(500);
    const advance = (await number(page, "#clock")) - clock;
    assert.ok(advance > 0 && advance < 1, `${advance} s passed at a hundredth of the speed`);
    assert.notEqual(await picture(page), still);

    await page.close();
    const size = fs.statSync("run.view.part").size;
    while (fs.statSync("run.view.part").size === size) {
      assert.equal(run.exitCode, null);
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  } finally {
    run.kill();
    await once(run, "exit");
  }
}

async function playsARecordingToItsEndAndBack(page, transmissions) {
  await page.selectOption("#speed", "10");
  await says(page, "Ended");
  assert.deepEqual([await number(page, "#clock"), await number(page, "#count")], [5, transmissions]);
  await page.click("#pause");
  await page.locator("#seek").fill("0");
  await page.locator("#count", { hasText: /^0 / }).waitFor();
  assert.equal(await number(page, "#clock"), 0);
}

/** The second move comes before anything can be fetched for the first. */
async function keepsUpWithAQuickDrag(page) {
  await page.locator("#seek").fill("1");
  await says(page, "Ended");
  await page.locator("#seek").evaluate((slider) => {
    for (const value of [0.1, 0.4, 0.6]) {
      slider.value = value;
      slider.dispatchEvent(new Event("input"));
    }
  });
  await page.locator("#clock", { hasText: /^3\.000 / }).waitFor();

  await page.click("#pause");
  const { x, y, width, height } = await page.locator("#seek").boundingBox();
  await page.mouse.move(x + 0.9 * width, y + height / 2);
  await page.mouse.down();
  for (const share of [0.1, 0.8, 0.05, 0.5]) await page.mouse.move(x + share * width, y + height / 2);
  await page.waitForTimeout(500);
  const held = await number(page, "#clock");
  assert.ok(Math.abs(held - 2.5) < 0.1, `the slider is held in the middle of 5 s, and the clock says ${held}`);
  await page.mouse.up();
  await says(page, "Ended");
}

/** The page is still near the start, so it has fetched almost nothing of what the run has written. */
async function saysAtOnceThatARunHasStoppedAndHowMuchIsRecorded(page) {
  await page.selectOption("#speed", "0.001");
  const run = spawn(simval, [...RUN, "--set", "seconds=4e8"]);
  const ended = once(run, "exit");
  try {
    await page.locator("#clock", { hasText: "of 400000000" }).waitFor();
    await page.locator("#recorded", { hasText: /^\d{4,}\./ }).waitFor();
  } finally {
    run.kill("SIGKILL");
    await ended;
  }
  const { t } = JSON.parse(fs.readFileSync("run.view.part", "utf8").split("\n").at(-2));
  await says(page, `Interrupted: the run stopped at ${t.toFixed(3)} s`);
  await page.locator("#recorded", { hasText: `${t.toFixed(3)} s recorded` }).waitFor();
  assert.ok((await number(page, "#clock")) < 1);
}

/** This has a viewer of its own. The browser logs each request that fails, so only the script's errors are faults. */
async function recoversWhenItsServerReturns(browser, faults) {
  const start = async () => {
    const viewer = spawn(simval, ["view", "again.view"]);
    const ended = once(viewer, "exit");
    const [printed] = await once(viewer.stdout, "data");
    return { url: String(printed).trim(), stop: () => viewer.kill() && ended };
  };
  fs.copyFileSync("run.view", "again.view");
  const page = await browser.newPage();
  page.on("pageerror", (error) => faults.push(error.message));
  let viewer = await start();
  try {
    await page.goto(viewer.url);
    await page.locator("#recorded", { hasText: "5.000 s recorded" }).waitFor();
    await page.click("#pause");
    await page.locator("#seek").fill("0.4");
    await viewer.stop();
    await says(page, "Reconnecting: simval view does not answer");
    viewer = await start();
    await says(page, "Paused");
    assert.equal(await number(page, "#clock"), 2);
    await page.click("#pause");
    await says(page, "Ended");
  } finally {
    await viewer.stop();
  }
}

async function followsEachNewRunAndSaysWhenItIsInterrupted(page) {
  await page.selectOption("#speed", "1000");
  for (const [signal, seconds] of [["SIGINT", 2e8], ["SIGKILL", 3e8]]) {
    const run = spawn(simval, [...RUN, "--set", `seconds=${seconds}`]);
    const ended = once(run, "exit");
    try {
      await page.locator("#clock", { hasText: `of ${seconds}` }).waitFor();
      assert.doesNotMatch(await page.locator("#status").innerText(), /Interrupted/);
    } finally {
      run.kill(signal);
      await ended;
    }
    await page.locator("#seek").fill("1");
    await says(page, "Interrupted");
    await page.locator("#clock").filter({ hasNotText: new RegExp(`^${seconds}`) }).waitFor();
  }
  execFileSync(simval, RUN);
  await says(page, "Ended");
  assert.equal(await number(page, "#clock"), 5);
}

async function main() {
  const idle = Array.from({ length: 200 }, () => net.connect(Number(new URL(url).port), "127.0.0.1"));
  const browser = await chromium.launch({
    executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
    args: ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
  try {
    const faults = [];
    await followsALiveRun(await open(browser, faults));
    const { transmissions } = JSON.parse(execFileSync(simval, RUN));
    const page = await open(browser, faults);
    await playsARecordingToItsEndAndBack(page, transmissions);
    await keepsUpWithAQuickDrag(page);
    await saysAtOnceThatARunHasStoppedAndHowMuchIsRecorded(page);
    await followsEachNewRunAndSaysWhenItIsInterrupted(page);
    await recoversWhenItsServerReturns(browser, faults);
    assert.deepEqual(faults, []);
    console.log("all passed");
  } finally {
    await browser.close();
    for (const connection of idle) connection.destroy();
  }
}

main();
