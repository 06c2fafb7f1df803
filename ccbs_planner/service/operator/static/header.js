// The top of the page: whether it is live, what the robots are doing, and the fleet's pause.
import { allClear, evacuate, pauseFleet } from "./commands.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { SIGNED_OUT } from "./live_feed.js";
import { hasToken, signOut } from "./server.js";
import { mayCommand, onChange, shownFrame, state } from "./state.js";
import { USES, counted, number, timeOfDay } from "./words.js";

const ALWAYS_COUNTED = ["working", "waiting", "idle"]; // These come and go, and the rest would jump.

export function setUpHeader() {
  // Two buttons, far apart: one that toggles would resume the fleet at a second, anxious click.
  byId("pause-all").onclick = () => pauseFleet(true);
  byId("resume-all").onclick = () => pauseFleet(false);
  byId("evacuate").onclick = evacuate;
  byId("all-clear").onclick = allClear;
  byId("sign-out").onclick = signOut;
  onChange(() => {
    showMode();
    showButtons();
    if (shownFrame()) showCounts(shownFrame().robots);
  });
}

function showMode() {
  const { trouble, live, past } = state;
  if (!live && !trouble) return;
  const mode = trouble ? "Lost" : past ? "Replay" : "Live";
  document.body.className = mode.toLowerCase();
  setText(byId("mode"), trouble === SIGNED_OUT ? "Signed out" : mode);
  setText(byId("clock"), timeOfDay(shownFrame()?.time));
  byId("banner").hidden = !banner();
  setText(byId("banner-text"), banner());
}

function banner() {
  const { trouble, live, past } = state;
  if (trouble) return live ? `${trouble} This picture is from ${timeOfDay(shownFrame().time)}.` : trouble;
  if (!state.floor && !live.paused) return "The fleet has no roadmap yet.";
  const evacuation = live.evacuating ? "Evacuation: each robot goes to a parking place, and stays there." : "";
  if (!past) return live.paused ? `The fleet is paused. Each robot stops as soon as it can. ${evacuation}`.trim() : evacuation;
  const urgent = live.alarms.filter((alarm) => alarm.urgent).length;
  const present = urgent ? ` The fleet has ${counted(urgent, "urgent alarm")} now.` : "";
  return `This is a replay${past.paused ? ", and the fleet was paused" : ""}. The list of tasks shows the present.${present}`;
}

function showButtons() {
  const [pause, newTask] = [byId("pause-all"), byId("new-task")];
  pause.hidden = newTask.hidden = byId("evacuate").hidden = byId("show-settings").hidden = !(state.mayWrite && state.live);
  byId("read-only").hidden = state.mayWrite !== false;
  byId("sign-out").hidden = !(hasToken() && state.live);
  newTask.disabled = byId("show-settings").disabled = !mayCommand();
  // To stop the robots is always worth a try. To start them needs a true picture.
  pause.disabled = Boolean(state.live?.paused) && !state.trouble;
  byId("evacuate").disabled = Boolean(state.live?.evacuating) && !state.trouble;
  byId("all-clear").hidden = !(mayCommand() && state.live.evacuating);
  byId("resume-all").hidden = !(mayCommand() && state.live.paused);
}

function showCounts(robots) {
  const counts = Object.fromEntries(Object.keys(USES).map((use) => [use, 0]));
  for (const { use } of robots) counts[use] += 1;
  const others = Object.keys(USES).filter((use) => counts[use] && !ALWAYS_COUNTED.includes(use));
  const create = () => make("li", "", make("b"), " ", make("span"));
  showList(byId("counts"), [...ALWAYS_COUNTED, ...others], String, create, (item, use) => {
    item.style.setProperty("--colour", USES[use].colour);
    setTexts(item.children, [number(counts[use]), USES[use].label]);
  });
}
