// The choice of corridor. It is kept in the address, with the zoom, so a desk can bookmark its own.

import { byId, option, show } from "../dom.js";
import { LAYOUT, OVERVIEW } from "../panels/tabs.js";
import { chainsOfTraffic, describeChain, findChains, isBranching, layOut, partsOf } from "../railway/corridors.js";
import { trainWithKey } from "../railway/plan.js";
import { state, update, watch } from "../store.js";
import { MINUTE } from "../time.js";
import { WHOLE } from "./view.js";

const SETTLE_MS = 400;
/** A branch with fewer shows too little of a train. */
const LEAST_STATIONS = 5;

let chains = [];
/** What the list offers: the network's chains, and the routes of the shown and the selected train. */
let offers = new Map();
let chosen = "0";
/** False while the chains are stand-ins, whose numbers must not get into the address. */
let isSettled = false;
let writing;

export function startChoosing() {
  watch(["network", "flows"], openNetwork);
  watch(["network", "selected", "corridor"], offer);
  watch(["view", "station", "dock"], () => {
    clearTimeout(writing);
    writing = setTimeout(writeAddress, SETTLE_MS);
  });
  byId("corridor").addEventListener("change", ({ target }) => open(target.value));
}

function open(name) {
  chosen = name;
  update({ corridor: layOut(state.network, offers.get(chosen).chain), view: { ...state.view, top: 0, bottom: 1 } });
}

/** A function that opens the present corridor again. */
export function bookmark() {
  const [name, shown] = [chosen, offers.get(chosen)];
  return () => {
    offers.set(name, shown);
    open(name);
  };
}

/** The present one if it will do. Else the one that has most of the train's way, or that way itself.
 *  Branches share a trunk, so there a corridor will do only if no other has more of the train. */
export function showCorridorWith(section, train) {
  const { network, corridor, now } = state;
  const way = train?.calls.map((call) => call.section) ?? [];
  const ahead = train?.calls.filter(({ leave }) => leave === null || leave > now).map((call) => call.section) ?? [];
  const has = (chain) => layOut(network, chain).places.has(section);
  const shared = (chain) => chain.filter((id) => ahead.includes(id)).length;
  const [best] = chains.filter(has).sort((one, other) => shared(other) - shared(one));
  if (corridor.places.has(section) && !(isBranching(network) && best && shared(best) > shared(corridor.chain))) return;
  const isScant = !best || (best.length < LEAST_STATIONS && shared(best) < ahead.length);
  if (isScant && way.length > 1 && has(way)) {
    offers.set(train.key, routeOffer(train));
    open(train.key);
  } else if (best) open(String(chains.indexOf(best)));
}

const routeOffer = ({ calls, name }) => ({ chain: calls.map((call) => call.section), label: `Route of ${name}` });

function openNetwork({ network, flows }) {
  const asked = new URLSearchParams(location.hash.slice(1));
  const number = (name, low, high, otherwise) => {
    const value = Number.parseFloat(asked.get(name));
    return value >= low && value <= high ? value : otherwise;
  };
  const branches = flows?.network === network && flows.counts.length ? chainsOfTraffic(network, flows.counts) : findChains(network);
  const usualDock = isBranching(network) ? OVERVIEW : state.dock;
  isSettled = !isBranching(network) || flows?.network === network;
  // Branches share their trunk, and so would their parts.
  chains = branches.flatMap((chain, index) => [chain, ...(index && isBranching(network) ? [] : partsOf(network, chain))]);
  chosen = String(Math.floor(number("corridor", 0, chains.length - 1, 0)));
  const top = number("top", 0, 0.999, 0);
  const span = number("minutes", 10, 1440, WHOLE.span / MINUTE) * MINUTE;
  const corridor = layOut(network, chains[chosen]);
  const largest = corridor.rows.map((row) => row.station).reduce((a, b) => (weight(b) > weight(a) ? b : a));
  update({
    branches,
    corridor,
    view: { start: null, span, top, bottom: number("bottom", top + 0.001, 1, 1) },
    station: network.stations.has(asked.get("station")) ? asked.get("station") : largest.id,
    dock: [LAYOUT, OVERVIEW].includes(asked.get("dock")) ? asked.get("dock") : asked.has("station") ? state.dock : usualDock,
  });
}

/** The station that is shown at first is a large one, but one whose tracks fit without scrolling. */
const weight = ({ tracks }) => (tracks.length <= 8 ? tracks.length : 0);

function offer({ network, selected }) {
  if (!network) return;
  const shown = offers.get(chosen);
  offers = new Map(chains.map((chain, index) => [String(index), { chain, label: describeChain(network, chain, chains) }]));
  if (!offers.has(chosen)) offers.set(chosen, shown);
  const train = trainWithKey(state, selected);
  if (train?.calls.length > 1 && !offers.has(selected)) offers.set(selected, routeOffer(train));
  show(byId("corridor"), [...offers].map(([value, { label }]) => option(value, label)));
  byId("corridor").value = chosen;
}

function writeAddress() {
  const { view, station, dock } = state;
  if (!chains[chosen] || !isSettled) return;
  const [top, bottom] = [view.top, view.bottom].map((position) => Number(position.toFixed(3)));
  const fields = { corridor: chosen, top, bottom, minutes: Math.round(view.span / MINUTE), station, ...([LAYOUT, OVERVIEW].includes(dock) && { dock }) };
  history.replaceState(null, "", `${location.origin}${location.pathname}${location.search}#${new URLSearchParams(fields)}`);
}
