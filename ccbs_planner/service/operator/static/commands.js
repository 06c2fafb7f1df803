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

/** For what can't be undone. */
function askFirst(question, yes, act) {
  const dialog = byId("question");
  setText(byId("question-text"), question);
  setText(byId("question-yes"), yes);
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
export function setClosed(names, closed) {
  const body = names.length === 1 ? { vertices: names } : { edges: [names] };
  send(closed ? "lanes/close" : "lanes/open", body, `${closureName(names)} is ${closed ? "closed" : "open"}.`);
}

export const closureName = (names) => names.join(" \u2013 ");
