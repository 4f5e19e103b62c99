// The list of trains, the most delayed first. It is one stop for Tab, and the arrow keys select.

import { byId, html, show } from "../dom.js";
import { onKey } from "../keys.js";
import { byDelay, grade, outlook } from "../railway/lateness.js";
import { state, update, watch } from "../store.js";
import { whereabouts } from "./words.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
const MOST_ROWS = 300;

const list = byId("trains");
let listed = [];

export function startTrains() {
  watch(["plan", "now", "selected", "search"], draw);
  watch(["selected", "isActing"], reveal);
  byId("find").addEventListener("input", ({ target }) => update({ search: target.value.trim().toLowerCase() }));
  byId("trains-panel").addEventListener("keydown", step);
  onKey("/", () => byId("find").select());
}

function reveal() {
  if (byId("chosen-train")) byId("chosen-train").scrollIntoView({ block: "nearest" });
  else list.scrollTop = 0;
}

function step(event) {
  const isEntering = event.key === "Enter" && event.target !== list;
  if (!isEntering && !STEPS[event.key]) return;
  event.preventDefault();
  listed = matching(state);
  const index = isEntering ? 0 : listed.findIndex(({ key }) => key === state.selected) + STEPS[event.key];
  update({ selected: listed[Math.max(0, Math.min(index, listed.length - 1))]?.key ?? null });
  list.focus();
}

function matching({ plan, search }) {
  const start = ({ movements }) => movements[0]?.enter ?? 0;
  const isExact = ({ name }) => name.toLowerCase() === search;
  return [...(plan?.trains.values() ?? [])]
    .filter(({ name }) => name.toLowerCase().includes(search))
    .sort((one, other) => isExact(other) - isExact(one) || byDelay(one, other) || start(one) - start(other));
}

function draw({ plan, now }) {
  const wasInSight = isInSight(byId("chosen-train"));
  listed = now === null ? [] : matching(state);
  const more = listed.length - MOST_ROWS;
  const note = more > 0 ? `${more} more: find them by name.` : !listed.length && plan && "No train.";
  show(list, listed.slice(0, MOST_ROWS).map(row), note ? html("p", { class: "muted" }, note) : null);
  show(byId("train-count"), plan ? String(plan.trains.size) : "");
  if (byId("chosen-train")) list.setAttribute("aria-activedescendant", "chosen-train");
  else list.removeAttribute("aria-activedescendant");
  if (wasInSight) reveal();
}

function isInSight(row) {
  return row && row.offsetTop + row.offsetHeight > list.scrollTop && row.offsetTop < list.scrollTop + list.clientHeight;
}

function row(train) {
  const { plan, network, now, selected } = state;
  const isChosen = train.key === selected;
  const flag = plan.deadlocked.includes(train.name) ? "deadlock" : plan.heldKeys.has(train.key) ? "held" : train.stale ? "silent" : "";
  return html(
    "div",
    { role: "option", id: isChosen && "chosen-train", "aria-selected": String(isChosen), "data-key": train.key, "data-train": train.key },
    html("b", { class: "clipped" }, train.name),
    html("span", { class: "muted clipped" }, whereabouts(train, network, now)),
    html("span", { class: flag === "silent" ? "late" : "very-late" }, flag),
    html("span", { class: grade(train.lateness) }, outlook(train)),
  );
}
