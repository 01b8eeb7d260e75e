// The history view: past runs, each with its record as CSV.

import { byId, element, whenChanged } from "./dom.js";
import { capital, date, duration, percent, significant } from "./format.js";
import { newest, route } from "./http.js";
import { isLive } from "./machines.js";

const get = newest();

function runItem(run) {
  const outcome = element("span.outcome", capital(run.outcome));
  outcome.dataset.tone = run.damage ? "warning" : "normal";
  const doubt = run.uncertain_s ? `, with ${significant(run.uncertain_s)} s of dwell uncertain` : "";
  const title = element("div", element("strong", run.job), element("p.quiet", `Run ${run.id}${doubt}`));
  if (run.damage) return element("li", title, element("p", capital(run.damage)), outcome);
  const link = Object.assign(element("a.button", "Export CSV"), { href: route`api/runs/${run.id}/csv`, download: "" });
  const figures = [`${percent(run.progress)} done`, duration(run.elapsed_s)].map((text) => element("span", text));
  return element("li", title, element("span.quiet", date(run.started)), outcome, ...figures, link);
}

const refresh = whenChanged(async () => {
  try {
    const { runs, more } = await get("api/runs");
    byId("runs").replaceChildren(...runs.map(runItem));
    byId("runs-note").textContent = more ? `${more} older runs are listed by polishd history.` : runs.length ? "" : "No runs yet.";
  } catch (error) {
    byId("runs-note").textContent = capital(error.message);
  }
});

export const renderHistory = (machine, visit) => refresh([visit, isLive(machine), machine.state?.state]);
