// Draws where the advice applies, trains that leave their usual tracks, and stops that are not served.

import { along } from "./paths.js";

const PIN = 4.5;

/** Each action where its train enters the section, or else at the section itself. */
export function pinsOf(actions, paths, frame, corridor) {
  return actions.flatMap((advice) => {
    const [place] = corridor.places.get(advice.section) ?? [];
    if (!place || advice.due < frame.start || advice.due > frame.end) return [];
    const pieces = paths.find(({ train }) => train.id === advice.trains[0])?.revised;
    const position = pieces?.find(({ movement }) => movement.section === advice.section)?.from ?? (place.from + place.to) / 2;
    return { advice, x: frame.x(advice.due), y: frame.y(position) };
  });
}

export function drawPins(pen, pins, current, labels) {
  for (const { advice, x, y } of pins) {
    labels.keepClear({ x: x - PIN, y: y - PIN, width: 2 * PIN, height: 2 * PIN });
    const ring = (radius) => (context) => context.arc(x, y, radius, 0, 2 * Math.PI);
    if (advice === current) pen.apart({ globalAlpha: 0.3 }, () => pen.stroke("accent", 7, ring(PIN + 6)));
    pen.shape("surface", advice.status === "accepted" ? "good" : "accent", ring(PIN + 1));
    pen.font(700, 9);
    pen.text("surface", advice.status === "accepted" ? "✓" : "!", x, y + 0.5, "center");
  }
}

/** A band under the train's line. */
export function drawWrongLines(pen, frame, paths) {
  const pieces = paths.flatMap(({ revised }) => revised.filter(({ movement, end }) => movement.isWrongLine && end > frame.start));
  pen.apart({ globalAlpha: 0.6, lineCap: "round" }, () =>
    pen.stroke("unusual", 7, (context) => {
      for (const piece of pieces) {
        const end = Math.min(piece.end, frame.end);
        context.moveTo(frame.x(piece.start), frame.y(piece.from));
        context.lineTo(frame.x(end), frame.y(along(piece, end)));
      }
    }),
  );
}

/** The new track's name, in a tab beside the stop. */
export function drawOtherPlatforms(pen, frame, paths, now, labels) {
  pen.font(700, 9);
  for (const { start, from, movement } of paths.flatMap(({ revised }) => revised)) {
    if (!movement.isOtherPlatform || start < now || start > frame.end) continue;
    const [x, y] = [frame.x(start), frame.y(from)];
    const width = pen.widthOf(movement.track) + 5;
    const left = x - width - PIN - 2;
    labels.keepClear({ x: left, y: y - 5.5, width, height: 11 });
    pen.box("surface", left - 1, y - 6.5, width + 2, 13);
    pen.box("unusual", left, y - 5.5, width, 11);
    pen.text("surface", movement.track, left + width / 2, y + 0.5, "center");
  }
}

export function drawUnserved(pen, frame, corridor, stops, colour) {
  pen.stroke(colour, 2, (context) => {
    for (const { station, time } of stops) {
      for (const { from } of corridor.places.get(station) ?? []) {
        for (const side of [-3.5, 3.5]) {
          context.moveTo(frame.x(time) - 3.5, frame.y(from) + side);
          context.lineTo(frame.x(time) + 3.5, frame.y(from) - side);
        }
      }
    }
  });
}
