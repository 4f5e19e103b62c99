// Takes in what a source delivers.

import { readNetwork } from "../railway/network.js";
import { readPlan } from "../railway/plan.js";
import { state, update } from "../store.js";
import { setZone } from "../time.js";

let known = null;

export function receiveArea(area) {
  // It comes again with every reconnection, which must not upset the view.
  const text = JSON.stringify(area);
  if (text === known) return;
  known = text;
  setZone(area.timezone);
  update({ network: readNetwork(area), plan: null, preview: null });
}

export function receivePlan(published) {
  update({ plan: readPlan(published, state.network, state.plan) });
}
