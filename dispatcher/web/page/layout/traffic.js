// What the plan says about one station: who is where, and which routes are to be set.

import { movementAt } from "../railway/plan.js";
import { MINUTE } from "../time.js";

const SOON = 10 * MINUTE;
const CLOSURES = ["closure", "blocked", "closed_switch"];

export const placeOf = (section, track) => JSON.stringify([section, track]);

/** Per track: the train on it, or of several on a line's track, the one nearest to the station. */
export function standing(plan, network, station, now) {
  const found = new Map();
  for (const train of plan.trains.values()) {
    const movement = movementAt(train, now);
    const line = network.lines.get(movement?.section);
    if (movement?.section !== station && line?.from !== station && line?.to !== station) continue;
    const distance = line ? (line.from === station ? movement.block : line.blocks + 1 - movement.block) : 0;
    const place = placeOf(movement.section, movement.track);
    if (!(found.get(place)?.distance <= distance)) found.set(place, { train, distance, ...headingOf(train, movement, network, station) });
  }
  return found;
}

/** On a line, whether it comes nearer. In the station, the line that it leaves by. */
function headingOf({ movements, calls }, movement, network, station) {
  const index = movements.indexOf(movement);
  if (movement.section === station) return { leavesBy: movements[index + 1]?.section };
  const isStation = ({ section }) => network.stations.has(section);
  const next = movements.slice(index).find(isStation);
  return { isComing: next ? next.section === station : calls.at(-1)?.section !== station };
}

/** Every move between the station and a line that is still to come, the soonest first.
 *  One `isNext` if it is due soon, and no other train needs its tracks or switches before. */
export function movesAt(plan, drawing, now) {
  const ways = Map.groupBy(drawing.routes, (route) => route.track + placeOf(route.line, route.line_track));
  const moves = [...plan.trains.values()].flatMap((train) => movesOf(train, drawing.station, now));
  const wanted = new Map();
  // A train must leave its track before another can arrive there in the same second.
  moves.sort((one, other) => one.time - other.time || one.isArrival - other.isArrival);
  return moves.map((move) => {
    const line = placeOf(move.line, move.lineTrack);
    const needs = (route) => [placeOf(drawing.station, move.track), line, ...(route?.uses ?? [])];
    const isFree = (route) => needs(route).every((part) => (wanted.get(part) ?? move.train) === move.train);
    const closed = closedAt(plan, move.time);
    const isOpen = ({ uses }) => !uses.some((name) => closureOfSwitch(closed, drawing.station, name));
    const isChosen = ({ uses }) => !move.switches || JSON.stringify(uses) === JSON.stringify(move.switches);
    const routes = (ways.get(move.track + line) ?? []).filter(isOpen).filter(isChosen);
    const route = routes.find(isFree) ?? routes[0];
    const isNext = Boolean(route) && isFree(route) && move.time < now + SOON;
    for (const part of needs(route)) wanted.set(part, (wanted.get(part) ?? move.train) === move.train ? move.train : "several");
    return { ...move, route, ways: routes.length, isNext };
  });
}

function movesOf(train, station, now) {
  return train.movements.flatMap((after, index) => {
    const before = train.movements[index - 1];
    if (!before || after.enter <= now || (before.section === station) === (after.section === station)) return [];
    const isArrival = after.section === station;
    const [at, on] = isArrival ? [after, before] : [before, after];
    return [{ train, time: after.enter, isArrival, track: at.track, line: on.section, lineTrack: on.track, switches: after.switches }];
  });
}

export function closedAt(plan, time) {
  return plan.restrictions.filter(({ kind, start, until }) => CLOSURES.includes(kind) && (start ?? time) <= time && (until ?? Infinity) > time);
}

export const closureOfSwitch = (closed, station, name) => closed.find((each) => each.section === station && each.switch === name);
