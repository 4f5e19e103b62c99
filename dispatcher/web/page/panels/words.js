// Phrases that several panels share.

import { movementAt } from "../railway/plan.js";
import { clock } from "../time.js";

const MOST_PLACES = 3;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** The plan does not say where a train goes after the horizon. */
export function routeOf({ calls, movements, next_train: next }, network) {
  if (!calls.length) return "";
  const onward = movements.at(-1).leave === null && !next ? " …" : "";
  return `${network.nameOf(calls[0].section)} → ${network.nameOf(calls.at(-1).section)}${onward}`;
}

export function whereabouts(train, network, now) {
  const movement = movementAt(train, now);
  if (!movement) {
    const [first] = train.movements;
    return first?.enter > now ? `${clock(first.leave ?? first.enter)} from ${network.nameOf(first.section)}` : "arrived";
  }
  const next = train.calls.find(({ enter }) => enter > now);
  const isRunning = network.lines.has(movement.section) && next;
  return isRunning ? `→ ${network.nameOf(next.section)}` : `at ${network.nameOf(movement.section)}`;
}

export function periodOf({ start, until }) {
  if (start === null) return `until ${until === null ? "lifted" : clock(until)}`;
  return until === null ? `from ${clock(start)} until lifted` : `${clock(start)}–${clock(until)}`;
}

export function placesOf(stops, network) {
  const names = stops.map(({ station }) => network.nameOf(station));
  return names.length > MOST_PLACES ? `${names.length} stops, ${names[0]} to ${names.at(-1)}` : names.join(", ");
}
