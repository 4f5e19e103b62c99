// Brings a place and a time into view, on another corridor if need be. It moves no more than it must.

import { movementAt, trainNamed } from "../railway/plan.js";
import { state, update } from "../store.js";
import { showCorridorWith } from "./choosing.js";
import { bringIntoView, zoomAround } from "./view.js";

/** As many as can be named and told apart on a small screen. */
const STATIONS_AROUND_ADVICE = 18;

export function revealAdvice({ section, due, trains }) {
  const position = revealSection(section, due, trainNamed(state.plan, trains[0]));
  if (position !== null) zoomAround(position, STATIONS_AROUND_ADVICE);
}

export function revealTrain(train) {
  if (!train?.movements.length) return;
  const [first, last] = [train.movements[0], train.movements.at(-1)];
  const movement = movementAt(train, state.now) ?? (first.enter > state.now ? first : last);
  const isShown = ({ section, enter }) => enter >= movement.enter && state.network.lines.has(section) && state.corridor.places.has(section);
  const shown = train.movements.find(isShown) ?? train.movements.find((each) => each.enter > movement.enter) ?? movement;
  revealSection(shown.section, Math.max(shown.enter, state.now), train, false);
}

/** Returns its position in the corridor. */
export function revealSection(section, time, train, showsStation = true) {
  if (!state.network.section(section) || state.now === null) return null;
  showCorridorWith(section, train);
  const [place] = state.corridor.places.get(section) ?? [];
  if (showsStation && state.network.stations.has(section)) update({ station: section });
  if (!place) return null;
  const position = (place.from + place.to) / 2;
  bringIntoView(time ?? state.now, position);
  return position;
}
