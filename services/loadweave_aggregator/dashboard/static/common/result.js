// A result at a glance: what coordination bought, and what went wrong.

import { chart } from "./chart.js";
import { Clock } from "./clock.js";
import { card, el, name, note, notice, tile } from "./dom.js";
import { change, count, duration, money, NONE, number, power, provedGap } from "./format.js";
import { loadPlot, pricePlot, roundsPlot } from "./plots.js";
import { PagedTable, pageOf } from "./table.js";

const MOST_SPANS = 6;
const STOPS = { time_budget: "stopped by its time budget", max_rounds: "stopped at its last allowed round" };

/** Each reads a result or the totals that it is compared with. `own` labels it where homes have own costs. */
export const FIGURES = [
  { label: "Cost", read: (totals) => totals.cost, format: money },
  { label: "Peak", read: (totals) => totals.peak_kw, format: power },
  { label: "Discomfort", own: "Homes' costs", read: (totals) => totals.discomfort, format: money },
  {
    label: "Cost + discomfort",
    own: "All costs",
    read: (totals) => totals.cost + totals.discomfort,
    format: money,
  },
];

/** A line about a run or a result. */
export function facts({ horizon, algorithm, rounds, seconds, stopped_by }, homes) {
  return [
    new Clock(horizon).zone,
    homes && count(homes, "home"),
    `${count(horizon.slots, "slot")} of ${horizon.slot_minutes} min`,
    algorithm,
    rounds && count(rounds, "round") + (seconds ? ` in ${duration(seconds)}` : ""),
    STOPS[stopped_by],
  ]
    .filter(Boolean)
    .join(" · ");
}

export function resultSections(result) {
  const load = chart(loadPlot(result));
  load.classList.add("tall");
  const rounds = result.history?.length > 1 && chart(roundsPlot(result.history, result.lower_bound));
  return [
    notices(result),
    el("dl.tiles", {}, FIGURES.map((figure) => savingTile(figure, result)), gapTile(result)),
    result.no_bound_reason && note(`No gap was proved: ${result.no_bound_reason}.`),
    settlementCard(result.settlement),
    load,
    el("div.columns", {}, chart(pricePlot(result.horizon, result.prices, result.market_prices)), rounds),
    warningsCard(result.warnings, result.horizon),
    listCard("Unconfirmed homes", result.unconfirmed, [
      { title: "Home", cell: (home) => name(home.household) },
      { title: "What was assumed", cell: (home) => home.assumed },
    ]),
  ];
}

const brokenLimit = (warnings) => warnings.find((warning) => warning.code === "grid_limit_exceeded");

export function limitNotice({ warnings, horizon }) {
  const broken = brokenLimit(warnings);
  return broken &&
    notice(
      "bad",
      "The grid limit is broken.",
      broken.place
        ? ["No schedule found keeps that of ", name(broken.place), ". The nearest, shown here, passes it on "]
        : `No schedule found keeps it. The nearest, shown here, exceeds it by up to ${
          number(broken.shortfall, 2)
        } kW: `,
      `${spans(broken.slots, horizon)}.`,
    );
}

function notices({ warnings, unconfirmed, horizon, relaxed }) {
  const broken = brokenLimit(warnings);
  const troubles = [
    warnings.some((warning) => warning !== broken) && count(warnings.length, "warning"),
    unconfirmed.length && count(unconfirmed.length, "unconfirmed home"),
  ];
  return [
    limitNotice({ warnings, horizon }),
    relaxed && notice("warn", "This is a relaxation.", "Its schedule cannot be carried out."),
    troubles.some(Boolean) &&
    notice("warn", `${troubles.filter(Boolean).join(" and ")}.`, "See below the charts."),
  ];
}

function settlementCard(settlement) {
  if (!settlement) return null;
  const { saving, payments, top_ups } = settlement;
  return card(
    "Payments",
    el(
      "p",
      {},
      `The aggregator saves ${money(saving)} and pays the homes ${money(payments)}, `,
      `of which ${money(top_ups)} tops homes up to their loss against being alone.`,
    ),
    note(settlement.note),
  );
}

function savingTile({ label: usual, own, read, format }, result) {
  const label = (result.own_costs && own) || usual;
  const against = result.alone ?? result.uncoordinated;
  if (!against) return tile(label, format(read(result)), "Nothing to compare it with");
  const [now, before] = [read(result), read(against)];
  const { tone, text, amount } = change(now, before, format);
  const detail = [
    el("span", {}, `${format(before)} → `, el("strong", {}, format(now))),
    el("span", {}, amount),
  ];
  // A schedule that breaks a grid limit is no success, whatever it saves.
  return tile(label, text, detail, tone === "good" && !result.feasible ? "neutral" : tone);
}

function gapTile({ gap, lower_bound }) {
  if (lower_bound == null) return null;
  return tile(
    "Proved gap",
    gap == null ? NONE : provedGap(gap),
    `No schedule gets below ${money(lower_bound)}`,
  );
}

export function warningsCard(warnings, horizon) {
  const who = (
    { household, device, place },
  ) => (household == null
    ? (place ? name(place) : "Fleet")
    : [name(household), device && [" / ", name(device)]]);
  const what = (
    { code, message, slots },
  ) => [el("code", {}, code), " ", message, slots?.length > 0 && note(spans(slots, horizon))];
  return listCard("Warnings", warnings, [
    { title: "Home", cell: who },
    { title: "Warning", cell: what },
  ]);
}

export function listCard(title, items, columns) {
  if (!items.length) return null;
  const list = new PagedTable({ columns, load: (page) => pageOf(items, page), size: 10 });
  list.show();
  return card(`${title} (${number(items.length)})`, list.node);
}

/** Slots as runs of local time. */
export function spans(slots, horizon) {
  const clock = new Clock(horizon);
  const starts = slots.filter((slot, index) => slots[index - 1] !== slot - 1);
  const ends = slots.filter((slot, index) => slots[index + 1] !== slot + 1);
  const listed = starts.slice(0, MOST_SPANS).map((slot, index) => {
    const [from, to] = [clock.at(slot), clock.at(ends[index] + 1)];
    return `${from.day} ${from.time} to ${to.day === from.day ? "" : `${to.day} `}${to.time}`;
  });
  const more = starts.length > MOST_SPANS ? `, and ${starts.length - MOST_SPANS} more` : "";
  return `${listed.join(", ")}${more} (${clock.zone})`;
}
