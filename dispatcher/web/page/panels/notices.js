// Alarms, and the restrictions and locks in force, each with the trains that it holds.

import { byId, html, show } from "../dom.js";
import { keyOf, trainNamed } from "../railway/plan.js";
import { watch } from "../store.js";
import { duration, MINUTE } from "../time.js";
import { periodOf, placesOf, sentence } from "./words.js";

export function startNotices() {
  watch(["plan"], ({ plan, network }) => {
    const entries = plan ? inForce({ plan, network }) : [];
    list("alarms", "alarm-count", plan ? alarms(plan) : []);
    list("in-force", "in-force-count", entries.map((entry) => entryItem(entry, plan)));
  });
}

/** What concerns every train comes first, and what the feed says of single trains last. */
export function inForce({ plan, network }) {
  const [delays, others] = [true, false].map((wanted) => plan.restrictions.filter(({ kind }) => (kind === "delay") === wanted));
  const changed = plan.cancelled.map((each) => ({ kind: "run", event: each.events?.at(-1), by: each.by, text: changeOfRun(each, network) }));
  return [...others, ...plan.locks, ...changed, ...delays];
}

function changeOfRun({ train, public_name: name, whole, stops, via = [] }, network) {
  const diverted = via.length > 0 && `is diverted over ${network.nameOf(via[via.length >> 1])}`;
  const missed = stops.length > 0 && `does not serve ${placesOf(stops, network)}`;
  const what = whole ? "is cancelled" : [diverted, missed].filter(Boolean).join(", and ") || "changes sets on the way";
  return `${name ?? train} ${what}`;
}

function list(id, countId, items) {
  show(byId(id), items);
  show(byId(countId), String(items.length || "none"));
}

/** The trains that one restriction holds raise one alarm, which names the worst hit. */
function alarms(plan) {
  const item = (text, target, more) =>
    html("li", target, html("b", { class: "very-late" }, "⚠"), html("div", {}, sentence(text), more && html("small", {}, more)));
  const ofHeld = (group) => {
    const [worst] = group.toSorted((one, other) => waitOf(plan, other) - waitOf(plan, one) || 0);
    const more = group.length > 1 && `It holds ${group.length - 1} more ${group.length > 2 ? "trains" : "train"}`;
    return item(worst.text, { "data-train": keyOf(worst) }, more);
  };
  const ofAlarm = ({ text, trains, section }) => {
    const train = trainNamed(plan, trains[0]);
    return item(text, train ? { "data-train": train.key } : { "data-section": section });
  };
  return [...plan.alarms.map(ofAlarm), ...[...Map.groupBy(plan.held, (held) => held.event ?? held).values()].map(ofHeld)];
}

/** The seconds that a train waits for an event: Infinity if no end is in sight. */
function waitOf(plan, { event, ...train }) {
  const waits = plan.trains.get(keyOf(train))?.waits.filter((wait) => wait.event === event) ?? [];
  return waits.reduce((sum, { seconds }) => sum + (seconds ?? Infinity), 0);
}

function heldBy({ event, kind }, plan) {
  if (kind === "delay" || kind === "run") return [];
  const isListed = ({ key }) => plan.held.some((held) => held.event === event && keyOf(held) === key);
  return [...plan.trains.values()]
    .map((train) => ({ train, seconds: waitOf(plan, { event, date: train.date, train: train.id }) }))
    .filter(({ train, seconds }) => seconds >= MINUTE || isListed(train))
    .sort((one, other) => other.seconds - one.seconds || 0);
}

function entryItem(entry, plan) {
  const isLock = entry.kind === "order" || entry.kind === "track";
  const period = html("span", { class: "muted" }, isLock ? " (locked)" : entry.kind !== "run" && `, ${periodOf(entry)}`, entry.by && ` · ${entry.by}`);
  const held = heldBy(entry, plan).map(({ train, seconds }) =>
    html("button", { class: "link", "data-train": train.key }, train.name, seconds > 0 && seconds < Infinity && html("span", { class: "muted" }, ` ${duration(seconds)}`)),
  );
  return html(
    "li",
    { "data-key": `${entry.event} ${entry.text}` },
    html("div", {}, html("span", { "data-section": entry.section }, sentence(entry.text)), period, held.length > 0 && html("small", { class: "held" }, "Holds", held)),
    entry.event && html("button", { class: "small live-only controller-only", "data-lift": entry.event, "aria-label": `Lift: ${entry.text}` }, "Lift"),
  );
}
