// The paper that the trains are drawn on: times, stations, and the line's tracks.

import { clock, ticks } from "../time.js";

const NAME_HEIGHT = 11.5;
const LEAST_RULE_GAP = 8;
const STRIP = 9;
const AXIS_Y = 13;

export const timeTicks = (frame) => ticks(frame.start, frame.end, (frame.right - frame.left) / 64);

export function drawAxes(pen, frame, { corridor, now, station }) {
  const { left, right, top, bottom } = frame;
  const nowX = frame.x(now);
  pen.box("past", left, top - 8, Math.min(Math.max(nowX, left), right) - left, bottom - top + 16);
  pen.font();
  for (const time of timeTicks(frame)) {
    const [x, text] = [frame.x(time), clock(time)];
    pen.rule(text.endsWith(":00") ? "rule" : "grid", x, top - 8, x, bottom + 8);
    if (Math.abs(x - nowX) > 42 && x < right - 4) pen.text("muted", text, x, AXIS_Y, "center");
  }
  const rows = corridor.rows.filter(({ position }) => Math.abs(frame.y(position) - (top + bottom) / 2) <= (bottom - top) / 2 + 4);
  const named = namedRows(frame, corridor, rows, station);
  // A rule for each of hundreds of stations would only grey the paper.
  const ruled = rows.length * LEAST_RULE_GAP < bottom - top ? rows : named;
  for (const row of ruled) {
    const y = frame.y(row.position);
    pen.rule(isMajor(row, corridor) || row.station.id === station ? "rule" : "grid", left, y, right, y);
  }
  drawTracks(pen, frame, corridor, ruled);
  for (const row of named) {
    const isChosen = row.station.id === station;
    pen.font(isChosen || isMajor(row, corridor) ? 600 : 400);
    const colour = isChosen ? "accent" : isMajor(row, corridor) ? "ink" : "muted";
    const name = pen.shortened(row.station.name ?? row.station.id, left - 2 * STRIP - 8);
    pen.text(colour, name, left - 2 * STRIP - 2, frame.y(row.position), "right");
  }
}

export function drawNow(pen, frame, now) {
  const x = frame.x(now);
  if (x < frame.left || x > frame.right) return;
  pen.rule("ink", x, AXIS_Y, x, frame.bottom + 8);
  pen.box("ink", Math.round(x) - 20, AXIS_Y - 8, 41, 16);
  pen.font(600);
  pen.text("surface", clock(now), Math.round(x) + 0.5, AXIS_Y + 0.5, "center");
}

function isMajor({ station }, { chain }) {
  return station.platforms.length > 3 || station.lines.length > 2 || [chain[0], chain.at(-1)].includes(station.id);
}

/** One stroke for single track and two for more, as that decides where trains can meet. */
function drawTracks(pen, frame, corridor, rows) {
  const x = frame.left - STRIP;
  corridor.lines.forEach((line, index) => {
    const y0 = Math.max(frame.y(corridor.rows[index].position), frame.top - 8);
    const y1 = Math.min(frame.y(corridor.rows[index + 1].position), frame.bottom + 8);
    if (!line || y1 <= y0) return;
    for (const offset of line.tracks.length > 1 ? [-2, 2] : [0]) pen.rule("muted", x + offset, y0, x + offset, y1);
  });
  for (const { position } of rows) pen.rule("muted", x - 4, frame.y(position), x + 5, frame.y(position));
}

/** As many as there is room for, the largest stations first. */
function namedRows(frame, corridor, rows, chosen) {
  const isPinned = (row) => row.station.id === chosen || row.position === 0 || row.position === 1;
  const rank = (row) => 1000 * isPinned(row) + 100 * isMajor(row, corridor) + row.station.platforms.length;
  const named = [];
  for (const row of [...rows].sort((one, other) => rank(other) - rank(one))) {
    const isClear = (other) => Math.abs(other.position - row.position) * frame.perPosition >= NAME_HEIGHT;
    if (named.every(isClear)) named.push(row);
  }
  return named;
}
