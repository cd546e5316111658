// The homes of a report. Only the chosen one is drawn, so a large fleet is as quick as a small one.

import { chart } from "chart.js";
import { card, el, empty, fill, name, note, searchBox } from "dom.js";
import { money, number, power } from "format.js";
import { homePlot, statePlots } from "plots.js";
import { warningsCard } from "result.js";
import { PagedTable, pageOf } from "table.js";

const peakKw = (home) => Math.max(...home.net_kw);

export function homesSection(result) {
  const detail = el("div.stack", { id: "home" });
  let chosen;
  const choose = (home) => {
    chosen = home;
    fill(detail, homeDetail(result, home));
    for (const link of list.node.querySelectorAll(".link")) {
      link.ariaCurrent = link.dataset.key === home.id || null;
    }
  };
  const homeLink = (home) =>
    el("button.link", {
      "data-key": home.id,
      "aria-current": home === chosen && "true",
      onclick: () => choose(home),
    }, name(home.id));
  const search = searchBox("Search homes", () => list.show(0));
  const matches = (home) => home.id.toLowerCase().includes(search.value.toLowerCase());
  const list = new PagedTable({
    columns: [
      { title: "Home", cell: homeLink },
      { title: "Peak", kind: "number", cell: (home) => power(peakKw(home)) },
    ],
    load: (page) => pageOf(result.households.filter(matches), page),
    whenEmpty: () => empty("No home matches"),
    size: 10,
  });
  choose(result.households[0]);
  list.show();
  return el("div.split", {}, card(`Homes (${number(result.households.length)})`, search, list.node), detail);
}

function homeDetail({ horizon, warnings }, home) {
  const netKwh = (home.net_kw.reduce((sum, kw) => sum + kw) * horizon.slot_minutes) / 60;
  const figures = [
    `${number(netKwh, 1)} kWh net`,
    `peak ${power(peakKw(home))}`,
    `discomfort ${money(home.discomfort - (home.own_cost ?? 0))}`,
    home.own_cost != null && `own costs ${money(home.own_cost)}`,
    home.bill != null && `of which its bill ${money(home.bill)}`,
    home.payment != null && `payment ${money(home.payment)}`,
  ].filter(Boolean).join(" · ");
  return [
    card(name(home.id), note(figures)),
    warningsCard(warnings.filter((warning) => warning.household === home.id), horizon),
    chart(homePlot(horizon, home)),
    el("div.columns", {}, statePlots(horizon, home).map(chart)),
  ];
}
