// Choosing, accepting and rejecting advice, by key or by button.

import { giveReceipt, newId, send } from "../actions/sending.js";
import { leaveAdvice, revealAdvice } from "../diagram/revealing.js";
import { byId, onClickOf } from "../dom.js";
import { onKey } from "../keys.js";
import { sentence } from "../panels/words.js";
import { inHand, itemWithId, openItems } from "../railway/advice.js";
import { Refusal } from "../sources/api.js";
import { canAct } from "../sources/user.js";
import { state, update, watch } from "../store.js";

// A key that follows a change of the list this closely was meant for the advice that stood there.
const REACTION_MS = 1000;
const PLAN_EXPECTED_MS = 15_000;
const DONE = { accept: "accepted", reject: "rejected" };
const STEPS = { ArrowDown: 1, ArrowUp: -1 };

/** The id of the advice that was in hand when the list was last drawn. */
let seen;
let swappedAt = -Infinity;

export function startAnswering() {
  watch(["plan", "chosenAdvice", "answers"], settle);
  watch(["chosenAdvice"], ({ chosenAdvice }) => chosenAdvice || leaveAdvice());
  onClickOf("data-advice", (id, { target }) => target.closest("button, details") || choose(itemWithId(state.plan, id)));
  onClickOf("data-accept", (id) => answer("accept", itemWithId(state.plan, id)));
  onClickOf("data-reject", (id) => answer("reject", itemWithId(state.plan, id)));
  onKey("a", (event) => answerByKey("accept", event));
  onKey("r", (event) => answerByKey("reject", event));
  onKey("j", () => step(1, true));
  byId("advice").addEventListener("keydown", (event) => {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    step(STEPS[event.key], false);
  });
}

export function choose(item) {
  if (!item) return;
  seen = item.id;
  swappedAt = -Infinity;
  update({ chosenAdvice: item.id, selected: null });
  revealAdvice(item);
}

/** The first step only takes up the advice that is in hand already. */
function step(way, wraps) {
  const [items, current] = [openItems(state.plan), inHand(state)];
  const index = current ? items.indexOf(current) + (state.chosenAdvice ? way : 0) : 0;
  choose(items[wraps ? index % items.length : index]);
  byId("advice").focus();
}

function settle({ plan, answers, chosenAdvice }) {
  for (const [id, status] of answers) {
    if ((itemWithId(plan, id)?.status ?? status) === status) forget(id);
  }
  if (!itemWithId(plan, chosenAdvice)) update({ chosenAdvice: null });
  const id = inHand(state)?.id;
  if (seen && id !== seen) swappedAt = performance.now();
  seen = id;
}

function answerByKey(type, { repeat }) {
  if (repeat || state.isActing) return;
  if (state.user?.role === "viewer") return giveReceipt("A viewer cannot answer advice.");
  const item = inHand(state);
  if (item?.id === seen && performance.now() - swappedAt > REACTION_MS) answer(type, item);
  else giveReceipt("The list has just changed, so nothing was sent. Look again.");
}

async function answer(type, item) {
  if (!item || !canAct() || item.status === DONE[type] || state.answers.has(item.id)) return;
  update({ answers: new Map(state.answers).set(item.id, DONE[type]), chosenAdvice: null });
  seen = inHand(state)?.id;
  try {
    await send({ id: newId(), type, action: item.id });
    giveReceipt(`${sentence(DONE[type])}: ${item.text}`);
    setTimeout(() => forget(item.id), PLAN_EXPECTED_MS);
  } catch (error) {
    forget(item.id);
    const outcome = error instanceof Refusal ? `Not ${DONE[type]}` : `It is not known whether this was ${DONE[type]}`;
    update({ failedAnswer: { id: item.id, text: `${outcome}: ${error.message}`, about: item.text } });
  }
}

function forget(id) {
  if (state.answers.has(id)) update({ answers: new Map([...state.answers].filter(([each]) => each !== id)) });
}
