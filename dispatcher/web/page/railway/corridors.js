// A corridor is a chain of stations: the vertical axis of the diagram.

import { lengthOf, lineBetween, otherEnd } from "./network.js";

// To scale, a city's stations would fall on one another. No line is drawn shorter than this share
// of the mean, nor, as km can start afresh at a junction, longer than the second.
const SHORTEST = 1;
const LONGEST = 2.5;
const LEAST_PART = 5;
// A line with a branch or a ring is still read as one line.
const MOST_CHAINS_OF_A_LINE = 2;

export const isBranching = (network) => findChains(network).length > MOST_CHAINS_OF_A_LINE;

/** Chains that cover every line, the busiest first. Each starts from the busiest line that is left,
 *  and goes on at both ends as most trains do. `flows` is the answer of `api/flows`. */
export function chainsOfTraffic(network, flows) {
  const counts = new Map(flows.flatMap(({ stations, trains }) => [stations, stations.toReversed()].map((way) => [JSON.stringify(way), trains])));
  const trains = (...way) => counts.get(JSON.stringify(way)) ?? 0;
  const extended = (start) => {
    const chain = [...start];
    for (;;) {
      const [before, at] = chain.slice(-2);
      const onward = network.stations.get(at).lines.map((line) => otherEnd(line, at)).filter((id) => !chain.includes(id));
      const [next] = onward.sort((one, other) => trains(before, at, other) - trains(before, at, one));
      const isPlainLine = network.stations.get(at).lines.length === 2 && next !== undefined;
      // Where a shuttle takes over, the line goes on although no train does.
      if (!isPlainLine && !trains(before, at, next)) return chain;
      chain.push(next);
    }
  };
  const chains = [];
  const covered = new Set();
  const lines = [...network.lines.values()].sort((one, other) => trains(other.from, other.to) - trains(one.from, one.to));
  for (const { from, to } of lines) {
    if (covered.has(JSON.stringify([from, to]))) continue;
    const chain = extended(extended([from, to]).reverse());
    chain.slice(1).forEach((id, index) => covered.add(JSON.stringify([id, chain[index]])).add(JSON.stringify([chain[index], id])));
    chains.push(trains(...chain.slice(0, 2)) >= trains(...chain.slice(-2)) ? chain : chain.reverse());
  }
  return chains;
}

/** Chains that together cover every line: the longest way through each network, then its branches. */
export function findChains(network) {
  const left = new Set(network.lines.values());
  const chains = [];
  for (const line of left) {
    while (left.has(line)) {
      const end = farthestWay(network, left, line.from).at(-1);
      const chain = farthestWay(network, left, end);
      chain.slice(1).forEach((station, index) => {
        // Parallel lines share their place in the diagram.
        for (const each of network.stations.get(station).lines) {
          if (otherEnd(each, station) === chain[index]) left.delete(each);
        }
      });
      chains.push(chain);
    }
  }
  if (!chains.length) chains.push([network.stations.keys().next().value]);
  const order = new Map([...network.stations.keys()].map((id, index) => [id, index]));
  return chains
    .map((chain) => (order.get(chain[0]) > order.get(chain.at(-1)) ? chain.reverse() : chain))
    .sort((one, other) => other.length - one.length);
}

/** The chain cut where single track meets double, as their traffic needs different scales. */
export function partsOf(network, chain) {
  const isSingle = (index) => lineBetween(network, chain[index], chain[index + 1]).tracks.length === 1;
  const cuts = [0];
  for (let index = LEAST_PART; index < chain.length - LEAST_PART; index++) {
    if (isSingle(index) !== isSingle(index - 1) && index - cuts.at(-1) >= LEAST_PART) cuts.push(index);
  }
  return cuts.length > 1 ? cuts.map((cut, index) => chain.slice(cut, (cuts[index + 1] ?? chain.length) + 1)) : [];
}

/** Breadth first. Of equally long ways it takes the one by stations with km: the main line. */
function farthestWay(network, lines, start) {
  const cameFrom = new Map([[start, null]]);
  const hasKm = (id) => network.stations.get(id).km !== null;
  let farthest = start;
  for (let level = [start]; level.length; ) {
    farthest = level[0];
    const next = [];
    for (const station of level) {
      for (const line of network.stations.get(station).lines) {
        const beyond = otherEnd(line, station);
        if (!lines.has(line) || cameFrom.has(beyond)) continue;
        cameFrom.set(beyond, station);
        next.push(beyond);
      }
    }
    level = next.sort((one, other) => hasKm(other) - hasKm(one));
  }
  const way = [];
  for (let station = farthest; station !== null; station = cameFrom.get(station)) way.push(station);
  return way.reverse();
}

/** Positions run from 0 to 1. A station comes twice in a chain that goes round a ring. */
export function layOut(network, chain) {
  const lines = chain.slice(1).map((station, index) => lineBetween(network, chain[index], station));
  const positions = spread(network, lines);
  const rows = chain.map((id, index) => ({ station: network.stations.get(id), position: positions[index] }));
  // Per section, where it lies. For a line, `from` and `to` are the positions of those ends.
  const places = new Map();
  const place = (id, from, to) => places.set(id, [...(places.get(id) ?? []), { from, to }]);
  rows.forEach(({ station, position }, index) => {
    place(station.id, position, position);
    for (const line of station.lines) {
      if (otherEnd(line, station.id) !== chain[index + 1]) continue;
      if (line.from === station.id) place(line.id, position, positions[index + 1]);
      else place(line.id, positions[index + 1], position);
    }
  });
  return { chain, rows, lines, places };
}

function spread(network, lines) {
  if (!lines.length) return [0.5];
  const lengths = lines.map((line) => (line ? lengthOf(network, line) : null));
  const known = lengths.filter((length) => length > 0);
  const mean = known.length ? known.reduce((sum, length) => sum + length) / known.length : 1;
  const marks = [0];
  lengths.forEach((length, index) => {
    // More tracks carry more trains, whose lines need more room.
    const least = SHORTEST * mean * (lines[index]?.tracks.length ?? 1) ** 0.4;
    marks.push(marks.at(-1) + Math.min(Math.max(length ?? mean, least), LONGEST * mean));
  });
  return marks.map((mark) => mark / marks.at(-1));
}

/** By its ends, and by a station between them if it is short, or if another chain has the same ends. */
export function describeChain(network, chain, others) {
  const twin = others.find((other) => other !== chain && other[0] === chain[0] && other.at(-1) === chain.at(-1));
  const own = twin ? chain.filter((id) => !twin.includes(id)) : chain.length < 6 ? chain.slice(1, -1) : [];
  const via = own.length ? [own[own.length >> 1]] : [];
  return [chain[0], ...via, chain.at(-1)].map(network.nameOf).join(" – ");
}
