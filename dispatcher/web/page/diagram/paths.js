// Trains as lines through time and position. A piece is one straight part of such a line.

import { otherEnd } from "../railway/network.js";
import { HOUR } from "../time.js";

const ENDLESS = 48 * HOUR;

export function pathOf(train, plan, network, corridor) {
  const isHeld = plan.heldKeys.has(train.key);
  return { train, revised: revised(train, isHeld, network, corridor), planned: planned(train, network, corridor) };
}

function revised(train, isHeld, network, corridor) {
  const pieces = [];
  let calls = 0;
  for (const movement of train.movements) {
    const line = network.lines.get(movement.section);
    if (!line) calls++;
    const start = movement.enter;
    const end = movement.leave ?? (isHeld ? start + ENDLESS : start);
    for (const place of corridor.places.get(movement.section) ?? []) {
      const [from, to] = line ? blockEnds(line, place, train.isLater ? null : movement.block, towards(train, calls, line)) : [place.from, place.to];
      pieces.push({ start, end, from, to: movement.leave === null ? from : to, movement });
    }
  }
  return pieces;
}

function towards(train, calls, line) {
  return train.calls[calls]?.section ?? otherEnd(line, train.calls[calls - 1]?.section);
}

/** With no block, the whole line's. */
function blockEnds(line, place, block, station) {
  const ends = (block ? [block - 1, block] : [0, line.blocks]).map((mark) => place.from + ((place.to - place.from) * mark) / line.blocks);
  return station === line.to ? ends : ends.reverse();
}

function planned(train, network, corridor) {
  const pieces = [];
  let left = null;
  let line = null;
  for (const movement of train.movements) {
    if (network.lines.has(movement.section)) {
      line = network.lines.get(movement.section);
      continue;
    }
    const arrival = movement.plannedArrival ?? movement.plannedDeparture;
    const departure = movement.plannedDeparture ?? arrival;
    if (line && left !== null && arrival !== null) {
      for (const place of corridor.places.get(line.id) ?? []) {
        const [from, to] = movement.section === line.to ? [place.from, place.to] : [place.to, place.from];
        pieces.push({ start: left, end: arrival, from, to });
      }
    }
    for (const place of (arrival !== null && corridor.places.get(movement.section)) || []) {
      pieces.push({ start: arrival, end: departure, ...place });
    }
    [left, line] = [departure, null];
  }
  return pieces;
}

export function positionAt(pieces, time) {
  const piece = pieces.find(({ start, end }) => start <= time && time < end);
  return piece ? along(piece, time) : null;
}

export function along({ start, end, from, to }, time) {
  return end > start ? from + ((to - from) * (time - start)) / (end - start) : to;
}

/** The path and the piece nearest to a point on the screen, if any is within `reach` pixels. */
export function nearest(paths, frame, x, y, reach) {
  let found = null;
  for (const path of paths) {
    for (const piece of path.revised) {
      const [x0, x1] = [frame.x(piece.start), frame.x(piece.end)];
      if (x < x0 - reach || x > x1 + reach) continue;
      const [y0, dx, dy] = [frame.y(piece.from), x1 - x0, frame.y(piece.to) - frame.y(piece.from)];
      const share = Math.min(1, Math.max(0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1)));
      const distance = Math.hypot(x0 + share * dx - x, y0 + share * dy - y);
      if (distance < reach) [found, reach] = [{ train: path.train, movement: piece.movement }, distance];
    }
  }
  return found;
}
