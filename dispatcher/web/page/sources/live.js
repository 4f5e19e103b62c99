// Follows the service's stream, and notices when it falls silent.

import { state, update } from "../store.js";
import { receiveArea, receiveDelta, receivePlan } from "./receiving.js";

// The service sends its status every second.
const SILENCE_MS = 6000;

const RECEIVERS = {
  area: receiveArea,
  plan: receivePlan,
  // A new connection begins with the whole plan.
  delta: (delta) => receiveDelta(delta) || followService(),
  changes: (changes) => update({ changes: changes.sort((one, other) => other.revision - one.revision) }),
  core: (plan) => update({ cores: new Map(state.cores).set(plan.core, plan) }),
  status: (status) => update({ status, link: "open", now: timeOf(state.plan, status) }),
};

let stream;
let watchdog;

export function followService() {
  stream?.close();
  stream = new EventSource("api/stream?deltas=true");
  for (const [name, receive] of Object.entries(RECEIVERS)) {
    stream.addEventListener(name, ({ data }) => {
      expectNews();
      receive(JSON.parse(data));
    });
  }
  stream.addEventListener("error", () => update({ link: "lost" }));
  expectNews();
}

/** The browser does not notice a cut cable, and gives up for good when a proxy answers 502. */
function expectNews() {
  clearTimeout(watchdog);
  watchdog = setTimeout(() => {
    update({ link: "lost" });
    followService();
  }, SILENCE_MS);
}

/** By the service's clock. The browser's may be wrong, and a simulated day has its own. */
function timeOf(plan, status) {
  return plan ? plan.now + (status.clock === "wall" ? (status.plan_age ?? 0) : 0) : null;
}
