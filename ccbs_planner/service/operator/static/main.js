// Starts each part of the page, and the keys that work everywhere.
import { setUpAlarms } from "./alarm_list.js";
import { setUpAlarmLog } from "./alarm_log.js";
import { closeCard, setUpCard } from "./card.js";
import { setUpClosureList } from "./closure_list.js";
import { setUpDay } from "./day.js";
import { byId } from "./dom.js";
import { setUpFind } from "./find.js";
import { setUpHeader } from "./header.js";
import { setUpKey } from "./key.js";
import { followFleet } from "./live_feed.js";
import { setUpMap } from "./live_map.js";
import { setUpReplay } from "./replay.js";
import { setUpRobotList } from "./robot_list.js";
import { setUpSettings } from "./settings_form.js";
import { mayCommand, update } from "./state.js";
import { setUpTabs } from "./tabs.js";
import { openTaskForm, setUpTaskForm } from "./task_form.js";
import { setUpTaskList } from "./task_list.js";
import { setUpWaitList } from "./wait_list.js";

setUpHeader();
setUpAlarms();
setUpWaitList();
setUpTabs();
setUpTaskList();
setUpRobotList();
setUpClosureList();
setUpDay();
setUpAlarmLog();
setUpMap();
setUpCard();
setUpReplay();
setUpFind();
setUpTaskForm();
setUpSettings();
setUpKey();

for (const button of document.querySelectorAll("dialog .dismiss")) {
  button.onclick = () => button.closest("dialog").close();
}

// No key commands the fleet by itself: a sleeve on the keyboard must do no harm.
document.onkeydown = (event) => {
  if (document.querySelector("dialog[open]") || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") return closeCard();
  if (event.target.matches("input:not([type=range]), select")) return;
  if (event.key === "/") byId("find-text").focus();
  else if (event.key === "n" && mayCommand()) openTaskForm();
  else return;
  event.preventDefault();
};

update();
followFleet();
