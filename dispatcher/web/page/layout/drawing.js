// A station's schematic as SVG, with its trains and the routes that are to be set.

import { svg } from "../dom.js";
import { fitted, LETTER_WIDTH } from "../panels/gantt.js";
import { sentence } from "../panels/words.js";
import { grade, tag } from "../railway/lateness.js";
import { otherEnd } from "../railway/network.js";
import { clockWithSeconds } from "../time.js";
import { closureOfSwitch, placeOf } from "./traffic.js";

// In pixels. A pair is the least and the most.
const ROW = [24, 56];
const COLUMN = [12, 70];
const HALF_TRACK = [62, 100];
const STUB = [100, 150];
const MARGIN = { side: 10, top: 26, bottom: 16 };

const within = ([least, most], value) => Math.max(least, Math.min(most, value));

/** `traffic` has `trains` by place, the `moves` to draw, and what is `closed`. */
export function drawStation(drawing, traffic, { network, selected }, room) {
  const scale = scaleOf(drawing, room);
  const path = (points) => `M${points.map(scale.at).join("L")}`;
  const rails = (known) => drawing.rails.filter((rail) => rail.known === known).map(({ start, end }) => path([start, end]));
  const tracks = [...drawing.tracks, ...drawing.line_tracks];
  const look = (train) => (train.key === selected ? "chosen" : grade(train.lateness));
  return svg(
    "svg",
    { width: scale.width, height: scale.height, role: "img", "aria-label": `The tracks of ${network.nameOf(drawing.station)}` },
    svg("path", { class: "rail unknown", d: rails(false).join("") }),
    svg("path", { class: "rail", d: rails(true).join("") }),
    svg("g", {}, tracks.map((track) => drawTrack(track, labelOf(track, drawing, network), traffic.closed, scale))),
    svg("g", {}, traffic.moves.map((move) => drawRoute(move, look(move.train), scale))),
    svg("g", {}, drawing.switches.map((each) => drawSwitch(each, drawing, traffic.closed, scale))),
    svg("g", {}, tracks.map((track) => {
      const there = traffic.trains.get(placeOf(track.section, track.track));
      return there && drawTrain(there, look(there.train), track, drawing, scale);
    })),
  );
}

/** The tracks keep room for their names and trains, and the throats take what is left. */
function scaleOf({ tracks, line_tracks: ends, rails }, room) {
  const rows = [...[...tracks, ...ends].map(({ start }) => start[1]), ...rails.map(({ end }) => end[1])];
  const [top, bottom] = [Math.min, Math.max].map((pick) => rows.reduce((one, other) => pick(one, other)));
  const row = within(ROW, (room.height - MARGIN.top - MARGIN.bottom - 1) / (bottom - top || 1));
  const edge = tracks[0].end[0];
  const throats = [-1, 1].map((side) => Math.max(0, ...ends.map(({ start }) => side * start[0] - edge)));
  const [half, stub] = [within(HALF_TRACK, room.width / 13), within(STUB, room.width / 6)];
  const spare = room.width - 2 * (MARGIN.side + half) - stub * throats.filter(Boolean).length;
  const column = within(COLUMN, (spare - 1) / (throats[0] + throats[1] || 1));
  const [left, right] = throats.map((throat) => MARGIN.side + half + (throat && throat * column + stub));
  const at = ([x, y]) => {
    const [beyond, throat] = [Math.abs(x) - edge, throats[Number(x > 0)]];
    const out = half + Math.min(beyond, throat) * column + (beyond > throat ? stub : 0);
    return [Math.round(left + Math.sign(x) * out), Math.round(MARGIN.top + (y - top) * row)];
  };
  return { at, width: Math.floor(left + right), height: Math.floor(MARGIN.top + (bottom - top) * row + MARGIN.bottom) };
}

function labelOf({ section, track }, { station }, network) {
  return section === station ? track : `${network.nameOf(otherEnd(network.lines.get(section), station))} ${track}`;
}

function drawTrack({ section, track, start, end, platform }, label, closed, { at }) {
  const [[near, y], [far]] = [at(start), at(end)];
  const [left, length] = [Math.min(near, far), Math.abs(far - near)];
  const closure = closed.find((each) => each.section === section && !each.switch && (each.track ?? track) === track);
  const name = closure ? `✕ ${label}` : label;
  // A line's track is known by the end of its label, so that is kept.
  const isLine = label !== track;
  const suffix = isLine ? ` ${fitted(track, length / 2)}` : "";
  const text = fitted(isLine ? name.slice(0, -track.length - 1) : name, length - suffix.length * LETTER_WIDTH) + suffix;
  return svg(
    "g",
    { class: closure ? "track closed" : "track" },
    svg("title", {}, closure ? sentence(closure.text) : label),
    platform && svg("rect", { class: "platform", x: left + 18, y: y + 4, width: length - 36, height: 4 }),
    svg("path", { d: `M${near} ${y}H${far}` }),
    svg("text", { x: isLine ? far : left + 4, y: y - (isLine ? 14 : 10), "text-anchor": isLine && far > near ? "end" : "start" }, text),
  );
}

function drawRoute({ route, train, time, isArrival }, look, { at }) {
  const points = route.points.map(at);
  const [x, y] = points.at(isArrival ? 0 : -1);
  const ahead = Math.sign(route.points[0][0]) * (isArrival ? -11 : 11);
  return svg(
    "g",
    { class: `route ${look}`, "data-train": train.key },
    svg("title", {}, `${tag(train)} at ${clockWithSeconds(time)}`),
    svg("path", { d: `M${points.join("L")}` }),
    svg("polygon", { points: `${x},${y - 5} ${x + ahead},${y} ${x},${y + 5}` }),
  );
}

/** Its name is written where it has room, and is otherwise shown on pointing. */
function drawSwitch({ name, at: place }, { station, switches }, closed, { at }) {
  const [x, y] = at(place);
  const isCrowded = switches.some((other) => {
    const [otherX, otherY] = at(other.at);
    return other.at !== place && Math.abs(otherY - y) < 11 && Math.abs(otherX - x) < (name.length + other.name.length) * 3 + 3;
  });
  const closure = closureOfSwitch(closed, station, name);
  const label = closure ? `✕ ${name}` : !isCrowded && name.length <= 7 && name;
  return svg(
    "g",
    { class: closure ? "switch closed" : "switch" },
    svg("title", {}, closure ? sentence(closure.text) : name),
    svg("circle", { cx: x, cy: y, r: closure ? 4 : 3 }),
    label && svg("text", { x, y: y - 9 }, label),
  );
}

function drawTrain({ train, isComing, leavesBy }, look, { section, start, end }, drawing, { at }) {
  const [[near, y], [far]] = [at(start), at(end)];
  const sideOf = (line) => Math.sign(drawing.line_tracks.find((each) => each.section === line)?.start[0] ?? 0);
  const heading = section === drawing.station ? sideOf(leavesBy) : sideOf(section) * (isComing ? -1 : 1);
  const name = fitted(tag(train), Math.abs(far - near) - 22);
  const [x, half] = [(near + far) / 2, (name.length * LETTER_WIDTH) / 2 + 4];
  const tip = (side) => x + side * (half + 7 * (heading === side));
  return svg(
    "g",
    { class: `berth ${look}`, "data-train": train.key, "data-heading": ["left", null, "right"][heading + 1] },
    svg("title", {}, tag(train)),
    svg("path", { d: `M${x - half} ${y - 8}H${x + half}L${tip(1)} ${y}L${x + half} ${y + 8}H${x - half}L${tip(-1)} ${y}Z` }),
    svg("text", { x, y }, name),
  );
}
