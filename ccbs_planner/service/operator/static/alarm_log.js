// The alarms of the last day, each with a replay of how it came about.
import { subjectOf } from "./alarm_list.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { keepReading } from "./live_feed.js";
import { goTo } from "./replay.js";
import { onChange, select, state, update } from "./state.js";
import { timeOfDay } from "./words.js";

const LEAD_IN = 15; // seconds before the alarm at which its replay begins

export function setUpAlarmLog() {
  const refresh = keepReading(() => "operator/log", 5, (log) => update({ log }));
  onChange((changes) => {
    if (changes.tab === "log") refresh();
    if (!changes.log) return;
    showList(byId("log-list"), state.log.alarms, ({ key, since }) => `${key} ${since}`, create, fill);
    setText(byId("log-note"), state.log.alarms.length ? "" : "There has been no alarm.");
  });
}

function create() {
  return make("li", "", make("p", "", make("span"), make("span", "note")), make("button", "", "Replay"));
}

function fill(item, alarm) {
  const [text, replay] = item.children;
  setTexts(text.children, [alarm.what, `${timeOfDay(alarm.since)}, ${alarm.where}${alarm.urgent ? ", urgent" : ""}`]);
  replay.hidden = alarm.since < state.log.first_time;
  replay.ariaLabel = `Replay: ${alarm.what}`;
  replay.onclick = () => {
    goTo(alarm.since - LEAD_IN, true);
    select(alarm.robot ? { kind: "robot", name: alarm.robot } : subjectOf(alarm));
  };
}
