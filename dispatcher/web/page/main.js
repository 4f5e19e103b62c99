// Assembles the page.

import { cancelAction, startActions } from "./actions/workbench.js";
import { startDiagram } from "./diagram/diagram.js";
import { byId, onClickOf } from "./dom.js";
import { onKey } from "./keys.js";
import { startLayout } from "./layout/layout.js";
import { startChanges } from "./panels/changes.js";
import { startDock } from "./panels/dock.js";
import { startFreshness } from "./panels/freshness.js";
import { startHeader } from "./panels/header.js";
import { startNotices } from "./panels/notices.js";
import { startTrain } from "./panels/train.js";
import { startTrains } from "./panels/trains.js";
import { followService } from "./sources/live.js";
import { playRecording } from "./sources/replay.js";
import { state, update } from "./store.js";
import { startTheme } from "./theme.js";

startTheme();
startFreshness();
startHeader();
startDiagram();
startDock();
startLayout();
startTrain();
startNotices();
startChanges();
startTrains();

onClickOf("data-train", (key) => update({ selected: key || null }));
onKey("escape", () => (state.isActing ? cancelAction() : update({ selected: null })));
onKey("?", () => byId("help").showModal());
byId("show-help").addEventListener("click", () => byId("help").showModal());

if (document.documentElement.dataset.source === "replay") {
  playRecording();
} else {
  startActions();
  followService();
}
