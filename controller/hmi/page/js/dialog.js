// Asking before a command. The dialog is not modal to the browser, which would shut out Abort.

import { Button } from "./button.js";
import { send, whyNot } from "./commands.js";
import { byId } from "./dom.js";
import { current } from "./place.js";
import { clearToast, toast } from "./toast.js";

const passInput = byId("dialog-pass");
const confirm = new Button(byId("dialog-confirm"), () => byId("dialog-form").requestSubmit());
// A double tap must not answer the question that it raised.
const armingMs = 400;
let asked = null;

// situation is what the operator is agreeing to; if it changes, the question is void.
const situation = ({ name, state }) => JSON.stringify([name, state?.state, state?.job, state?.run, state?.origin]);

// confirmThenSend asks a question: { verb, word, title, text, fields, offersPass }.
export function confirmThenSend(question) {
  const machine = current();
  asked = { ...question, situation: situation(machine), opener: document.activeElement, armedAt: performance.now() + armingMs };
  byId("dialog-title").textContent = question.title;
  byId("dialog-text").textContent = question.text;
  confirm.word = question.word;
  renderDialog(machine);
  const offersPass = Boolean(question.offersPass) && machine.state.passes > 1;
  byId("dialog-pass-label").hidden = passInput.disabled = !offersPass;
  passInput.max = machine.state.passes;
  passInput.value = 1;
  byId("dialog").hidden = false;
  byId("views").inert = true;
  clearToast();
  byId("dialog-cancel").focus();
}

export function closeDialog() {
  byId("dialog").hidden = true;
  byId("views").inert = false;
  asked?.opener?.focus();
  asked = null;
}

export function renderDialog(machine) {
  if (!asked) return;
  confirm.reason = whyNot(machine, asked.verb) || (performance.now() < asked.armedAt ? "Read first" : "");
  if (asked.situation === situation(machine)) return;
  toast(`${asked.word} was not sent: the machine's state changed.`);
  closeDialog();
}

byId("dialog-form").addEventListener("submit", (event) => {
  event.preventDefault();
  renderDialog(current());
  if (!asked || confirm.reason) return;
  const { verb, fields } = asked;
  const from = !passInput.disabled && passInput.valueAsNumber > 1 ? { from_pass: passInput.valueAsNumber } : {};
  closeDialog();
  send(current(), verb, { ...fields, ...from });
});
byId("dialog-cancel").addEventListener("click", closeDialog);
addEventListener("keydown", ({ key }) => key === "Escape" && closeDialog());
