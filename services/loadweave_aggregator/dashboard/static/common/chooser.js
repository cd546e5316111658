// A searchable list beside the one item that is chosen. Only that is drawn, so a long list is as quick as a short.

import { el, empty, fill, name, searchBox } from "./dom.js";
import { PagedTable, pageOf } from "./table.js";

/** The first column has each item's `label`, under `title`. `draw(item)` fills `detail`, at first for the first. */
export function chooser({ items, title, label, columns, draw, searchLabel, size }) {
  const detail = el("div.stack");
  let chosen;
  const choose = (item) => {
    chosen = item;
    fill(detail, draw(item));
    for (const link of list.node.querySelectorAll(".link")) link.ariaCurrent = link.item === item || null;
  };
  const link = (item) =>
    Object.assign(
      el("button.link", {
        "data-key": label(item),
        "aria-current": item === chosen && "true",
        onclick: () => choose(item),
      }, name(label(item))),
      { item },
    );
  const search = searchBox(searchLabel, () => list.show(0));
  const matches = (item) => label(item).toLowerCase().includes(search.value.toLowerCase());
  const list = new PagedTable({
    columns: [{ title, cell: link }, ...columns],
    load: (page) => pageOf(items.filter(matches), page),
    whenEmpty: () => empty(`No ${title.toLowerCase()} matches`),
    size,
  });
  choose(items[0]);
  list.show();
  return { list: [search, list.node], detail };
}
