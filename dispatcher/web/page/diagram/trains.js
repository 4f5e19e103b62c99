// Draws the trains' lines, and where each train is now.

import { grade } from "../railway/lateness.js";
import { drawWrongLines } from "./advice.js";
import { along, positionAt } from "./paths.js";

const WIDTHS = { punctual: 1, late: 1.6, "very-late": 2.1 };
const REPORTED_EXTRA = 1;
const VISIBLE_SECONDS = 60;

/** `paths` come with the latest train last, so that it lies on top. */
export function drawTrains(pen, frame, paths, now) {
  // Beneath a train that keeps time, its timetable would only blur the line.
  for (const path of paths.filter(leavesTimetable)) drawPlanned(pen, frame, path, "planned");
  for (const path of paths) drawRevised(pen, frame, path, 0);
  for (const path of paths) drawPosition(pen, frame, path, now, 2.3);
}

export function drawEmphasised(pen, frame, path, now) {
  drawPlanned(pen, frame, path, "ink");
  pen.stroke("surface", 7, tracing(frame, path.revised));
  drawWrongLines(pen, frame, [path]);
  drawRevised(pen, frame, path, 1.2);
  drawPosition(pen, frame, path, now, 4);
}

export function drawSupposed(pen, frame, path, now, isMain) {
  pen.stroke("preview", isMain ? 2.4 : 1.2, tracing(frame, path.revised, now), [7, 3]);
}

function leavesTimetable({ train }) {
  const deviates = ({ leave, plannedDeparture }) =>
    leave && plannedDeparture && Math.abs(leave - plannedDeparture) > VISIBLE_SECONDS;
  return train.lateness > VISIBLE_SECONDS || train.calls.some(deviates);
}

function drawPlanned(pen, frame, path, colour) {
  pen.stroke(colour, 1, tracing(frame, path.planned), [3, 3]);
}

function drawRevised(pen, frame, { train, revised }, extra) {
  const colour = grade(train.lateness);
  const seen = train.reported ?? -Infinity;
  pen.stroke(colour, WIDTHS[colour] + extra + REPORTED_EXTRA, tracing(frame, revised, -Infinity, seen));
  pen.stroke(colour, WIDTHS[colour] + extra, tracing(frame, revised, seen));
}

function drawPosition(pen, frame, { train, revised }, now, radius) {
  const position = positionAt(revised, now);
  if (position === null) return;
  const colour = grade(train.lateness);
  pen.shape(colour, train.stale ? "surface" : colour, (context) => {
    context.arc(frame.x(now), frame.y(position), radius + train.stale, 0, 2 * Math.PI);
  });
}

function tracing(frame, pieces, since = -Infinity, until = Infinity) {
  const [first, last] = [Math.max(since, frame.start), Math.min(until, frame.end)];
  return (context) => {
    let penTime = null;
    let penPosition = null;
    for (const piece of pieces) {
      const start = Math.max(piece.start, first);
      const end = Math.min(piece.end, last);
      if (end < start) continue;
      const from = start === piece.start ? piece.from : along(piece, start);
      if (start !== penTime || Math.abs(from - penPosition) > 1e-9) context.moveTo(frame.x(start), frame.y(from));
      penTime = end;
      penPosition = along(piece, end);
      context.lineTo(frame.x(end), frame.y(penPosition));
    }
  };
}
