// Light or dark: as the system has it, until the user chooses.

import { byId } from "./dom.js";
import { onKey } from "./keys.js";
import { state, update } from "./store.js";

const COLOURS = "surface past rule grid edge ink muted planned punctual late very-late accent preview good unusual font";
const system = matchMedia("(prefers-color-scheme: dark)");

export function startTheme() {
  system.addEventListener("change", () => adopt(remembered()));
  byId("theme").addEventListener("click", toggle);
  onKey("t", toggle);
  adopt(remembered());
}

function toggle() {
  const name = state.theme.name === "dark" ? "light" : "dark";
  adopt(name);
  try {
    localStorage.setItem("theme", name);
  } catch {
    // A locked-down browser has no storage. The choice then lasts until the page is loaded again.
  }
}

function remembered() {
  try {
    return localStorage.getItem("theme");
  } catch {
    return null;
  }
}

function adopt(chosen) {
  const name = chosen ?? (system.matches ? "dark" : "light");
  document.documentElement.dataset.theme = name;
  const style = getComputedStyle(document.documentElement);
  const colours = COLOURS.split(" ").map((key) => [key, style.getPropertyValue(`--${key}`).trim()]);
  update({ theme: { name, ...Object.fromEntries(colours) } });
}
