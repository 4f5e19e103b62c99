// The selected train: why it waits, and its revised times.

import { byId, html, show } from "../dom.js";
import { grade, minutesLate, outlook } from "../railway/lateness.js";
import { delayAt, publicName, trainWithKey } from "../railway/plan.js";
import { watch } from "../store.js";
import { clock, day } from "../time.js";
import { routeOf, sentence } from "./words.js";
import { speedAdvice } from "./speed.js";

const COLUMNS = ["Station", "Track", "Arr.", "Dep.", "Late"];
const LEAST_WAIT = 20;

export function startTrain() {
  watch(["plan", "selected", "isActing"], (state) => {
    const { plan, selected, isActing, network } = state;
    const train = plan && trainWithKey(state, selected);
    byId("train").hidden = !train || isActing;
    if (train) show(byId("train"), heading(train, network), details(train, plan, network));
  });
}

function heading(train, network) {
  return html(
    "h2",
    {},
    html("span", { class: "clipped" }, train.name),
    !train.isLater && html("span", { class: `delay ${grade(train.lateness)}` }, outlook(train)),
    html("span", { class: "count clipped" }, routeOf(train, network)),
    html("button", { class: "small", "data-train": "", "aria-label": "Clear the selection" }, "✕"),
  );
}

function details(train, plan, network) {
  const seen = train.reported === null ? "Not reported yet" : `${train.estimated ? "Estimated there at" : "Last reported"} ${clock(train.reported)}`;
  const facts = [
    train.isLater ? `Timetabled for ${day(train.calls[0].leave)}, and not in the plan` : seen,
    train.stale && "a report is overdue",
    train.next_train && `forms ${publicName(plan, train.next_train)}`,
    train.id !== train.name && `id ${train.id}`,
  ];
  const wrong = new Set(train.movements.filter((each) => each.isWrongLine && !(each.leave && each.leave < plan.now)).map(({ section }) => section));
  const waits = train.waits.filter(({ seconds }) => seconds === null || seconds >= LEAST_WAIT).map(({ start, text }) =>
    html("li", {}, html("span", { class: "muted" }, clock(start)), html("div", {}, sentence(text))),
  );
  const ahead = train.calls.findIndex(({ leave }) => leave === null || leave > plan.now);
  const calls = train.calls.slice(ahead < 0 ? -1 : Math.max(0, ahead - 1));
  return html(
    "div",
    { class: "scroll", tabindex: 0, "data-key": train.key },
    html("p", { class: "muted" }, facts.filter(Boolean).join(" · ")),
    wrong.size > 0 && html("p", { class: "unusual" }, `On the wrong line: ${[...wrong].map(network.nameOf).join(", ")}`),
    html("ul", { class: "notices" }, waits),
    speedAdvice(train, plan.now),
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
    html("td", {}, isMoved ? [html("span", { class: "muted" }, `${call.plannedTrack}→`), html("b", { class: call.isOtherPlatform && "unusual" }, call.track)] : call.track),
    html("td", {}, clock(call.enter)),
    html("td", {}, call.leave === null ? "–" : clock(call.leave)),
    html("td", { class: grade(late) }, minutesLate(late)),
  );
}
