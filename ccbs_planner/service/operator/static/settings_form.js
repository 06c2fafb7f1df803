// The settings that can change while the fleet runs, and its map.
import { openForm, postForm, say, whyFailed } from "./commands.js";
import { byId } from "./dom.js";
import { read } from "./server.js";

const form = byId("settings-form");
const fields = [...form.querySelectorAll("input")];

export function setUpSettings() {
  byId("show-settings").onclick = () => read("fleet").then(show, (error) => say(whyFailed(error), true));
  byId("reload-map").onclick = () => postForm(form, "map", {}, "The map was read again.");
  form.onsubmit = (event) => {
    event.preventDefault();
    const changed = fields.filter(({ value, defaultValue }) => value !== defaultValue);
    if (!changed.length) return byId("settings-dialog").close();
    const values = changed.map(({ name, value }) => [name, value === "" ? null : Number(value)]);
    postForm(form, "settings", Object.fromEntries(values), "The settings hold from now on.");
  };
}

function show({ settings }) {
  for (const field of fields) field.defaultValue = settings[field.name] ?? "";
  form.reset();
  openForm(form);
}
