// Requests to the server. Paths are relative, so the page also works behind a proxy's prefix.
import { byId, setText } from "./dom.js";

const TOKEN = "ccbs-token";

/** The server has answered, with this `status`. Any other error means that it has not. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const sleep = (seconds) => new Promise((wake) => setTimeout(wake, 1000 * seconds));

/** Returns the answer's `data` and `headers`. It gives up after `patience` seconds. */
export async function request(path, { method = "GET", body, patience = 10 } = {}) {
  // A browser would resolve it, and robots/../resume would resume the whole fleet.
  if (/\/\.\.?(\/|$)/.test(path)) throw new Refusal(422, "a browser can't send a name that is only dots");
  const token = sessionStorage.getItem(TOKEN);
  const answer = await fetch(`api/v1/${path}`, {
    method,
    headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) },
    body: body && JSON.stringify(body),
    cache: "no-store",
    signal: AbortSignal.timeout(1000 * patience),
  });
  if (answer.ok) return { data: answer.status === 204 ? null : await answer.json(), headers: answer.headers };
  const { message } = await answer.json().catch(() => ({}));
  throw new Refusal(answer.status, typeof message === "string" ? message : `the server answers ${answer.status}`);
}

export const read = async (path) => (await request(path)).data;

export const hasToken = () => Boolean(sessionStorage.getItem(TOKEN));

export function signOut() {
  sessionStorage.removeItem(TOKEN);
  location.reload();
}

/** The token is kept until this tab is closed. */
export async function askForToken() {
  const [dialog, field] = [byId("sign-in"), byId("token")];
  setText(byId("token-error"), hasToken() ? "The server does not accept that token." : "");
  field.value = "";
  dialog.showModal();
  await new Promise((closed) => (dialog.onclose = closed));
  // A header can't hold other characters, and no token has any.
  sessionStorage.setItem(TOKEN, field.value.trim().replace(/[^ -~]/g, "?"));
}
