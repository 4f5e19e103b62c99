// Says what is under the pointer.

import { byId, html, show } from "../dom.js";
import { periodOf, routeOf, sentence } from "../panels/words.js";
import { grade, outlook } from "../railway/lateness.js";
import { clock } from "../time.js";

const GAP = 14;

export function showTooltip(found, x, y, { network, size }) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !found;
  if (!found) return;
  show(tooltip, found.advice ? aboutAdvice(found.advice) : found.train ? aboutTrain(found, network) : aboutRestriction(found.restriction));
  const beside = (at, extent, room) => (at + GAP + extent > room ? Math.max(0, at - GAP - extent) : at + GAP);
  tooltip.style.left = `${beside(x, tooltip.offsetWidth, size.width)}px`;
  tooltip.style.top = `${beside(y, tooltip.offsetHeight, size.height)}px`;
}

function aboutAdvice({ due, text, reason }) {
  return [html("p", {}, html("b", {}, `${clock(due)} ${sentence(text)}`)), html("p", { class: "muted" }, sentence(reason))];
}

function aboutRestriction(restriction) {
  return [html("p", {}, sentence(restriction.text)), html("p", { class: "muted" }, periodOf(restriction))];
}

function aboutTrain({ train, movement }, network) {
  const span = (start, end) => [start, end].filter((time) => time !== null).map(clock).join("–");
  const timetabled = span(movement.plannedArrival, movement.plannedDeparture);
  const late = html("span", { class: grade(train.lateness) }, `${outlook(train)} min`);
  return [
    html("p", {}, html("b", {}, train.name), ` ${routeOf(train, network)} `, late),
    html("p", {}, `${network.nameOf(movement.section)}, track ${movement.track}: ${span(movement.enter, movement.leave)}`),
    movement.isWrongLine && html("p", { class: "unusual" }, "On the wrong line"),
    movement.isOtherPlatform && html("p", { class: "unusual" }, `Booked at platform ${movement.plannedTrack}`),
    timetabled ? html("p", { class: "muted" }, `Timetable: ${timetabled}`) : null,
    ...train.waits.filter((wait) => wait.section === movement.section).map((wait) => html("p", {}, sentence(wait.text))),
  ];
}
