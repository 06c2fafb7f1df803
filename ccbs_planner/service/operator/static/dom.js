// Makes and updates elements. Whatever comes from the server enters the page as text.

export const byId = (id) => document.getElementById(id);

export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Text that stays the same is left alone, so that it can be selected, and is not read out again. */
export function setText(element, text) {
  if (element.textContent !== String(text)) element.textContent = text;
}

export function setTexts(elements, texts) {
  texts.forEach((text, i) => setText(elements[i], text));
}

/**
 * Gives `list` a child for each item. A child lives as long as its key, and so keeps the focus.
 * `create` makes an empty child, and `fill` brings it up to date.
 */
export function showList(list, items, keyOf, create, fill) {
  const focused = list.contains(document.activeElement) ? document.activeElement : null;
  const keys = new Set(items.map(keyOf));
  for (const child of [...list.children]) if (!keys.has(child.key)) child.remove();
  const existing = new Map([...list.children].map((child) => [child.key, child]));
  items.forEach((item, i) => {
    const key = keyOf(item, i);
    const child = existing.get(key) ?? Object.assign(create(), { key });
    if (list.children[i] !== child) list.insertBefore(child, list.children[i] ?? null);
    fill(child, item);
  });
  if (!focused || focused === document.activeElement) return;
  (focused.isConnected ? focused : list.closest("[tabindex]"))?.focus({ preventScroll: true });
}

const MOST_CHOICES = 50;

/** Offers the names that match what is typed. A whole large map would make the field slow. */
export function suggest(input, names) {
  const refresh = () => {
    const typed = input.value.trim().toLowerCase();
    const matching = [...new Set(names())].filter((name) => name.toLowerCase().includes(typed));
    input.list.replaceChildren(...matching.slice(0, MOST_CHOICES).map((name) => new Option(name, name)));
  };
  input.addEventListener("focus", refresh);
  input.addEventListener("input", refresh);
}
