// A station's tracks, as a chart for gantt.js.

import { itemWithId } from "../railway/advice.js";
import { grade, tag } from "../railway/lateness.js";
import { isGuessed } from "../railway/tracks.js";
import { clock } from "../time.js";
import { periodOf, sentence } from "./words.js";

export function occupation({ plan, network, station, selected, chosenAdvice, now }) {
  const advised = itemWithId(plan, chosenAdvice)?.trains ?? [];
  const isChosen = ({ key, id }) => key === selected || advised.includes(id);
  const { tracks, platforms } = network.stations.get(station);
  const rows = tracks.map((id) => ({ id, label: `${platforms.includes(id) ? "Platform" : "Track"} ${id}` }));
  const closures = plan.restrictions
    .filter(({ kind, section }) => section === station && (kind === "closure" || kind === "blocked"))
    .flatMap((closure) => (closure.track ? [closure.track] : tracks).map((row) => closed(closure, row)));
  const stays = [...plan.finished, ...plan.trains.values()].flatMap((train) =>
    train.calls.filter(({ section }) => section === station).map((call) => stay(train, call, plan, isChosen)),
  );
  const note = isGuessed(network.stations.get(station)) ? "These tracks are guessed from the timetable." : "";
  return { rows, bars: [...closures, ...stays], now, note };
}

function closed(closure, row) {
  const title = `${sentence(closure.text)}, ${periodOf(closure)}`;
  return { row, start: closure.start ?? -Infinity, end: closure.until ?? Infinity, label: "", title, look: "down" };
}

function stay(train, { track, enter, leave, isOtherPlatform, plannedTrack }, plan, isChosen) {
  return {
    row: track,
    start: enter,
    end: leave ?? (plan.heldKeys.has(train.key) ? Infinity : Math.max(enter, plan.horizon)),
    label: `${tag(train)}${isOtherPlatform ? ` (not ${plannedTrack})` : ""}`,
    shortLabel: train.name,
    title: `${tag(train)}: track ${track}, ${clock(enter)}–${leave === null ? "" : clock(leave)}${isOtherPlatform ? `, booked at ${plannedTrack}` : ""}`,
    look: `${isChosen(train) ? "chosen" : grade(train.lateness)}${isOtherPlatform ? " moved" : ""}`,
    train: train.key,
  };
}
