// The jobs view: pick or upload a job, see its pre-flight, and load it.

import { Button } from "./button.js";
import { send, whyNot, whyNotOperator } from "./commands.js";
import { byId, element, whenChanged } from "./dom.js";
import { capital, date } from "./format.js";
import { newest } from "./http.js";
import { isLive } from "./machines.js";
import { current, linkTo } from "./place.js";
import { drawPreflight, preflight, showPreflight } from "./preflight.js";
import { toast } from "./toast.js";
import { upload } from "./upload.js";

const get = newest();
let picked = "";
let uploading = false;

function mark(job) {
  picked = job;
  for (const button of byId("job-list").querySelectorAll("button")) button.ariaPressed = String(button.value === job);
}

function pick(job) {
  mark(job);
  showPreflight(job);
}

function jobItem({ name, modified }) {
  const button = element("button", element("span", name), element("small", date(modified)));
  button.value = name;
  button.addEventListener("click", () => pick(name));
  return element("li", button);
}

const showJobs = whenChanged((jobs) => byId("job-list").replaceChildren(...jobs.map(jobItem)));

// listJobs starts the picked job's pre-flight afresh, unless one is under way: on a link that
// comes and goes, a long one would never end.
async function listJobs() {
  try {
    const { jobs, more } = await get("api/jobs");
    showJobs(jobs);
    byId("job-list-note").textContent = more ? `${more} older jobs are not shown.` : jobs.length ? "" : "No jobs yet. Upload one, or plan one into the jobs folder.";
    const wanted = picked || current().state?.job;
    mark(jobs.some(({ name }) => name === wanted) ? wanted : "");
    if (preflight.awaited !== picked) showPreflight(picked);
  } catch (error) {
    byId("job-list-note").textContent = capital(error.message);
  }
}

async function uploadChosen({ target }) {
  if (target.files.length === 0) return;
  uploading = true;
  try {
    picked = await upload([...target.files]);
    await listJobs();
  } catch (error) {
    toast(`Nothing was uploaded: ${error.message}`);
  }
  uploading = false;
  target.value = "";
}

async function load(job) {
  if (await send(current(), "load", { job })) location.hash = linkTo(current().name, "run");
}

const loadPicked = new Button(byId("load"), () => load(picked));
const loadNamed = new Button(byId("load-named"), () => byId("load-form").requestSubmit());
byId("load-form").addEventListener("submit", (event) => {
  event.preventDefault();
  load(byId("load-name").value);
});
const uploads = ["files", "folder"].map((kind) => {
  byId(`pick-${kind}`).addEventListener("change", uploadChosen);
  return new Button(byId(`upload-${kind}`), () => byId(`pick-${kind}`).click());
});

const refresh = whenChanged(listJobs);

// renderJobs lists the jobs again on each visit, and when the daemon returns.
export function renderJobs(machine, visit) {
  refresh([visit, isLive(machine)]);
  loadPicked.reason = whyNot(machine, "load") || preflight.obstacle;
  for (const button of uploads) button.reason = whyNotOperator() || (uploading ? "Uploading…" : "");
  drawPreflight();
}

export function renderRemoteJobs(machine) {
  loadNamed.reason = whyNot(machine, "load");
}
