// The form that closes a lane or a place for a time, for somebody, or with a reason.
import { closureName, lanesOf, openForm, postForm } from "./commands.js";
import { byId, setText } from "./dom.js";
import { state } from "./state.js";

export function openClosureForm(names) {
  const form = byId("closure-form");
  form.reset();
  setText(byId("closure-title"), `Close ${closureName(names)}`);
  form.onsubmit = (event) => {
    event.preventDefault();
    const { minutes, owner, reason } = form.elements;
    const closure = {
      ...lanesOf(names),
      owner: owner.value.trim(),
      reason: reason.value.trim(),
      ...(minutes.value && { until: state.live.time + 60 * Number(minutes.value) }),
    };
    postForm(form, "lanes/close", closure, `${closureName(names)} is closed.`);
  };
  openForm(form);
}
