// What each chart shows, as the spec that `chart` takes.

import { Clock } from "./clock.js";
import { moneyUnit, NO_LIMIT_KW } from "./format.js";

const TICK_WIDTH_PX = 84;
const DEVICE_COLORS = 8;

const middles = (values) => values.map((_, slot) => slot + 0.5);

/** A value that holds through each slot. Further points carry the line to the axis's edges, and to gaps. */
export function steps(name, values, color, style = {}) {
  if (!values?.some((value) => value != null)) return null;
  const points = values.flatMap((y, slot) => [
    y != null && values[slot - 1] === null && [slot, y],
    [slot + 0.5, y],
    y != null && values[slot + 1] === null && [slot + 1, y],
  ]);
  const line = [[-0.5, values[0]], ...points.filter(Boolean), [values.length + 0.5, values.at(-1)]];
  return { name, color, kind: "step", x: line.map(([x]) => x), y: line.map(([, y]) => y), ...style };
}

/** The lines of `max_import_kw` and `max_export_kw`. */
export function limitSteps(limits) {
  const line = (name, values, sign) =>
    steps(name, values?.map((kw) => (kw != null && kw < NO_LIMIT_KW ? sign * kw : null)), "bad", {
      dashed: true,
    });
  return [line("Import limit", limits.max_import_kw, 1), line("Export limit", limits.max_export_kw, -1)];
}

export function overTime(horizon, { series, ...spec }) {
  const clock = new Clock(horizon);
  const slots = Array.from({ length: horizon.slots }, (_, slot) => slot);
  // A hover's title is the alias of its x: a slot's middle stands for the slot, an edge for that instant.
  const labelalias = {};
  for (const slot of slots) {
    const [from, to] = [clock.at(slot), clock.at(slot + 1)];
    const span = from.offset === to.offset ? `${from.time}–` : `${from.time} ${from.offset} – `;
    labelalias[(slot + 0.5).toFixed(1)] = `${from.day}, ${span}${to.time} ${to.offset}`;
    labelalias[(slot + 1).toFixed(1)] = clock.label(slot + 1);
  }
  const axis = (width) => {
    const ticks = clock.ticks(Math.max(3, Math.floor(width / TICK_WIDTH_PX)));
    return {
      title: width < 420 ? clock.zone : `Local time (${clock.zone})`,
      range: [0, horizon.slots],
      tickvals: ticks.map((tick) => tick.slot),
      ticktext: ticks.map((tick) => tick.lines.join("<br>")),
      hoverformat: ".1f",
      labelalias,
    };
  };
  return { ...spec, axis, stops: middles(slots), series: series.filter(Boolean) };
}

export function loadPlot(result) {
  return overTime(result.horizon, {
    title: "Fleet load",
    about: result.alone
      ? "Alone is each home by itself at the market's prices. The figures above compare with it."
      : result.uncoordinated && "Uncoordinated is each home alone at a flat price.",
    unit: "Net power (kW)",
    digits: 1,
    series: [
      result.alone
        ? steps("Alone", result.alone.total_kw, "before")
        : steps("Uncoordinated", result.uncoordinated?.total_kw, "before"),
      steps("Coordinated", result.total_kw, "accent", { kind: "area" }),
      ...limitSteps(result),
    ],
  });
}

export function pricePlot(horizon, prices, marketPrices) {
  return overTime(horizon, {
    title: "Prices",
    about: marketPrices && "The homes' price adds to the market's where load is high or a limit binds.",
    unit: `Price (${moneyUnit()} per kWh)`,
    digits: 4,
    fromZero: true,
    series: [
      steps("Price to the homes", prices, "price", { kind: "area" }),
      steps("Market price", marketPrices, "text", { dashed: true }),
    ],
  });
}

