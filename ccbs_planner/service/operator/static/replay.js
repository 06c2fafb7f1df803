// Goes back in time: the time bar, and the frames that the server has kept.
import { say } from "./commands.js";
import { byId, make, setText, showList } from "./dom.js";
import { readFrame } from "./frame.js";
import { read, sleep } from "./server.js";
import { onChange, shownFrame, state, update } from "./state.js";
import { timeOfDay } from "./words.js";

const SHORTEST_STEP = 0.25; // seconds for which a frame is shown, at least
const LONGEST_STEP = 2; // and at most, so that a gap in the logbook is skipped

let playing = false;
let turn = 0; // An answer for an earlier turn is dropped.
let dragging = false;
let sought = null; // where the slider was last put, until that is asked for

/** Shows the first frame from `time` on, and with `play` those that follow. */
export async function goTo(time, play = playing) {
  const own = ++turn;
  playing = play;
  let before = null;
  do {
    const data = await read(`operator/past?time=${time}`).catch(() => undefined);
    if (own !== turn) return;
    if (data === undefined) say("The replay could not be loaded.", true);
    if (!data) return goLive();
    const speed = Number(byId("speed").value);
    const glide = before === null ? 0 : Math.min((data.time - before) / speed, LONGEST_STEP);
    update({ past: { ...readFrame(data, state.floor), glide } });
    [before, time] = [data.time, data.time + SHORTEST_STEP * speed];
    await sleep(glide);
  } while (playing && own === turn);
}

function goLive() {
  [playing, turn] = [false, turn + 1];
  update({ past: null });
}

export function setUpReplay() {
  const slider = byId("time");
  slider.onpointerdown = () => (dragging = true);
  slider.onpointerup = slider.onpointercancel = () => (dragging = false);
  slider.oninput = () => seekSoon(slider);
  slider.onkeydown = (event) => {
    const step = { ArrowLeft: -5, ArrowDown: -5, ArrowRight: 5, ArrowUp: 5 }[event.key];
    if (!step || !shownFrame()) return;
    event.preventDefault();
    goTo(shownFrame().time + step, false);
  };
  byId("back").onclick = () => shownFrame() && goTo(shownFrame().time - 60, true);
  byId("play").onclick = () => goTo(state.past.time, !playing);
  byId("go-live").onclick = () => {
    goLive();
    slider.focus(); // The button is now disabled, and would lose the focus.
  };
  onChange(() => state.live && showTimeBar(slider));
}

/** A drag fires many times a second, and the server limits the rate of requests. */
function seekSoon(slider) {
  const isFirst = sought === null;
  sought = slider.value === slider.max ? Infinity : Number(slider.value);
  if (!isFirst) return;
  setTimeout(() => {
    const time = sought;
    sought = null;
    if (time === Infinity) goLive();
    else goTo(time, false);
  }, 120);
}

function showTimeBar(slider) {
  const { live, past, log } = state;
  for (const id of ["play", "speed", "go-live"]) byId(id).disabled = !past;
  setText(byId("play"), past && playing ? "Stop" : "Play");
  slider.ariaValueText = past ? timeOfDay(past.time) : "live";
  if (dragging || sought !== null) return;
  const [first, last] = [Math.floor(Math.min(log.first_time ?? Infinity, live.time - 1)), Math.ceil(live.time)];
  Object.assign(slider, { min: first, max: last, value: past ? past.time : last });
  const alarms = log.alarms.filter(({ since }) => since >= first);
  showList(byId("ticks"), alarms, ({ key, since }) => `${key} ${since}`, () => make("i"), (tick, alarm) => {
    tick.classList.toggle("urgent", alarm.urgent);
    tick.style.left = `${((100 * (alarm.since - first)) / (last - first)).toFixed(1)}%`;
  });
}
