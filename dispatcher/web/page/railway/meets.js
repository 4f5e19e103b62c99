// Where trains pass one another at a station.

import { lineBetween } from "./network.js";

/** Meets are of opposing trains next to a single track. On double track nobody has to wait. */
export function findPassings(trains, network) {
  const passings = [];
  for (const [station, stays] of staysByStation(trains)) {
    const isSingle = (neighbour) => lineBetween(network, station, neighbour)?.tracks.length === 1;
    stays.forEach((first, index) => {
      for (let next = index + 1; stays[next]?.enter <= first.leave; next++) {
        const kind = kindOf(first, stays[next], isSingle);
        if (kind) passings.push({ kind, station, time: stays[next].enter });
      }
    });
  }
  return passings;
}

function kindOf(first, second, isSingle) {
  if (first.train.next_train === second.train.id || !first.onward) return null;
  if (first.onward === second.origin && isSingle(first.onward)) return "meet";
  const isSameWay = first.origin && first.origin === second.origin && first.onward === second.onward;
  return isSameWay && second.leave < first.leave ? "overtaking" : null;
}

function staysByStation(trains) {
  const stations = new Map();
  for (const train of trains) {
    train.calls.forEach(({ section, enter, leave }, index) => {
      const [origin, onward] = [train.calls[index - 1]?.section, train.calls[index + 1]?.section];
      if (!stations.has(section)) stations.set(section, []);
      stations.get(section).push({ train, enter, leave: leave ?? Infinity, origin, onward });
    });
  }
  for (const stays of stations.values()) stays.sort((one, other) => one.enter - other.enter);
  return stations;
}
