// A core's schedule, such as the depot's, as a chart for gantt.js.

import { grade, minutesLate } from "../railway/lateness.js";
import { keyOf, trainNamed } from "../railway/plan.js";
import { clock, parseTime } from "../time.js";

export const ganttOf = (core) => core.plots.find(({ kind }) => kind === "gantt");

/** Work that waits for trains is shown on the railway's clock, and any other in its own units. */
export function workshop(core, { plan, network, selected, now }) {
  const { problem } = core;
  const plot = ganttOf(core);
  const ties = new Map((problem.jobs ?? []).filter((job) => job.tie).map((job) => [job.id, job.tie]));
  const isOnClock = Boolean(problem.origin) && (ties.size > 0 || !plot.bars.length);
  const instant = (time) => (isOnClock ? parseTime(problem.origin) + time * problem.time_unit : time);
  const said = (time) => (isOnClock ? clock(instant(time)) : String(Number(time.toFixed(2))));
  const bars = plot.bars.map(({ row, start, end, label, style }) => {
    const tie = ties.get(label);
    const train = tie && (plan.trains.get(keyOf(tie)) ?? trainNamed(plan, tie.train));
    const lateness = train ? grade(train.delay) : "punctual";
    const late = lateness === "punctual" ? "" : ` ${minutesLate(train.delay)}`;
    const cause = tie ? `, after the arrival of ${train?.name ?? tie.train}${late}` : "";
    return {
      row,
      start: instant(start),
      end: instant(end),
      label: label + late,
      shortLabel: label,
      title: `${label || "Out of use"}: ${row}, ${said(start)}–${said(end)}${cause}`,
      look: `${style} ${train && train.key === selected ? "chosen" : lateness}`,
      train: train?.key,
    };
  });
  const stations = [...new Set([...ties.values()].map(({ station }) => network.nameOf(station)))];
  return {
    rows: plot.rows.map((id) => ({ id, label: id })),
    bars,
    now: isOnClock ? now : plot.now,
    notes: core.notes,
    hasOwnAxis: !isOnClock,
    note: stations.length ? `Jobs follow their trains' arrivals at ${stations.join(", ")}` : plot.title,
  };
}
