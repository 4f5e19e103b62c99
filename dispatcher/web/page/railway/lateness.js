// How a delay is graded and written, the same in every part of the page.

import { MINUTE } from "../time.js";

const PUNCTUAL = 3 * MINUTE;
const VERY_LATE = 10 * MINUTE;

/** Also the name of its colour and of its CSS class. */
export function grade(delay) {
  if (delay <= PUNCTUAL) return "punctual";
  return delay <= VERY_LATE ? "late" : "very-late";
}

/** Never rounded down into a better grade, so that the figure says all that the colour does. */
export function minutesLate(delay) {
  const passed = [VERY_LATE, PUNCTUAL].find((limit) => delay > limit);
  const minutes = Math.max(Math.round(delay / MINUTE), passed ? passed / MINUTE + 1 : 0);
  return minutes > 0 ? `+${minutes}` : "0";
}

export function tag(train) {
  const late = grade(train.delay) === "punctual" ? "" : ` ${minutesLate(train.delay)}`;
  return `${train.name}${late}${train.stale ? " ?" : ""}`;
}

export const byDelay = (one, other) => other.delay - one.delay;
