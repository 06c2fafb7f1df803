// The lanes and places that are closed.
import { closureName, openLanes } from "./commands.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { mayCommand, onChange, select, shownFrame, state } from "./state.js";
import { termsInWords } from "./words.js";

const MOST_ROWS = 200;

export function setUpClosureList() {
  onChange(() => {
    if (state.tab !== "closures" || !shownFrame()) return;
    const closures = shownFrame().closures.flatMap(({ names, terms }) => terms.map((each) => ({ names, ...each })));
    showList(byId("closure-list"), closures.slice(0, MOST_ROWS), ({ names, owner }) => JSON.stringify([names, owner]), create, fill);
    const more = closures.length > MOST_ROWS ? `And ${closures.length - MOST_ROWS} more. ` : "";
    const how = mayCommand() ? "To close a lane, click it on the map, or find a place at one of its ends." : "";
    setText(byId("closures-note"), `${closures.length ? more : "Nothing is closed. "}${how}`);
  });
}

function create() {
  return make("li", "", make("div", "", make("button", "name"), make("span", "note")), make("button", "", "Open"));
}

function fill(item, closure) {
  const { names, owner } = closure;
  const [show, open] = item.querySelectorAll("button");
  setTexts(item.firstChild.children, [closureName(names), termsInWords(closure)]);
  show.onclick = () => select(names.length === 1 ? { kind: "place", name: names[0] } : { kind: "lane", names });
  open.hidden = !mayCommand();
  open.ariaLabel = `Open ${closureName(names)}`;
  open.onclick = () => openLanes(names, owner);
}
