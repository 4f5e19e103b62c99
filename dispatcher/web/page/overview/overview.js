// The whole network, with its trains and its trouble. A click takes the diagram there.

import { revealSection } from "../diagram/revealing.js";
import { byId, html, onClickOf, show, svg } from "../dom.js";
import { widthOf } from "../measuring.js";
import { OVERVIEW } from "../panels/tabs.js";
import { routeOf } from "../panels/words.js";
import { SOON } from "../railway/advice.js";
import { grade, tag } from "../railway/lateness.js";
import { movementAt } from "../railway/plan.js";
import { state, watch } from "../store.js";
import { placeStations } from "./placing.js";
import { troubleOf } from "./trouble.js";

const MARGIN = { x: 14, y: 16 };
const ROW_HEIGHTS = [17, 44];
const LEAST_COLUMN = 7;
const NAME_SIZE = 10;
const LISTED = 30;
/** In a larger network, only ends and junctions have their names written. */
const ALL_NAMED = 60;

let map = {};

export function startOverview() {
  watch(["plan", "dock", "corridor", "view", "selected", "station", "now", "size"], draw);
  onClickOf("data-section", (section) => revealSection(section, null));
}

function draw({ plan, network, branches, dock, now }) {
  if (dock !== OVERVIEW || !plan || now === null) return;
  if (map.branches !== branches) map = { branches, places: placeStations(network, branches) };
  const trouble = troubleOf(state);
  const box = byId("map");
  const sheet = fit(map.places, box.clientWidth, box.clientHeight);
  const names = new Names(sheet);
  const layers = [lines(sheet, trouble), stations(sheet, trouble), pins(sheet), trains(sheet, trouble, names), stationNames(sheet, names)];
  const attributes = { width: sheet.width, height: sheet.height, role: "img", "aria-label": "The whole network" };
  show(box, svg("svg", attributes, layers.map((layer) => svg("g", {}, layer))));
  show(byId("trouble"), trouble.length ? trouble.slice(0, LISTED).map(item) : html("li", { class: "muted" }, "No restriction, and no train over 3 min late"));
}

function item({ section, look, text, train }) {
  const target = train ? { "data-train": train.key } : { "data-section": section };
  const attributes = { ...target, "data-key": train?.key ?? text, class: train?.key === state.selected && "chosen" };
  return html("li", attributes, html("b", { class: look }, train ? "●" : "⚠"), html("div", { class: train && "clipped" }, text));
}

function fit(places, roomAcross, roomDown) {
  const range = (key) => [Math.min, Math.max].map((pick) => pick(...[...places.values()].map((place) => place[key])));
  const [[left, right], [top, bottom]] = [range("x"), range("row")];
  const column = Math.max(LEAST_COLUMN, (roomAcross - 2 * MARGIN.x) / (right - left || 1));
  const row = Math.max(ROW_HEIGHTS[0], Math.min(ROW_HEIGHTS[1], (roomDown - 2 * MARGIN.y - 1) / (bottom - top || 1)));
  const at = (id) => [MARGIN.x + (places.get(id).x - left) * column, MARGIN.y + (places.get(id).row - top) * row].map(Math.round);
  return { at, column, width: Math.floor(2 * MARGIN.x + (right - left) * column), height: Math.floor(2 * MARGIN.y + (bottom - top) * row) };
}

/** A line that changes rows runs level in the row of its lesser station, and turns at the junction. */
function cornersOf({ at, column }, line) {
  const [[x0, y0], [x1, y1]] = [line.from, line.to].map(at);
  if (y0 === y1 || Math.abs(x1 - x0) < 3 * column) return [[x0, y0], [x1, y1]];
  const [fromLines, toLines] = [line.from, line.to].map((id) => state.network.stations.get(id).lines.length);
  const step = Math.round(Math.sign(x1 - x0) * 1.5 * column);
  if (Math.min(fromLines, toLines) > 2) {
    // Between two junctions both rows are taken, so it runs between rows.
    const y = y1 - Math.sign(y1 - y0) * ROW_HEIGHTS[0] / 2;
    return [[x0, y0], [x0 + step / 2, y], [x1 - step / 2, y], [x1, y1]];
  }
  return [[x0, y0], fromLines > toLines ? [x0 + step, y1] : [x1 - step, y0], [x1, y1]];
}

/** The point that far along a line from one of its ends. */
function along(sheet, line, from, share) {
  const corners = from === line.from ? cornersOf(sheet, line) : cornersOf(sheet, line).reverse();
  const index = Math.min(Math.floor(share * (corners.length - 1)), corners.length - 2);
  const [[x0, y0], [x1, y1], part] = [corners[index], corners[index + 1], share * (corners.length - 1) - index];
  return [x0 + (x1 - x0) * part, y0 + (y1 - y0) * part].map(Math.round);
}

function isInView(id) {
  const { corridor, view } = state;
  return corridor.places.get(id)?.some(({ from, to }) => (from + to) / 2 >= view.top && (from + to) / 2 <= view.bottom);
}

const lookOf = (id, trouble) => trouble.find(({ section, train }) => section === id && !train)?.look ?? "";

function lines(sheet, trouble) {
  return [...state.network.lines.values()].map((line) => {
    const d = `M${cornersOf(sheet, line).join("L")}`;
    const look = `line ${line.tracks.length > 1 ? "double" : ""} ${isInView(line.id) ? "shown" : ""} ${lookOf(line.id, trouble)}`;
    return svg("g", { class: look, "data-section": line.id }, svg("title", {}, state.network.nameOf(line.id)), svg("path", { class: "band", d }), svg("path", { d }));
  });
}

