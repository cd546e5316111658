// The homes of a report.

import { chart } from "chart.js";
import { chooser } from "chooser.js";
import { card, el, name, note } from "dom.js";
import { money, number, power } from "format.js";
import { homePlot, statePlots } from "plots.js";
import { warningsCard } from "result.js";

const peakKw = (home) => Math.max(...home.net_kw);

export function homesSection(result) {
  const { list, detail } = chooser({
    items: result.households,
    title: "Home",
    label: (home) => home.id,
    columns: [{ title: "Peak", kind: "number", cell: (home) => power(peakKw(home)) }],
    draw: (home) => homeDetail(result, home),
    searchLabel: "Search homes",
    size: 10,
  });
  detail.id = "home";
  return el("div.split", {}, card(`Homes (${number(result.households.length)})`, list), detail);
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
