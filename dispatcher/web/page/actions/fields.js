// An action's fields in the form. New plans leave them alone, so that nothing moves while one types.

import { byId, html, option } from "../dom.js";
import { state } from "../store.js";

const MOST_MINUTES = 1440;

const control = (name) => byId("action").elements[name];

export const valuesOf = () => Object.fromEntries(new FormData(byId("action")));

export function buildFields(fields) {
  byId("fields").replaceChildren(...fields.map((field) => html("label", {}, html("span", {}, field.label), input(field))));
  for (const field of fields) fill(field, field.initial?.(state));
}

/** Offer anew what depends on the field of that name. */
export function refreshBelow(fields, name) {
  const below = fields.slice(fields.findIndex((field) => field.name === name) + 1);
  for (const field of below) if (field.choices) fill(field, null);
}

/** Offer anew what is now known. A field that the user has not set gets its first choice again. */
export function refreshAll(fields, touched) {
  for (const field of fields.filter(({ choices }) => choices)) fill(field, touched.has(field.name) ? valuesOf()[field.name] : field.initial?.(state));
}

function input({ name, label, choices, least, isOptional, hint }) {
  const shared = { name, "aria-label": label, required: !isOptional };
  return choices ? html("select", shared) : html("input", { ...shared, type: "number", min: least, max: MOST_MINUTES, placeholder: hint });
}

function fill(field, value) {
  const choices = field.choices?.(state, valuesOf());
  if (choices?.length === 0 && field.none && valuesOf().train) choices.push(["", field.none]);
  if (choices) control(field.name).replaceChildren(...choices.map((choice) => option(...choice)));
  if (!choices || choices.some(([offered]) => offered === value)) control(field.name).value = value;
}
