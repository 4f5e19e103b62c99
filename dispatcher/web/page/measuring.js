// How wide a text will be, for charts that must place it before it is drawn.

import { state } from "./store.js";

const context = document.createElement("canvas").getContext("2d");
const widths = new Map();

export function widthOf(text, size, weight = 400) {
  // The page's digits are all as wide as a zero, which a canvas cannot be told.
  const [font, shape] = [`${weight} ${size}px ${state.theme.font}`, text.replace(/\d/g, "0")];
  if (!widths.has(font + shape)) {
    context.font = font;
    widths.set(font + shape, context.measureText(shape).width);
  }
  return widths.get(font + shape);
}
