// The selected train: why it waits, and its revised times.

import { byId, html, show } from "../dom.js";
import { grade, minutesLate, outlook } from "../railway/lateness.js";
import { delayAt } from "../railway/plan.js";
import { watch } from "../store.js";
import { clock } from "../time.js";
import { routeOf, sentence } from "./words.js";

const COLUMNS = ["Station", "Track", "Arr.", "Dep.", "Late"];
const LEAST_WAIT = 20;

export function startTrain() {
  watch(["plan", "selected", "isActing"], ({ plan, selected, isActing, network }) => {
    const train = plan?.trains.get(selected);
    byId("train").hidden = !train || isActing;
    if (train) show(byId("train"), heading(train, network), details(train, plan, network));
  });
}

function heading(train, network) {
  return html(
    "h2",
    {},
    html("span", { class: "clipped" }, train.name),
    html("span", { class: `delay ${grade(train.lateness)}` }, outlook(train)),
    html("span", { class: "count clipped" }, routeOf(train, network)),
    html("button", { class: "small", "data-train": "", "aria-label": "Clear the selection" }, "✕"),
  );
}

function details(train, plan, network) {
  const seen = train.reported === null ? "Not reported yet" : `${train.estimated ? "Estimated there at" : "Last reported"} ${clock(train.reported)}`;
  const facts = [seen, train.stale && "a report is overdue", train.next_train && `forms ${train.next_train}`];
  const waits = train.waits.filter(({ seconds }) => seconds === null || seconds >= LEAST_WAIT).map(({ start, text }) =>
    html("li", {}, html("span", { class: "muted" }, clock(start)), html("div", {}, sentence(text))),
  );
  const ahead = train.calls.findIndex(({ leave }) => leave === null || leave > plan.now);
  const calls = train.calls.slice(ahead < 0 ? -1 : Math.max(0, ahead - 1));
  return html(
    "div",
    { class: "scroll", tabindex: 0, "data-key": train.key },
    html("p", { class: "muted" }, facts.filter(Boolean).join(" · ")),
    html("ul", { class: "notices" }, waits),
    html(
      "table",
      {},
      html("tr", {}, COLUMNS.map((name) => html("th", { scope: "col" }, name))),
      calls.map((call) => row(call, call === calls.at(-1), plan, network)),
    ),
  );
}

function row(call, isLast, plan, network) {
  const late = delayAt(call, isLast);
  const isMoved = call.plannedTrack && call.plannedTrack !== call.track;
  return html(
    "tr",
    { class: call.leave !== null && call.leave <= plan.now && "passed" },
    html("td", {}, call.stop ? html("b", {}, network.nameOf(call.section)) : network.nameOf(call.section)),
    html("td", {}, isMoved ? [html("span", { class: "muted" }, `${call.plannedTrack}→`), html("b", {}, call.track)] : call.track),
    html("td", {}, clock(call.enter)),
    html("td", {}, call.leave === null ? "–" : clock(call.leave)),
    html("td", { class: grade(late) }, minutesLate(late)),
  );
}
