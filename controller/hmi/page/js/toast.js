// A passing message: why something was refused.

import { byId } from "./dom.js";

const shownMs = 12000;
const node = byId("toast");
let timer;

export function toast(text) {
  node.textContent = text;
  node.hidden = false;
  clearTimeout(timer);
  timer = setTimeout(clearToast, shownMs);
}

export function clearToast() {
  node.hidden = true;
}

node.addEventListener("click", clearToast);
