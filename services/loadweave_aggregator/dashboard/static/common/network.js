// A result's network: what is nearest to a limit, the voltages, and the prices by place.

import { chart } from "./chart.js";
import { chooser } from "./chooser.js";
import { Clock } from "./clock.js";
import { card, el, name, note, tile } from "./dom.js";
import { money, moneyUnit, NO_LIMIT_KW, NONE, number, percent } from "./format.js";
import { limitSteps, nthColor, overTime, steps } from "./plots.js";
import { listCard, spans } from "./result.js";

const TOLERANCE_KW = 1e-3;
const [NEAR, OVER] = [0.95, 1.0005];
const PLACES_DRAWN = 5;
const KINDS = {
  import: "Import limit",
  export: "Export limit",
  low_voltage: "Lowest voltage",
  high_voltage: "Highest voltage",
  loading: "Rating",
};

const volts = (pu) => `${number(pu, 3)} pu`;

export function networkSections({ network, horizon, prices }) {
  return [
    el("dl.tiles", {}, extremeTiles(network, new Clock(horizon)), bindingTile(network)),
    placesSection(network, horizon),
    el(
      "div.columns",
      {},
      network.coordinated && chart(voltagePlot(network, horizon)),
      chart(placePricePlot(network.binding, horizon, prices)),
    ),
    listCard("Limits with a price", network.binding, [
      { title: "Place", cell: (limit) => name(limit.place) },
      { title: "Limit", cell: (limit) => KINDS[limit.kind] },
      { title: "When", kind: "minor", cell: (limit) => spans(limit.slots, horizon) },
      {
        title: "Per kWh, up to",
        kind: "number",
        cell: (limit) => money(Math.max(...limit.shadow_prices), 3),
      },
    ]),
  ];
}

function extremeTiles({ coordinated, alone, voltage_pu: band }, clock) {
  const [low, high] = band ?? [];
  return [
    ["Lowest voltage", "lowest_voltage_pu", volts, (value) => value < low - 1e-5],
    ["Highest voltage", "highest_voltage_pu", volts, (value) => value > high + 1e-5],
    ["Fullest branch", "highest_loading", percent, (value) => value > 1 + 1e-5],
  ].map(([label, key, format, isBroken]) => {
    const found = coordinated?.[key];
    return found && tile(label, format(found.value), [
      el("span", {}, name(found.place), ` at ${clock.at(found.slot).time}`),
      alone?.[key] && el("span", {}, `Alone: ${format(alone[key].value)}`),
    ], isBroken(found.value) ? "bad" : "neutral");
  });
}

const bindingTile = ({ binding }) =>
  tile("Limits with a price", number(binding.length), "Homes there plan round them");

/** The largest part of a group's limit that this load takes. A limit of 0 is full or passed, never near. */
function groupUse(group, netKw) {
  const use = (limits, sign) =>
    (limits ?? []).map((limit, slot) => {
      const kw = sign * netKw[slot];
      if (limit >= NO_LIMIT_KW) return 0;
      return limit > 0 ? kw / limit : kw > TOLERANCE_KW ? Infinity : Number(kw > -TOLERANCE_KW);
    });
  return Math.max(0, ...use(group.max_import_kw, 1), ...use(group.max_export_kw, -1));
}

function places({ groups, branches = [] }, horizon) {
  const plot = (title, unit, own, alone, ...limits) =>
    overTime(horizon, {
      title,
      unit,
      digits: 1,
      fromZero: true,
      series: [
        steps("Alone", alone, "before"),
        steps("Coordinated", own, "accent", { kind: "area" }),
        ...limits,
      ],
    });
  const inPercent = (shares) => shares?.map((share) => 100 * share);
  const rating = steps("Rating", Array(horizon.slots).fill(100), "bad", { dashed: true });
  return [
    ...groups.map((group) => ({
      place: group.name,
      use: groupUse(group, group.net_kw),
      alone: group.alone_kw && groupUse(group, group.alone_kw),
      plot: () =>
        plot(`Load of ${group.name}`, "Net power (kW)", group.net_kw, group.alone_kw, ...limitSteps(group)),
    })),
    ...branches.map(({ place, loading, alone }) => ({
      place,
      use: Math.max(...loading),
      alone: alone && Math.max(...alone),
      plot: () =>
        plot(`Load of ${place}`, "Part of its rating (%)", inPercent(loading), inPercent(alone), rating),
    })),
  ].sort((one, other) => Math.min(other.use, 1e9) - Math.min(one.use, 1e9));
}

