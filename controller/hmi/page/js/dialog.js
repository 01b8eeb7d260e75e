// Asking before a command. The dialog is not modal to the browser, which would shut out Abort.

import { send, whyNot } from "./commands.js";
import { byId } from "./dom.js";
import { current } from "./place.js";
import { clearToast, toast } from "./toast.js";

const passInput = byId("dialog-pass");
let asked = null;

// situation is what the operator is agreeing to; if it changes, the question is void.
const situation = ({ name, state }) => JSON.stringify([name, state?.state, state?.job, state?.run, state?.origin]);

// confirmThenSend asks a question: { verb, word, title, text, fields, offersPass }.
export function confirmThenSend(question) {
  const machine = current();
  asked = { ...question, situation: situation(machine), opener: document.activeElement };
  byId("dialog-title").textContent = question.title;
  byId("dialog-text").textContent = question.text;
  byId("dialog-confirm").textContent = question.word;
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
  if (!asked || (asked.situation === situation(machine) && !whyNot(machine, asked.verb))) return;
  toast(`${asked.word} was not sent: the machine's state changed.`);
  closeDialog();
}

byId("dialog-form").addEventListener("submit", (event) => {
  event.preventDefault();
  renderDialog(current());
  if (!asked) return;
  const { verb, fields } = asked;
  const from = !passInput.disabled && passInput.valueAsNumber > 1 ? { from_pass: passInput.valueAsNumber } : {};
  closeDialog();
  send(current(), verb, { ...fields, ...from });
});
byId("dialog-cancel").addEventListener("click", closeDialog);
addEventListener("keydown", ({ key }) => key === "Escape" && closeDialog());
