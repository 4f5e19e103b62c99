// Where a train is off the track that it would normally take.

export const isGuessed = (section) => Boolean(section?.note?.includes("GUESS tracks:"));

/** As `Line.usual_tracks_towards` has it. */
function isWrongLine(line, track, towards) {
  const ways = { ...line.usual_way, ...line.one_way };
  if (Object.keys(ways).length) return Object.hasOwn(ways, track) && ways[track] !== towards;
  const [index, count] = [line.tracks.indexOf(track), line.tracks.length];
  return towards === line.to ? index >= Math.ceil(count / 2) : index < Math.floor(count / 2);
}

/** The ends of a platform that trains can share, such as 1a and 1b, are one platform. */
function isOtherPlatform(station, { stop, track, plannedTrack }) {
  const whole = (name) => Object.keys(station.parts ?? {}).find((key) => station.parts[key].includes(name)) ?? name;
  return Boolean(stop && plannedTrack) && whole(track) !== whole(plannedTrack);
}

/** Sets `isWrongLine` and `isOtherPlatform` on a train's movements. */
export function markTracks(movements, network) {
  let came = null;
  for (const [index, movement] of movements.entries()) {
    const line = network.lines.get(movement.section);
    if (!line) {
      came = movement.section;
      movement.isOtherPlatform = isOtherPlatform(network.stations.get(came), movement);
    } else if (line.tracks.length > 1 && movement.track) {
      const next = () => movements.slice(index).find(({ section }) => section !== line.id)?.section;
      const towards = came === null ? next() : came === line.from ? line.to : line.from;
      movement.isWrongLine = isWrongLine(line, movement.track, towards);
    }
  }
}
