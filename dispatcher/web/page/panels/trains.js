// The list of trains, the most delayed first. It is one stop for Tab, and the arrow keys select.
// Only the rows in sight exist, as laying out hundreds for each plan would take longer than the diagram.

import { byId, html, show } from "../dom.js";
import { onKey } from "../keys.js";
import { byDelay, grade, outlook } from "../railway/lateness.js";
import { state, update, watch } from "../store.js";
import { whereabouts } from "./words.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
/** In pixels, as in panels.css. */
const ROW_HEIGHT = 24;
const SPARE_ROWS = 3;

const list = byId("trains");
const rows = byId("train-rows");
let listed = [];
let room = 0;

const chosenIndex = () => listed.findIndex(({ key }) => key === state.selected);

export function startTrains() {
  watch(["plan", "now", "search"], relist);
  watch(["selected"], reveal);
  new ResizeObserver(([{ contentRect }]) => keepingInSight(() => (room = contentRect.height))).observe(list);
  list.addEventListener("scroll", draw);
  byId("find").addEventListener("input", ({ target }) => update({ search: target.value.trim().toLowerCase() }));
  byId("trains-panel").addEventListener("keydown", step);
  onKey("/", () => byId("find").select());
}

function step(event) {
  const isEntering = event.key === "Enter" && event.target !== list;
  if (!isEntering && !STEPS[event.key]) return;
  event.preventDefault();
  relist();
  const index = isEntering ? 0 : chosenIndex() + STEPS[event.key];
  update({ selected: listed[Math.max(0, Math.min(index, listed.length - 1))]?.key ?? null });
  list.focus();
}

function relist() {
  const { plan, search, now } = state;
  const start = ({ movements }) => movements[0]?.enter ?? 0;
  const isExact = ({ name }) => name.toLowerCase() === search;
  keepingInSight(() => {
    listed = [...((now !== null && plan?.trains.values()) || [])]
      .filter(({ name }) => name.toLowerCase().includes(search))
      .sort((one, other) => isExact(other) - isExact(one) || byDelay(one, other) || start(one) - start(other));
    rows.style.height = `${listed.length * ROW_HEIGHT}px`;
  });
  const total = plan?.trains.size ?? "";
  show(byId("train-count"), search ? `${listed.length} of ${total}` : String(total));
}

/** The list follows the selected train, unless the user has scrolled away from it. */
function keepingInSight(change) {
  const top = chosenIndex() * ROW_HEIGHT;
  const wasInSight = top >= 0 && top + ROW_HEIGHT > list.scrollTop && top < list.scrollTop + room;
  change();
  if (wasInSight) reveal();
  else draw();
}

/** With nothing selected, the most delayed trains are the ones to see. */
function reveal() {
  const top = Math.max(0, chosenIndex()) * ROW_HEIGHT;
  list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - room));
  draw();
}

function draw() {
  const first = Math.max(0, Math.floor(list.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
  const inSight = state.plan ? listed.slice(first, first + Math.ceil(room / ROW_HEIGHT) + 2 * SPARE_ROWS) : [];
  rows.style.paddingTop = `${first * ROW_HEIGHT}px`;
  show(rows, inSight.map((train, index) => row(train, first + index)));
  if (byId("chosen-train")) list.setAttribute("aria-activedescendant", "chosen-train");
  else list.removeAttribute("aria-activedescendant");
}

function row(train, index) {
  const { plan, network, now, selected } = state;
  const isChosen = train.key === selected;
  const flag = flagOf(train, plan);
  const attributes = {
    role: "option",
    id: isChosen && "chosen-train",
    "aria-selected": String(isChosen),
    "aria-posinset": index + 1,
    "aria-setsize": listed.length,
    "data-key": train.key,
    "data-train": train.key,
  };
  return html(
    "div",
    attributes,
    html("b", { class: "clipped" }, train.name),
    html("span", { class: "muted clipped" }, whereabouts(train, network, now)),
    html("span", { class: flag === "silent" ? "late" : "very-late" }, flag),
    html("span", { class: grade(train.lateness) }, outlook(train)),
  );
}

function flagOf(train, plan) {
  if (plan.deadlocked.includes(train.name)) return "deadlock";
  if (plan.heldKeys.has(train.key)) return "held";
  return train.stale ? "silent" : "";
}
