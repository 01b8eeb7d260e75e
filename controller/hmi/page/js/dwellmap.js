// The dwell map, with a pass's path and the tool over it.

import { colours, element, fitCanvas, setText, sizeOf } from "./dom.js";
import { roundUp, significant } from "./format.js";
import { paintDwell, rampGradient } from "./shade.js";

const marginPx = 14;

export class DwellMap {
  #picture = null;
  #dwell = null;
  #path = [];
  #canvas = element("canvas");
  #pathCanvas = element("canvas");
  #toolCanvas = element("canvas");
  #drawn = { size: "", points: 0 };
  #note = element("span");
  #range = [element("span"), element("span")];
  #scale;
  #keys;

  constructor(figure) {
    const ramp = element("i.ramp");
    ramp.style.background = rampGradient;
    this.#scale = element("span", "Cell dwell", this.#range[0], ramp, this.#range[1]);
    this.#keys = element("span", element("i.key"), "done", element("i.key.ahead"), "to do");
    figure.append(element("div.plot", this.#canvas, this.#pathCanvas, this.#toolCanvas), element("figcaption", this.#scale, this.#keys, this.#note));
    this.setPicture(null);
  }

  set note(text) {
    setText(this.#note, text);
    this.#note.hidden = !text;
  }

  // setPicture takes the answer of the picture route, or null.
  setPicture(picture) {
    this.#picture = picture;
    this.#dwell = picture?.levels && paintDwell(picture);
    this.#scale.hidden = !this.#dwell;
    if (this.#dwell) [picture.min_s, picture.max_s].forEach((s, i) => setText(this.#range[i], `${significant(s)} s`));
    this.setPath([]);
  }

  // setPath takes points of [x_mm, y_mm, cell, 1 where a stroke starts].
  setPath(points) {
    this.#path = points;
    this.#drawn.size = "";
  }

  // draw shows the tool, { x, y, cell, cutting }, if given. The cells before its own are done.
  draw(tool) {
    // A panel's computer is slow, and may be the daemon's too, so what has not changed is not drawn again.
    const size = sizeOf(this.#toolCanvas);
    const shown = JSON.stringify(tool);
    if (size === this.#drawn.size && shown === this.#drawn.tool) return;
    const { pen, width, height } = fitCanvas(this.#toolCanvas);
    const view = this.#picture && fitView(this.#picture, width, height);
    const ahead = this.#path.findIndex(([, , cell]) => cell >= (tool?.cell ?? 0));
    const done = ahead < 0 ? this.#path.length : ahead;
    if (size !== this.#drawn.size || done < this.#drawn.points) this.#drawGround(view, size);
    this.#drawn.tool = shown;
    this.#keys.hidden = !tool || !this.#dwell;
    if (!view || !tool) return;
    // The finished path only grows, so only its new part is drawn.
    const finished = this.#path.slice(Math.max(this.#drawn.points - 1, 0), done);
    strokePath(this.#pathCanvas.getContext("2d"), view, finished, colours.ink, this.#drawn.linePx);
    this.#drawn.points = done;
    if (done > 0 && done < this.#path.length) {
      strokePath(pen, view, [this.#path[done - 1], reached(this.#path[done - 1], this.#path[done], tool)], colours.ink, this.#drawn.linePx);
    }
    drawTool(pen, view.x(tool.x), view.y(tool.y), tool.cutting);
  }

  #drawGround(view, size) {
    const { pen, height } = fitCanvas(this.#canvas);
    fitCanvas(this.#pathCanvas);
    this.#drawn = { size, points: 0 };
    if (!view) return;
    const { left_mm: left, top_mm: top, width_mm: widthMM, height_mm: heightMM, track_mm: trackMM = Infinity } = this.#picture;
    if (this.#dwell) pen.drawImage(this.#dwell, view.x(left), view.y(top), widthMM * view.pxPerMM, heightMM * view.pxPerMM);
    // Lines thin as they crowd, so that the map shows between them.
    this.#drawn.linePx = Math.min(2.5, Math.max(0.3, 0.3 * trackMM * view.pxPerMM));
    strokePath(pen, view, this.#path, "#1d222755", this.#drawn.linePx / 3);
    drawRuler(pen, view, height);
  }
}

function fitView(picture, width, height) {
  const pxPerMM = Math.max(1e-9, Math.min((width - 2 * marginPx) / picture.width_mm, (height - 2 * marginPx) / picture.height_mm));
  const middleX = picture.left_mm + picture.width_mm / 2;
  const middleY = picture.top_mm - picture.height_mm / 2;
  return { pxPerMM, x: (mm) => width / 2 + (mm - middleX) * pxPerMM, y: (mm) => height / 2 - (mm - middleY) * pxPerMM };
}

// reached is how far the work has come between two points of a thinned path.
function reached(from, to, tool) {
  if (to[3]) return from;
  if (tool.cutting) return [tool.x, tool.y];
  const share = (tool.cell - from[2]) / (to[2] - from[2]);
  return [from[0] + (to[0] - from[0]) * share, from[1] + (to[1] - from[1]) * share];
}

function strokePath(pen, view, points, colour, widthPx) {
  if (points.length < 2) return;
  pen.beginPath();
  points.forEach(([x, y, , startsStroke], i) => {
    if (startsStroke || i === 0) pen.moveTo(view.x(x), view.y(y));
    pen.lineTo(view.x(x), view.y(y));
  });
  pen.strokeStyle = colour;
  pen.lineWidth = widthPx;
  pen.stroke();
}

// drawTool fills the ring while the process is on.
function drawTool(pen, x, y, cutting) {
  for (const [colour, widthPx] of [["#fff", 9], [colours.ink, 4]]) {
    pen.beginPath();
    pen.arc(x, y, 14, 0, 2 * Math.PI);
    pen.strokeStyle = colour;
    pen.lineWidth = widthPx;
    pen.stroke();
  }
  if (!cutting) return;
  pen.beginPath();
  pen.arc(x, y, 7, 0, 2 * Math.PI);
  pen.fillStyle = colours.ink;
  pen.fill();
}

function drawRuler(pen, view, height) {
  const mm = roundUp(32 / view.pxPerMM);
  pen.fillStyle = colours.dim;
  pen.fillRect(0, height - 4, mm * view.pxPerMM, 3);
  pen.fillText(`${significant(mm)} mm`, 0, height - 9);
}
