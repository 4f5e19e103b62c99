// The clock, and the plan's figures.

import { byId, html, show } from "../dom.js";
import { grade } from "../railway/lateness.js";
import { watch } from "../store.js";
import { clockWithSeconds, day, duration } from "../time.js";

export function startHeader() {
  watch(["network"], ({ network }) => show(byId("area"), network.name));
  watch(["now"], ({ now }) => {
    show(byId("clock"), now === null ? "--:--" : clockWithSeconds(now));
    show(byId("date"), now === null ? "" : day(now));
  });
  watch(["plan", "status"], ({ plan, status }) => show(byId("figures"), plan ? figures(plan, status) : []));
  watch(["user"], ({ user: { name, role } }) => show(byId("user"), name && html("b", { class: "clipped" }, name), html("span", {}, role === "viewer" ? "Viewer, cannot act" : name && "Controller")));
}

function figures(plan, status) {
  const trains = [...plan.trains.values()];
  const punctual = trains.filter(({ delay }) => grade(delay) === "punctual").length;
  const kept = plan.kept_order;
  const firstCome = plan.first_come ?? null;
  return [
    figure("Punctual ≤ 3 min", trains.length ? percent(punctual / trains.length) : null, "The share of the plan's trains that end at most 3 minutes late"),
    figure("TFD+3", duration(plan.objective), "Weighted final delay beyond 3 minutes"),
    figure("Avoided", firstCome === null ? null : duration(firstCome - plan.objective), "The TFD+3 of first come, first served, less this plan's"),
    figure("Conflicts", kept ? String(kept.conflicts.length) : null, "Conflicts that the plan resolves"),
    gap(plan, status?.verification),
  ];
}

/** A bound holds for one revision, so an older one is named as such. */
function gap(plan, latest) {
  const proof = plan.verification ? { ...plan.verification, objective: plan.objective } : latest;
  if (!proof) return null;
  const value = proof.optimal ? "optimal" : percent(Math.max(0, 1 - proof.bound / (proof.objective || 1)));
  const isOld = proof === latest && latest.revision !== plan.revision;
  const name = isOld ? `Gap of plan ${latest.revision}` : "Verifier gap";
  return figure(name, value, `${proof.solver} has shown that TFD+3 is at least ${duration(proof.bound)}`);
}

const percent = (share) => `${Math.round(100 * share)}%`;

function figure(name, value, title) {
  return html("div", { title }, html("dt", {}, name), html("dd", { class: value === null && "muted" }, value ?? "–"));
}
