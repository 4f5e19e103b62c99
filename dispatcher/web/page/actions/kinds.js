// What a dispatcher can do: each action's fields, and the event that their values make.
// A field with `choices` is a list, which may depend on the fields above it. Any other is minutes.
// `none` says why a list is empty.

import { clock, isoTime, MINUTE } from "../time.js";
import { callChoices, callsAhead, naming, TRAIN } from "./choices.js";
import { SERVICE_KINDS } from "./service.js";

const entryOf = (train, section, now) => train.movements.find((each) => each.section === section && each.enter > now);

function sectionsAhead({ plan, network, now }, values, isWanted) {
  const movements = plan.trains.get(values.train)?.movements ?? [];
  const ahead = movements.filter(
    ({ section, enter }, index) => enter > now && section !== movements[index - 1]?.section && isWanted(section),
  );
  return ahead.map(({ section, enter }) => [section, `${clock(enter)} ${network.nameOf(section)}`]);
}

function tracksOf({ network }, { section }) {
  return (network.section(section)?.tracks ?? []).map((track) => [track, `Track ${track}`]);
}

function switchesOf({ network }, { section }) {
  const names = (network.section(section)?.routes ?? []).flatMap(({ uses }) => uses);
  return [...new Set(names)].sort().map((name) => [name, name]);
}

/** First the trains that now go ahead of it, the closest first: those are the orders to reverse. */
function rivals({ plan, now }, { train: key, section }) {
  const train = plan.trains.get(key);
  const own = train && entryOf(train, section, now);
  if (!own) return [];
  return [...plan.trains.values()]
    .map((other) => ({ other, lead: own.enter - entryOf(other, section, now)?.enter }))
    .filter(({ other, lead }) => other !== train && !Number.isNaN(lead))
    .sort((a, b) => (b.lead > 0) - (a.lead > 0) || Math.abs(a.lead) - Math.abs(b.lead))
    .map(({ other, lead }) => [other.key, `${other.name} · ${clock(own.enter - lead)}, now ${lead > 0 ? "ahead" : "behind"}`]);
}

export const KINDS = {
  delay: {
    title: "Report a delay",
    key: "d",
    fields: [
      TRAIN,
      { name: "station", label: "Leaves", choices: (state, values) => callChoices(state, callsAhead(state, values)) },
      { name: "minutes", label: "Minutes late", initial: () => 10, least: 0 },
    ],
    event: ({ train, station, minutes }) => ({ type: "delay", ...naming(train), station, seconds: minutes * MINUTE }),
  },

  closure: {
    title: "Close a track",
    key: "c",
    fields: [
      {
        name: "section",
        label: "Section",
        initial: ({ station }) => station,
        choices: ({ network }) =>
          [...network.stations.values()]
            .flatMap(({ id, lines }) => [id, ...lines.filter((line) => line.from === id).map((line) => line.id)])
            .map((id) => [id, network.nameOf(id)]),
      },
      { name: "track", label: "Track", isOptional: true, choices: (state, values) => [...tracksOf(state, values), ["", "All tracks"]] },
      { name: "wait", label: "Starts in (min)", initial: () => 0, least: 0 },
      { name: "minutes", label: "Lasts (min)", initial: () => 30, least: 1, isOptional: true, hint: "until lifted" },
      { name: "switch", label: "Or only a switch", isOptional: true, choices: (state, values) => [["", "None"], ...switchesOf(state, values)] },
    ],
    event({ section, track, switch: name, wait, minutes }, now) {
      const start = now + wait * MINUTE;
      const until = minutes ? isoTime(start + minutes * MINUTE) : undefined;
      const part = name ? { switch: name } : { track: track || undefined };
      return { type: "closure", section, ...part, from: wait > 0 ? isoTime(start) : undefined, until };
    },
  },

  order: {
    title: "Lock an order",
    key: "o",
    fields: [
      TRAIN,
      { name: "section", label: "Enters", choices: (state, values) => sectionsAhead(state, values, (id) => state.network.lines.has(id)) },
      { name: "before", label: "Before", choices: rivals },
    ],
    event({ train, section, before }) {
      const other = naming(before);
      return { type: "lock", ...naming(train), section, before: other.train, before_date: other.date };
    },
  },

  track: {
    title: "Lock a track",
    key: "k",
    fields: [
      TRAIN,
      {
        name: "section",
        label: "At",
        choices: (state, values) => sectionsAhead(state, values, (id) => state.network.section(id)?.tracks.length > 1),
      },
      { name: "track", label: "Takes", choices: tracksOf },
    ],
    event: ({ train, section, track }) => ({ type: "lock", ...naming(train), section, track }),
  },

  ...SERVICE_KINDS,
};

export function lifting({ event, text }) {
  return { title: `Lift: ${text}`, fields: [], event: () => ({ type: "lift", event }) };
}
