// Wiring: frames update what is known, and the open view is redrawn from it ten times a second.

import { hideAlert, renderAlert } from "./alert.js";
import { renderBar } from "./bar.js";
import { closeDialog, renderDialog } from "./dialog.js";
import { byId, setText } from "./dom.js";
import { openFeed } from "./feed.js";
import { renderFleet } from "./fleet.js";
import { renderHistory } from "./history.js";
import { renderJobs, renderRemoteJobs } from "./jobs.js";
import { isLive, machines, takeFrame } from "./machines.js";
import { lookOf, processName, showPhase } from "./phases.js";
import { ping } from "./ping.js";
import { chooseOnlyMachine, current, currentView, isOwn, linkTo } from "./place.js";
import { recordTrends, renderRun } from "./run.js";
import { renderSession, session } from "./session.js";
import { renderSetup } from "./setup.js";

const renderers = { run: renderRun, jobs: renderJobs, "remote-jobs": renderRemoteJobs, setup: renderSetup, history: renderHistory, fleet: renderFleet, login: hideAlert };
// visit counts changes of view, so that a view knows when to fetch afresh.
let visit = 0;

function sectionFor(machine) {
  if (session.known && !session.role) return "login";
  if (isOwn(machine)) return currentView();
  return { jobs: "remote-jobs", history: "run" }[currentView()] ?? currentView();
}

function renderHeader(machine) {
  const { name, state } = machine;
  setText(byId("machine-name"), name || "polishd");
  setText(byId("machine-process"), processName(state));
  byId("simulated").hidden = !state?.simulated;
  const title = name ? `${name}: ${isLive(machine) ? lookOf(state.state).word : "No data"}` : "polishd";
  if (document.title !== title) document.title = title;
  byId("brief").hidden = !name || currentView() === "run";
  showPhase(byId("brief"), machine);
  byId("tabs").hidden = !session.role || !name;
  const absent = { history: !isOwn(machine), fleet: isOwn(machine) && machines.size < 2 };
  for (const tab of byId("tabs").children) {
    tab.href = linkTo(name, tab.dataset.view);
    tab.ariaCurrent = String(tab.dataset.view === currentView());
    tab.hidden = Boolean(absent[tab.dataset.view]);
  }
  renderSession();
}

function render() {
  const machine = current();
  const section = sectionFor(machine);
  renderHeader(machine);
  for (const name of Object.keys(renderers)) byId(`view-${name}`).hidden = name !== section;
  byId("views").classList.toggle("stale", section !== "fleet" && !isLive(machine));
  byId("bar").hidden = section === "login" || !machine.name;
  // Among many machines, Abort must not be taken to stop them all.
  byId("bar-target").hidden = section !== "fleet" || !machine.name;
  setText(byId("bar-target"), `These buttons command only ${machine.name}`);
  if (section !== "login") renderAlert(machine);
  renderBar(machine);
  renderDialog(machine);
  renderers[section](machine, visit);
}

openFeed((frame) => {
  const timely = takeFrame(frame);
  chooseOnlyMachine();
  recordTrends(current());
  ping(current());
  return timely;
});
setInterval(() => document.hidden || render(), 100);
document.addEventListener("visibilitychange", render);
addEventListener("hashchange", () => {
  visit++;
  closeDialog();
  render();
});
