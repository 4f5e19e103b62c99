// Pointer, wheel and keys on the diagram.

import { choose as chooseAdvice } from "../advice/answering.js";
import { onClickOf } from "../dom.js";
import { onKey } from "../keys.js";
import { LAYOUT } from "../panels/tabs.js";
import { state, update } from "../store.js";
import { showTooltip } from "./tooltip.js";
import { followNow, frameOf, panDistance, panTime, resetView, zoomDistance, zoomTime } from "./view.js";

const ZOOM = 1.4;
const PAN = 0.15;
const SLACK = 4;

const COMMANDS = {
  "+": () => zoomTime(1 / ZOOM),
  "=": () => zoomTime(1 / ZOOM),
  "-": () => zoomTime(ZOOM),
  "]": () => zoomDistance(1 / ZOOM),
  "[": () => zoomDistance(ZOOM),
  n: followNow,
  0: resetView,
};
const ARROWS = {
  ArrowLeft: ({ span }) => panTime(-PAN * span),
  ArrowRight: ({ span }) => panTime(PAN * span),
  ArrowUp: ({ top, bottom }) => panDistance(-PAN * (bottom - top)),
  ArrowDown: ({ top, bottom }) => panDistance(PAN * (bottom - top)),
};

const isReady = () => state.plan && state.corridor && state.size && state.now !== null;
const whenReady = (action) => (argument) => isReady() && action(argument);

/** `find(x, y)` gives the advice, train, restriction or station at a point. */
export function steer(canvas, find) {
  for (const [key, command] of Object.entries(COMMANDS)) onKey(key, whenReady(command));
  onClickOf("data-view", whenReady((key) => COMMANDS[key]()));
  const on = (name, action) => canvas.addEventListener(name, whenReady(action), { passive: false });
  let grip = null;

  on("keydown", (event) => {
    if (!ARROWS[event.key] || event.altKey) return;
    event.preventDefault();
    ARROWS[event.key](state.view);
  });
  on("wheel", turnWheel);
  on("pointerdown", ({ button, pointerId, offsetX, offsetY }) => {
    if (button !== 0) return;
    canvas.setPointerCapture(pointerId);
    grip = { x: offsetX, y: offsetY, isDragging: false };
  });
  on("pointermove", ({ offsetX: x, offsetY: y }) => {
    if (grip) grip = drag(grip, x, y);
    point(canvas, grip ? null : find(x, y), x, y);
  });
  on("pointerup", ({ offsetX, offsetY }) => {
    if (grip && !grip.isDragging) choose(find(offsetX, offsetY));
  });
  on("lostpointercapture", () => (grip = null));
  on("pointerleave", () => point(canvas, null));
}

function drag(grip, x, y) {
  if (!grip.isDragging && Math.hypot(x - grip.x, y - grip.y) < SLACK) return grip;
  const frame = frameOf(state);
  panTime((grip.x - x) / frame.perSecond);
  panDistance((grip.y - y) / frame.perPosition);
  return { x, y, isDragging: true };
}

function point(canvas, found, x, y) {
  canvas.classList.toggle("pointing", Boolean(found?.advice ?? found?.train ?? found?.station));
  showTooltip(found?.station ? null : found, x, y, state);
  update({ hovered: found?.train?.key ?? null });
}

function choose(found) {
  if (found?.advice) chooseAdvice(found.advice);
  else if (found?.station) update({ station: found.station.id, dock: state.dock === LAYOUT ? LAYOUT : null });
  else update(found?.train ? { selected: found.train.key } : { selected: null, chosenAdvice: null });
}

function turnWheel(event) {
  event.preventDefault();
  const frame = frameOf(state);
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
  // With Shift, browsers report an ordinary wheel as turning sideways.
  const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
  const turn = pixels * (isSideways ? event.deltaX : event.deltaY);
  const factor = Math.exp(turn / 500);
  if (event.shiftKey || event.offsetX < frame.left) zoomDistance(factor, frame.positionAt(event.offsetY));
  else if (isSideways) panTime(turn / frame.perSecond);
  else zoomTime(factor, frame.timeAt(event.offsetX));
}
