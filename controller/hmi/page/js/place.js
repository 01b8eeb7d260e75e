// Which machine and view the address names: #machine=NAME&view=VIEW.

import { machineNamed, machines } from "./machines.js";
import { session } from "./session.js";

const views = ["run", "jobs", "setup", "history", "fleet"];
const field = (name) => new URLSearchParams(location.hash.slice(1)).get(name);

// current is the machine that the buttons command; its name is "" until one is chosen.
export const current = () => machineNamed(field("machine") || session.daemon);

// isOwn reports whether the machine's own daemon serves this page, with its jobs and history.
export const isOwn = (machine) => machine.name !== "" && machine.name === session.daemon;

export function currentView() {
  if (!current().name) return "fleet";
  return views.includes(field("view")) ? field("view") : "run";
}

export const linkTo = (machine, view) => `#${new URLSearchParams({ machine, view })}`;

// chooseOnlyMachine skips a fleet of one. The choice goes in the address, so it never changes by itself.
export function chooseOnlyMachine() {
  if (!location.hash && !session.daemon && machines.size === 1) location.replace(linkTo([...machines.keys()][0], "run"));
}
