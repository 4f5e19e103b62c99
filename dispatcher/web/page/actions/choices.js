// What the forms share: the choice of a train, and the naming of it in an event.

import { routeOf } from "../panels/words.js";
import { trainWithKey } from "../railway/plan.js";
import { clock } from "../time.js";

const byName = (one, other) => one.name.localeCompare(other.name, "en", { numeric: true });

export const TRAIN = {
  name: "train",
  label: "Train",
  initial: ({ selected }) => selected,
  choices({ plan, later, selected, network }) {
    const trains = new Set([...plan.trains.values(), trainWithKey({ plan, later }, selected)].filter(Boolean));
    return [["", "Choose a train"], ...[...trains].sort(byName).map((train) => [train.key, `${train.name} · ${routeOf(train, network)}`])];
  },
};

/** Keys are "date id". The train itself may have left the plan since it was chosen. */
export const naming = (key) => ({ date: key.slice(0, key.indexOf(" ")), train: key.slice(key.indexOf(" ") + 1) });

/** As planned, and from where the horizon cuts the plan short, as timetabled. */
export function callsOf(state, key) {
  const [planned, booked] = [trainWithKey(state, key)?.calls, state.booked.get(key)?.calls ?? []];
  if (!planned) return booked;
  const index = booked.findLastIndex(({ section }) => section === planned.at(-1)?.section);
  const isCutShort = index >= 0 && trainWithKey(state, key).movements.at(-1).leave === null;
  return [...planned, ...(isCutShort ? booked.slice(index + 1).map((call) => ({ ...call, leave: null })) : [])];
}

/** The stations that the chosen train has yet to leave. */
export function callsAhead(state, { train }) {
  return callsOf(state, train).filter(({ leave }) => leave === null || leave >= state.now);
}

export function callChoices({ network }, calls) {
  return calls.map(({ section, plannedDeparture, enter }) => [section, `${clock(plannedDeparture ?? enter)} ${network.nameOf(section)}`]);
}
