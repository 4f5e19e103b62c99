// The latest changed decisions, with their reasons.

import { byId, html, show } from "../dom.js";
import { publicName, trainNamed } from "../railway/plan.js";
import { watch } from "../store.js";
import { clock, parseTime } from "../time.js";
import { sentence } from "./words.js";

// A late train can move dozens of tracks, which must not bury a moved meet.
const MOST_TRACKS_UNFOLDED = 2;
const MOST_NAMED = 4;

export function startChanges() {
  // On a small screen the room is better spent on the advice.
  const fold = byId("fold-changes");
  fold.ariaExpanded = matchMedia("(min-width: 1750px)").matches;
  fold.addEventListener("click", () => (fold.ariaExpanded = fold.ariaExpanded !== "true"));
  watch(["plan", "changes", "selected"], ({ plan, changes, selected }) => {
    // The service forgets its own list at a restart, and a replay has none.
    const longest = changes.length > plan?.recent_changes.length ? changes : (plan?.recent_changes ?? []);
    const name = plan?.trains.get(selected)?.id;
    show(byId("changes"), [...byMinute(longest)].flatMap(([time, group]) => items(time, group, plan, name)));
    show(byId("change-count"), String(longest.length || "none"));
  });
}

function byMinute(changes) {
  const groups = new Map();
  for (const change of changes) {
    const time = change.time ? clock(parseTime(change.time)) : "";
    if (!groups.has(time)) groups.set(time, []);
    groups.get(time).push(change);
  }
  return groups;
}

function items(time, changes, plan, selected) {
  const tracks = changes.filter(({ kind }) => kind === "track");
  const folded = tracks.length > MOST_TRACKS_UNFOLDED ? tracks : [];
  const stamp = () => html("span", { class: "muted" }, time);
  const item = ({ text, reason, trains }, ...before) =>
    html(
      "li",
      { "data-train": trainNamed(plan, trains[0])?.key, class: trains.includes(selected) && "chosen" },
      before,
      html("div", {}, sentence(text), reason ? html("small", {}, sentence(reason)) : null),
    );
  const open = changes.filter((change) => !folded.includes(change)).map((change) => item(change, stamp()));
  if (!folded.length) return open;
  const details = html("details", {}, summary(folded, plan), html("ul", {}, folded.map((change) => item(change))));
  const isChosen = folded.some(({ trains }) => trains.includes(selected));
  return [...open, html("li", { "data-key": time, class: isChosen && "chosen" }, stamp(), html("div", {}, details))];
}

function summary(changes, plan) {
  const names = [...new Set(changes.map(({ trains }) => publicName(plan, trains[0])))];
  const named = names.slice(0, MOST_NAMED).join(", ") + (names.length > MOST_NAMED ? ", …" : "");
  return html("summary", {}, `${changes.length} track changes `, html("span", { class: "muted" }, named));
}
