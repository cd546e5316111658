// The fields that a run and a schedule share.

import { moneyUnit } from "./common/format.js";
import { field } from "./form.js";

/** At a mean of 1 kW a home, this `c2` raises the price of a kWh by about that of a dear hour. */
const RISE_PER_HOME = 0.15;

export const priceField = () =>
  field("market.c1", `Market price, c1 (${moneyUnit()} per kWh)`, {
    value: "0.12 0.25 0.20 0.38",
    hint: "What the fleet pays for a kWh. One price, or several for equal parts of the day from midnight: " +
      "four make steps of six hours.",
  });

export const slopeField = (homes) =>
  field("market.c2", `Cost of peaks, c2 (${moneyUnit()} per kWh²)`, {
    value: Number((RISE_PER_HOME / Math.max(homes, 1)).toPrecision(2)).toFixed(8).replace(/\.?0+$/, ""),
    hint:
      "Makes a kWh dearer as the fleet draws more, which flattens the load. With 0.001, a slot of 100 kWh " +
      "costs 0.001 × 100² = 10 more. With 0, all homes rush to the cheapest hour.",
  });

export const limitFields = () => [
  field("market.max_import_kw", "Import limit (kW)", {
    placeholder: "None",
    hint: "For the whole fleet, and hard.",
  }),
  field("market.max_export_kw", "Export limit (kW)", { placeholder: "None" }),
];

export const reserveField = () =>
  field("reserve", "Reserve", {
    placeholder: "None",
    hint: "0.99 plans so far below each limit that, by past errors, the meters keep it in 99% of slots.",
  });

export const settleField = () =>
  field("settle", "Settle", {
    type: "checkbox",
    hint: "Pay each home at least what it loses against being alone.",
  });
