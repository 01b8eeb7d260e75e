// A job's pre-flight: its picture, its figures, and whether it may run.

import { byId, element } from "./dom.js";
import { DwellMap } from "./dwellmap.js";
import { capital, count, duration, fixed, unitOf } from "./format.js";
import { newest, route } from "./http.js";

const map = new DwellMap(byId("preflight-map"));
const get = newest();

// obstacle is why the job shown cannot be loaded, or "". awaited is the job being planned, or null.
export const preflight = { obstacle: "Pick a job first", awaited: null };

function showVerdict(text, obstacle, bad = false) {
  byId("preflight-verdict").textContent = text;
  byId("preflight-verdict").classList.toggle("bad", bad);
  Object.assign(preflight, { obstacle, awaited: null });
}

function showFigures(report) {
  const facts = !report ? [] : [
    ["Duration", duration(report.duration_s)],
    ["Dwell error", `${fixed(report.dwell_error_pct, 2)} %`],
    ["Passes", count(report.passes)],
    ["Cells", count(report.cells)],
  ];
  byId("preflight-facts").replaceChildren(...facts.map(([name, value]) => element("div", element("dt", name), element("dd", value))));
  const rows = (report?.travel ?? []).map(({ axis, min, max }) =>
    element("tr", element("th", `${axis.toUpperCase()}, ${unitOf(axis)}`), element("td", fixed(min, 2)), element("td", fixed(max, 2))));
  const heading = element("tr", ...["Travel", "from", "to"].map((word) => element("th", word)));
  byId("preflight-travel").replaceChildren(...(rows.length ? [heading, ...rows] : []));
}

export async function showPreflight(job) {
  byId("preflight-job").textContent = job;
  showFigures(null);
  map.setPicture(null);
  map.note = "";
  if (!job) return showVerdict("Pick a job to see what it will do.", "Pick a job first");
  showVerdict("Planning the motion…", "Wait for the pre-flight");
  preflight.awaited = job;
  try {
    map.setPicture(await get(route`api/jobs/${job}/picture`));
    map.setPath((await get(route`api/jobs/${job}/passes/1`)).points);
    map.note = "Lines: the path of pass 1";
    const report = await get(route`api/jobs/${job}/preflight`);
    showFigures(report.duration_s > 0 ? report : null);
    if (report.refusal) showVerdict(`✕ Refused: ${report.refusal}`, "The pre-flight refuses this job", true);
    else showVerdict("✓ Within the machine's limits", "");
  } catch (error) {
    // The daemon vets every job as it loads it, so only a job known to be bad is kept back.
    showVerdict(`✕ ${capital(error.message)}`, error.status === 422 ? "This job cannot be read" : "", true);
  }
}

export const drawPreflight = () => map.draw();
