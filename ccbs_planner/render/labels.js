// Names on the map. One that would cover another, or a mark, is left out until there is room.
import { shortened, write } from "./canvas.js";

const CELL = 4; // pixels
const LINE = 12; // pixels

export class Labels {
  constructor(pen) {
    Object.assign(this, { pen, taken: new Set() });
  }

  *cells(left, top, width, height) {
    for (let column = Math.floor(left / CELL); column * CELL < left + width; column++) {
      for (let row = Math.floor(top / CELL); row * CELL < top + height; row++) yield column * 65536 + row;
    }
  }

  reserve(...box) {
    for (const cell of this.cells(...box)) this.taken.add(cell);
  }

  isFree(...box) {
    for (const cell of this.cells(...box)) if (this.taken.has(cell)) return false;
    return true;
  }

  /**
   * Takes the first free one of `corners`, with `gap` pixels around it, and returns the label or null.
   * A corner is an x, a top, and the share of the text that lies left of x.
   */
  place(name, corners, gap = 0) {
    const { pen } = this;
    let text, width;
    for (const [x, top, share] of corners) {
      if (!this.isFree(x, top + LINE / 2, 1, 1)) continue; // Measuring is slow.
      text ??= shortened(name);
      width ??= pen.measureText(text).width;
      const left = x - share * width;
      const box = [left - gap - 2, top - gap, width + 2 * gap + 4, LINE + 2 * gap];
      if (!this.isFree(...box)) continue;
      this.reserve(...box);
      return { text, left, top, width };
    }
    return null;
  }

  /** Places it and writes it, and says if there was room. */
  add(name, corners, colour, gap = 0) {
    const label = this.place(name, corners, gap);
    Object.assign(this.pen, { textAlign: "left", textBaseline: "top" });
    if (label) write(this.pen, label.text, label.left, label.top, colour);
    return label !== null;
  }
}
