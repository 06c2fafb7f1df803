// What the operator can tell the fleet. Each command says how it went.
import { byId, setText } from "./dom.js";
import { Refusal, request } from "./server.js";
import { update } from "./state.js";

let fading;

export function say(text, isError = false) {
  const toast = byId("toast");
  setText(toast, text);
  toast.classList.toggle("error", isError);
  clearTimeout(fading);
  fading = setTimeout(() => setText(toast, ""), isError ? 12000 : 4000);
}

export function whyFailed(error) {
  if (error instanceof Refusal) return `Refused: ${error.message}`;
  return "The server has not answered, so this may or may not have been done.";
}

export async function post(path, body, method = "POST") {
  await request(path, { method, body });
  update({ commanded: true });
}

/** A refusal leaves the form's dialog open, with the cause. */
export async function postForm(form, path, body, success) {
  try {
    await post(path, body);
    form.closest("dialog").close();
    say(success);
  } catch (error) {
    setText(form.querySelector(".error"), whyFailed(error));
  }
}

export function openForm(form) {
  setText(form.querySelector(".error"), "");
  form.closest("dialog").showModal();
}

function send(path, body, success, method) {
  return post(path, body, method).then(() => say(success), (error) => say(whyFailed(error), true));
}

export const taskPath = (id) => `tasks/${encodeURIComponent(id)}`;
const robotPath = (name) => `robots/${encodeURIComponent(name)}`;

export function pauseFleet(paused) {
  send(paused ? "pause" : "resume", undefined, paused ? "All robots are stopping." : "The fleet goes on.");
}

export function pauseRobot(name, paused) {
  const path = `${robotPath(name)}/${paused ? "pause" : "resume"}`;
  send(path, undefined, `${name} ${paused ? "is paused" : "goes on"}.`);
}

export function setPriority(id, priority) {
  send(`${taskPath(id)}/priority`, { priority }, `Task ${id} has priority ${priority}.`);
}

export const releaseTask = (id) => send(`${taskPath(id)}/release`, undefined, `Task ${id} goes on.`);
export const retryTask = (id) => send(`${taskPath(id)}/retry`, undefined, `Task ${id} is tried again.`);
export const allClear = () => send("all_clear", undefined, "The robots go back to work.");

export function evacuate() {
  const begin = () => send("evacuate", undefined, "All robots are leaving the lanes.");
  askFirst("Send every robot to the nearest parking place? Each keeps its task.", "Evacuate now", begin, "Back");
}

/** For what can't be undone. */
function askFirst(question, yes, act, no = "Keep it") {
  const dialog = byId("question");
  setText(byId("question-text"), question);
  setText(byId("question-yes"), yes);
  setText(byId("question-no"), no);
  dialog.returnValue = "";
  dialog.onclose = () => dialog.returnValue && act();
  dialog.showModal();
}

export function cancelTask(id) {
  const cancel = () => send(`${taskPath(id)}/cancel`, undefined, `Task ${id} is cancelled.`);
  askFirst(`Cancel task ${id}? A load that was picked stays on its robot.`, "Cancel the task", cancel);
}

export function removeRobot(name) {
  const remove = () => send(robotPath(name), undefined, `${name} leaves the fleet.`, "DELETE");
  const warning = "Take it off the lanes first: the others will drive through the place where it stood.";
  askFirst(`Remove ${name} from the fleet? ${warning}`, "Remove the robot", remove);
}

/** `names` has a vertex, or the two ends of a lane. */
export const lanesOf = (names) => (names.length === 1 ? { vertices: names } : { edges: [names] });

export const closeLanes = (names) => send("lanes/close", lanesOf(names), `${closureName(names)} is closed.`);

/** Ends the closure of one `owner`, and asks first if that is somebody else. */
export function openLanes(names, owner = "") {
  const outcome = owner ? `is no longer closed by ${owner}` : "is open";
  const open = () => send("lanes/open", { ...lanesOf(names), owner }, `${closureName(names)} ${outcome}.`);
  if (owner) askFirst(`${closureName(names)} was closed by ${owner}. Open it for them?`, "Open it", open);
  else open();
}

export const closureName = (names) => names.join(" \u2013 ");
