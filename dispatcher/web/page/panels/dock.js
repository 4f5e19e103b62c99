// Under the diagram: a station's tracks or a core's schedule on its time axis, or the station's layout.

import { timeTicks } from "../diagram/axes.js";
import { frameOf } from "../diagram/view.js";
import { byId, html, onClickOf, option, show } from "../dom.js";
import { troubleOf } from "../overview/trouble.js";
import { update, watch } from "../store.js";
import { gantt } from "./gantt.js";
import { occupation } from "./occupation.js";
import { LAYOUT, OVERVIEW } from "./tabs.js";
import { ganttOf, workshop } from "./workshop.js";

const TITLES = new Map([["job-shop", "Depot"]]);

export function startDock() {
  watch(["network"], ({ network }) => {
    const names = [...network.stations.keys()].map((id) => [id, network.nameOf(id)]);
    show(byId("station"), names.sort(([, one], [, other]) => one.localeCompare(other)).map((pair) => option(...pair)));
  });
  watch(["network", "station"], ({ station }) => (byId("station").value = station));
  watch(["cores", "dock", "network", "plan", "corridor"], drawTabs);
  watch(["plan", "cores", "dock", "station", "selected", "chosenAdvice", "now", "view", "size"], draw);
  byId("station").addEventListener("change", ({ target }) => update({ station: target.value }));
  onClickOf("data-dock", (name) => update({ dock: name || null }));
}

function drawTabs(state) {
  const { cores, dock, plan, corridor } = state;
  const unseen = plan ? troubleOf(state).filter(({ section }) => !corridor.places.has(section)).length : 0;
  const badge = unseen > 0 && html("span", { class: "badge", title: "Late trains, restrictions and alarms that are not on this corridor" }, String(unseen));
  const tab = (name, ...title) => html("button", { "data-dock": name ?? "", "aria-pressed": String(name === dock) }, title);
  const names = [...cores.values()].filter(ganttOf).map(({ core }) => core);
  show(byId("dock-tabs"), tab(OVERVIEW, "Network", badge), tab(null, "Station tracks"), tab(LAYOUT, "Station layout"), names.map((name) => tab(name, TITLES.get(name) ?? name)));
  byId("station").hidden = dock !== null && dock !== LAYOUT;
  byId("gantt").hidden = byId("core-notes").hidden = dock === LAYOUT || dock === OVERVIEW;
  byId("overview").hidden = dock !== OVERVIEW;
  byId("layout").hidden = dock !== LAYOUT;
}

function draw(state) {
  const { plan, cores, dock, now, size } = state;
  if (dock === LAYOUT) return show(byId("dock-note"), "Green: the next routes to set. Dashed: over unnamed switches.");
  if (dock === OVERVIEW) return show(byId("dock-note"), "Blue: what the diagram shows. Click a line, a station or a train to go there.");
  if (!plan || !size || now === null) return;
  const core = cores.get(dock);
  const chart = core && ganttOf(core) ? workshop(core, state) : occupation(state);
  const frame = frameOf(state);
  const axis = chart.hasOwnAxis ? ownAxis(chart, frame) : { ...frame, ticks: timeTicks(frame).map((time) => ({ time })) };
  show(byId("core-notes"), (chart.notes ?? []).map((note) => html("li", {}, note)));
  show(byId("gantt"), gantt(chart, axis, size.width, byId("gantt").clientHeight));
  show(byId("dock-note"), chart.note ?? "");
}

function ownAxis({ bars }, { left, right }) {
  const end = bars.reduce((latest, bar) => Math.max(latest, bar.end), 0) || 1;
  const power = 10 ** Math.floor(Math.log10(end / 10));
  const step = [1, 2, 5, 10].map((digit) => digit * power).find((each) => end / each <= 10);
  const ticks = Array.from({ length: Math.ceil(end / step) }, (_, index) => Number((index * step).toPrecision(6)));
  return { left, right, x: (time) => left + ((right - left) * time) / end, ticks: ticks.map((time) => ({ time, label: String(time) })) };
}
