// Finds a robot, a place or a task by its name, or a robot or a place by a part of its name.
import { say, taskPath } from "./commands.js";
import { byId, suggest } from "./dom.js";
import { read } from "./server.js";
import { select, shownFrame, state } from "./state.js";

const robotNames = () => shownFrame()?.robots.map(({ name }) => name) ?? [];
const placeNames = () => state.floor?.placeNames() ?? [];

export function setUpFind() {
  const field = byId("find-text");
  suggest(field, () => [...robotNames(), ...placeNames(), ...state.tasks.map(({ id }) => id)]);
  byId("find").onsubmit = async (event) => {
    event.preventDefault();
    const text = field.value.trim();
    if (!text) return;
    const found = await find(text);
    if (!found) return say(`No robot, place or task is called ${text}.`, true);
    field.value = "";
    select(found);
  };
  // A choice from the list needs no Enter.
  field.addEventListener("input", ({ inputType }) => {
    if (field.value && (!inputType || inputType === "insertReplacementText")) byId("find").requestSubmit();
  });
}

async function find(text) {
  const first = (matches) => {
    const [robot, place] = [robotNames().find(matches), placeNames().find(matches)];
    return (robot && { kind: "robot", name: robot }) ?? (place && { kind: "place", name: place });
  };
  const task = () => read(taskPath(text)).then(() => ({ kind: "task", name: text }), () => undefined);
  const lower = text.toLowerCase();
  return (
    first((name) => name === text) ??
    first((name) => name.toLowerCase() === lower) ??
    (await task()) ??
    first((name) => name.toLowerCase().includes(lower))
  );
}