const useTone = (use) => (use > OVER ? "bad" : use >= NEAR ? "warn" : "good");

const useText = (use) => (use == null ? NONE : use === Infinity ? "Over" : percent(use));

function gauge(use) {
  const bar = el(`span.gauge.${useTone(use)}`);
  bar.style.setProperty("--filled", `${100 * Math.min(use, 1)}%`);
  return bar;
}

function placesSection(network, horizon) {
  const items = places(network, horizon);
  if (!items.length) return null;
  const { list, detail } = chooser({
    items,
    title: "Place",
    label: ({ place }) => place,
    columns: [
      { title: "", kind: "minor", cell: ({ use }) => gauge(use) },
      {
        title: "Coordinated",
        kind: "number",
        cell: ({ use }) => el(`span.toned.${useTone(use)}`, {}, useText(use)),
      },
      {
        title: "Alone",
        kind: "number",
        cell: ({ alone }) => el(alone > OVER ? "span.toned.bad" : "span", {}, useText(alone)),
      },
    ],
    draw: (place) => Object.assign(chart(place.plot()), { className: "card tall" }),
    searchLabel: "Search groups and branches",
    size: 6,
  });
  detail.id = "place";
  const about = [
    "The most of its limit that each uses in any slot.",
    network.branches?.length > 0 && ` Of the grid, it has the ${network.branches.length} fullest branches.`,
  ];
  return el(
    "div.columns",
    { id: "places" },
    card("Nearest to a limit", note(about), list),
    detail,
  );
}

function voltagePlot({ coordinated, alone, voltage_pu: band }, horizon) {
  const edge = (name, pu) => steps(name, Array(horizon.slots).fill(pu), "bad", { dashed: true });
  return overTime(horizon, {
    title: "Voltages",
    about: "The lowest and the highest at any home. 1 pu is the rated voltage.",
    unit: "Voltage (pu)",
    digits: 3,
    series: [
      steps("Lowest, alone", alone?.lowest_voltage_pu.by_slot, "before"),
      steps("Highest, alone", alone?.highest_voltage_pu.by_slot, "before", { dashed: true }),
      steps("Lowest", coordinated.lowest_voltage_pu.by_slot, "accent"),
      steps("Highest", coordinated.highest_voltage_pu.by_slot, "price"),
      edge("Lower limit", band?.[0]),
      edge("Upper limit", band?.[1]),
    ],
  });
}

function placePricePlot(binding, horizon, prices) {
  const line = ({ place, kind, slots, shadow_prices }, index) => {
    const added = prices.map(() => 0);
    slots.forEach((slot, at) => (added[slot] = shadow_prices[at]));
    return steps(`${place}: ${KINDS[kind].toLowerCase()}`, added, nthColor(index + 1));
  };
  return overTime(horizon, {
    title: "Prices by place",
    about: binding.length
      ? "On top of the shared price, a home pays a limit's price for each kWh that presses on it. The dearest limits are drawn."
      : "No limit has a price, so all homes pay the same.",
    unit: `Price (${moneyUnit()} per kWh)`,
    digits: 4,
    fromZero: true,
    series: [
      steps("Shared price", prices, "text", { dashed: true }),
      ...binding.slice(0, PLACES_DRAWN).map(line),
    ],
  });
}
