// Assembles the page.

import { cancelAction, startActions } from "./actions/workbench.js";
import { startAnswering } from "./advice/answering.js";
import { startComparing } from "./advice/comparing.js";
import { startAdvice } from "./advice/list.js";
import { startDiagram } from "./diagram/diagram.js";
import { byId, onClickOf } from "./dom.js";
import { onKey } from "./keys.js";
import { startLayout } from "./layout/layout.js";
import { startOverview } from "./overview/overview.js";
import { startChanges } from "./panels/changes.js";
import { startDock } from "./panels/dock.js";
import { startFreshness } from "./panels/freshness.js";
import { startHeader } from "./panels/header.js";
import { startNotices } from "./panels/notices.js";
import { startTrain } from "./panels/train.js";
import { startTrains } from "./panels/trains.js";
import { startFlows } from "./sources/flows.js";
import { followService } from "./sources/live.js";
import { playRecording } from "./sources/replay.js";
import { startTimetable } from "./sources/timetable.js";
import { startUser } from "./sources/user.js";
import { state, update } from "./store.js";
import { startTheme } from "./theme.js";

startTheme();
startFlows();
startFreshness();
startHeader();
startDiagram();
startDock();
startLayout();
startOverview();
startAnswering();
startAdvice();
startTrain();
startNotices();
startChanges();
startTrains();

onClickOf("data-train", (key) => update({ selected: key || null }));
onKey("escape", () => {
  if (state.isActing) return cancelAction();
  byId("find").value = "";
  byId("find").blur();
  update({ selected: null, chosenAdvice: null, search: "" });
});
onKey("?", () => byId("help").showModal());
byId("show-help").addEventListener("click", () => byId("help").showModal());

if (document.documentElement.dataset.source === "replay") {
  playRecording();
} else {
  startUser();
  startActions();
  startComparing();
  startTimetable();
  followService();
}
