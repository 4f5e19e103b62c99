// Looks for trains beyond the plan's horizon, in the service's timetable.

import { readTimetabled } from "../railway/plan.js";
import { state, update, watch } from "../store.js";
import { ask } from "./api.js";

const SETTLE_MS = 150;
const LONGEST_NAME = 100;

let timer;

export function startTimetable() {
  watch(["search"], ({ search }) => {
    clearTimeout(timer);
    timer = setTimeout(() => look(search), SETTLE_MS);
  });
}

/** Adds to `state.booked` the trains that leave a station. Without them, a form offers what the plan has. */
export async function lookUpDepartures(station) {
  const found = await ask(`api/departures?${new URLSearchParams({ station })}`).catch(() => []);
  const trains = found.map((each) => readTimetabled(each, state.network));
  update({ booked: new Map([...state.booked, ...trains.map((train) => [train.key, train])]) });
}

async function look(search) {
  const isWorthAsking = search && search.length <= LONGEST_NAME && state.link === "open";
  // Without an answer, the search still finds what the plan has.
  const found = isWorthAsking ? await ask(`api/trains?${new URLSearchParams({ search })}`).catch(() => []) : [];
  if (search !== state.search) return;
  const trains = [state.later.get(state.selected), ...found.map((each) => readTimetabled(each, state.network))];
  update({ later: new Map(trains.filter(Boolean).map((train) => [train.key, train])) });
}
