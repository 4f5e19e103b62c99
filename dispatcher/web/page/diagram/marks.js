// Draws closures, slow zones, meets, locks and the plan's horizon.

import { trainNamed } from "../railway/plan.js";

const STATION_HALF_HEIGHT = 4;
const LOOKS = {
  closure: { colour: "very-late", word: "closed", hatch: 6 },
  closed_switch: { colour: "very-late", word: "closed", hatch: 12 },
  blocked: { colour: "very-late", word: "occupied", hatch: 6 },
  slow_section: { colour: "late", word: "slow", hatch: 0 },
};

/** The rectangles on the screen of those restrictions that cover a section for a time. */
export function* zonesOf(restrictions, frame, corridor) {
  for (const restriction of restrictions) {
    if (!LOOKS[restriction.kind]) continue;
    const left = frame.x(Math.max(restriction.start ?? -Infinity, frame.start));
    const right = frame.x(Math.min(restriction.until ?? Infinity, frame.end));
    for (const { from, to } of (left < right && corridor.places.get(restriction.section)) || []) {
      const half = Math.max(STATION_HALF_HEIGHT, (Math.abs(to - from) * frame.perPosition) / 2);
      const middle = frame.y((from + to) / 2);
      yield { restriction, left, right, top: middle - half, bottom: middle + half };
    }
  }
}

export function drawZone(pen, { restriction, left, right, top, bottom }, ownColour) {
  const look = LOOKS[restriction.kind];
  const colour = ownColour ?? look.colour;
  const [width, height] = [right - left, bottom - top];
  pen.apart({ globalAlpha: 0.12 }, () => pen.box(colour, left, top, width, height));
  pen.stroke(colour, 1, (context) => context.rect(left, top, width, height), look.hatch ? [] : [2, 2]);
  if (look.hatch) {
    pen.apart({ globalAlpha: 0.55 }, (context) => {
      context.clip();
      pen.stroke(colour, 1, () => {
        // One track of several is hatched half as densely as a whole section.
        for (let x = left - height; x < right; x += look.hatch * (restriction.track ? 2 : 1)) {
          context.moveTo(x, bottom);
          context.lineTo(x + height, top);
        }
      });
    });
  }
  const part = restriction.track ? `track ${restriction.track}` : restriction.switch;
  const text = part ? `${part} ${look.word}` : look.word;
  pen.font(600, 10);
  if (pen.widthOf(text) + 10 < width) pen.label(colour, text, right - pen.widthOf(text) / 2 - 6, top + height / 2 + 0.5);
}

export function drawPassings(pen, frame, corridor, passings) {
  for (const { kind, station, time } of passings) {
    if (time < frame.start || time > frame.end) continue;
    const corners = kind === "meet" ? [[0, -3], [3, 0], [0, 3], [-3, 0]] : [[0, -3.2], [3, 2.2], [-3, 2.2]];
    for (const place of corridor.places.get(station) ?? []) {
      pen.shape("ink", "surface", (context) => {
        for (const [x, y] of corners) context.lineTo(frame.x(time) + x, frame.y(place.from) + y);
        context.closePath();
      });
    }
  }
}

/** A padlock where the locked train enters the section. */
export function drawLocks(pen, frame, plan, paths) {
  for (const lock of plan.locks) {
    const train = trainNamed(plan, lock.trains[0]);
    const pieces = paths.find((path) => path.train === train)?.revised;
    const piece = pieces?.find(({ movement }) => movement.section === lock.section);
    if (!piece) continue;
    const [x, y] = [frame.x(piece.start), frame.y(piece.from)];
    pen.stroke("accent", 1.6, (context) => context.arc(x, y - 3, 3, Math.PI, 0));
    pen.box("accent", x - 4.5, y - 3, 9, 8);
  }
}

export function drawHorizon(pen, frame, horizon) {
  if (horizon === null || horizon > frame.end) return;
  const x = Math.max(frame.x(horizon), frame.left);
  pen.apart({ globalAlpha: 0.6 }, () => pen.box("past", x, 0, frame.right - x, frame.bottom + 8));
  pen.rule("edge", x, 0, x, frame.bottom + 8);
  pen.font();
  pen.text("muted", "Beyond the plan's horizon", x + 6, frame.top + 2);
}
