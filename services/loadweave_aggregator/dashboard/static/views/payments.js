// What homes are paid in one run, and the other runs that settle.

import { card, el, empty, fill, heading, name, note, searchBox, tile } from "../common/dom.js";
import { money } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { runLink, runTitle, useBadge, useNotice } from "./run.js";

export async function paymentsView(main, api, id) {
  const run = id ? await api.get(`runs/${id}`, { extended: true }) : await api.latestWith("settle");
  const settlement = run && (await api.result(run))?.settlement;
  if (!settlement) {
    const advice =
      "Tick Settle in a new run or a schedule, and each home is paid what it loses against being alone.";
    return fill(main, heading("Payments"), card(null, empty("No payments", advice)));
  }
  const search = searchBox("Search homes", () => homes.show(0));
  const homes = new PagedTable({
    columns: [
      { title: "Home", cell: (home) => name(home.household) },
      { title: "Payment", kind: "number", cell: (home) => money(home.payment) },
    ],
    load: (page) => api.get(`runs/${run.id}/payments`, { search: search.value, ...page }),
    whenEmpty: () => empty("No home matches"),
    size: 10,
  });
  const link = (each) =>
    el("a", { href: `#/payments/${each.id}`, "aria-current": each.id === run.id && "true" }, runTitle(each));
  const runs = new PagedTable({
    columns: [
      { title: "Run", cell: (row) => link(row.run) },
      { title: "Status", cell: (row) => useBadge(row.run) },
      { title: "Payments", kind: "number", cell: (row) => money(row.figures?.payments) },
    ],
    load: (page) => api.get("run-figures", { having: "settle", ...page }),
    whenEmpty: () => empty("None"),
    size: 10,
  });
  const { saving, payments, top_ups } = settlement;
  fill(
    main,
    heading("Payments", ["In the run ", runLink(run)]),
    useNotice(run),
    el(
      "dl.tiles",
      {},
      tile("The aggregator saves", money(saving), "Against each home alone"),
      tile("Homes are paid", money(payments), `Of which ${money(top_ups)} tops them up to their loss`),
      tile(
        "Left over",
        money(saving - payments),
        saving < payments ? "Below 0, as when a limit has a cost" : "After paying",
        saving < payments ? "warn" : "good",
      ),
    ),
    el(
      "div.columns",
      {},
      card("By home", note(settlement.note), search, homes.node),
      card(
        "Runs that settle",
        note("Each is for its whole horizon. Where horizons overlap, they do not add up."),
        runs.node,
      ),
    ),
  );
  await Promise.all([homes.show(), runs.show()]);
}
