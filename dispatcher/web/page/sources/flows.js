// Asks which ways the trains take, where the network has too many branches to tell by its shape.

import { isBranching } from "../railway/corridors.js";
import { state, update, watch } from "../store.js";
import { ask } from "./api.js";

export function startFlows() {
  watch(["network"], async ({ network }) => {
    if (!isBranching(network)) return;
    // Without them the corridors are less apt, but every line is still on one.
    const flows = await ask("api/flows").catch(() => []);
    if (state.network === network) update({ flows: { network, counts: flows } });
  });
}
