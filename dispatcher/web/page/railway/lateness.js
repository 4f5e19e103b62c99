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
  const late = grade(train.lateness) === "punctual" ? "" : ` ${minutesLate(train.lateness)}`;
  return `${train.name}${late}${train.stale ? " ?" : ""}`;
}

/** Its delay now and at its last station, or one figure where they are much the same. */
export function outlook({ delayNow, delay, lateness }) {
  const isSteady = Math.abs(Math.max(0, delayNow) - delay) < 2 * MINUTE;
  return isSteady ? minutesLate(lateness) : `${minutesLate(delayNow)} → ${minutesLate(delay)}`;
}

/** By the minutes shown, so that a few seconds do not shuffle a list. */
export const byDelay = (one, other) => minutesLate(other.lateness) - minutesLate(one.lateness);
