// Which times and stations are in view, and how they map to pixels.

import { state, update } from "../store.js";
import { HOUR, MINUTE } from "../time.js";

/** `start` is null while the view follows now. `top` and `bottom` are positions in the corridor. */
export const WHOLE = { start: null, span: 100 * MINUTE, top: 0, bottom: 1 };

const NOW_AT = 0.22;
const CLEARANCE = 0.12;
/** What follows from a moment needs room too. */
const LATEST = 0.7;
const SPANS = [10 * MINUTE, 24 * HOUR];
const MARGIN = { left: 138, right: 14, top: 32, bottom: 10 };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const startOf = ({ view, now }) => view.start ?? now - NOW_AT * view.span;

export function frameOf({ view, now, size }) {
  const start = startOf({ view, now });
  const [left, right] = [MARGIN.left, size.width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, size.height - MARGIN.bottom];
  const perSecond = (right - left) / view.span;
  const perPosition = (bottom - top) / (view.bottom - view.top);
  return {
    ...{ left, right, top, bottom, start, end: start + view.span, perSecond, perPosition },
    x: (time) => left + (time - start) * perSecond,
    y: (position) => top + (position - view.top) * perPosition,
    timeAt: (x) => start + (x - left) / perSecond,
    positionAt: (y) => view.top + (y - top) / perPosition,
  };
}

const change = (fields) => update({ view: { ...state.view, ...fields } });

export const followNow = () => change({ start: null });
export const resetView = () => change(WHOLE);
export const panTime = (seconds) => change({ start: startOf(state) + seconds });

export function panDistance(distance) {
  const { top, bottom } = state.view;
  const shift = clamp(distance, -top, 1 - bottom);
  change({ top: top + shift, bottom: bottom + shift });
}

/** The view follows now again if that shows the time. */
export function bringIntoView(time, position) {
  const { span, top, bottom } = state.view;
  const isWithin = (start) => time >= start + CLEARANCE * span && time <= start + LATEST * span;
  if (!isWithin(startOf(state))) change({ start: isWithin(state.now - NOW_AT * span) ? null : time - NOW_AT * span });
  const spare = CLEARANCE * (bottom - top);
  if (position < top + spare || position > bottom - spare) panDistance(position - (top + bottom) / 2);
}

/** Only ever zooms in. */
export function zoomAround(time, position, { stations, span }) {
  change({ span: Math.min(span, state.view.span) });
  bringIntoView(time, position);
  const height = stations / state.corridor.rows.length;
  if (height > (state.view.bottom - state.view.top) * 0.9) return;
  const top = clamp(position - height / 2, 0, 1 - height);
  change({ top, bottom: top + height });
}

/** `about` stays where it is. A view that follows now goes on following it. */
export function zoomTime(factor, about = startOf(state) + state.view.span / 2) {
  const { start, span } = state.view;
  const zoomed = clamp(span * factor, ...SPANS);
  change({ span: zoomed, start: start === null ? null : about - ((about - start) * zoomed) / span });
}

export function zoomDistance(factor, about = (state.view.top + state.view.bottom) / 2) {
  const { top, bottom } = state.view;
  const height = clamp((bottom - top) * factor, Math.min(1, 2 / state.corridor.rows.length), 1);
  const zoomed = clamp(about - ((about - top) * height) / (bottom - top), 0, 1 - height);
  change({ top: zoomed, bottom: zoomed + height });
}
