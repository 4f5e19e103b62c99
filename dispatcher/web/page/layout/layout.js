// The chosen station from above, and beside it the routes that the plan needs next.

import { byId, html, show } from "../dom.js";
import { LAYOUT } from "../panels/tabs.js";
import { grade, tag } from "../railway/lateness.js";
import { otherEnd } from "../railway/network.js";
import { ask } from "../sources/api.js";
import { state, update, watch } from "../store.js";
import { clockWithSeconds } from "../time.js";
import { drawStation } from "./drawing.js";
import { closedAt, movesAt, standing } from "./traffic.js";

const LISTED = 20;

export function startLayout() {
  watch(["network", "station", "dock", "link"], load);
  watch(["schematic", "plan", "dock", "station", "selected", "now", "size"], draw);
}

const isCurrent = (schematic) => schematic?.network === state.network && schematic.station === state.station;

async function load({ network, station, dock, link, schematic }) {
  if (dock !== LAYOUT || !network || link === "lost" || (isCurrent(schematic) && !schematic.fault)) return;
  const asked = { network, station };
  update({ schematic: asked });
  const answer = await ask(`api/schematic?${new URLSearchParams({ station })}`).then(
    (drawing) => ({ drawing }),
    ({ message }) => ({ fault: message }),
  );
  if (state.schematic === asked) update({ schematic: { ...asked, ...answer } });
}

function draw({ schematic, plan, network, dock, station, selected, now }) {
  if (dock !== LAYOUT) return;
  const { drawing, fault } = isCurrent(schematic) ? schematic : {};
  const box = byId("schematic");
  if (!drawing || !plan || now === null) {
    show(box, fault && html("p", { class: "muted" }, `The layout could not be loaded: ${fault}`));
    return show(byId("routes"));
  }
  const moves = movesAt(plan, drawing, now);
  const traffic = {
    trains: standing(plan, network, station, now),
    moves: [...moves.filter(({ isNext }) => isNext), ...moves.filter((move) => move.route && !move.isNext && move.train.key === selected)],
    closed: closedAt(plan, now),
  };
  show(box, drawStation(drawing, traffic, state, { width: box.clientWidth, height: box.clientHeight }));
  show(byId("routes"), moves.length ? moves.slice(0, LISTED).map(item) : html("li", { class: "muted" }, "None in this plan"));
}

function item({ train, time, isArrival, isNext, track, line, lineTrack, route, ways }) {
  const { network, station, selected } = state;
  const ends = [`track ${track}`, `${network.nameOf(otherEnd(network.lines.get(line), station))} ${lineTrack}`];
  const [from, to] = isArrival ? ends.toReversed() : ends;
  const switches = (isArrival ? route?.uses.toReversed() : route?.uses) ?? [];
  const over = switches.length ? `${ways > 1 ? "e.g. " : ""}over ${switches.join(", ")}` : null;
  return html(
    "li",
    { class: `${isNext ? "next" : ""} ${train.key === selected ? "chosen" : ""}`, "data-train": train.key, "data-key": `${train.key} ${line} ${isArrival} ${time}` },
    html("time", {}, clockWithSeconds(time)),
    html("b", { class: grade(train.lateness) }, tag(train)),
    html("small", { class: "clipped", title: over }, route ? over : "no route"),
    html("span", {}, `${from} → ${to}`),
  );
}
