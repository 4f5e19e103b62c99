// The other plan: without the chosen action, or with the chosen proposal. It comes from a what-if.

import { previewOf } from "../actions/answer.js";
import { onClickOf } from "../dom.js";
import { onKey } from "../keys.js";
import { inHand, isProposal, itemWithId } from "../railway/advice.js";
import { ask, Refusal } from "../sources/api.js";
import { isConnected } from "../sources/user.js";
import { state, update, watch } from "../store.js";
import { MINUTE } from "../time.js";
import { choose } from "./answering.js";

// Stepping through the list must not set the planner to work on each item that is passed.
const SETTLE_MS = 250;
const GOOD_FOR = MINUTE;

let timer;
let isAsking = false;

export function startComparing() {
  watch(["plan", "chosenAdvice", "isComparing", "link"], keepUp);
  onClickOf("data-compare", toggle);
  onKey("w", toggle);
}

function toggle() {
  update({ isComparing: !(state.isComparing && state.chosenAdvice) });
  if (!state.chosenAdvice) choose(inHand(state));
}

function keepUp() {
  clearTimeout(timer);
  const item = state.isComparing ? itemWithId(state.plan, state.chosenAdvice) : null;
  if (state.comparison?.id !== item?.id) update({ comparison: item ? { id: item.id } : null });
  const isFresh = state.plan?.now - state.comparison?.time < GOOD_FOR;
  if (item && !isFresh && !isAsking && isConnected()) timer = setTimeout(() => compare(item), SETTLE_MS);
}

async function compare(item) {
  const asked = { id: item.id, time: state.plan.now };
  // A proposal's events may have ids already, which accepting it will use.
  const events = isProposal(item) ? item.events.map(({ id, time, ...event }) => event) : { type: "reject", action: item.id };
  isAsking = true;
  try {
    const answer = await ask("api/what-if", events);
    Object.assign(asked, { answer, preview: previewOf(answer, state) });
  } catch (error) {
    asked.fault = `${error instanceof Refusal ? "Not possible" : "No comparison"}: ${error.message}`;
  }
  isAsking = false;
  if (state.comparison?.id === item.id) update({ comparison: asked });
  keepUp();
}
