// The command bar, which no view or dialog covers.

import { Button } from "./button.js";
import { send, whyNot } from "./commands.js";
import { closeDialog, confirmThenSend } from "./dialog.js";
import { byId } from "./dom.js";
import { duration, percent } from "./format.js";
import { isPaused, passOf } from "./phases.js";
import { current } from "./place.js";

function askToGo() {
  const { name, state } = current();
  const left = duration(state.remaining_s);
  const warning = `${name} will move and remove material.`;
  confirmThenSend(isPaused(state)
    ? { verb: "resume", word: "Resume", title: `Resume ${state.job}?`, text: `${passOf(state)}, with ${left} left. ${warning}` }
    : { verb: "start", word: "Start", title: `Start ${state.job}?`, text: `The whole job takes ${left}. ${warning}`, offersPass: true });
}

function askToDiscard() {
  const { state } = current();
  if (!isPaused(state)) return send(current(), "discard");
  const text = `It is ${percent(state.progress)} done. It stays in the history, but can no longer be resumed.`;
  confirmThenSend({ verb: "discard", word: "Discard", title: `Discard this run of ${state.job}?`, text });
}

function abort() {
  send(current(), "abort");
  closeDialog();
}

const go = new Button(byId("go"), askToGo);
const buttons = {
  hold: new Button(byId("hold"), () => send(current(), "hold")),
  reset: new Button(byId("reset"), () => send(current(), "reset")),
  discard: new Button(byId("discard"), askToDiscard),
  // A click with no pointer behind it comes from the keyboard.
  abort: new Button(byId("abort"), (click) => click.detail === 0 && abort()),
};
// Abort acts as the finger lands: a hurried press that slides would be no click.
byId("abort").addEventListener("pointerdown", () => buttons.abort.reason || abort());

export function renderBar(machine) {
  const resumes = isPaused(machine.state) && Boolean(machine.state.job);
  go.word = resumes ? "Resume" : "Start";
  go.reason = whyNot(machine, resumes ? "resume" : "start");
  for (const [verb, button] of Object.entries(buttons)) button.reason = whyNot(machine, verb);
}
