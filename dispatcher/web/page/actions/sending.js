// What the forms and the answers to advice share: an event's id, its posting, and the receipt.

import { byId, show } from "../dom.js";
import { ask } from "../sources/api.js";
import { state } from "../store.js";
import { isoTime } from "../time.js";

const RECEIPT_MS = 4000;

let receiptTimer;

export const send = (event) => ask("api/events", { ...event, time: isoTime(state.now), note: "entered on the page" });

export function giveReceipt(text) {
  show(byId("receipt"), text);
  clearTimeout(receiptTimer);
  receiptTimer = setTimeout(() => show(byId("receipt")), RECEIPT_MS);
}

/** `crypto.randomUUID` is missing on plain HTTP beyond loopback. */
export function newId() {
  return `page-${[...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("")}`;
}
