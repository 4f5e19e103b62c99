// Who is at this desk, and whether they may act.

import { state, update, watch } from "../store.js";
import { ask } from "./api.js";

const RETRY_MS = 3000;

export const isConnected = () => state.link === "open" && state.plan !== null && state.now !== null;
export const canAct = () => isConnected() && state.user?.role === "controller";

/** Asked at every connection, as a role can be taken away. */
export function startUser() {
  watch(["link"], identify);
}

async function identify() {
  if (state.link !== "open") return;
  try {
    update({ user: await ask("api/me") });
    document.documentElement.dataset.role = state.user.role;
  } catch {
    setTimeout(identify, RETRY_MS);
  }
}
