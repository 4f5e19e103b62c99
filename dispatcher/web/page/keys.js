// Single keys that work anywhere but in a field.

const actions = new Map();

export function onKey(key, action) {
  actions.set(key, action);
}

document.addEventListener("keydown", (event) => {
  // AltGr, which many keyboards need for brackets, arrives as Ctrl and Alt together.
  const isChord = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  const isTyping = event.target.matches("input:not([type=range]), select") && event.key !== "Escape";
  const action = actions.get(event.key?.toLowerCase());
  if (!action || isChord || isTyping || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape" && document.querySelector(":popover-open")) return;
  event.preventDefault();
  action(event);
});
