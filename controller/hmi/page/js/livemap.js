// Keeping the run view's map in step with the machine's job and pass.

import { DwellMap } from "./dwellmap.js";
import { byId, whenChanged } from "./dom.js";
import { capital, roundUp } from "./format.js";
import { newest, route } from "./http.js";
import { isLive } from "./machines.js";
import { isOwn, linkTo } from "./place.js";

const retryMs = 5000;
const trailPoints = 3000;

const map = new DwellMap(byId("live-map"));
const getPicture = newest();
const getPath = newest();
// shown is the job or run whose picture is wanted; attempt rises to make it be fetched again.
let shown = { source: "", ready: false };
let attempt = 0;
let trail = [];

function failed(error) {
  map.note = `No map. ${capital(error.message)}`;
  setTimeout(() => attempt++, retryMs);
}

const followJob = whenChanged(async ({ source, cells }) => {
  if (!source || source !== shown.source) map.note = source ? "Drawing the map…" : "The dwell map appears once a job is loaded.";
  const mine = (shown = { source, ready: false });
  trail = [];
  map.setPicture(null);
  if (!source) return;
  try {
    const picture = await getPicture(`${source}/picture`);
    if (mine !== shown) return;
    if (picture.cells !== cells) throw new Error("the job's file has changed since it was loaded");
    map.setPicture(picture);
    map.note = "";
    mine.ready = true;
  } catch (error) {
    failed(error);
  }
});

const followPass = whenChanged((pass) => {
  const mine = shown;
  if (!pass) return;
  map.setPath([]);
  getPath(`${mine.source}/passes/${pass}`).then(({ points }) => mine === shown && map.setPath(points), failed);
});

// drawTrail stands in where the job's files are out of reach: the tool, and where it was seen to cut.
function drawTrail(tool) {
  const [lastX, lastY] = trail.at(-1) ?? [];
  if (tool.x !== lastX || tool.y !== lastY) {
    trail = [...trail.slice(-trailPoints), [tool.x, tool.y, 0, !tool.cutting]];
    const reachMM = roundUp(Math.max(5, ...trail.map(([x, y]) => Math.max(Math.abs(x), Math.abs(y)))));
    map.setPicture({ left_mm: -reachMM, top_mm: reachMM, width_mm: 2 * reachMM, height_mm: 2 * reachMM });
    map.setPath(trail);
  }
  map.note = "The tool's trail. The dwell map is on the machine's own page.";
  map.draw({ ...tool, cell: Infinity });
}

// sourceOf prefers the run's record, which holds what is being cut whatever becomes of the job's file.
function sourceOf(state) {
  if (!state?.cells) return "";
  return state.run ? route`api/runs/${state.run}` : route`api/jobs/${state.job}`;
}

export function renderLiveMap(machine) {
  const { name, state } = machine;
  followJob({ name, source: isOwn(machine) ? sourceOf(state) : "", cells: state?.cells, attempt });
  followPass(shown.ready && Math.max(state.pass, 1));
  Object.assign(byId("pick-job"), { hidden: !isOwn(machine) || state?.state !== "idle", href: linkTo(name, "jobs") });
  if (!state) return map.draw();
  const cell = state.state === "complete" ? Infinity : state.cell;
  const tool = { x: state.x_mm, y: state.y_mm, cell, cutting: state.cutting && isLive(machine) };
  if (isOwn(machine)) map.draw(tool);
  else drawTrail(tool);
}
