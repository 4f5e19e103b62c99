// Plays a recorded series of plans. Between two of them, the trains follow the earlier one.

import { byId } from "../dom.js";
import { onKey } from "../keys.js";
import { update } from "../store.js";
import { clock, MINUTE } from "../time.js";
import { ask } from "./api.js";
import { receiveArea, receivePlan } from "./receiving.js";

const FRAME_MS = 200;

/** When each plan was made. */
let times = [];
let position = 0;
let shown = null;
let isLoading = false;
let timer = null;

export async function playRecording() {
  try {
    const recording = await ask("api/recording");
    receiveArea(recording.area);
    times = recording.times;
  } catch {
    update({ link: "lost" });
    return;
  }
  const steps = Math.ceil((times.at(-1) - times[0]) / MINUTE);
  Object.assign(byId("seek"), { min: 0, max: steps, step: 1 });
  byId("first").textContent = clock(times[0]);
  byId("last").textContent = clock(times.at(-1));
  byId("seek").addEventListener("input", ({ target }) => seek(times[0] + target.value * MINUTE));
  byId("play").addEventListener("click", toggle);
  onKey("p", toggle);
  seek(times[0]);
}

function toggle() {
  if (timer) return pause();
  if (position >= times.at(-1)) seek(times[0]);
  let before = performance.now();
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    const elapsed = (performance.now() - before) / 1000;
    before = performance.now();
    if (!isLoading) seek(position + elapsed * byId("speed").value);
    if (position >= times.at(-1)) pause();
  }, FRAME_MS);
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function seek(time) {
  position = Math.min(time, times.at(-1));
  byId("seek").value = Math.round((position - times[0]) / MINUTE);
  byId("seek").setAttribute("aria-valuetext", clock(position));
  if (!isLoading) catchUp();
}

/** One request at a time, so that dragging the slider skips the plans that it passes. */
async function catchUp() {
  isLoading = true;
  try {
    for (let due; (due = times.findLastIndex((time) => time <= position)) !== shown; shown = due) {
      receivePlan(await ask(`api/recording/${due}`));
      update({ now: times[due] });
    }
    update({ now: position, link: "replay" });
  } catch {
    pause();
    update({ link: "lost" });
  } finally {
    isLoading = false;
  }
}
