// How each state of the daemon is shown.

import { capital } from "./format.js";
import { setText } from "./dom.js";
import { setIcon } from "./icons.js";
import { isLive } from "./machines.js";

const looks = new Map([
  ["idle", { icon: "ring" }],
  ["ready", { icon: "target" }],
  ["running", { icon: "play" }],
  ["dry-running", { icon: "play", word: "Dry run" }],
  ["complete", { icon: "tick" }],
  ["holding", { tone: "warning" }],
  ["aborting", { tone: "warning" }],
  ["connecting", { tone: "warning" }],
  ["held", { icon: "pause", tone: "warning" }],
  ["aborted", { icon: "stop", tone: "warning" }],
  ["interrupted", { icon: "warning", tone: "warning" }],
  ["faulting", { icon: "warning", tone: "fault" }],
  ["fault", { icon: "warning", tone: "fault" }],
]);

export const lookOf = (phase) => ({ word: capital(phase), icon: "clock", tone: "normal", ...looks.get(phase) });

// showPhase fills a .phase element, which holds an icon and a word.
export function showPhase(node, machine) {
  const look = isLive(machine) ? lookOf(machine.state.state) : { word: machine.online ? "No data" : "Offline", icon: "barred", tone: "stale" };
  node.dataset.tone = look.tone;
  setIcon(node.firstElementChild, look.icon);
  setText(node.lastElementChild, look.word);
}

// isPaused reports whether a run has begun and waits for Resume.
export const isPaused = (state) => ["holding", "held", "aborting", "aborted", "interrupted", "faulting", "fault"].includes(state?.state);

export const isRunning = (state) => ["starting", "running", "dry-running"].includes(state?.state);

const processes = new Map([["ibf", "Ion beam"], ["jet", "Fluid jet"], ["afp", "Five-axis"]]);

export const processName = (state) => processes.get(state?.process) ?? "";

export const passOf = (state) => (state?.passes ? `Pass ${Math.max(state.pass, 1)} of ${state.passes}` : "");
