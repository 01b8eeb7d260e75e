// The fleet view: a card for each machine on the broker.

import { byId, element, setText, whenChanged } from "./dom.js";
import { capital, duration, percent, timeAfter } from "./format.js";
import { isLive, machines } from "./machines.js";
import { isRunning, passOf, processName, showPhase } from "./phases.js";
import { linkTo } from "./place.js";

let cards = [];

function newCard(name) {
  const [process, job, pass, share, note] = ["span.quiet", "p.quiet", "span", "span", "p"].map((kind) => element(kind));
  const phase = element("div.phase", element("span.icon"), element("span"));
  const bar = element("progress");
  const link = element("a.card.live", element("div.title", element("h3", name), process), phase,
    element("div.readings", job, element("p.line", pass, share), bar), note);
  link.href = linkTo(name, "run");
  return { name, node: element("li", link), phase, bar, texts: { process, job, pass, share, note } };
}

function noteOn(machine) {
  const { state } = machine;
  if (!isLive(machine)) return state ? `Last known state: ${state.state}` : "";
  if (isRunning(state)) return `${duration(state.remaining_s)} left, finishes ${timeAfter(state.remaining_s)}`;
  return capital(state.fault || state.notice || "");
}

function fillCard(card, machine) {
  const { state } = machine;
  card.node.classList.toggle("stale", !isLive(machine));
  showPhase(card.phase, machine);
  card.bar.value = state?.progress ?? 0;
  const texts = {
    process: processName(state) + (state?.simulated ? ", simulated" : ""),
    job: state?.job || "No job is loaded",
    pass: passOf(state) || "–",
    share: state?.cells ? percent(state.progress) : "",
    note: noteOn(machine),
  };
  for (const [part, text] of Object.entries(texts)) setText(card.texts[part], text);
}

const showCards = whenChanged((names) => {
  cards = names.map(newCard);
  byId("fleet").replaceChildren(...cards.map(({ node }) => node));
  byId("fleet-note").hidden = names.length > 0;
});

export function renderFleet() {
  showCards([...machines.keys()].sort());
  for (const card of cards) fillCard(card, machines.get(card.name));
}
