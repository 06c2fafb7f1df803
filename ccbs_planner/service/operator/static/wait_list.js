// The robots that wait at a stop for a person, each with the button that sends it on.
import { releaseTask } from "./commands.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { mayCommand, onChange, select, shownFrame } from "./state.js";
import { counted } from "./words.js";

export function setUpWaitList() {
  onChange(() => {
    const waits = shownFrame()?.waits ?? [];
    byId("waits").hidden = !waits.length;
    setText(byId("waits-title"), `${counted(waits.length, "robot")} to release`);
    showList(byId("wait-list"), waits, ({ id }) => id, create, fill);
  });
}

function create() {
  return make("li", "", make("div", "", make("button", "name"), make("span", "note")), make("button", "primary", "Release"));
}

function fill(item, { id, robot, message }) {
  const [show, release] = item.querySelectorAll("button");
  setTexts(item.firstChild.children, [`${robot}, task ${id}`, message]);
  show.onclick = () => select({ kind: "task", name: id });
  release.hidden = !mayCommand();
  release.ariaLabel = `Release task ${id}`;
  // The second half of a double click would release the one that has moved up.
  release.onclick = ({ detail }) => detail > 1 || releaseTask(id);
}
