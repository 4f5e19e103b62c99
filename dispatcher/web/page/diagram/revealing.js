// Brings a place and a time into view, on another corridor if need be. It moves no more than it must.

import { isProposal } from "../railway/advice.js";
import { isBranching } from "../railway/corridors.js";
import { movementAt, trainNamed } from "../railway/plan.js";
import { state, update } from "../store.js";
import { MINUTE } from "../time.js";
import { bookmark, showCorridorWith } from "./choosing.js";
import { bringIntoView, zoomAround } from "./view.js";

/** As much as lets two trains a minute apart be told from each other on a small screen. */
const AROUND_ADVICE = { stations: 14, span: 50 * MINUTE };
const AROUND_PROPOSAL = { stations: 20, span: Infinity };

/** How to go `back` to what was shown before any advice was, and the `view` that the advice got. */
let excursion = null;

export function revealAdvice(advice) {
  const { view, station } = state;
  const reopen = bookmark();
  const back = view === excursion?.view ? excursion.back : () => (reopen(), update({ view, station }));
  const time = advice.due ?? state.now;
  const position = revealSection(advice.section, time, trainNamed(state.plan, advice.trains[0]));
  if (position !== null) zoomAround(time, position, isProposal(advice) ? AROUND_PROPOSAL : AROUND_ADVICE);
  excursion = { back, view: state.view };
}

/** The desk gets its own view back, unless the user has steered it or picked a train since. */
export function leaveAdvice() {
  if (state.view === excursion?.view && !state.selected) excursion.back();
  excursion = null;
}

export function revealTrain(train) {
  if (!train?.movements.length) return;
  const [first, last] = [train.movements[0], train.movements.at(-1)];
  const movement = movementAt(train, state.now) ?? (first.enter > state.now ? first : last);
  const ahead = train.movements.filter(({ section, enter }) => enter >= movement.enter && state.network.lines.has(section));
  // A desk that has only part of a line keeps it, for a train that will get there.
  const coming = !isBranching(state.network) && ahead.find(({ section }) => state.corridor.places.has(section));
  const shown = coming || (ahead[0] ?? movement);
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
