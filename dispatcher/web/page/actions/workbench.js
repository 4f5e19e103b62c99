// Every action goes the same way: fill in, preview, apply. Only what was previewed can be applied.

import { byId, html, onClickOf, show } from "../dom.js";
import { onKey } from "../keys.js";
import { inForce } from "../panels/notices.js";
import { ask, Refusal } from "../sources/api.js";
import { lookUpDepartures } from "../sources/timetable.js";
import { canAct } from "../sources/user.js";
import { state, update, watch } from "../store.js";
import { describeAnswer, previewOf } from "./answer.js";
import { buildFields, refreshAll, refreshBelow, valuesOf } from "./fields.js";
import { KINDS, lifting } from "./kinds.js";
import { giveReceipt, newId, send } from "./sending.js";

const form = byId("action");
let kind = null;
/** The event in hand. An answer that comes for any other is out of date. */
let draft = null;
let opener = null;
/** Since the form was opened: the fields that the user has set, and the stations that have been looked up. */
let touched = new Set();
let consulted = new Set();

export function startActions() {
  for (const each of Object.values(KINDS)) onKey(each.key, () => open(each));
  onClickOf("data-action", (name) => open(KINDS[name]));
  onClickOf("data-lift", lift);
  form.addEventListener("input", ({ target }) => {
    discardDraft();
    refreshBelow(kind.fields, target.name);
    touched.add(target.name);
    consultTimetable();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    preview();
  });
  byId("apply").addEventListener("click", apply);
  byId("service-menu").addEventListener("beforetoggle", ({ target }) => {
    const { bottom, right } = byId("change-service").getBoundingClientRect();
    target.style.inset = `${bottom + 3}px ${document.documentElement.clientWidth - right}px auto auto`;
  });
  byId("cancel").addEventListener("click", cancelAction);
  watch(["link", "plan", "now", "user"], () => {
    for (const button of document.querySelectorAll("[data-action], #change-service")) button.disabled = !canAct();
  });
}

export function cancelAction() {
  discardDraft();
  form.hidden = true;
  update({ isActing: false });
  (opener?.isConnected ? opener : byId("trains")).focus();
}

function open(chosen) {
  if (!canAct()) return;
  if (!form.contains(document.activeElement)) opener = document.activeElement;
  if (byId("service-menu").contains(opener)) opener = byId("change-service");
  byId("service-menu").hidePopover();
  kind = chosen;
  discardDraft();
  show(byId("action-title"), kind.title);
  buildFields(kind.fields);
  form.hidden = false;
  update({ isActing: true, booked: new Map() });
  form.elements[0].focus();
  [touched, consulted] = [new Set(), new Set()];
  consultTimetable();
}

async function consultTimetable() {
  const asked = consulted;
  const stations = (kind.stations?.(state, valuesOf()) ?? []).filter((station) => station && !asked.has(station));
  if (!stations.length) return;
  for (const station of stations) asked.add(station);
  await Promise.all(stations.map(lookUpDepartures));
  // What has been previewed must stay as it is.
  if (asked !== consulted || draft) return;
  refreshAll(kind.fields, touched);
  consultTimetable();
}

function lift(id) {
  const entry = inForce(state).find(({ event }) => event === id);
  if (!entry || !canAct()) return;
  open(lifting(entry));
  preview();
}

function discardDraft() {
  draft = null;
  byId("apply").disabled = true;
  show(byId("answer"));
  update({ preview: null });
}

async function preview() {
  discardDraft();
  const event = (draft = { id: newId(), ...kind.event(valuesOf(), state.now) });
  say("muted", "Working out what it would lead to…");
  try {
    const answer = await ask("api/what-if", event);
    if (event !== draft) return;
    update({ preview: previewOf(answer, state) });
    show(byId("answer"), describeAnswer(answer, state, event));
    byId("apply").disabled = false;
  } catch (error) {
    if (event === draft) say("very-late", `${error instanceof Refusal ? "Not possible" : "No preview"}: ${error.message}`);
  }
}

async function apply() {
  const [event, title] = [draft, kind.title];
  byId("apply").disabled = true;
  try {
    await send(event);
    if (event === draft) cancelAction();
    giveReceipt(`Applied. ${title}`);
  } catch (error) {
    const isRefused = error instanceof Refusal;
    const text = isRefused ? `Refused: ${error.message}` : `It is not known whether this was applied: ${error.message}.`;
    if (event !== draft) return giveReceipt(`${title}. ${text}`);
    // The id stays the same, so sending it again cannot apply it twice.
    say("very-late", isRefused ? text : `${text} It is safe to apply it again.`);
    byId("apply").disabled = isRefused;
  }
}

function say(look, text) {
  show(byId("answer"), html("p", { class: look }, text));
}