export function roundsPlot(history, lowerBound) {
  const line = (name, rounds, value, color, style) =>
    rounds.length > 0 &&
    { name, color, kind: "line", x: rounds.map((each) => each.round), y: rounds.map(value), ...style };
  const last = history.at(-1)?.round ?? 1;
  const kept = history.filter((each) => each.best != null);
  const over = history.filter((each) => each.excess_kw > 0);
  return {
    title: "Objective by round",
    unit: `Cost + discomfort (${moneyUnit()})`,
    axis: (width) => ({
      title: "Round",
      range: [0.5, last + 0.5],
      tick0: 0,
      dtick: roundStep(last, width / 60),
    }),
    stops: history.map((each) => each.round),
    series: [
      line("This round", history, (each) => each.primal, "before", { points: true }),
      line("Best so far", kept, (each) => each.best, "accent", { points: true }),
      line("Over the limit", over, (each) => each.primal, "bad", { kind: "cross" }),
      lowerBound != null && line("Proved bound", history, () => lowerBound, "price", { dashed: true }),
    ].filter(Boolean),
  };
}

const roundStep = (rounds, most) =>
  [1, 2, 5, 10, 20, 50, 100, 200].find((step) => rounds / step <= most) ?? 500;

/** A home's net power, over its devices where they are known. */
export function homePlot(horizon, home) {
  const devices = Object.entries(home.devices ?? {});
  const bars = devices.map(([name, { power_kw: y }], index) => ({
    ...device(name, index),
    kind: "bar",
    x: middles(y),
    y,
  }));
  const solarKw = home.net_kw.map((kw, slot) => bars.reduce((rest, bar) => rest - bar.y[slot], kw));
  const solar = home.devices && solarKw.some((kw) => kw < -1e-4) &&
    { name: "Solar used", color: "solar", kind: "bar", x: middles(solarKw), y: solarKw };
  return overTime(horizon, {
    title: home.devices ? "Devices and net power" : "Net power",
    about: home.devices &&
      "Net power is the sum of the bars. Below zero are solar power and devices that discharge or generate.",
    unit: "Power (kW)",
    fromZero: true,
    series: [
      ...bars,
      solar,
      home.curtailed_kw?.some((kw) => kw > 1e-6) &&
      steps("Solar curtailed", home.curtailed_kw, "muted", { dashed: true }),
      home.devices
        ? steps("Net power", home.net_kw, "text")
        : steps("Net power", home.net_kw, "accent", { kind: "area" }),
    ],
  });
}

/** A home's stored energy and temperatures, as far as it has them. Each holds at a slot's end. */
export function statePlots(horizon, home) {
  const states = [
    { key: "stored_kwh", title: "Stored energy", unit: "Energy (kWh)", fromZero: true },
    { key: "indoor_c", title: "Indoor temperature", unit: "Temperature (°C)" },
    { key: "mass_c", title: "Temperature of the walls", unit: "Temperature (°C)" },
    { key: "water_c", title: "Hot water", unit: "Temperature (°C)" },
  ];
  return states
    .map(({ key, ...spec }) => {
      const series = Object.entries(home.devices ?? {}).map(([name, { [key]: y }], index) => {
        const x = y?.map((_, slot) => slot + 1);
        return y && { ...device(name, index), kind: "line", points: horizon.slots <= 100, x, y };
      });
      return overTime(horizon, { ...spec, series });
    })
    .filter((spec) => spec.series.length);
}

/** Past the stylesheet's colours, hues go round by the golden angle, which never repeats. */
export const nthColor = (index) =>
  index < DEVICE_COLORS ? `device-${index}` : `hsl(${(index * 137.5) % 360} 55% ${[36, 68, 50][index % 3]}%)`;

const device = (name, index) => ({ name, color: nthColor(index) });

/** Gives charts that stand side by side one y axis. */
export function onOneScale(specs) {
  const values = specs.flatMap((spec) => spec.series.flatMap((series) => series.y));
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const margin = (high - low) * 0.05 || 1;
  return specs.map((spec) => ({ ...spec, range: [low && low - margin, high + margin] }));
}
