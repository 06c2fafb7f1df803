// The lanes and places that are closed.
import { closureName, setClosed } from "./commands.js";
import { byId, make, setText, showList } from "./dom.js";
import { mayCommand, onChange, select, shownFrame, state } from "./state.js";

const MOST_ROWS = 200;

export function setUpClosureList() {
  onChange(() => {
    if (state.tab !== "closures" || !shownFrame()) return;
    const { closures } = shownFrame();
    showList(byId("closure-list"), closures.slice(0, MOST_ROWS), ({ names }) => JSON.stringify(names), create, fill);
    const more = closures.length > MOST_ROWS ? `And ${closures.length - MOST_ROWS} more. ` : "";
    const how = mayCommand() ? "To close a lane, click it on the map, or find a place at one of its ends." : "";
    setText(byId("closures-note"), `${closures.length ? more : "Nothing is closed. "}${how}`);
  });
}

function create() {
  return make("li", "", make("button", "name"), make("button", "", "Open"));
}

function fill(item, { names }) {
  const [show, open] = item.children;
  setText(show, closureName(names));
  show.onclick = () => select(names.length === 1 ? { kind: "place", name: names[0] } : { kind: "lane", names });
  open.hidden = !mayCommand();
  open.ariaLabel = `Open ${closureName(names)}`;
  open.onclick = () => setClosed(names, false);
}
