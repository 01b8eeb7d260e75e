// Who is signed in, and what this server offers.

import { byId, setText } from "./dom.js";
import { capital } from "./format.js";
import { request } from "./http.js";

// role is "" when signed out; daemon names the machine whose daemon serves the page, if any.
export const session = { known: false, user: "", role: "", daemon: "" };

export async function refreshSession() {
  try {
    Object.assign(session, await request("GET", "api/session", { signal: AbortSignal.timeout(5000) }), { known: true });
  } catch {
    // The server is away; the feed asks again each time that it reconnects.
  }
}

export function renderSession() {
  byId("sign-out").hidden = !session.user;
  setText(byId("user"), `${session.user} (${session.role})`);
}

byId("login").addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await request("POST", "api/session", { body: Object.fromEntries(new FormData(event.target)) });
    location.reload();
  } catch (error) {
    setText(byId("login-error"), capital(error.message));
  }
});

byId("sign-out").addEventListener("click", () => request("DELETE", "api/session").finally(() => location.reload()));
