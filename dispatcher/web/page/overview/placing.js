// Lays the whole network out like a line diagram: a column for each station, and a row for each branch.

/** The share of the main line's length that is kept free beyond a branch's end, for its name. */
const NAME_ROOM = 0.15;
const CROSSING_COST = 3;
/** In columns, on each side of it. */
const JUNCTION_ROOM = 0.8;

/** Per station, its `x` and its `row`. The chains come with the main one first. */
export function placeStations(network, chains) {
  const alone = [...network.stations.values()].filter(({ lines }) => !lines.length).map(({ id }) => [id]);
  const ways = aligned([...chains, ...alone]);
  const columns = columnsOf(ways);
  const places = new Map();
  const sheet = { spans: [], drops: [] };
  const room = NAME_ROOM * Math.max(...columns.values());
  for (const way of ways) {
    for (const { from, stations, to } of partsBetweenPlaced(way, places, columns)) {
      const [low, high] = [columns.get(stations[0]), columns.get(stations.at(-1))];
      const span = { low: from ? Math.min(low, columns.get(from) + 1) : low - room, high: to ? Math.max(high, columns.get(to) - 1) : high + room };
      const joins = [from && { x: span.low - 0.5, row: places.get(from).row }, to && { x: span.high + 0.5, row: places.get(to).row }].filter(Boolean);
      const row = freeRow(span, joins, sheet);
      sheet.spans.push({ ...span, row });
      sheet.drops.push(...joins.map((join) => ({ x: join.x, rows: [join.row, row] })));
      for (const id of stations) places.set(id, { x: columns.get(id), row });
    }
  }
  return widened(places, network);
}

/** Junctions are where the trains and the names crowd. */
function widened(places, network) {
  const junctions = new Set([...places].filter(([id]) => network.stations.get(id).lines.length > 2).map(([, { x }]) => x));
  const extra = (x) => [...junctions].reduce((sum, junction) => sum + JUNCTION_ROOM * (Math.sign(x - junction) + 1), 0);
  return new Map([...places].map(([id, { x, row }]) => [id, { x: x + extra(x), row }]));
}

/** Each chain comes after one that it touches, and is turned to run the same way over what they share. */
function aligned(chains) {
  const [waiting, done, seen, steps] = [[...chains], [], new Set(), new Set()];
  const stepsOf = (chain) => chain.slice(1).map((id, index) => JSON.stringify([chain[index], id]));
  const agreement = (chain) => stepsOf(chain).filter((step) => steps.has(step)).length;
  while (waiting.length) {
    const [chain] = waiting.splice(Math.max(0, waiting.findIndex((each) => each.some((id) => seen.has(id)))), 1);
    const way = agreement(chain.toReversed()) > agreement(chain) ? chain.toReversed() : chain;
    for (const id of way) seen.add(id);
    for (const step of stepsOf(way)) steps.add(step);
    done.push(way);
  }
  return done;
}

/** Each station stands to the right of those before it. A step that would close a ring is left out. */
function columnsOf(ways) {
  const before = new Map(ways.flat().map((id) => [id, new Set()]));
  const earlier = (id) => {
    const found = new Set([id]);
    for (const each of found) for (const other of before.get(each)) found.add(other);
    return found;
  };
  for (const way of ways) {
    way.slice(1).forEach((id, index) => before.get(id).has(way[index]) || earlier(way[index]).has(id) || before.get(id).add(way[index]));
  }
  const order = [...before.keys()].map((id) => [id, earlier(id).size]).sort((one, other) => one[1] - other[1]).map(([id]) => id);
  const columns = new Map();
  for (const id of order) columns.set(id, Math.max(-1, ...[...before.get(id)].map((other) => columns.get(other))) + 1);
  // A branch that only joins the others is drawn up to its junction.
  const after = Map.groupBy(order.flatMap((id) => [...before.get(id)].map((other) => [other, id])), ([other]) => other);
  const isFeeder = (id) => before.get(id).size === 0 || (before.get(id).size === 1 && feeders.has([...before.get(id)][0]));
  const feeders = new Set();
  for (const id of order) if (after.get(id)?.length === 1 && isFeeder(id)) feeders.add(id);
  for (const id of [...feeders].reverse()) columns.set(id, columns.get(after.get(id)[0][1]) - 1);
  return columns;
}

function partsBetweenPlaced(chain, places, columns) {
  const parts = [];
  let part = { from: null, stations: [], to: null };
  for (const id of chain) {
    if (places.has(id)) {
      parts.push({ ...part, to: id });
      part = { from: id, stations: [], to: null };
    } else if (columns.get(id) <= columns.get(part.stations.at(-1))) {
      // A ring turns back here.
      parts.push(part);
      part = { from: part.stations.at(-1), stations: [id], to: null };
    } else part.stations.push(id);
  }
  return [...parts, part].filter(({ stations }) => stations.length);
}

/** The nearest row with room, and with the fewest lines to cross on the way there. */
function freeRow(span, joins, { spans, drops }) {
  const covers = ({ low, high }, x) => low <= x && x <= high;
  const isBetween = (row, [one, other]) => (row - one) * (row - other) < 0;
  const isFree = (row) => !spans.some((each) => each.row === row && each.low <= span.high + 0.5 && span.low <= each.high + 0.5);
  const rows = spans.map(({ row }) => row);
  const [top, bottom] = [Math.min(0, ...rows), Math.max(0, ...rows)];
  const cost = (row) => {
    const reach = joins.map((join) => Math.abs(row - join.row) + CROSSING_COST * spans.filter((each) => covers(each, join.x) && isBetween(each.row, [join.row, row])).length);
    const crossed = drops.filter((drop) => covers(span, drop.x) && isBetween(row, drop.rows)).length;
    return reach.reduce((sum, each) => sum + each, CROSSING_COST * crossed + (row < top || row > bottom) / 2);
  };
  const free = Array.from({ length: bottom - top + 3 }, (_, index) => bottom + 1 - index).filter(isFree);
  return free.reduce((best, row) => (cost(row) < cost(best) ? row : best));
}
