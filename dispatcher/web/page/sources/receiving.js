// Takes in what a source delivers.

import { readNetwork } from "../railway/network.js";
import { readPlan } from "../railway/plan.js";
import { state, update } from "../store.js";
import { setZone } from "../time.js";
import { applyPatch } from "./patching.js";

const DELTA_FORMAT = 1;

let known = null;
let latest = null;

export function receiveArea(area) {
  // It comes again with every reconnection, which must not upset the view.
  const text = JSON.stringify(area);
  if (text === known) return;
  known = text;
  setZone(area.timezone);
  update({ network: readNetwork(area), plan: null, preview: null });
}

export function receivePlan(published) {
  latest = published;
  // Deltas address the lists by position, so whatever sorts one must have a copy.
  const copy = { ...structuredClone({ ...published, trains: null }), trains: [...published.trains] };
  update({ plan: readPlan(copy, state.network, state.plan) });
}

/** False if it does not fit the latest plan. */
export function receiveDelta({ format, base, patch }) {
  if (format !== DELTA_FORMAT || latest?.revision !== base) return false;
  applyPatch(latest, patch);
  receivePlan(latest);
  return true;
}
