// The tasks of a saved shift. A click on one goes to its start.

const MOST_ROWS = 2000;

export function showTasks(box, tasks, onPick) {
  const needsALook = (task) => task.late || task.status === "failed";
  const seconds = (time) => (time === null ? "" : time.toFixed(0));
  const late = tasks.filter((task) => task.late).length;
  const [only, rows] = [box.querySelector("input"), box.querySelector("tbody")];
  box.querySelector("h2").textContent = `${tasks.length} task${tasks.length === 1 ? "" : "s"}, ${late} late`;

  function addRow(task) {
    const row = rows.insertRow();
    const button = row.insertCell().appendChild(document.createElement("button"));
    button.textContent = task.id;
    button.onclick = () => onPick(task);
    const outcome = task.late ? `${task.status}, late` : task.status;
    for (const text of [task.robot, outcome, ...[task.promised, task.finished, task.deadline].map(seconds)]) {
      row.insertCell().textContent = text;
    }
    row.classList.toggle("wrong", needsALook(task));
    if (task.message) Object.assign(rows.insertRow().insertCell(), { colSpan: 6, textContent: task.message });
  }

  only.onchange = () => {
    const listed = only.checked ? tasks.filter(needsALook) : tasks;
    rows.replaceChildren();
    listed.slice(0, MOST_ROWS).forEach(addRow);
    const more = listed.length - MOST_ROWS;
    box.querySelector("p").textContent = more > 0 ? `and ${more} more` : "";
  };
  only.onchange();
  box.hidden = !tasks.length;
}
