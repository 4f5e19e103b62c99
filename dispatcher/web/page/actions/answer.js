// What an action would lead to.

import { html } from "../dom.js";
import { sentence } from "../panels/words.js";
import { grade, minutesLate } from "../railway/lateness.js";
import { readPlan } from "../railway/plan.js";
import { clock, duration } from "../time.js";

const NOTICEABLE = 30;

/** The supposed plan, with the trains and restrictions in which it differs from the present one. */
export function previewOf(answer, { plan: present, network }) {
  const plan = readPlan(answer.plan, network);
  const known = new Set(present.restrictions.map(({ event }) => event));
  const trains = [...plan.trains.values()].filter((train) => differs(train, present.trains.get(train.key), plan.now));
  return { plan, trains, restrictions: plan.restrictions.filter(({ event }) => !known.has(event)) };
}

function differs(train, before, now) {
  if (!before) return false;
  const ahead = (calls) => calls.filter(({ leave }) => leave === null || leave > now);
  const old = new Map(ahead(before.calls).map((call) => [call.section, call]));
  return Math.abs(train.delay - before.delay) >= NOTICEABLE || ahead(train.calls).some(({ section, track, enter }) => {
    const was = old.get(section);
    return was && (was.track !== track || Math.abs(was.enter - enter) >= NOTICEABLE);
  });
}

export function describeAnswer({ objective, objective_before: before, changes, delays, plan }, preview, event) {
  const cost = objective - (before ?? 0);
  // The what-if searches afresh, and can find what the service has not found yet.
  const isWindfall = cost < 0 && event.type !== "lift";
  const moved = Object.entries(delays)
    .filter(([, [was, is]]) => was !== null && is !== null && minutesLate(was) !== minutesLate(is))
    .sort(([, one], [, other]) => Math.abs(other[1] - other[0]) - Math.abs(one[1] - one[0]));
  return [
    html(
      "p",
      {},
      html("b", {}, `TFD+3 ${duration(before ?? 0)} → ${duration(objective)} `),
      html("span", { class: cost > 0 ? "late" : isWindfall ? "muted" : "good" }, cost ? `(${cost > 0 ? "+" : ""}${duration(cost)})` : "(the same)"),
      html("span", { class: "muted" }, ` as of ${clock(preview.plan.now)}`),
    ),
    isWindfall && html("p", { class: "muted" }, "The gain may come from further search, not from this action."),
    ...[...plan.alarms, ...plan.held].map(({ text }) => html("p", { class: "very-late" }, `⚠ ${sentence(text)}`)),
    html("ul", {}, changes.map(({ text }) => html("li", {}, sentence(text)))),
    !changes.length && html("p", { class: "muted" }, "No order or track would change."),
    moved.length > 0 && delayTable(moved),
  ];
}

function delayTable(moved) {
  const late = (delay) => html("td", { class: grade(delay) }, minutesLate(delay));
  return html(
    "table",
    {},
    html("tr", {}, ["Train", "Ends late", "Would end"].map((name) => html("th", { scope: "col" }, name))),
    moved.map(([name, delays]) => html("tr", {}, html("td", {}, name), delays.map(late))),
  );
}