function stations({ at }, trouble) {
  return [...state.network.stations.values()].map(({ id, lines: own }) => {
    const [cx, cy] = at(id);
    const look = `station ${id === state.station ? "chosen" : ""} ${lookOf(id, trouble)}`;
    return svg("circle", { class: look, cx, cy, r: own.length === 2 && !lookOf(id, trouble) ? 2 : 3.5, "data-section": id }, svg("title", {}, state.network.nameOf(id)));
  });
}

function pins(sheet) {
  const { plan, network, now } = state;
  const isDue = ({ due, status, section }) => status === "offered" && due <= now + SOON && network.section(section);
  return plan.advice.actions.filter(isDue).map(({ id, section, text }) => {
    const line = network.lines.get(section);
    const [cx, cy] = line ? along(sheet, line, line.from, 0.5) : sheet.at(section);
    return svg("circle", { class: "pin", cx, cy, r: 7, "data-advice": id }, svg("title", {}, text));
  });
}

/** An arrowhead for each train under way. A late one has its name, and is shown before it sets out. */
function trains(sheet, trouble, names) {
  const { plan, network, now, selected } = state;
  const troubled = new Map(trouble.filter(({ train }) => train).map((each) => [each.train, each]));
  const marks = [...new Set([...troubled.keys(), ...plan.trains.values()])].flatMap((train) => {
    const movement = movementAt(train, now) ?? train.movements.find(({ section }) => section === troubled.get(train)?.section);
    if (!movement) return [];
    const [[x, y], angle] = headingOf(train, movement, sheet);
    const isChosen = train.key === selected;
    const look = troubled.get(train)?.look ?? grade(train.lateness);
    return svg(
      "g",
      { class: `train ${look} ${isChosen ? "chosen" : ""}`, "data-train": train.key, "data-key": train.key },
      svg("title", {}, `${tag(train)} ${routeOf(train, network)}`),
      svg("path", { d: "M5 0L-4 4.5V-4.5Z", transform: `translate(${x} ${y}) rotate(${angle}) scale(${look === "punctual" && !isChosen ? 0.8 : 1.2})` }),
      (troubled.has(train) || isChosen) && names.write(tag(train), x, y, ["above", "below"]),
    );
  });
  return marks.reverse();
}

function headingOf({ movements, calls }, movement, sheet) {
  const { network, now } = state;
  const index = movements.indexOf(movement);
  const [before, after] = [calls.findLast((call) => movements.indexOf(call) <= index), calls.find((call) => movements.indexOf(call) > index)];
  const line = network.lines.get(movement.section);
  if (!line) {
    const [from, to] = after ? [before, after] : [calls.at(-2) ?? before, before];
    return [sheet.at(movement.section), angleOf(sheet.at(from.section), sheet.at(to.section))];
  }
  const from = before?.section ?? (after?.section === line.to ? line.from : line.to);
  const share = before?.leave && after ? (now - before.leave) / (after.enter - before.leave || 1) : 0.5;
  return [along(sheet, line, from, Math.min(1, Math.max(0, share))), angleOf(along(sheet, line, from, 0), along(sheet, line, from, 1))];
}

const angleOf = ([x0, y0], [x1, y1]) => Math.round((Math.atan2(y1 - y0, x1 - x0) * 180) / Math.PI);

/** The ends of the lines first, then junctions and large stations, as far as there is room. */
function stationNames({ at }, names) {
  const { network, station } = state;
  const rank = ({ id, lines: own, tracks }) => 1000 * (id === station) + 100 * (own.length < 2) + 10 * (own.length > 2) + tracks.length;
  const isWorthNaming = ({ id, lines: own }) => own.length !== 2 || id === station || network.stations.size <= ALL_NAMED;
  return [...network.stations.values()].filter(isWorthNaming).sort((one, other) => rank(other) - rank(one)).map(({ id, lines: own }) => {
    const [x, y] = at(id);
    const beyond = own.length === 1 && (at(own[0].from)[0] + at(own[0].to)[0] <= 2 * x ? "after" : "before");
    return names.write(network.nameOf(id), x, y, [beyond, "above", "below"].filter(Boolean), { class: own.length === 2 ? "minor" : "major" });
  });
}

/** Writes each text on the first side of its point where it covers no other. */
class Names {
  taken = [];

  constructor({ width }) {
    this.width = width;
  }

  write(text, x, y, sides, attributes = {}) {
    const width = widthOf(text, NAME_SIZE, 600);
    const centred = Math.max(2, Math.min(x - width / 2, this.width - width - 2));
    const corners = { above: [centred, y - 9], below: [centred, y + 9], after: [x + 8, y], before: [x - 8 - width, y] };
    const isClear = ([left, middle]) =>
      left >= 0 && left + width <= this.width &&
      this.taken.every((each) => Math.abs(each.middle - middle) >= NAME_SIZE || each.right + 5 < left || left + width + 5 < each.left);
    const [left, middle] = sides.map((side) => corners[side]).find(isClear) ?? [];
    if (left === undefined) return null;
    this.taken.push({ left, right: left + width, middle });
    return svg("text", { ...attributes, x: Math.round(left), y: middle }, text);
  }
}
