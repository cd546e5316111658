// Tables. A long list is shown a page at a time, so its length costs the browser nothing.

import { button, el, fill, loading, note } from "./dom.js";
import { number } from "./format.js";

/** A column has a `title` and a `cell(item)`, and may have a `kind`: number, or minor to go on a phone. */
export function table(columns, items) {
  const cell = (tag, column, content) => el(tag, { class: column.kind }, content);
  const head = el("tr", {}, columns.map((column) => cell("th", column, column.title)));
  const rows = items.map((item) =>
    el("tr", {}, columns.map((column) => cell("td", column, column.cell(item))))
  );
  return el("div.scroll", {}, el("table", {}, el("thead", {}, head), el("tbody", {}, rows)));
}

export class PagedTable {
  node = el("div", {}, loading());
  #offset = 0;
  #asked = 0;
  #shown;

  /** `load({offset, limit})` gives `{total, items}`, and `whenEmpty()` what stands in for no items. */
  constructor({ columns, load, whenEmpty, size = 25 }) {
    Object.assign(this, { columns, load, whenEmpty, size });
  }

  /** Loads the page at `offset`, by default the present one again. */
  async show(offset = this.#offset) {
    this.#offset = offset;
    const turn = ++this.#asked;
    const page = await this.load({ offset, limit: this.size });
    if (turn !== this.#asked) return;
    if (offset && !page.items.length) return this.show(0);
    if (!page.total) {
      this.#shown = undefined;
      return fill(this.node, this.whenEmpty());
    }
    // An unchanged page is left alone, with whatever the user has selected in it.
    const content = JSON.stringify([offset, page]);
    if (content !== this.#shown) fill(this.node, table(this.columns, page.items), this.#pager(page));
    this.#shown = content;
  }

  #pager({ total, items }) {
    if (total <= this.size) return null;
    const turn = (label, offset) => {
      const possible = offset >= 0 && offset < total;
      // Not `disabled`, which would drop the keyboard's focus on the last page.
      return Object.assign(button(label, () => possible && this.show(offset)), { ariaDisabled: !possible });
    };
    const place = `${number(this.#offset + 1)}–${number(this.#offset + items.length)} of ${number(total)}`;
    return el(
      "div.pager",
      {},
      note(place),
      turn("Previous", this.#offset - this.size),
      turn("Next", this.#offset + this.size),
    );
  }
}

/** The `load` of a list that is all here. */
export const pageOf = (items, { offset, limit }) => ({
  total: items.length,
  items: items.slice(offset, offset + limit),
});
