// Plays a film. It fetches scenes only a little ahead of the clock and drops those behind, so memory stays bounded.

/**
 * @typedef {[microseconds: number, from: number, to: number, kind: number]} Transmission
 * @typedef {{t: number, tx: Transmission[], positions?: number[], end?: boolean}} Scene
 * @typedef {{scenario: string, nodes: number, seconds: number, range_m: number | null, area: number[] | null,
 *   ids: number[], positions: number[]}} Header
 */

/** How long a transmission stays on the screen, and how far ahead scenes are fetched, in real seconds. */
const GLOW_S = 0.4;
const AHEAD_S = 2;
const POLL_MS = 100;
const RETRY_MS = 500;
const MOST_DRAWN = 1500;
const MOST_LABELLED = 100;
const MARGIN_PX = 28;

const element = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (document.getElementById(id));
const canvas = /** @type {HTMLCanvasElement} */ (document.getElementById("field"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const rest = (milliseconds = POLL_MS) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const speed = () => Number(element("speed").value);

/** @param {string} path */
async function get(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** The part of a film that is near the clock. */
class Reel {
  /** @type {Header | undefined} */
  header;
  /** @type {Scene[]} */
  scenes = [{ t: 0, tx: [] }];
  offset = 0;
  /** How many transmissions the dropped scenes held. */
  dropped = 0;
  /** Whether all that the run has written so far has been fetched. */
  isCaughtUp = false;

  /** @param {number} number The server's number for the film. @param {Header} [header] */
  constructor(number, header) {
    this.number = number;
    this.header = header;
  }

  get last() {
    return this.scenes[this.scenes.length - 1];
  }

  /** Fetches the next lines. */
  async fetch() {
    const bytes = await (await get(`film/${this.number}/${this.offset}`)).arrayBuffer();
    const lines = new TextDecoder().decode(bytes).split("\n").filter(Boolean).map((line) => JSON.parse(line));
    if (this.offset === 0) this.header = lines.shift();
    for (const scene of lines) this.scenes.push(scene);
    this.offset += bytes.byteLength;
    this.isCaughtUp = bytes.byteLength === 0;
  }

  /** The place of the last scene that is over by `time`. @param {number} time */
  placeAt(time) {
    return Math.max(this.scenes.findLastIndex((scene) => scene.t <= time), 0);
  }

  /** @param {number} time */
  dropBefore(time) {
    for (const scene of this.scenes.splice(0, this.placeAt(time))) this.dropped += scene.tx.length;
  }

  /** @param {Header} header @param {number} time */
  positionsAt(header, time) {
    const [before, after] = this.scenes.slice(this.placeAt(time));
    const [from, to] = [before.positions ?? header.positions, after?.positions];
    if (!to) return from;
    const share = Math.max(time - before.t, 0) / (after.t - before.t);
    return from.map((metres, place) => metres + (to[place] - metres) * share);
  }

  /** The transmissions held that began by `time`, in order. @param {number} time */
  transmissionsBy(time) {
    const begun = this.scenes.slice(0, this.placeAt(time) + 2);
    return begun.flatMap((scene) => scene.tx).filter(([microseconds]) => microseconds <= time * 1e6);
  }
}

/** @type {Reel | undefined} */
let reel;
/** How many simulated seconds the film holds, and whether its run stopped there, short of its end. */
let recorded = { seconds: 0, isCutShort: false };
let clock = 0;
let paused = false;
let isDragging = false;
/** @type {number | undefined} */
let lastFrame;

/** @param {Reel} reel */
function statusOf({ last, isCaughtUp }) {
  if (recorded.isCutShort) return `Interrupted: the run stopped at ${recorded.seconds.toFixed(3)} s`;
  if (clock < last.t) return paused ? "Paused" : "Playing";
  if (last.end) return "Ended";
  if (paused) return "Paused";
  return isCaughtUp ? "Live: waiting for the run" : "Loading";
}

/** The film that has the name now, with its first scenes. */
async function newest() {
  for (;;) {
    const number = await (await get("film")).json();
    if (number !== null) {
      const opened = new Reel(number);
      await opened.fetch();
      return opened;
    }
    element("status").textContent = "Waiting for a run";
    await rest();
  }
}

/** Keeps the reel ahead of the clock, until a new run takes the film's name. @param {number} number */
async function keepLoaded(number) {
  while (reel) {
    // The state comes first, or a run that ends between the two requests would look interrupted.
    const state = await (await get(`film/${number}/state`)).text();
    if (state === "replaced") return;
    const { t, end } = await (await get(`film/${number}/extent`)).json();
    recorded = { seconds: t, isCutShort: state === "still" && !end };
    // The slider may put another reel in its place meanwhile.
    const current = reel;
    const isNeeded = !current.last.end && current.last.t <= clock + AHEAD_S * speed();
    if (isNeeded) await current.fetch();
    current.dropBefore(clock - GLOW_S * speed());
    element("status").textContent = statusOf(reel);
    if (current === reel && (!isNeeded || current.isCaughtUp)) await rest();
  }
}

/** Shows one run after another. A restarted server has forgotten its numbers, so any failure opens the film anew. */
async function follow() {
  let isNewRun = true;
  for (;;) {
    try {
      const opened = await newest();
      if (isNewRun || JSON.stringify(opened.header) !== JSON.stringify(reel?.header)) clock = 0;
      [reel, isNewRun] = [opened, false];
      recorded = { seconds: opened.last.t, isCutShort: false };
      element("status").textContent = statusOf(reel);
      await keepLoaded(opened.number);
      isNewRun = true;
    } catch (error) {
      const why = error instanceof TypeError ? "simval view does not answer" : /** @type {Error} */ (error).message;
      element("status").textContent = `Reconnecting: ${why}`;
      await rest(RETRY_MS);
    }
  }
}

/** Maps metres to pixels, with north up. @param {Header} header */
function projection({ area, positions }) {
  const [xs, ys] = [0, 1].map((axis) => positions.filter((_, place) => place % 2 === axis));
  const [west, south, east, north] = area ?? [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  const [width, height] = [east - west, north - south];
  const fit = (/** @type {number} */ pixels, /** @type {number} */ metres) =>
    Math.max(pixels - 2 * MARGIN_PX, 1) / Math.max(metres, 1e-6);
  const scale = Math.min(fit(canvas.clientWidth, width), fit(canvas.clientHeight, height));
  /** @type {(x: number, y: number) => [number, number]} */
  const project = (x, y) => [
    canvas.clientWidth / 2 + (x - (west + east) / 2) * scale,
    canvas.clientHeight / 2 - (y - (south + north) / 2) * scale,
  ];
  return { project, scale, corner: project(west, north), width, height };
}

/** @param {Header} header @param {number[]} positions @param {Transmission[]} transmissions */
function draw(header, positions, transmissions) {
  const colour = (/** @type {string} */ name) => getComputedStyle(canvas).getPropertyValue(`--${name}`);
  const kinds = ["data", "routing", "control"].map(colour);
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { project, scale, corner, width, height } = projection(header);
  const at = (/** @type {number} */ node) => project(positions[2 * node], positions[2 * node + 1]);
  const rangePx = header.range_m === null ? MARGIN_PX : Math.min(header.range_m * scale, 1e4);
  pen.strokeStyle = colour("line");
  pen.strokeRect(...corner, width * scale, height * scale);

  // Data is drawn last, over the frames that served it.
  for (const [microseconds, from, to, kind] of transmissions.slice(-MOST_DRAWN).sort((a, b) => b[3] - a[3])) {
    const freshness = 1 - (clock - microseconds / 1e6) / (GLOW_S * speed());
    if (freshness <= 0) continue;
    pen.globalAlpha = to < 0 ? freshness / 2 : freshness;
    pen.strokeStyle = kinds[kind];
    pen.lineWidth = to >= 0 && kind === 0 ? 2.5 : 1;
    pen.beginPath();
    if (to < 0) {
      pen.arc(...at(from), rangePx, 0, 2 * Math.PI);
    } else {
      pen.moveTo(...at(from));
      pen.lineTo(...at(to));
    }
    pen.stroke();
  }

  pen.globalAlpha = 1;
  pen.fillStyle = colour("ink");
  pen.font = "11px system-ui, sans-serif";
  const isLabelled = header.ids.length <= MOST_LABELLED;
  header.ids.forEach((id, node) => {
    const [x, y] = at(node);
    pen.beginPath();
    pen.arc(x, y, isLabelled ? 3.5 : 2, 0, 2 * Math.PI);
    pen.fill();
    if (isLabelled) pen.fillText(String(id), x + 5, y - 5);
  });
}

/** @param {number} now In milliseconds. */
function frame(now) {
  requestAnimationFrame(frame);
  const elapsed = Math.min((now - (lastFrame ?? now)) / 1000, GLOW_S);
  lastFrame = now;
  if (!reel?.header) return;
  const { header, last } = reel;
  if (!paused && !isDragging && clock < last.t) clock = Math.min(clock + elapsed * speed(), last.t);
  if (recorded.isCutShort) clock = Math.min(clock, recorded.seconds);

  const transmissions = reel.transmissionsBy(clock);
  draw(header, reel.positionsAt(header, clock), transmissions);
  const { width, height } = projection(header);
  const shown = header.ids.length < header.nodes ? `the middle ${header.ids.length} of ` : "";
  element("name").textContent = header.scenario;
  element("size").textContent = `${shown}${header.nodes} nodes, ${width.toFixed(0)} × ${height.toFixed(0)} m`;
  element("clock").textContent = `${clock.toFixed(3)} s of ${header.seconds}`;
  element("count").textContent = `${reel.dropped + transmissions.length} transmissions`;
  element("recorded").textContent = `${recorded.seconds.toFixed(3)} s recorded`;
  element("share").value = String(recorded.seconds / header.seconds);
  if (!isDragging) element("seek").value = String(clock / header.seconds);
}

element("pause").addEventListener("click", () => {
  paused = !paused;
  element("pause").textContent = paused ? "Play" : "Pause";
});

element("seek").addEventListener("input", () => {
  if (!reel?.header) return;
  clock = Number(element("seek").value) * reel.header.seconds;
  if (clock < reel.scenes[0].t) reel = new Reel(reel.number, reel.header);
});

element("seek").addEventListener("pointerdown", () => (isDragging = true));
for (const end of ["pointerup", "pointercancel"]) document.addEventListener(end, () => (isDragging = false));

requestAnimationFrame(frame);
follow();
