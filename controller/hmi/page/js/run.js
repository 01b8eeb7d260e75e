// The run view: what the machine is doing, at a glance.

import { byId, element, setText, whenChanged } from "./dom.js";
import { duration, percent, timeAfter } from "./format.js";
import { setIcon } from "./icons.js";
import { renderLiveMap } from "./livemap.js";
import { isLive } from "./machines.js";
import { isRunning, passOf, showPhase } from "./phases.js";
import { Trend } from "./trend.js";

const trends = [
  new Trend("feed_mm_s", "Feed", "mm/s", { fitsCutting: true }),
  new Trend("pressure_bar", "Pressure", "bar"),
  new Trend("spin_rpm", "Spindle", "rpm"),
];
byId("trends").append(...trends.map((trend) => trend.node));

const followMachine = whenChanged(() => trends.forEach((trend) => trend.clear()));

// recordTrends runs whichever view is open.
export function recordTrends(machine) {
  followMachine(machine.name);
  if (isLive(machine)) trends.forEach((trend) => trend.record(machine));
}

const showInterlocks = whenChanged((interlocks) => {
  const items = interlocks.map(({ name, ok, cause }) => {
    const item = element("li", setIcon(element("span.icon"), ok ? "tick" : "warning"), ok ? name : `${name}: ${cause || "tripped"}`);
    item.dataset.tone = ok ? "normal" : "fault";
    return item;
  });
  byId("interlocks").replaceChildren(...(items.length ? items : [element("li.quiet", "None in this machine's profile")]));
});

function showProgress(state) {
  const loaded = Boolean(state?.cells);
  const unfinished = loaded && state.state !== "complete";
  const texts = {
    job: state ? state.job || "No job is loaded" : "Waiting for the daemon",
    pass: passOf(state) || "–",
    percent: loaded ? percent(state.progress) : "",
    left: unfinished ? duration(state.remaining_s) : "–",
    "finish-label": unfinished && !isRunning(state) ? "From now, finishes" : "Finishes",
    finish: unfinished ? timeAfter(state.remaining_s) : "–",
    elapsed: loaded ? duration(state.elapsed_s) : "–",
  };
  for (const [id, text] of Object.entries(texts)) setText(byId(id), text);
  byId("progress").value = state?.progress ?? 0;
}

export function renderRun(machine) {
  const { state } = machine;
  showPhase(byId("phase").parentNode, machine);
  setText(byId("process"), isLive(machine) ? (state.cutting ? "● Removing" : "○ Not removing") : "");
  showProgress(state);
  if (state) showInterlocks(state.interlocks ?? []);
  byId("interlocks").hidden = !state;
  trends.forEach((trend) => trend.show(state));
  trends.forEach((trend) => trend.draw());
  renderLiveMap(machine);
}
