// The list of trains, the most delayed first, or what the search finds.
// It is one stop for Tab, and the arrow keys select.
// Only the rows in sight exist, as laying out hundreds for each plan would take longer than the diagram.

import { revealSection } from "../diagram/revealing.js";
import { byId, html, onClickOf, show } from "../dom.js";
import { onKey } from "../keys.js";
import { byDelay, grade, outlook } from "../railway/lateness.js";
import { state, update, watch } from "../store.js";
import { day } from "../time.js";
import { LAYOUT } from "./tabs.js";
import { whereabouts } from "./words.js";

const STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
/** In pixels, as in panels.css. */
const ROW_HEIGHT = 24;
const SPARE_ROWS = 3;

const list = byId("trains");
const rows = byId("train-rows");
let listed = [];
let room = 0;
let picked = null;

/** The entry of a station has its id as `station`. That of a train is the train. */
const isChosen = (entry) => (entry.station ? state.selected === null && entry.station === picked : entry.key === state.selected);
const chosenIndex = () => listed.findIndex(isChosen);
/** So that "malmo" finds Malmö. */
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

export function startTrains() {
  watch(["plan", "now", "search", "later"], relist);
  watch(["selected"], reveal);
  onClickOf("data-station", pick);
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
  const entry = listed[Math.max(0, Math.min(index, listed.length - 1))];
  if (entry?.station) pick(entry.station);
  else update({ selected: entry?.key ?? null });
  list.focus();
}

function pick(station) {
  picked = station;
  update({ selected: null, dock: state.dock === LAYOUT ? LAYOUT : null });
  revealSection(station, null);
  reveal();
}

/** Exact matches, then stations, then the plan's trains by delay, then later trains. */
function matches({ plan, later, network, search }) {
  const wanted = plain(search);
  const start = ({ movements }) => movements[0]?.enter ?? 0;
  const trains = [...plan.trains.values()].sort((one, other) => byDelay(one, other) || start(one) - start(other));
  if (!wanted) return trains;
  const stations = [...network.stations.keys()].map((id) => ({ station: id, id, key: id, name: network.nameOf(id) }));
  const beyond = [...later.values()].filter(({ key }) => !plan.trains.has(key));
  const rank = ({ name, id }) => (plain(name) === wanted ? 0 : plain(id) === wanted ? 1 : plain(name).startsWith(wanted) ? 2 : plain(name).includes(wanted) ? 3 : null);
  return [...stations, ...trains, ...beyond].filter((entry) => rank(entry) !== null).sort((one, other) => rank(one) - rank(other));
}

function relist() {
  const { plan, search, now } = state;
  keepingInSight(() => {
    listed = plan && now !== null ? matches(state) : [];
    rows.style.height = `${listed.length * ROW_HEIGHT}px`;
  });
  const total = plan?.trains.size ?? "";
  show(byId("train-count"), search ? `${listed.length} found` : String(total));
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
  show(rows, inSight.map((entry, index) => row(entry, first + index)));
  if (byId("chosen-train")) list.setAttribute("aria-activedescendant", "chosen-train");
  else list.removeAttribute("aria-activedescendant");
}

function row(entry, index) {
  const attributes = {
    role: "option",
    id: isChosen(entry) && "chosen-train",
    "aria-selected": String(isChosen(entry)),
    "aria-posinset": index + 1,
    "aria-setsize": listed.length,
    "data-key": entry.key,
    [entry.station ? "data-station" : "data-train"]: entry.key,
  };
  const details = entry.station ? html("span", { class: "muted clipped" }, "Station") : about(entry);
  return html("div", attributes, html("b", { class: "clipped" }, entry.name), details);
}

function about(train) {
  const { plan, network, now } = state;
  const [flag, look] = flagOf(train, plan, now);
  return [
    html("span", { class: "muted clipped" }, whereabouts(train, network, now)),
    html("span", { class: look }, flag),
    html("span", { class: grade(train.lateness) }, !train.isLater && outlook(train)),
  ];
}

function flagOf(train, plan, now) {
  const ahead = train.movements.filter(({ leave }) => leave === null || leave > now);
  if (train.isLater && plan.cancelled.some(({ key, whole }) => whole && key === train.key)) return ["cancelled", "very-late"];
  if (train.isLater) return [day(train.calls[0].leave) === day(now) ? "timetable" : day(train.calls[0].leave).slice(0, 3), "muted"];
  if (plan.deadlocked.includes(train.id)) return ["deadlock", "very-late"];
  if (plan.heldKeys.has(train.key)) return ["held", "very-late"];
  if (train.stale) return ["silent", "late"];
  if (ahead.some(({ isWrongLine }) => isWrongLine)) return ["wrong line", "unusual"];
  return ahead.some(({ isOtherPlatform, enter }) => isOtherPlatform && enter > now) ? ["platform", "unusual"] : [];
}
