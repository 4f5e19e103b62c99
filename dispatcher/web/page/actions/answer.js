// What an action would lead to.

import { html } from "../dom.js";
import { placesOf, sentence } from "../panels/words.js";
import { grade, minutesLate } from "../railway/lateness.js";
import { publicName, readPlan, trainNamed } from "../railway/plan.js";
import { clock, duration } from "../time.js";

const NOTICEABLE = 30;

/** The supposed plan, with the trains, movements and restrictions in which it differs from the present one. */
export function previewOf(answer, { plan: present, network }) {
  const plan = readPlan(answer.plan, network);
  const known = new Set(present.restrictions.map(({ event }) => event));
  const moved = new Set([...plan.trains.values()].flatMap((train) => differing(train, present, plan.now)));
  const trains = [...plan.trains.values()].filter(({ movements }) => movements.some((each) => moved.has(each)));
  const restrictions = plan.restrictions.filter(({ event }) => !known.has(event));
  return { plan, trains, moved, restrictions, losses: lossesOf(plan, present, network) };
}

/** Per train, the stops that it serves now, and would not. */
function lossesOf(plan, present, network) {
  return plan.cancelled.flatMap(({ key, train: id, public_name: name, whole, stops }) => {
    const [before, train] = [present.cancelled.find((each) => each.key === key), present.trains.get(key)];
    const all = (train?.calls ?? []).filter(({ stop }) => stop).map(({ section, enter }) => ({ station: section, time: enter }));
    const lost = whole ? all : stops.filter(({ station }) => !before?.stops.some((each) => each.station === station));
    return (whole ? !before?.whole : lost.length) ? { name: name ?? id, whole, stops: lost, places: placesOf(lost, network) } : [];
  });
}

export function lostService({ losses }) {
  return losses.map(({ name, whole, places }) => (whole ? `${name} would not run.` : `${name} would not serve ${places}.`));
}

/** The trains whose final delay changes by a minute or more, the greatest change first. */
export function delayChanges({ delays }, present, supposed) {
  return Object.entries(delays)
    .map(([id, [was, is]]) => ({ name: trainNamed(present, id)?.name ?? publicName(supposed, id), was, is }))
    .filter(({ was, is }) => was !== null && is !== null && minutesLate(was) !== minutesLate(is))
    .sort((one, other) => Math.abs(other.is - other.was) - Math.abs(one.is - one.was));
}

/** The movements yet to end that have another time or track, or that the present plan lacks. */
function differing(train, present, now) {
  const placeOf = ({ section, block }) => `${block} ${section}`;
  const before = present.trains.get(train.key)?.movements ?? [];
  const old = Map.groupBy(before, placeOf);
  const isNear = (one, other) => one === null || other === null || Math.abs(one - other) < NOTICEABLE;
  const isSame = (one, other) => one.track === other.track && isNear(one.enter, other.enter) && isNear(one.leave, other.leave);
  return train.movements.filter((movement) => {
    if (movement.leave !== null && movement.leave <= now) return false;
    return old.has(placeOf(movement)) ? !old.get(placeOf(movement)).some((was) => isSame(was, movement)) : movement.enter < (present.horizon ?? Infinity);
  });
}

export function describeAnswer(answer, { plan: present, preview }, event) {
  const { objective, objective_before: before, changes, plan } = answer;
  const cost = objective - (before ?? 0);
  // The what-if searches afresh, and can find what the service has not found yet.
  const isWindfall = cost < 0 && !["lift", "cancel", "divert"].includes(event.type);
  const moved = delayChanges(answer, present, preview.plan);
  return [
    html(
      "p",
      {},
      html("b", {}, `TFD+3 ${duration(before ?? 0)} → ${duration(objective)} `),
      html("span", { class: cost > 0 ? "late" : isWindfall ? "muted" : "good" }, cost ? `(${cost > 0 ? "+" : ""}${duration(cost)})` : "(the same)"),
      html("span", { class: "muted" }, ` as of ${clock(preview.plan.now)}`),
    ),
    isWindfall && html("p", { class: "muted" }, "The gain may come from further search, not from this action."),
    ...lostService(preview).map((text) => html("p", {}, text)),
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
    moved.map(({ name, was, is }) => html("tr", {}, html("td", {}, name), late(was), late(is))),
  );
}
