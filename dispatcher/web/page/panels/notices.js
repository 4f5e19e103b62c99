// Alarms, and the restrictions and locks in force, each with the trains that it holds.

import { byId, html, show } from "../dom.js";
import { keyOf, trainNamed } from "../railway/plan.js";
import { watch } from "../store.js";
import { duration } from "../time.js";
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
  const changed = plan.cancelled.map((each) => ({ kind: "run", event: each.events?.at(-1), by: each.by, text: changeOfRun(each, plan, network) }));
  return [...others, ...plan.locks, ...changed, ...delays];
}

function changeOfRun({ key, train, public_name: name, whole, stops, rests = [], via = [] }, plan, network) {
  const diverted = via.length > 0 && `is diverted over ${network.nameOf(via[via.length >> 1])}`;
  const missed = stops.length > 0 && `does not serve ${placesOf(stops, network)}`;
  const last = plan.trains.get(key)?.movements.at(-1);
  const ends = last?.leave ? `ends at ${network.nameOf(last.section)} and ` : "is cut in two, and ";
  const cut = rests.length > 0 && `${ends}starts again at ${placesOf(rests, network)}`;
  const what = whole ? "is cancelled" : [cut, diverted, missed].filter(Boolean).join(", and ") || "runs only part of its way";
  return `${name ?? train} ${what}`;
}

function list(id, countId, items) {
  show(byId(id), items);
  show(byId(countId), String(items.length || "none"));
}

/** A train that a restriction holds is listed with it, and the plan has an alarm for the worst hit. */
function alarms(plan) {
  const item = (text, target) => html("li", target, html("b", { class: "very-late" }, "⚠"), html("div", {}, sentence(text)));
  const ofAlarm = ({ text, trains, section }) => {
    const train = trainNamed(plan, trains[0]);
    return item(text, train ? { "data-train": train.key } : { "data-section": section });
  };
  const isListed = (held) => plan.restrictions.some(({ event }) => event === held.event);
  return [...plan.alarms.map(ofAlarm), ...plan.held.filter((held) => !isListed(held)).map((held) => item(held.text, { "data-train": keyOf(held) }))];
}

/** The longest wait first. Its `seconds` are Infinity if no end is in sight. */
function heldBy({ event }, plan) {
  return plan.held
    .filter((held) => event && held.event === event)
    .map((held) => {
      // One whose set is held has not begun within the horizon.
      const train = plan.trains.get(keyOf(held)) ?? { name: held.train, waits: [] };
      const waits = train.waits.filter(({ section }) => section === held.section);
      return { train, seconds: Math.max(0, ...waits.map(({ seconds }) => seconds ?? Infinity)) };
    })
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
