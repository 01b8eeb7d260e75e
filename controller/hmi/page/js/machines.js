// What is known of each machine, and whether it can still be believed.

// A daemon publishes twice a second, so this is two messages missed.
const staleAfterMs = 1500;
const lateAfterMs = 700;
// Two clocks may drift apart this fast without it counting as delay.
const clockDrift = 1e-3;

// machines maps a name to { name, online, state, heardAt }, heardAt by performance.now().
export const machines = new Map();

const link = { stream: 0, offsetMs: 0, heardAt: -Infinity, broker: true };

// sentAt is when a frame left the server, by our clock. The quickest frame so far
// sets the offset, so one that sat in a buffer does not pass for new.
function sentAt(frame) {
  const now = performance.now();
  const allowed = frame.stream === link.stream ? link.offsetMs + clockDrift * (now - link.heardAt) : Infinity;
  link.offsetMs = Math.min(now - frame.clock_ms, allowed);
  link.stream = frame.stream;
  return frame.clock_ms + link.offsetMs;
}

// takeFrame reports whether the frame came in good time.
export function takeFrame(frame) {
  link.heardAt = sentAt(frame);
  link.broker = frame.broker;
  for (const { name, online, state, age_ms: ageMs = Infinity } of frame.machines) {
    const known = machines.get(name);
    const heardAt = Math.max(link.heardAt - ageMs, known?.heardAt ?? -Infinity);
    machines.set(name, { name, online, state: state ?? known?.state, heardAt });
  }
  return performance.now() - link.heardAt < lateAfterMs;
}

// machineNamed stands in for one that has not been heard.
export const machineNamed = (name) => machines.get(name) ?? { name, online: true, heardAt: -Infinity };

export const silentS = (machine) => (performance.now() - machine.heardAt) / 1000;

export const isLive = (machine) => Boolean(machine.state) && machine.online && silentS(machine) * 1000 < staleAfterMs;

// linkTrouble says what keeps the page from hearing any machine, or "".
export function linkTrouble() {
  if (performance.now() - link.heardAt > staleAfterMs) return "This page has lost its server";
  return link.broker ? "" : "The MQTT broker is out of reach";
}
