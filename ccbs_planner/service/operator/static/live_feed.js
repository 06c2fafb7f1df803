// Keeps the newest frame in the state. Each frame is whole, so one is enough to catch up.
import { FloorPlan } from "./floor_plan.js";
import { readFrame } from "./frame.js";
import { Refusal, askForToken, read, request, sleep } from "./server.js";
import { state, update } from "./state.js";
import { duration } from "./words.js";

export const SIGNED_OUT = "Not signed in.";

const PATIENCE = 3; // seconds. The server answers within one, even if it has nothing new.
const OLD = 3; // seconds
const RETRY = 0.5; // seconds

export async function followFleet() {
  let number = null;
  for (;;) {
    try {
      if (number === null) await connect();
      number = await nextFrame(number ?? 0);
    } catch (error) {
      number = null;
      if (error.status === 401) {
        update({ trouble: SIGNED_OUT });
        await askForToken();
        continue;
      }
      update({ trouble: `Lost the server${error instanceof Refusal ? `: ${error.message}` : ""}. Trying again.` });
      await sleep(RETRY);
    }
  }
}

let pageVersion = null;

/** After an upgrade of the server, this script may no longer understand it. */
async function connect() {
  const { data } = await request("operator/access", { patience: PATIENCE });
  if (data.page !== (pageVersion ??= data.page)) location.reload();
  update({ mayWrite: data.may_write });
}

async function nextFrame(after) {
  const { data, headers } = await request(`operator/frame?after=${after}`, { patience: PATIENCE });
  if (data.floor && data.floor !== state.floor?.version) {
    const floor = await request("operator/floor", { patience: 60 });
    update({ floor: new FloorPlan(floor.data, floor.headers.get("Floor-Version")), past: null });
  }
  const age = Number(headers.get("Frame-Age"));
  const trouble = age > OLD ? `The server answers, but has had no news of the fleet for ${duration(age)}.` : "";
  update({ live: readFrame(data, state.floor), trouble });
  return Number(headers.get("Frame-Number"));
}

/**
 * Reads `paths()`, one or several or none, every few seconds, and at once when the returned function
 * is called. A failure leaves what is shown: the live feed says when the server is lost.
 */
export function keepReading(paths, seconds, onData) {
  let [timer, turn] = [null, 0];
  async function refresh() {
    clearTimeout(timer);
    const own = ++turn;
    const wanted = state.live && !state.trouble && !document.hidden && paths();
    const data = wanted && (await Promise.all([wanted].flat().map(read)).catch(() => null));
    if (own !== turn) return;
    timer = setTimeout(refresh, 1000 * (data ? seconds : Math.min(seconds, 1)));
    if (data) onData(...data);
  }
  refresh();
  return refresh;
}
