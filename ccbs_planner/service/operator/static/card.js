// The card over the map, with the details of what is selected.
import { setPriority, taskPath } from "./commands.js";
import { detailsOf } from "./details.js";
import { byId, make, setText, setTexts, showList } from "./dom.js";
import { keepReading } from "./live_feed.js";
import { mayCommand, onChange, select, shownFrame, state, update } from "./state.js";
import { isOpen } from "./task_words.js";

const card = byId("card");
let opener = null; // gets the focus back
let shownPriority = null;

export function setUpCard() {
  const path = () => state.selected?.kind === "task" && taskPath(state.selected.name);
  const refreshTask = keepReading(path, 1, (task) => update({ task }));
  byId("card-close").onclick = closeCard;
  byId("priority-form").onsubmit = (event) => {
    event.preventDefault();
    setPriority(state.task.id, Number(byId("priority").value));
  };
  onChange((changes) => {
    if ("selected" in changes || changes.commanded) refreshTask();
    card.hidden = !(state.selected && shownFrame());
    if (card.hidden) return;
    showDetails(detailsOf(state.selected));
    showPriority(state.task);
    if (!changes.selected?.reveal) return;
    if (!card.contains(document.activeElement)) opener = document.activeElement;
    card.focus();
  });
}

export function closeCard() {
  if (card.contains(document.activeElement)) (opener?.isConnected ? opener : byId("map")).focus();
  select(null);
}

function showDetails({ title, facts, actions }) {
  setText(byId("card-title"), title);
  const createFact = () => make("div", "", make("dt"), make("dd"));
  showList(byId("card-facts"), facts, ([label]) => label, createFact, (row, texts) => setTexts(row.children, texts));
  showList(byId("card-actions"), actions, ({ key }) => key, () => make("button"), (button, { label, run, style }) => {
    setText(button, label);
    // The second half of a double click would undo the first.
    Object.assign(button, { onclick: ({ detail }) => detail > 1 || run(), className: style ?? "" });
  });
}

/** What is being typed stays, unless the priority itself has changed. */
function showPriority(task) {
  byId("priority-form").hidden = !(task && isOpen(task) && mayCommand());
  if (task && task.priority !== shownPriority) byId("priority").value = task.priority;
  shownPriority = task?.priority;
}
