// The tabs over the lists. The arrow keys move between them.
import { byId, setText } from "./dom.js";
import { onChange, shownFrame, state, update } from "./state.js";
import { number } from "./words.js";

export function setUpTabs() {
  const tabs = [...byId("tabs").children];
  const panelOf = (tab) => tab.getAttribute("aria-controls");
  tabs.forEach((tab, i) => {
    tab.onclick = () => update({ tab: panelOf(tab) });
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step && tabs.at((i + step) % tabs.length);
      next?.focus();
      next?.click();
    };
  });
  onChange(() => {
    for (const tab of tabs) {
      const isShown = panelOf(tab) === state.tab;
      Object.assign(tab, { ariaSelected: isShown, tabIndex: isShown ? 0 : -1 });
      byId(panelOf(tab)).hidden = !isShown;
    }
    const counted = (label, count) => (count ? `${label} ${number(count)}` : label);
    setText(byId("tab-tasks"), counted("Tasks", state.live?.openTasks));
    setText(byId("tab-robots"), counted("Robots", shownFrame()?.robots.length));
    setText(byId("tab-closures"), counted("Closed", shownFrame()?.closures.length));
  });
}
