// The robots. Those that are out of order or paused come first; the rest keep their order.
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { LOW_BATTERY } from "./drawing/robots.js";
import { isSelected, onChange, select, shownFrame, state } from "./state.js";
import { number, percent, stateInWords } from "./words.js";

const MOST_ROWS = 100;

export function setUpRobotList() {
  onChange(() => {
    if (state.tab !== "robots" || !shownFrame()) return;
    const rank = ({ sign, paused }) => (sign === "trouble" ? 0 : paused ? 1 : 2);
    const robots = [...shownFrame().robots].sort((a, b) => rank(a) - rank(b));
    showList(byId("robot-rows"), robots.slice(0, MOST_ROWS), ({ name }) => name, create, fill);
    const more = robots.length - MOST_ROWS;
    setText(byId("robots-note"), more > 0 ? `And ${number(more)} more. Find one by its name.` : "");
  });
}

function create() {
  const doing = make("td", "", make("span", "state"), make("span", "note"));
  return make("tr", "", make("td", "", make("button", "name")), doing, make("td", "number", make("span")));
}

function fill(row, robot) {
  const known = robot.battery !== null;
  const work = [robot.task || (robot.use === "moving_empty" && robot.reason) || "no task", robot.loaded && "loaded"].filter(Boolean).join(", ");
  const parts = row.querySelectorAll("td > *");
  const isLow = known && robot.battery < LOW_BATTERY;
  setTexts(parts, [robot.name, stateInWords(robot), work, known ? `${isLow ? "low, " : ""}${percent(robot.battery)}` : ""]);
  parts[3].classList.toggle("bad", isLow);
  row.style.setProperty("--colour", robot.colour);
  row.classList.toggle("selected", isSelected("robot", robot.name));
  row.onclick = () => select({ kind: "robot", name: robot.name });
}
