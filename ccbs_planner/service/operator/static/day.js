// The day so far, from midnight on.
import { byId, make, setTexts, showList } from "./dom.js";
import { keepReading } from "./live_feed.js";
import { onChange, select, state, update } from "./state.js";
import { USES, counted, duration, number, percent, startOfDay, timeOfDay } from "./words.js";

const BARS = 24;
const BAR_SECONDS = [60, 120, 300, 600, 900, 1800, 3600];

export function setUpDay() {
  const path = () => state.tab === "day" && `operator/day?since=${startOfDay(state.live.time)}`;
  const refresh = keepReading(path, 5, (day) => update({ day }));
  onChange((changes) => {
    if (changes.tab) refresh();
    if (!changes.day) return;
    showFigures(state.day);
    showBars(state.day.minutes);
    showUse(state.day.use);
    showWaits(state.day.waits);
  });
}

function showFigures(day) {
  const off = day.mean_off_promise;
  const figures = [
    ["Tasks per hour", number(day.tasks_per_hour ?? 0), `${number(day.done)} done`],
    ["Late", `${number(day.late)} of ${number(day.with_deadline)}`, day.late ? `by ${duration(day.mean_lateness)} on average` : "with a deadline"],
    ["Failed", number(day.failed), `${number(day.cancelled)} cancelled`],
    ["Off the promise", off === null ? "\u2013" : duration(off), "either way, on average"],
  ];
  const create = () => make("div", "", make("dt"), make("dd", "figure"), make("dd", "note"));
  showList(byId("day-figures"), figures, ([label]) => label, create, (tile, texts) => setTexts(tile.children, texts));
}

function showBars(minutes) {
  const [first, last] = [minutes[0]?.time ?? 0, minutes.at(-1)?.time ?? 0];
  const width = BAR_SECONDS.find((seconds) => last - first < seconds * (BARS - 1)) ?? BAR_SECONDS.at(-1);
  const begin = Math.floor(first / width) * width;
  const length = Math.max(Math.floor((last - begin) / width) + 1, BARS);
  const bars = Array.from({ length }, (_, i) => ({ time: begin + i * width, done: 0, late: 0, watched: 0 }));
  for (const minute of minutes) {
    const bar = bars[Math.floor((minute.time - begin) / width)];
    for (const key of ["done", "late", "watched"]) bar[key] += minute[key] ?? 0;
  }
  // One task in a bar's first seconds must not look like a rush.
  const rate = ({ done, watched }) => (3600 * done) / Math.max(watched, width / 2);
  const highest = Math.max(...bars.map(rate));
  showList(byId("day-bars"), bars, ({ time }) => time, () => make("li", "", make("i")), (item, bar) => {
    item.style.height = percent(rate(bar) / (highest || 1));
    item.firstChild.style.height = percent(bar.late / (bar.done || 1));
    item.title = item.ariaLabel = `${hourAndMinute(bar.time)}: ${counted(bar.done, "task")}, ${bar.late} late`;
  });
  setTexts(byId("day-axis").children, [hourAndMinute(begin), `${duration(width)} a bar; the highest is ${number(highest)} an hour`]);
}

const hourAndMinute = (time) => timeOfDay(time).slice(0, 5);

function showUse(shares) {
  const create = () => make("li", "", make("span"), make("i"), make("span", "number"));
  showList(byId("day-use"), Object.keys(USES), String, create, (item, use) => {
    setTexts(item.children, [USES[use].label, "", percent(shares[use])]);
    item.children[1].style.width = percent(shares[use]);
    item.style.setProperty("--colour", USES[use].colour);
  });
}

function showWaits(waits) {
  const create = () => make("li", "", make("button", "name"), make("i"), make("span", "number"));
  showList(byId("day-waits"), waits, ({ place }) => place, create, (item, { place, seconds }) => {
    setTexts(item.children, [place, "", duration(seconds)]);
    item.children[1].style.width = percent(seconds / waits[0].seconds);
    item.firstChild.onclick = () => select({ kind: "place", name: place });
  });
}
