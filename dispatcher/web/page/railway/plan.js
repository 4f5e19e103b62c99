// A published plan, with its times as numbers and its trains by key.

import { HOUR, parseTime } from "../time.js";
import { readAdvice } from "./advice.js";
import { markTracks } from "./tracks.js";

const FINISHED_KEPT = 2 * HOUR;

/** A train that has finished leaves the plan. Given the plan `before`, its path stays a while. */
export function readPlan(published, network, before = null) {
  const now = parseTime(published.now);
  const trains = new Map(published.trains.map((each) => readTrain(each, network, now)).map((t) => [t.key, t]));
  const earlier = before && before.now <= now ? [...before.finished, ...before.trains.values()] : [];
  const hasFinished = ({ key, reported, movements }) => {
    const end = movements.at(-1)?.enter;
    return !trains.has(key) && reported !== null && end <= now && end > now - FINISHED_KEPT;
  };
  const timed = (entry) => ({ ...entry, start: parseTime(entry.start), until: parseTime(entry.until) });
  return {
    ...published,
    now,
    trains,
    finished: earlier.filter(hasFinished),
    horizon: parseTime(published.horizon),
    restrictions: published.restrictions.map(timed),
    locks: published.locks.map(timed),
    advice: readAdvice(published, now),
    cancelled: (published.cancelled ?? []).map(readCancellation),
    heldKeys: new Set(published.held.map(keyOf)),
  };
}

export const keyOf = ({ date, train }) => `${date} ${train}`;

function readCancellation(cancellation) {
  const stops = cancellation.stops.map(({ station, planned_departure: time }) => ({ station, time: parseTime(time) }));
  return { ...cancellation, key: keyOf(cancellation), stops };
}

/** A train of `api/trains`, as if it were planned to keep its timetable. */
export function readTimetabled({ calls, ...train }, network) {
  const movements = calls.flatMap(({ station, arrival, departure, track, stop, line, line_track: lineTrack }, index) => [
    ...(line ? [{ section: line, track: lineTrack ?? "", block: null, enter: calls[index - 1].departure, leave: arrival }] : []),
    { section: station, track: track ?? "", enter: arrival, leave: departure, planned_arrival: arrival, planned_departure: departure, stop },
  ]);
  return { ...readTrain({ ...train, delay: 0, stale: false, waits: [], movements }, network, -Infinity), isLater: true };
}

/** A delta leaves most trains the very same objects, and those are not read again. */
const read = new WeakMap();

function readMovements(train, network) {
  if (read.get(train)?.network === network) return read.get(train).movements;
  const movements = train.movements.map((movement) => ({
    section: movement.section,
    track: movement.track,
    block: movement.block ?? 1,
    enter: parseTime(movement.enter),
    leave: parseTime(movement.leave),
    plannedArrival: parseTime(movement.planned_arrival),
    plannedDeparture: parseTime(movement.planned_departure),
    plannedTrack: movement.planned_track,
    stop: movement.stop,
    switches: movement.switches,
  }));
  markTracks(movements, network);
  read.set(train, { network, movements });
  return movements;
}

function readTrain(train, network, now) {
  const movements = readMovements(train, network);
  const calls = movements.filter(({ section }) => network.stations.has(section));
  const next = calls.find(({ leave }) => leave === null || leave > now);
  const delayNow = next && next !== calls.at(-1) ? delayAt(next) : train.delay;
  return {
    ...train,
    delayNow,
    // A train that is late now needs watching, even if it will make the time up.
    lateness: Math.max(delayNow, train.delay),
    key: keyOf(train),
    id: train.train,
    name: train.public_name ?? train.train,
    reported: parseTime(train.reported),
    waits: train.waits.map((wait) => ({ ...wait, start: parseTime(wait.start) })),
    movements,
    calls,
  };
}

export function delayAt({ enter, leave, plannedArrival, plannedDeparture }, isLast) {
  const departs = !isLast && leave !== null && plannedDeparture !== null;
  return departs ? leave - plannedDeparture : enter - (plannedArrival ?? enter);
}

/** Notices give trains' ids without their dates. */
export function trainNamed(plan, id) {
  for (const train of plan.trains.values()) if (train.id === id) return train;
  return undefined;
}

export const publicName = (plan, id) => trainNamed(plan, id)?.name ?? id;

export const trainWithKey = ({ plan, later }, key) => plan?.trains.get(key) ?? later.get(key);

export function movementAt(train, time) {
  return train.movements.find(({ enter, leave }) => enter <= time && (leave === null || time < leave));
}
