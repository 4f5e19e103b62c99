// The list of advice: proposals, then actions by deadline, then what has become of earlier advice.

import { byId, html, onClickOf, show } from "../dom.js";
import { inHand, SOON } from "../railway/advice.js";
import { update, watch } from "../store.js";
import { closedItem, openItem } from "./item.js";

let followed;

export function startAdvice() {
  watch(["plan", "now", "chosenAdvice", "answers", "failedAnswer", "comparison", "isComparing", "user", "link"], draw);
  onClickOf("data-dismiss", () => update({ failedAnswer: null }));
}

function draw(state) {
  const { plan, now, failedAnswer } = state;
  show(byId("advice-fault"), failedAnswer && failure(failedAnswer));
  if (!plan || now === null) return show(byId("advice"));
  const { actions, proposals, news, earlier } = plan.advice;
  const current = inHand(state);
  const row = (item) => (news.includes(item) ? closedItem(item) : openItem(item, item === current, state));
  const listed = [...news, ...actions].sort((one, other) => one.due - other.due);
  const isSoon = ({ due }) => due <= now + SOON;
  const awaiting = actions.filter(({ status }) => status === "offered");
  show(
    byId("advice"),
    group("Changes to the service, if you accept them", proposals.map(row)),
    group("Next 10 minutes", listed.filter(isSoon).map(row), actions.length ? "Nothing is due." : "Nothing to do."),
    group("Later", listed.filter((item) => !isSoon(item)).map(row)),
    earlier.length > 0 && history(earlier),
  );
  show(byId("advice-count"), awaiting.length + proposals.length ? `${awaiting.length + proposals.length} to answer` : "");
  // Only when it changes, or it would undo the user's scrolling.
  const hand = `${current?.id} ${Boolean(state.comparison?.answer)}`;
  if (hand !== followed && state.chosenAdvice) byId("advice").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  else if (hand !== followed) showFromTop();
  followed = hand;
}

/** Withdrawn advice and proposals stand above the action in hand, and stay in sight if they can. */
function showFromTop() {
  byId("advice").scrollTop = 0;
  byId("advice").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

function group(title, rows, otherwise) {
  if (!rows.length && !otherwise) return null;
  const body = rows.length ? html("ul", {}, rows) : html("p", { class: "muted" }, otherwise);
  return html("section", { "data-key": title }, html("h3", {}, title), body);
}

function history(items) {
  const summary = html("summary", {}, "Earlier advice ", html("span", { class: "count" }, String(items.length)));
  return html("details", { "data-key": "earlier" }, summary, html("ul", {}, items.map(closedItem)));
}

function failure({ text, about }) {
  return [
    html("div", {}, html("b", {}, text), html("small", {}, about)),
    html("button", { class: "small", "data-dismiss": "", "aria-label": "Dismiss" }, "✕"),
  ];
}
