// Says whether what is on the screen can be trusted.

import { byId, html, show } from "../dom.js";
import { isGuessed } from "../railway/tracks.js";
import { watch } from "../store.js";
import { clock, duration } from "../time.js";

/** Seconds without an event or a plan. A quiet line needs more: `?stale=600`. */
const STALE = Number(new URLSearchParams(location.search).get("stale")) || 120;

export function startFreshness() {
  watch(["link", "status", "plan", "network"], (state) => {
    const warnings = warningsOf(state);
    const waiting = !warnings.length && !state.plan && html("p", { class: "waiting" }, "Waiting for the first plan.");
    show(byId("warnings"), warnings.map((text) => html("p", {}, `⚠ ${text}`)), waiting);
    show(byId("freshness"), badges(state));
    document.body.classList.toggle("untrusted", state.link === "lost" || isPlanStale(state));
    document.title = `${warnings.length ? "⚠ " : ""}${state.network?.name ?? ""} · rail-dispatcher`;
  });
}

function isPlanStale({ plan, status }) {
  if (!plan || !status) return Boolean(plan?.stale);
  // A service that has started again has no plan yet. A later revision is one that was not read.
  const isLeftOver = status.plan_age === null || status.revision > plan.revision;
  return plan.stale || status.plan_stale || isLeftOver || (status.clock === "wall" && status.plan_age > STALE);
}

const isFeedStale = ({ status }) => !status.broker_connected || status.feed_age === null || status.feed_age > STALE;

/** No text here counts upwards, as a screen reader announces each change. */
function warningsOf(state) {
  const { link, status, plan } = state;
  const made = plan ? ` This is the plan of ${clock(plan.now)}.` : "";
  if (link === "lost") return [`No connection to the service.${made}`];
  if (!status) return [];
  // The broker has a warning of its own, and a planner that is starting is no fault.
  const causes = Object.entries(status.faults).filter(([part, cause]) => part !== "broker" && cause !== "starting");
  const why = causes.map(([, cause]) => ` Cause: ${cause}.`).join("");
  const warnings = [];
  if (isPlanStale(state)) warnings.push(`The plan is stale.${made}${why}`);
  else if (why) warnings.push(`The service is not ready.${why}`);
  if (!plan) return warnings;
  if (!status.broker_connected) warnings.push("The feed is cut off: the service has no connection to its broker.");
  else if (status.feed_age === null) warnings.push("No report has come since the service started. Positions are assumed.");
  else if (status.feed_age > STALE) warnings.push(`The feed is stale: no report for over ${duration(STALE)}. Positions are assumed.`);
  return warnings;
}

function badges(state) {
  const { link, status, plan, network } = state;
  if (link === "replay") return [html("span", {}, `Replay · plan of ${clock(plan.now)}`), guesses(network)];
  if (link !== "open") return [link === "lost" && badge("Offline", true)];
  const age = (seconds) => (seconds === null ? "none" : seconds < 5 ? "live" : `${duration(seconds)} old`);
  return [
    badge(`Feed ${age(status.feed_age)}`, isFeedStale(state)),
    plan && badge(`Plan ${plan.revision}${isPlanStale(state) ? " stale" : ""}`, isPlanStale(state)),
    network && guesses(network),
  ];
}

function guesses({ stations, lines }) {
  const [atStations, onLines] = [stations, lines].map((sections) => [...sections.values()].filter(isGuessed).length);
  const title = `The tracks of ${atStations} of ${stations.size} stations and ${onLines} of ${lines.size} lines are guessed from the timetable, so advice may name tracks that do not exist. Correct them in network.toml.`;
  return atStations + onLines > 0 && html("span", { class: "late", title }, "Tracks are guessed");
}

function badge(text, isBad) {
  return html("span", { class: isBad && "very-late" }, html("b", { class: !isBad && "good" }, isBad ? "⚠ " : "✓ "), text);
}
