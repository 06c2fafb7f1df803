// All that the page knows. Each part of the page draws itself from this, whenever it changes.

export const state = {
  floor: null, // see floor_plan.js
  live: null, // the newest frame; see frame.js
  past: null, // the frame of a replay, while there is one
  trouble: "", // why the live frame is old, if it is
  mayWrite: null, // whether the token allows commands, once that is known
  selected: null, // a robot, task, place, gate or lane: {kind, name}, or {kind, names}
  tab: "tasks",
  tasks: [], // those of the list
  task: null, // the selected one
  day: null,
  log: { first_time: null, alarms: [] },
};

const listeners = [];

export function onChange(listener) {
  listeners.push(listener);
}

/** The listeners are told which keys were given. */
export function update(changes = {}) {
  Object.assign(state, changes);
  for (const listener of listeners) {
    try {
      listener(changes);
    } catch (error) {
      reportError(error); // A defect in one part must not freeze the others.
    }
  }
}

export const shownFrame = () => state.past ?? state.live;

/** Nobody should command a fleet by a picture that is old. */
export const mayCommand = () => Boolean(state.mayWrite && state.live && !state.past && !state.trouble);

export const isSelected = (kind, name) => state.selected?.kind === kind && state.selected.name === name;

/** With `reveal`, the map goes there, and the keyboard's focus goes to the details. */
export function select(selected, { reveal = true } = {}) {
  update({ selected: selected && { ...selected, reveal }, task: null });
}
