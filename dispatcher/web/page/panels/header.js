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
}

function figures(plan, status) {
  const trains = [...plan.trains.values()];
  const punctual = trains.filter(({ delay }) => grade(delay) === "punctual").length;
  const kept = plan.kept_order;
  const hasKept = kept && kept.objective !== null;
  return [
    figure("Punctual", trains.length ? percent(punctual / trains.length) : null, "Trains that end at most 3 minutes late"),
    figure("TFD+3", duration(plan.objective), "Weighted final delay beyond 3 minutes"),
    figure("Avoided", hasKept ? duration(kept.objective - plan.objective) : null, "Against keeping the timetabled order"),
    figure("Conflicts", kept ? String(kept.conflicts.length) : null, "Conflicts that the plan resolves"),
    gap(plan, status?.verification),
  ];
}

/** A bound holds for one revision, so an older one is named as such. */
function gap(plan, latest) {
  const proof = plan.verification ? { ...plan.verification, objective: plan.objective } : latest;
  if (!proof) return figure("Verifier gap", null, "The exact solver has bounded no plan. It runs with serve --verify");
  const value = proof.optimal ? "optimal" : percent(Math.max(0, 1 - proof.bound / (proof.objective || 1)));
  const isOld = proof === latest && latest.revision !== plan.revision;
  const name = isOld ? `Gap of plan ${latest.revision}` : "Verifier gap";
  return figure(name, value, `${proof.solver} has shown that TFD+3 is at least ${duration(proof.bound)}`);
}

const percent = (share) => `${Math.round(100 * share)}%`;

function figure(name, value, title) {
  return html("div", { title }, html("dt", {}, name), html("dd", { class: value === null && "muted" }, value ?? "–"));
}
