// The forms that change a train's run, in the shape of those in kinds.js.
// `stations` are those whose departures a form needs from the timetable, which reaches beyond the plan.

import { otherEnd } from "../railway/network.js";
import { keyOf, trainWithKey } from "../railway/plan.js";
import { clock } from "../time.js";
import { callChoices, callsAhead, callsOf, naming, TRAIN } from "./choices.js";

const stopsAhead = (state, values) => callsAhead(state, values).filter(({ stop }) => stop);

/** The departures from there include the train's own timetable. */
function whereCutShort(state, { train: key }) {
  const train = state.plan.trains.get(key);
  return train?.movements.at(-1)?.leave === null ? [train.calls.at(-2)?.section ?? train.calls.at(-1)?.section] : [];
}

function stopsAfter(state, values, station) {
  const stops = stopsAhead(state, values);
  return stops.slice(stops.findIndex(({ section }) => section === station) + 1);
}

/** Not where it starts, nor where it ends. */
function stopsOnTheWay(state, values, stops = stopsAhead(state, values)) {
  const calls = callsOf(state, values.train);
  return stops.filter(({ enter }) => enter !== calls[0].enter && enter !== calls.at(-1).enter);
}

/** The trains that have yet to leave the station by the way that this one came, the nearest in time first.
 *  The one that matters is often held beyond a closure, and does not get there within the plan. */
function returning(state, { train: key, from }) {
  const { plan, booked, network, now } = state;
  const calls = callsOf(state, key);
  const index = calls.findIndex(({ section }) => section === from);
  if (index < 1) return [];
  const departures = [...new Map([...booked, ...plan.trains]).values()].flatMap((other) => {
    const own = callsOf(state, other.key);
    const call = own.find(({ section }, at) => section === from && own[at + 1]?.section === calls[index - 1].section);
    return call && (call.leave ?? Infinity) > now ? { other, time: call.plannedDeparture ?? call.enter, end: own.at(-1).section } : [];
  });
  const apart = ({ time }) => Math.abs(time - (calls[index].plannedArrival ?? calls[index].enter));
  return departures
    .sort((one, other) => apart(one) - apart(other))
    .map(({ other, time, end }) => [other.id, `${other.name} · ${clock(time)} to ${network.nameOf(end)}`]);
}

/** Each way that leaves the train's route and joins it again further on. */
function detours(state, values) {
  const { network } = state;
  const train = trainWithKey(state, values.train);
  const own = new Set([train, state.booked.get(values.train)].flatMap((each) => each?.movements ?? []).map(({ section }) => section));
  const ahead = callsAhead(state, values).map(({ section }) => section);
  return ahead.flatMap((from, index) =>
    network.stations.get(from).lines.filter(({ id }) => !own.has(id)).flatMap((first) =>
      waysBack(network, from, first, own).filter(({ to }) => ahead.includes(to, index + 1)).map(({ to, via, stations }) => {
        const over = stations.length ? network.nameOf(stations[stations.length >> 1]) : `line ${first.id}`;
        return [JSON.stringify({ from, to, via }), `${network.nameOf(from)} – ${over} – ${network.nameOf(to)}`];
      }),
    ),
  );
}

/** Breadth first, over sections that are not the train's `own`. */
function waysBack(network, from, first, own) {
  const ways = [{ to: otherEnd(first, from), via: [first.id], stations: [] }];
  const seen = new Set([from, ways[0].to]);
  for (const { to, via, stations } of ways) {
    for (const line of own.has(to) ? [] : network.stations.get(to).lines) {
      const beyond = otherEnd(line, to);
      if (!seen.has(beyond)) ways.push({ to: beyond, via: [...via, line.id], stations: [...stations, to] });
      seen.add(beyond);
    }
  }
  return ways.filter(({ to }) => own.has(to));
}

export const SERVICE_KINDS = {
  turn: {
    title: "Turn a train short",
    key: "u",
    stations: (state, values) => [...whereCutShort(state, values), values.from],
    fields: [
      TRAIN,
      {
        name: "from",
        label: "Turns at",
        initial: ({ plan, selected }) => plan.held.find((held) => keyOf(held) === selected)?.section,
        none: "It has no stop left to turn at",
        choices: (state, values) => callChoices(state, stopsOnTheWay(state, values)),
      },
      { name: "next", label: "Its set forms", none: "No train goes back from there", choices: returning },
      {
        name: "to",
        label: "Starts again at",
        isOptional: true,
        choices: (state, values) => [["", "Nowhere"], ...callChoices(state, stopsOnTheWay(state, values, stopsAfter(state, values, values.from)))],
      },
    ],
    event: ({ train, from, next, to }) => ({ type: "cancel", ...naming(train), from, next_train: next, to: to || undefined }),
  },

  divert: {
    title: "Divert a train",
    key: "v",
    stations: whereCutShort,
    fields: [TRAIN, { name: "way", label: "Runs over", none: "No other way joins its route again", choices: detours }],
    event: ({ train, way }) => ({ type: "divert", ...naming(train), ...JSON.parse(way) }),
  },

  skip: {
    title: "Skip a stop",
    key: "s",
    stations: whereCutShort,
    fields: [
      TRAIN,
      {
        name: "stop",
        label: "Runs through",
        none: "It has no stop left to skip",
        choices: (state, values) => callChoices(state, stopsOnTheWay(state, values).filter(({ enter }) => enter > state.now)),
      },
    ],
    event: ({ train, stop }) => ({ type: "cancel", ...naming(train), stops: [stop] }),
  },

  cancel: {
    title: "Cancel a train",
    key: "x",
    stations: whereCutShort,
    fields: [
      TRAIN,
      { name: "from", label: "From", isOptional: true, choices: (state, values) => [["", "All that is left of it"], ...callChoices(state, stopsOnTheWay(state, values))] },
      {
        name: "to",
        label: "As far as",
        isOptional: true,
        choices: (state, values) => [["", "Its last station"], ...callChoices(state, stopsOnTheWay(state, values, stopsAfter(state, values, values.from)))],
      },
    ],
    event: ({ train, from, to }) => ({ type: "cancel", ...naming(train), from: from || undefined, to: to || undefined }),
  },
};
