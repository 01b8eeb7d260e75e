// Telling the daemon that an operator's panel is alive, so that it can hold when none is.

import { post, whyNot } from "./commands.js";
import { isPaused, isRunning } from "./phases.js";

const everyMs = 1000;
let sentAt = -Infinity;
let waiting = false;

// ping is called for each frame, as timers slow down in a tab that is out of sight.
// It also covers the states before a run, so that one never begins with a silent panel.
export function ping(machine) {
  const { state } = machine;
  const wanted = isRunning(state) || isPaused(state) || state?.state === "ready";
  if (!wanted || waiting || performance.now() - sentAt < everyMs || whyNot(machine, "ping")) return;
  sentAt = performance.now();
  waiting = true;
  const done = () => (waiting = false);
  post(machine, "ping").then(done, done);
}
