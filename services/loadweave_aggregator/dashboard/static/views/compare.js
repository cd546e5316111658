// Two runs side by side.

import { chart } from "../common/chart.js";
import { card, el, fill, heading, note, notice } from "../common/dom.js";
import { change, duration, NONE, number, provedGap } from "../common/format.js";
import { loadPlot, onOneScale, pricePlot, roundsPlot } from "../common/plots.js";
import { facts, FIGURES } from "../common/result.js";
import { table } from "../common/table.js";
import { seriesText } from "../run-request.js";
import { runTitle, statusBadge } from "./run.js";

const LETTERS = ["A", "B"];
const ROWS = [
  ...FIGURES,
  { label: "Proved gap", read: (result) => result.gap, format: provedGap, plain: true },
  { label: "Rounds", read: (result) => result.rounds, format: number, plain: true },
  { label: "Time", read: (result) => result.seconds, format: duration, plain: true },
  { label: "Warnings", read: (result) => result.warnings.length, format: number, plain: true },
  { label: "Unconfirmed homes", read: (result) => result.unconfirmed.length, format: number, plain: true },
];

export async function compareView(main, api, ...ids) {
  const runs = await Promise.all(ids.map((id) => api.get(`runs/${id}`, { extended: true })));
  const results = await Promise.all(runs.map((run) => api.result(run)));
  const requests = await Promise.all(ids.map((id) => api.get(`runs/${id}/request`)));
  const swap = el("a.button", { href: `#/compare/${ids[1]}/${ids[0]}` }, "Swap");
  fill(
    main,
    heading("Two runs", "Load and prices share their scales.", swap),
    el("div.columns", {}, runs.map(runCard)),
    results.every(Boolean)
      ? [caveats(runs, requests, results), card(null, figures(results)), charts(results)]
      : notice(
        "warn",
        "There is nothing to compare.",
        `Run ${LETTERS[results.indexOf(null)]} has no result.`,
      ),
  );
}

function runCard(run, index) {
  const link = el("a", { href: `#/runs/${run.id}` }, runTitle(run));
  return card([`${LETTERS[index]}: `, link, " ", statusBadge(run)], note(facts(run, run.homes)));
}

function caveats(runs, requests, results) {
  const [a, b] = requests.map(({ horizon, market, outdoor_c }, index) => ({
    horizon: JSON.stringify(horizon),
    "number of homes": runs[index].homes,
    "market prices": [market.c2, market.c1, market.c0].map(seriesText).join("/"),
    "grid limits": [market.max_import_kw, market.max_export_kw].map(seriesText).join("/"),
    weather: seriesText(outdoor_c),
  }));
  const differences = Object.keys(a).filter((key) => a[key] !== b[key]);
  return [
    results.map((result, index) =>
      !result.feasible && notice("bad", `Run ${LETTERS[index]} breaks its grid limit.`)
    ),
    differences.length > 0 &&
    notice("warn", "Not like for like.", `The runs differ in: ${differences.join(", ")}.`),
  ];
}

function figures(results) {
  const value = (result) => ({ read, format }) => (read(result) == null ? NONE : format(read(result)));
  const difference = ({ read, format, plain }) => {
    if (plain) return null;
    const { tone, text } = change(read(results[1]), read(results[0]), format);
    return el(`span.toned.${tone}`, {}, text);
  };
  const columns = [
    { title: "Figure", cell: (row) => row.label },
    ...results.map((result, index) => ({ title: LETTERS[index], kind: "number", cell: value(result) })),
    { title: "B against A", kind: "number", cell: difference },
  ];
  return table(columns, ROWS);
}

function charts(results) {
  const pairs = [
    onOneScale(results.map(loadPlot)),
    onOneScale(results.map((result) => pricePlot(result.horizon, result.prices, result.market_prices))),
    results.map((result) => roundsPlot(result.history ?? [], result.lower_bound)),
  ];
  const lettered = (spec, index) =>
    chart({ ...spec, title: `${LETTERS[index]}: ${spec.title}`, about: null });
  return pairs.map((specs) => el("div.columns", {}, specs.map(lettered)));
}
