// The choice of corridor. It is kept in the address, with the zoom, so a desk can bookmark its own.

import { byId, option, show } from "../dom.js";
import { LAYOUT } from "../layout/layout.js";
import { describeChain, findChains, layOut, partsOf } from "../railway/corridors.js";
import { state, update, watch } from "../store.js";
import { MINUTE } from "../time.js";
import { WHOLE } from "./view.js";

const SETTLE_MS = 400;

let chains = [];
/** What the list offers: the network's chains, and the routes of the shown and the selected train. */
let offers = new Map();
let chosen = "0";
let writing;

export function startChoosing() {
  watch(["network"], openNetwork);
  watch(["network", "selected", "corridor"], offer);
  watch(["view", "station", "dock"], () => {
    clearTimeout(writing);
    writing = setTimeout(writeAddress, SETTLE_MS);
  });
  byId("corridor").addEventListener("change", ({ target }) => {
    chosen = target.value;
    update({ corridor: layOut(state.network, offers.get(chosen).chain), view: { ...state.view, top: 0, bottom: 1 } });
  });
}

function openNetwork({ network }) {
  const asked = new URLSearchParams(location.hash.slice(1));
  const number = (name, low, high, otherwise) => {
    const value = Number.parseFloat(asked.get(name));
    return value >= low && value <= high ? value : otherwise;
  };
  chains = findChains(network).flatMap((chain) => [chain, ...partsOf(network, chain)]);
  chosen = String(Math.floor(number("corridor", 0, chains.length - 1, 0)));
  const top = number("top", 0, 0.999, 0);
  const span = number("minutes", 10, 1440, WHOLE.span / MINUTE) * MINUTE;
  const corridor = layOut(network, chains[chosen]);
  const largest = corridor.rows.map((row) => row.station).reduce((a, b) => (weight(b) > weight(a) ? b : a));
  update({
    corridor,
    view: { start: null, span, top, bottom: number("bottom", top + 0.001, 1, 1) },
    station: network.stations.has(asked.get("station")) ? asked.get("station") : largest.id,
    dock: asked.get("dock") === LAYOUT ? LAYOUT : state.dock,
  });
}

/** The station that is shown at first is a large one, but one whose tracks fit without scrolling. */
const weight = ({ tracks }) => (tracks.length <= 8 ? tracks.length : 0);

function offer({ network, plan, selected }) {
  if (!network) return;
  const shown = offers.get(chosen);
  offers = new Map(chains.map((chain, index) => [String(index), { chain, label: describeChain(network, chain) }]));
  if (!offers.has(chosen)) offers.set(chosen, shown);
  const train = plan?.trains.get(selected);
  if (train?.calls.length > 1 && !offers.has(selected)) {
    offers.set(selected, { chain: train.calls.map((call) => call.section), label: `Route of ${train.name}` });
  }
  show(byId("corridor"), [...offers].map(([value, { label }]) => option(value, label)));
  byId("corridor").value = chosen;
}

function writeAddress() {
  const { view, station, dock } = state;
  if (!chains[chosen]) return;
  const [top, bottom] = [view.top, view.bottom].map((position) => Number(position.toFixed(3)));
  const fields = { corridor: chosen, top, bottom, minutes: Math.round(view.span / MINUTE), station, ...(dock === LAYOUT && { dock }) };
  history.replaceState(null, "", `${location.origin}${location.pathname}${location.search}#${new URLSearchParams(fields)}`);
}
