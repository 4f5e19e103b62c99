// One piece of advice: what to do, by when, why, and what it is worth.

import { delayChanges, lostService } from "../actions/answer.js";
import { html } from "../dom.js";
import { sentence } from "../panels/words.js";
import { isProposal } from "../railway/advice.js";
import { grade, minutesLate } from "../railway/lateness.js";
import { publicName } from "../railway/plan.js";
import { isGuessed } from "../railway/tracks.js";
import { canAct } from "../sources/user.js";
import { clock, duration, MINUTE } from "../time.js";

const URGENT = 2 * MINUTE;
const MOST_TRAINS = 4;
const OUTCOMES = {
  accepted: "✓ Accepted",
  rejected: "✕ Rejected",
  withdrawn: "Withdrawn",
  done: "✓ Done",
  lapsed: "Lapsed",
};

const whose = ({ status, by }) => (!by ? "" : status === "accepted" || status === "rejected" ? ` by ${by}` : `, accepted by ${by}`);

export function openItem(item, isInHand, state) {
  const sent = state.answers.get(item.id);
  const isUrgent = item.due !== null && Math.abs(item.due - state.now) <= URGENT;
  const standing = sent ? `${OUTCOMES[sent]}, planning…` : item.status === "accepted" && OUTCOMES.accepted + whose(item);
  const isExplained = isInHand || item.status === "offered";
  const guess = restsOnGuess(item, state.network) && html("span", { class: "late" }, "Tracks guessed");
  const attributes = {
    "data-key": item.id,
    "data-advice": item.id,
    "aria-current": isInHand && "true",
    class: `${sent ?? item.status}${isUrgent ? " urgent" : ""}`,
  };
  return html(
    "li",
    attributes,
    item.due !== null && html("div", { class: "due" }, html("time", {}, clock(item.due)), html("small", {}, timeLeft(item, state.now))),
    html(
      "div",
      { class: "body" },
      html("b", { class: "text" }, sentence(item.text)),
      isExplained && item.reason && html("p", { class: "reason" }, sentence(item.reason)),
      html("p", { class: "worth" }, isExplained && worth(item), isExplained && guess, standing && html("b", { class: "outcome" }, standing)),
    ),
    isInHand && !sent && buttons(item, state),
    isInHand && state.comparison?.id === item.id && comparison(item, state),
    isInHand && isProposal(item) && [particulars("Each train", item.steps), particulars("Each set", item.sets.map(({ text }) => text))],
  );
}

export function closedItem(item) {
  const when = item.closed === null ? "" : ` at ${clock(item.closed)}`;
  return html(
    "li",
    { "data-key": item.id, class: `closed ${item.status}` },
    html("div", { class: "due" }, html("time", {}, clock(item.due))),
    html(
      "div",
      { class: "body" },
      html("span", { class: "text" }, sentence(item.text)),
      html("p", {}, html("b", { class: "outcome" }, `${OUTCOMES[item.status]}${item.status === "rejected" ? whose(item) + when : when + whose(item)}`)),
      item.status === "withdrawn" && item.reason && html("p", { class: "reason" }, sentence(item.reason)),
    ),
  );
}

function timeLeft(item, now) {
  const seconds = item.due - now;
  if (seconds < -URGENT && !isProposal(item)) return "under way";
  return seconds < MINUTE ? "now" : `in ${Math.floor(seconds / MINUTE)} min`;
}

function worth(item) {
  if (isProposal(item)) {
    const [before, after] = [item.cost_before, item.cost_after];
    const stops = Math.abs(item.unserved_stops);
    return [
      html("span", { class: "good" }, `Saves ${duration(before - after)}`),
      html("span", {}, `Cost ${duration(before)} → ${duration(after)}`),
      stops > 0 && html("span", {}, `${stops} ${stops > 1 ? "stops" : "stop"} ${item.unserved_stops > 0 ? "not served" : "served again"}`),
    ];
  }
  if (item.saves === null || item.saves === undefined) return html("span", {}, "No plan was found without it");
  return item.saves > 0 ? html("span", { class: "good" }, `Saves ${duration(item.saves)}`) : html("span", {}, "Saves no time");
}

const restsOnGuess = ({ kind, section }, network) => (kind === "track" || kind === "meet") && isGuessed(network.section(section));

function particulars(title, sentences) {
  return sentences.length > 0 && html("details", { "data-key": title }, html("summary", {}, title), sentences.map((text) => html("p", {}, text)));
}

function buttons(item, state) {
  const button = (attributes, label, key) =>
    html("button", { ...attributes, "aria-keyshortcuts": key }, label, html("kbd", { "aria-hidden": "true" }, key.toUpperCase()));
  const disabled = !canAct() && "";
  const isShown = state.comparison?.id === item.id;
  return html(
    "div",
    { class: "buttons live-only" },
    item.status === "offered" && button({ "data-key": "accept", "data-accept": item.id, class: "primary controller-only", disabled }, "Accept", "a"),
    button({ "data-key": "reject", "data-reject": item.id, class: "controller-only", disabled }, "Reject", "r"),
    button({ "data-key": "compare", "data-compare": "", "aria-pressed": String(isShown) }, isProposal(item) ? "With it" : "Without it", "w"),
  );
}

function comparison(item, { comparison: { answer, preview, fault }, plan }) {
  const box = (...parts) => html("div", { class: "comparison", "aria-live": "polite" }, ...parts);
  if (fault) return box(html("p", { class: "very-late" }, fault));
  if (!answer) return box(html("p", { class: "muted" }, `Planning ${isProposal(item) ? "with" : "without"} it…`));
  if (!isProposal(item) && !preview.trains.some(({ id }) => item.trains.includes(id))) {
    return box(html("p", {}, `Rejecting it would change nothing for ${item.trains.map((id) => publicName(plan, id)).join(" and ")} within the plan.`));
  }
  const changed = delayChanges(answer, plan, preview.plan);
  const late = (delay) => html("span", { class: grade(delay) }, minutesLate(delay));
  const train = (each) => html("span", {}, html("b", {}, each.name), " ", late(each.was), " → ", late(each.is));
  const [was, is] = [answer.objective_before ?? 0, answer.objective].map(duration);
  const isWindfall = !isProposal(item) && was !== is && answer.objective < answer.objective_before;
  const more = changed.length - MOST_TRAINS;
  return box(
    html("p", {}, html("i", { class: "key preview" }), `${isProposal(item) ? "With" : "Without"} it, TFD+3 ${was === is ? `stays at ${is}` : `${was} → ${is}`}`),
    html("p", { class: "trains" }, changed.slice(0, MOST_TRAINS).map(train), more > 0 && `and ${more} more`, !changed.length && "Every train ends within the same minute."),
    isWindfall && html("p", { class: "muted" }, "The gain may come from further search, not from rejecting it."),
    lostService(preview).map((text) => html("p", {}, text)),
  );
}
