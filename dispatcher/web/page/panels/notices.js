// Alarms, and the restrictions and locks in force.

import { byId, html, show } from "../dom.js";
import { keyOf, trainNamed } from "../railway/plan.js";
import { watch } from "../store.js";
import { periodOf, sentence } from "./words.js";

export function startNotices() {
  watch(["plan"], ({ plan }) => {
    list("alarms", "alarm-count", plan ? alarms(plan) : []);
    list("in-force", "in-force-count", plan ? [...plan.locks, ...plan.restrictions].map(inForce) : []);
  });
}

function list(id, countId, items) {
  show(byId(id), items);
  show(byId(countId), String(items.length || "none"));
}

function alarms(plan) {
  const item = (text, key) => html("li", { "data-train": key }, html("b", { class: "very-late" }, "⚠"), html("div", {}, sentence(text)));
  return [
    ...plan.alarms.map(({ text, trains }) => item(text, trainNamed(plan, trains[0])?.key)),
    ...plan.held.map((held) => item(held.text, keyOf(held))),
  ];
}

function inForce(entry) {
  const isLock = entry.kind === "order" || entry.kind === "track";
  const period = html("span", { class: "muted" }, isLock ? " (locked)" : `, ${periodOf(entry)}`);
  return html(
    "li",
    { "data-key": `${entry.event} ${entry.text}` },
    html("div", {}, sentence(entry.text), period),
    html("button", { class: "small live-only", "data-lift": entry.event, "aria-label": `Lift: ${entry.text}` }, "Lift"),
  );
}
