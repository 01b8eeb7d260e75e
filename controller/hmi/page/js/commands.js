// Sending commands, and knowing beforehand why one would be refused.

import { capital } from "./format.js";
import { request, route } from "./http.js";
import { isLive, silentS } from "./machines.js";
import { session } from "./session.js";
import { clearToast, toast } from "./toast.js";

const lifeS = 5;
// These are a little longer than the server waits for the daemon, which answers some commands only after a pre-flight.
const answerMs = (verb) => (["load", "origin", "start", "resume", "dry-run"].includes(verb) ? 125_000 : 8000);

const stops = (verb) => verb === "abort" || verb === "hold";

export const whyNotOperator = () => (session.role === "operator" ? "" : "Viewers can only watch");

// whyNot is the reason that a command cannot act, or "".
export function whyNot(machine, verb) {
  if (whyNotOperator()) return whyNotOperator();
  if (session.daemon && session.daemon !== machine.name) return `This page commands only ${session.daemon}`;
  // A stop is worth trying even blind.
  if (!isLive(machine)) return stops(verb) ? "" : "No live data";
  return verb === "abort" ? "" : capital(machine.state.blocked?.[verb] ?? "");
}

// post gives a command its expiry by the daemon's clock, which may differ from ours.
export function post(machine, verb, fields = {}) {
  const body = { command: verb, ...fields };
  if (!stops(verb) && isLive(machine)) body.expires_unix_s = machine.state.unix_s + silentS(machine) + lifeS;
  return request("POST", route`api/machines/${machine.name}/commands`, { body, signal: AbortSignal.timeout(answerMs(verb)) });
}

// send reports whether the daemon accepted the command, and tells the operator when not.
export async function send(machine, verb, fields) {
  clearToast();
  try {
    const ack = await post(machine, verb, fields);
    if (!ack.ok) toast(`${capital(verb)} was refused: ${ack.error}`);
    return ack.ok;
  } catch (error) {
    const advice = stops(verb) ? "\nIf the machine must stop, use its emergency stop." : "";
    toast(`${capital(verb)} was not confirmed: ${error.message}.${advice}`);
    return false;
  }
}
