// The area's stations and lines, by id.

export function readNetwork(area) {
  const stations = new Map(area.stations.map((station) => [station.id, { ...station, lines: [] }]));
  const lines = new Map(area.lines.map((line) => [line.id, line]));
  for (const line of lines.values()) {
    stations.get(line.from).lines.push(line);
    stations.get(line.to).lines.push(line);
  }
  const nameOf = (id) => {
    const line = lines.get(id);
    return line ? `${nameOf(line.from)}–${nameOf(line.to)}` : (stations.get(id)?.name ?? id);
  };
  return { name: area.name, stations, lines, nameOf, section: (id) => stations.get(id) ?? lines.get(id) };
}

export const otherEnd = (line, station) => (line.from === station ? line.to : line.from);

export function lineBetween(network, one, other) {
  return network.stations.get(one)?.lines.find((line) => otherEnd(line, one) === other);
}

/** Null where a station has no km. */
export function lengthOf(network, line) {
  const [from, to] = [line.from, line.to].map((id) => network.stations.get(id).km);
  return from === null || to === null ? null : Math.abs(to - from);
}
