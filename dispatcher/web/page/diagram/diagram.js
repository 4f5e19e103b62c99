// The time-distance diagram: time runs to the right, and the corridor downwards.

import { byId } from "../dom.js";
import { inHand, itemWithId } from "../railway/advice.js";
import { byDelay, grade, tag } from "../railway/lateness.js";
import { findPassings } from "../railway/meets.js";
import { trainWithKey } from "../railway/plan.js";
import { state, update, watch } from "../store.js";
import { drawOtherPlatforms, drawPins, drawUnserved, drawWrongLines, pinsOf } from "./advice.js";
import { drawAxes, drawNow } from "./axes.js";
import { startChoosing } from "./choosing.js";
import { Labels } from "./labels.js";
import { drawHorizon, drawLocks, drawPassings, drawZone, zonesOf } from "./marks.js";
import { nearest, pathOf } from "./paths.js";
import { Pen } from "./pen.js";
import { revealTrain } from "./revealing.js";
import { steer } from "./steering.js";
import { drawEmphasised, drawSupposed, drawTrains } from "./trains.js";
import { followNow, frameOf } from "./view.js";

const REACH = 7;
const FADED = 0.5;

const canvas = byId("diagram");
/** The most delayed train comes first. */
let paths = [];
let supposed = [];
let passings = [];
let wasLater = false;

export function startDiagram() {
  startChoosing();
  const traced = ["plan", "corridor", "preview", "comparison", "selected"];
  watch(["selected"], followSelection);
  watch(traced, trace);
  watch([...traced, "now", "view", "hovered", "chosenAdvice", "answers", "station", "theme", "size"], draw);
  watch(["view"], ({ view }) => byId("follow").setAttribute("aria-pressed", view.start === null));
  new ResizeObserver(([{ contentRect }]) => update({ size: contentRect })).observe(canvas);
  steer(canvas, find);
}

/** A train that is clicked in the diagram is in view already. */
function followSelection({ selected, hovered }) {
  const train = trainWithKey(state, selected);
  if (wasLater && !train) followNow();
  if (selected !== hovered) revealTrain(train);
  wasLater = Boolean(train?.isLater);
}

/** A form's what-if comes before that of the chosen advice. */
const previewIn = ({ isActing, preview, comparison }) => (isActing ? preview : comparison?.preview);

function trace({ plan, network, corridor, selected }) {
  if (!plan || !corridor) return;
  const trains = [...plan.finished, ...plan.trains.values()].sort(byDelay);
  const [chosen, preview] = [trainWithKey(state, selected), previewIn(state)];
  paths = [...trains, ...(chosen?.isLater ? [chosen] : [])].map((train) => pathOf(train, plan, network, corridor));
  passings = findPassings(trains, network);
  supposed = (preview?.trains ?? []).map((train) => {
    const { revised } = pathOf(train, preview.plan, network, corridor);
    return { train, revised: revised.filter(({ movement }) => preview.moved.has(movement)) };
  });
}

function draw({ plan, corridor, now, size, theme }) {
  if (!size) return;
  const context = blankCanvas(size);
  if (!plan || !corridor || now === null) return;
  const [pen, frame] = [new Pen(context, theme), frameOf(state)];
  drawAxes(pen, frame, state);
  pen.apart({}, () => {
    context.beginPath();
    context.rect(frame.left, frame.top - 8, frame.right - frame.left, frame.bottom - frame.top + 16);
    context.clip();
    drawTraffic(pen, frame, state);
  });
  drawNow(pen, frame, now);
}

function drawTraffic(pen, frame, { plan, corridor, now, selected, hovered, chosenAdvice }) {
  const [preview, advised] = [previewIn(state), itemWithId(plan, chosenAdvice)?.trains ?? []];
  const isSelected = ({ train }) => train.key === selected || advised.includes(train.id);
  const selectedFirst = (one, other) => isSelected(other) - isSelected(one);
  const emphasised = paths.filter((path) => isSelected(path) || path.train.key === hovered);
  const isFocused = preview || emphasised.some((path) => isSelected(path) && path.revised.length);
  for (const zone of zonesOf(plan.restrictions, frame, corridor)) drawZone(pen, zone);
  for (const zone of zonesOf(preview?.restrictions ?? [], frame, corridor)) drawZone(pen, zone, "preview");
  drawWrongLines(pen, frame, paths);
  pen.apart({ globalAlpha: isFocused ? FADED : 1 }, () => drawTrains(pen, frame, [...paths].reverse(), now));
  drawHorizon(pen, frame, plan.horizon);
  for (const path of emphasised) drawEmphasised(pen, frame, path, now);
  drawUnserved(pen, frame, corridor, plan.cancelled.flatMap(({ stops }) => stops), "muted");
  drawUnserved(pen, frame, corridor, preview?.losses.flatMap(({ stops }) => stops) ?? [], "preview");
  for (const path of supposed) drawSupposed(pen, frame, path, now, !advised.length || isSelected(path));
  pen.apart({ globalAlpha: isFocused ? 0.6 : 1 }, () => drawPassings(pen, frame, corridor, passings));

  const labels = new Labels(pen, frame, now);
  drawOtherPlatforms(pen, frame, paths, now, labels);
  drawPins(pen, pinsOf(plan.advice.actions, paths, frame, corridor), inHand(state), labels);
  for (const path of supposed.toSorted(selectedFirst)) labels.write(path.revised, tag(path.train), "preview", 700);
  // A train under the pointer keeps its place in the queue, or names would jump as the pointer moves.
  for (const path of paths.toSorted(selectedFirst)) {
    const colour = grade(path.train.lateness);
    labels.write(path.revised, tag(path.train), colour, colour === "punctual" && !isSelected(path) ? 500 : 700);
  }
  drawLocks(pen, frame, plan, paths);
}

function blankCanvas({ width, height }) {
  const [columns, rows] = [width, height].map((extent) => Math.round(extent * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width + 1, height + 1);
  return context;
}

function find(x, y) {
  const frame = frameOf(state);
  if (x < frame.left) return state.corridor.rows.find(({ position }) => Math.abs(frame.y(position) - y) < 6);
  const covers = ({ left, right, top, bottom }) => left <= x && x <= right && top <= y && y <= bottom;
  const pin = pinsOf(state.plan.advice.actions, paths, frame, state.corridor).find((each) => Math.hypot(each.x - x, each.y - y) < REACH);
  return pin ?? nearest(paths, frame, x, y, REACH) ?? [...zonesOf(state.plan.restrictions, frame, state.corridor)].find(covers);
}
