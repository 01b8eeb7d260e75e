// The set-up view: jog, home, dry run and the part's origin.

import { Button } from "./button.js";
import { send, whyNot } from "./commands.js";
import { confirmThenSend } from "./dialog.js";
import { byId, element, setText, whenChanged } from "./dom.js";
import { fixed, parseNumber, unitOf } from "./format.js";
import { current } from "./place.js";
import { toast } from "./toast.js";

const form = byId("origin-form");
let axes = [];

function jog(axis, sign) {
  const step = Number(byId("jog-steps").querySelector(":checked").value);
  send(current(), "jog", { axis, distance: sign * step });
}

function axisRow(axis) {
  const position = element("output");
  const nodes = [element("button", "−"), element("button", "+")];
  ["minus", "plus"].forEach((way, i) => Object.assign(nodes[i], { id: `jog-${axis}-${way}`, ariaLabel: `Jog ${axis} ${way}` }));
  const buttons = nodes.map((node, i) => new Button(node, () => jog(axis, i ? 1 : -1)));
  return { axis, position, buttons, node: element("div.axis", element("strong", axis.toUpperCase()), nodes[0], position, nodes[1]) };
}

const showAxes = whenChanged((names) => {
  axes = names.map(axisRow);
  byId("jog-axes").replaceChildren(...axes.map(({ node }) => node));
});

const describe = (origin) => `X ${fixed(origin.x_mm, 3)} mm, Y ${fixed(origin.y_mm, 3)} mm, turned ${fixed(origin.rotation_deg, 3)}°`;

const showOrigin = whenChanged((origin) => {
  setText(byId("origin-now"), origin ? describe(origin) : "");
  for (const input of form.querySelectorAll("input")) input.value = origin?.[input.name] ?? "";
});

function askToSetOrigin() {
  const fields = Object.fromEntries([...form.querySelectorAll("input")].map((input) => [input.name, parseNumber(input.value)]));
  if (!Object.values(fields).every(Number.isFinite)) return toast("Give a number for X, Y and the rotation.");
  confirmThenSend({ verb: "origin", word: "Set origin", title: "Move the part's origin?", text: `Its centre will be at ${describe(fields)}. Nothing moves.`, fields });
}

const buttons = [
  ["origin", new Button(byId("origin"), askToSetOrigin)],
  ["origin", new Button(byId("origin-here"), () => confirmThenSend({
    verb: "origin", word: "Set origin", title: "Is the tool over the part's centre?",
    text: "The part's origin will move to where the tool stands. Nothing moves.", fields: { here: true },
  }))],
  ["home", new Button(byId("home"), () => confirmThenSend({
    verb: "home", word: "Home", title: `Home ${current().name}?`, text: "Every axis will move to its home position. Keep the way clear.",
  }))],
  ["dry-run", new Button(byId("dry-run"), () => confirmThenSend({
    verb: "dry-run", word: "Dry run", title: `Dry-run ${current().state.job}?`,
    text: "The tool will follow the job's path briskly, with the process off.", offersPass: true,
  }))],
];

export function renderSetup(machine) {
  const { state } = machine;
  const whyNoJog = whyNot(machine, "jog");
  showAxes([..."xyzac"].filter((axis) => state?.axes?.[axis] !== undefined));
  for (const { axis, position, buttons: pair } of axes) {
    setText(position, `${fixed(state.axes[axis], 3)} ${unitOf(axis)}`);
    for (const button of pair) button.reason = whyNoJog;
  }
  setText(byId("jog-why"), whyNoJog || "Each press moves one step, in mm or degrees, with the process off.");
  setText(byId("homed"), state ? (state.homed ? "The position is known." : "The position is not known. Home the machine.") : "");
  showOrigin(state?.origin);
  for (const [verb, button] of buttons) button.reason = whyNot(machine, verb);
}
