// The band under the header: what is wrong, and what to do next.

import { byId, setText, whenChanged } from "./dom.js";
import { capital, duration, significant } from "./format.js";
import { setIcon } from "./icons.js";
import { isLive, linkTrouble, silentS } from "./machines.js";
import { lookOf } from "./phases.js";

// A page that has only just opened has not lost anything yet.
const openingMs = 1500;

function staleAlert(machine) {
  const cause = linkTrouble() || (machine.online ? "The daemon is silent" : "The daemon is offline");
  const since = Number.isFinite(silentS(machine)) ? ` for ${duration(silentS(machine))}` : "";
  const last = machine.state ? `Last known state: ${machine.state.state}. ` : "";
  return {
    tone: "stale",
    icon: "barred",
    title: `No live data${since}. ${cause}.`,
    remedy: `${last}The machine may be moving; use its emergency stop if need be. This page reconnects by itself.`,
  };
}

function stateAlert(state) {
  const { fault = "", notice = "", remedy = "", uncertain_s: uncertainS } = state;
  const doubt = uncertainS ? `${significant(uncertainS)} s of dwell was counted as cut without evidence, so the part may be left high there.` : "";
  const [title, ...details] = [fault, notice, doubt].filter(Boolean).map(capital);
  if (!title) return null;
  const { tone } = lookOf(state.state);
  return { tone, icon: tone === "normal" ? "note" : "warning", title, remedy: remedy && `What to do: ${remedy}`, detail: details.join(" · ") };
}

function alertFor(machine) {
  if (machine && isLive(machine)) return stateAlert(machine.state);
  if (performance.now() < openingMs) return null;
  if (machine) return staleAlert(machine);
  return linkTrouble() ? { tone: "stale", icon: "barred", title: `No live data. ${linkTrouble()}.`, remedy: "This page reconnects by itself." } : null;
}

const show = whenChanged((alert) => {
  byId("alert").hidden = !alert;
  if (!alert) return;
  byId("alert").dataset.tone = alert.tone;
  setIcon(byId("alert-icon"), alert.icon);
  for (const part of ["title", "remedy", "detail"]) setText(byId(`alert-${part}`), alert[part] ?? "");
});

// renderAlert speaks of the link alone when no machine is chosen.
export const renderAlert = (machine) => show(alertFor(machine.name ? machine : null));

export const hideAlert = () => show(null);
