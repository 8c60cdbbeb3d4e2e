// Gets the token from the user, or from the address that `sicp2mqtt setup` prints.

import * as api from "./api.js";
import { byId, setText } from "./dom.js";

export async function askForToken() {
  setText(byId("login-error"), api.hasToken() ? "That token was not accepted." : "");
  byId("token").select();
  await new Promise((submitted) => {
    byId("login").onsubmit = (event) => submitted(event.preventDefault());
  });
  api.keepToken(byId("token").value.trim());
}

/** What follows a # is sent to no server, and so reaches no log. Returns whether there was one. */
function takeTokenFromAddress() {
  const token = location.hash.match(/^#token=(.+)/)?.[1];
  if (!token) return false;
  api.keepToken(token);
  history.replaceState(null, "", location.pathname);
  return true;
}

takeTokenFromAddress();
// An address that differs only there does not load the page again by itself.
addEventListener("hashchange", () => takeTokenFromAddress() && location.reload());
