// A reading with its last two minutes.

import { colours, element, fitCanvas, setText, sizeOf } from "./dom.js";
import { fixed, roundUp, significant } from "./format.js";

const spanMs = 120_000;
// A longer silence is drawn as a gap.
const gapMs = 1500;
const redrawMs = 500;

export class Trend {
  #key;
  #fitsCutting;
  #samples = [];
  #drawn = "";
  #value = element("b");
  #canvas = element("canvas");

  // key is the reading's name in the state. With fitsCutting, moves between strokes may leave the scale.
  constructor(key, title, unit, { fitsCutting = false } = {}) {
    this.#key = key;
    this.#fitsCutting = fitsCutting;
    this.node = element("figure.card.trend", element("figcaption", title, this.#value, unit), element("div.plot", this.#canvas));
  }

  clear() {
    this.#samples = [];
  }

  record({ state, heardAt }) {
    const value = state[this.#key];
    if (value === undefined || heardAt - (this.#samples.at(-1)?.at ?? -Infinity) < 20) return;
    this.#samples.push({ at: heardAt, value, cutting: state.cutting });
    while (this.#samples[0].at < heardAt - spanMs) this.#samples.shift();
  }

  // show sets the number, and hides a reading that this machine does not have.
  show(state) {
    const value = state?.[this.#key];
    this.node.hidden = value === undefined;
    if (value !== undefined) setText(this.#value, fixed(value, Math.abs(value) < 100 ? 2 : 0));
  }

  draw() {
    const frame = `${Math.floor(performance.now() / redrawMs)} ${sizeOf(this.#canvas)}`;
    if (this.node.hidden || frame === this.#drawn) return;
    this.#drawn = frame;
    const { pen, width, height } = fitCanvas(this.#canvas);
    const cuts = this.#samples.filter(({ cutting }) => cutting && this.#fitsCutting);
    const top = roundUp(Math.max(0.1, ...(cuts.length ? cuts : this.#samples).map(({ value }) => value * 1.05)));
    const left = 34;
    const floor = height - 18;
    const y = (value) => floor - (Math.max(value, 0) / top) * (floor - 7);
    pen.textAlign = "right";
    for (const level of floor > 70 ? [0, top / 2, top] : [0, top]) {
      pen.fillStyle = colours.line;
      pen.fillRect(left, Math.round(y(level)), width - left, 1);
      pen.fillStyle = colours.dim;
      pen.fillText(significant(level), left - 6, y(level) + 5);
    }
    // The plot widens as history gathers, so that the first seconds can be seen.
    const now = performance.now();
    const shownMs = [30_000, 60_000].find((ms) => now - (this.#samples[0]?.at ?? now) < ms) ?? spanMs;
    pen.fillText("now", width, height - 2);
    pen.textAlign = "left";
    pen.fillText(`−${shownMs / 1000} s`, left, height - 2);
    let last = -Infinity;
    for (const { at, value } of this.#samples.filter((sample) => now - sample.at < shownMs)) {
      pen[at - last > gapMs ? "moveTo" : "lineTo"](width - ((now - at) / shownMs) * (width - left), y(value));
      last = at;
    }
    pen.strokeStyle = colours.ink;
    pen.lineWidth = 1.5;
    pen.stroke();
  }
}
