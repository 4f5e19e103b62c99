// Bars on rows over time, as SVG.

import { svg } from "../dom.js";
import { widthOf } from "../measuring.js";

const ROW_HEIGHTS = [14, 28];
export const LETTER_WIDTH = 7;
const LONG_NAME = 12;
const NAME_SIZE = 10;
const TIER_HEIGHT = 10;
const MOST_TIERS = 3;

/** A bar has `row`, `start`, `end`, `label` and `title`, and may have a `shortLabel`, a `look` and a `train` key.
 *  `axis` has `left`, `right`, `x(time)` and `ticks`, each a time with an optional label. */
export function gantt({ rows, bars, now }, axis, width, room) {
  const head = axis.ticks.some(({ label }) => label) ? 16 : 2;
  const within = (time) => Math.round(Math.min(Math.max(axis.x(time), axis.left), axis.right));
  const visible = bars.filter(({ start, end }) => axis.x(end) >= axis.left && axis.x(start) <= axis.right);
  const spans = rows.map(({ id }) => {
    const own = visible.filter(({ row }) => row === id).sort((one, other) => one.start - other.start);
    return placeNames(own.map((bar) => ({ bar, left: within(bar.start), right: Math.max(within(bar.end), within(bar.start) + 2) })), axis);
  });
  const extras = spans.map((own) => TIER_HEIGHT * Math.max(0, ...own.map(({ name }) => name?.tier ?? 0)));
  const spare = room - head - 1 - extras.reduce((sum, extra) => sum + extra, 0);
  const step = Math.max(ROW_HEIGHTS[0], Math.min(ROW_HEIGHTS[1], Math.floor(spare / rows.length)));
  const tops = extras.reduce((found, extra) => [...found, found.at(-1) + step + extra], [head]);
  const height = tops.at(-1);
  const upright = (look, time) => svg("path", { class: look, d: `M${within(time) + 0.5} ${head - 2}V${height}` });
  const lanes = rows.map(({ label }, index) => {
    const [top, own] = [tops[index], spans[index]];
    return svg(
      "g",
      {},
      svg("text", { class: "row", x: axis.left - 8, y: top + step / 2 }, fitted(label, axis.left - 12)),
      svg("path", { class: "grid", d: `M${axis.left} ${tops[index + 1] - 0.5}H${axis.right}` }),
      own.map((span) => drawBar(span, top, step)),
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

/** A name goes in its bar, or after it if there is room before the next, or else on a `tier` below. */
function placeNames(spans, { right: last }) {
  const ends = Array(MOST_TIERS + 1).fill(-Infinity);
  const named = spans.filter(({ bar }) => bar.label);
  named.forEach((span, index) => {
    const { bar, left, right } = span;
    const next = named[index + 1]?.left ?? last;
    const places = (text) => {
      const width = widthOf(text, NAME_SIZE, bar.look?.includes("very-late") ? 700 : 400);
      const level = [right - left >= width + 5 && left + 3, right + 3].filter((x) => x !== false && x + width + 1 <= next);
      const below = Array.from({ length: MOST_TIERS }, (_, tier) => ({ x: Math.min((left + right - width) / 2, last - width), tier: tier + 1 }));
      return [...level.map((x) => ({ x, tier: 0 })), ...below].map((place) => ({ ...place, text, end: place.x + width + (place.tier ? 5 : 0) }));
    };
    // Half a train number would mislead, so only a long name is cut.
    const cut = right - left > LONG_NAME * LETTER_WIDTH && fitted(bar.label, right - left - 5);
    const free = [bar.label, cut, bar.shortLabel].filter(Boolean).flatMap(places).filter(({ x, tier }) => x >= ends[tier]);
    span.name = free.sort((one, other) => one.tier - other.tier)[0];
    if (span.name) ends[span.name.tier] = span.name.end;
  });
  return spans;
}

function drawBar({ bar, left, right, name }, top, step) {
  const y = name?.tier ? top + step - 6 + name.tier * TIER_HEIGHT : top + step / 2 - 1;
  return svg(
    "g",
    { class: `bar ${bar.look ?? ""}`, "data-train": bar.train },
    svg("title", {}, bar.title),
    svg("rect", { x: left + 0.5, y: top + 0.5, width: right - left, height: step - 3, rx: 1.5 }),
    name && svg("text", { x: Math.round(name.x), y }, name.text),
  );
}

export function fitted(text, width) {
  const [letters, most] = [[...text], Math.floor(width / LETTER_WIDTH)];
  return letters.length <= most ? text : `${letters.slice(0, most - 1).join("")}…`;
}
