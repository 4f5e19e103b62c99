// Bars on rows over time, as SVG.

import { svg } from "../dom.js";

const ROW_HEIGHTS = [14, 28];
export const LETTER_WIDTH = 7;
const LONG_NAME = 12;

/** A bar has `row`, `start`, `end`, `label` and `title`, and may have `look` and a `train` key.
 *  `axis` has `left`, `right`, `x(time)` and `ticks`, each a time with an optional label. */
export function gantt({ rows, bars, now }, axis, width, room) {
  const head = axis.ticks.some(({ label }) => label) ? 16 : 2;
  const step = Math.max(ROW_HEIGHTS[0], Math.min(ROW_HEIGHTS[1], Math.floor((room - head - 1) / rows.length)));
  const height = head + step * rows.length;
  const within = (time) => Math.round(Math.min(Math.max(axis.x(time), axis.left), axis.right));
  const upright = (look, time) => svg("path", { class: look, d: `M${within(time) + 0.5} ${head - 2}V${height}` });
  const visible = bars.filter(({ start, end }) => axis.x(end) >= axis.left && axis.x(start) <= axis.right);
  const lanes = rows.map(({ id, label }, index) => {
    const top = head + index * step;
    const own = visible.filter(({ row }) => row === id).sort((one, other) => one.start - other.start);
    const spans = own.map((bar) => ({ bar, left: within(bar.start), right: Math.max(within(bar.end), within(bar.start) + 2) }));
    return svg(
      "g",
      {},
      svg("text", { class: "row", x: axis.left - 8, y: top + step / 2 }, fitted(label, axis.left - 12)),
      svg("path", { class: "grid", d: `M${axis.left} ${top + step - 0.5}H${axis.right}` }),
      spans.map((span, at) => drawBar(span, spans[at + 1]?.left ?? axis.right, top, step)),
    );
  });
  return svg(
    "svg",
    { width, height },
    svg("pattern", { id: "hatch", width: 6, height: 6, patternUnits: "userSpaceOnUse" }, svg("path", { d: "M0 6L6 0" })),
    svg("rect", { class: "past", x: axis.left, width: within(now) - axis.left, height }),
    svg("g", {}, axis.ticks.flatMap(({ time, label }) => [upright("grid", time), label && svg("text", { x: within(time) + 3, y: 8 }, label)])),
    svg("g", {}, lanes),
    within(now) > axis.left && within(now) < axis.right && upright("now", now),
  );
}

/** A name goes in its bar, or else after it if there is room before the next. */
function drawBar({ bar, left, right }, next, top, step) {
  const needed = bar.label.length * LETTER_WIDTH + 4;
  const isInside = right - left >= needed || right - left > next - right;
  const [x, room] = isInside ? [left + 3, right - left - 3] : [right + 3, next - right - 3];
  return svg(
    "g",
    { class: `bar ${bar.look ?? ""}`, "data-train": bar.train },
    svg("title", {}, bar.title),
    svg("rect", { x: left + 0.5, y: top + 1.5, width: right - left, height: step - 5, rx: 1.5 }),
    svg("text", { x, y: top + step / 2 - 1 }, nameWithin(bar.label, room)),
  );
}

/** Half a train number would mislead, so only a long name is cut. */
function nameWithin(label, width) {
  if (width > LONG_NAME * LETTER_WIDTH) return fitted(label, width);
  return [label, label.replace(/( \+\d+)?( \?)?$/, "")].find((text) => text.length * LETTER_WIDTH <= width) ?? "";
}

export function fitted(text, width) {
  const [letters, most] = [[...text], Math.floor(width / LETTER_WIDTH)];
  return letters.length <= most ? text : `${letters.slice(0, most - 1).join("")}…`;
}
