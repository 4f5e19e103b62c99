// Writes each train's name along its line, wherever that covers no other name.

import { positionAt } from "./paths.js";

const CELL = 9;
const STRIDE = 26;
const LONGEST = 130;
const STEEPEST = 1.25;

export class Labels {
  constructor(pen, frame, now) {
    Object.assign(this, { pen, frame, now, taken: new Set() });
  }

  /** No name is written over this rectangle. */
  keepClear({ x, y, width, height }) {
    for (let column = Math.floor(x / CELL); column * CELL < x + width; column++) {
      for (let row = Math.floor(y / CELL); row * CELL < y + height; row++) this.taken.add(column * 4096 + row);
    }
  }

  /** The first to ask gets the best place. */
  write(pieces, name, colour, weight) {
    const { pen } = this;
    pen.font(weight, 10.5);
    const text = pen.shortened(name, LONGEST);
    const width = pen.widthOf(text);
    for (const time of this.#times(pieces)) {
      const place = this.#placeAt(pieces, time, width);
      if (!place || place.cells.some((cell) => this.taken.has(cell))) continue;
      for (const cell of place.cells) this.taken.add(cell);
      pen.apart({}, (context) => {
        context.translate(place.x, place.y);
        context.rotate(place.angle);
        pen.label(colour, text, 0, 0, time < this.now ? "past" : "surface");
      });
      return;
    }
  }

  /** Fixed instants, so that a name moves with its line instead of sliding along it. */
  *#times(pieces) {
    if (!pieces.length) return;
    const { frame } = this;
    const step = STRIDE / frame.perSecond;
    const first = Math.max(frame.start, pieces[0].start);
    const last = Math.min(frame.end, pieces.at(-1).end);
    const best = Math.ceil(Math.min(Math.max(first, this.now + step), last) / step);
    for (let index = best; index * step < last; index++) yield index * step;
    for (let index = best - 1; index * step > first; index--) yield index * step;
  }

  #placeAt(pieces, time, width) {
    const { frame } = this;
    const reach = width / 3 / frame.perSecond;
    const [before, after] = [positionAt(pieces, time - reach), positionAt(pieces, time + reach)];
    if (before === null || after === null) return null;
    const slope = Math.atan2((after - before) * frame.perPosition, 2 * reach * frame.perSecond);
    const angle = Math.max(-STEEPEST, Math.min(STEEPEST, slope));
    const [x, y] = [frame.x(time), frame.y((before + after) / 2)];
    const cells = [];
    for (let offset = -width / 2 - 2; offset <= width / 2 + CELL / 2; offset += CELL / 2) {
      const [cellX, cellY] = [x + offset * Math.cos(angle), y + offset * Math.sin(angle)];
      if (cellX < frame.left || cellX > frame.right || cellY < frame.top - 2 || cellY > frame.bottom + 2) return null;
      for (const side of [-5, 0, 5]) {
        const column = Math.floor((cellX - side * Math.sin(angle)) / CELL);
        cells.push(column * 4096 + Math.floor((cellY + side * Math.cos(angle)) / CELL));
      }
    }
    return { x, y, angle, cells };
  }
}
