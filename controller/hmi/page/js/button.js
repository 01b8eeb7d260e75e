// A button that says why it cannot act: under its label, and in full when pressed.

import { element, setText } from "./dom.js";
import { setIcon } from "./icons.js";
import { toast } from "./toast.js";

export class Button {
  #node;
  #word;
  #reason = element("small");

  constructor(node, act) {
    this.#node = node;
    this.#word = element("span", node.textContent);
    const icon = node.dataset.icon ? [setIcon(element("span.icon"), node.dataset.icon)] : [];
    node.replaceChildren(element("span.label", ...icon, this.#word), this.#reason);
    node.addEventListener("click", (event) => (this.reason ? toast(this.reason) : act(event)));
  }

  get reason() {
    return this.#reason.textContent;
  }

  set reason(text) {
    setText(this.#reason, text);
    this.#node.ariaDisabled = String(Boolean(text));
  }

  set word(text) {
    setText(this.#word, text);
  }
}
