// What needs a person. An alarm goes when its cause does; that of a failed task is dismissed.
import { openLanes } from "./commands.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { mayCommand, onChange, select, shownFrame, state, update } from "./state.js";
import { counted, timeOfDay } from "./words.js";

const DISMISSED = "ccbs-dismissed";
const MOST_DISMISSED = 200;

const identity = ({ key, since }) => `${key} ${since}`;
let dismissed = JSON.parse(localStorage.getItem(DISMISSED) ?? "[]");

export function setUpAlarms() {
  onChange(() => {
    if (!shownFrame()) return;
    const present = state.live.alarms.filter((alarm) => !dismissed.includes(identity(alarm)));
    const alarms = state.past?.alarms ?? present;
    const none = state.past ? "Nothing needed a person" : "Nothing needs you";
    setText(byId("alarms-title"), alarms.length ? counted(alarms.length, "alarm") : none);
    byId("alarms").classList.toggle("calm", !alarms.length);
    showList(byId("alarm-list"), alarms, identity, create, fill);
    document.title = state.trouble ? "Lost \u2013 Fleet" : present.length ? `(${present.length}) Fleet` : "Fleet";
  });
}

/** The thing on the map, or in the list of tasks, that an alarm is about. */
export function subjectOf({ task, robot, gate, lane }) {
  if (lane?.length) return { kind: "lane", names: lane };
  if (gate) return { kind: "gate", name: gate };
  if (task) return { kind: "task", name: task };
  return robot ? { kind: "robot", name: robot } : null;
}

function create() {
  const buttons = make("div", "buttons", make("button", "show", "Show"), make("button", "dismiss", "Dismiss"), make("button", "", "It is clear"));
  return make("li", "alarm", make("h3"), make("p", "note"), make("p", "why"), make("p", "action"), buttons);
}

function fill(item, alarm) {
  item.classList.toggle("urgent", alarm.urgent);
  const when = `${alarm.kind === "failed" ? "at" : "since"} ${timeOfDay(alarm.since)}`;
  setTexts(item.children, [alarm.what, `${alarm.where}, ${when}`, alarm.why, alarm.action]);
  const [show, dismiss, clear] = item.querySelectorAll("button");
  show.hidden = !subjectOf(alarm);
  show.ariaLabel = `Show: ${alarm.what}`;
  show.onclick = () => select({ ...subjectOf(alarm), point: alarm.point });
  clear.hidden = !(alarm.lane?.length && mayCommand());
  clear.onclick = () => openLanes(alarm.lane);
  dismiss.hidden = alarm.kind !== "failed" || Boolean(state.past);
  dismiss.onclick = () => {
    dismissed = [...dismissed, identity(alarm)].slice(-MOST_DISMISSED);
    localStorage.setItem(DISMISSED, JSON.stringify(dismissed));
    update();
  };
}
