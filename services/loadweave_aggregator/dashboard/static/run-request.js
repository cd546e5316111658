// Between the fields of the form for a new run and the request that the API takes.

import { browserZone, Clock } from "./common/clock.js";
import { fieldFault } from "./form.js";

const SERIES = [
  "market.c1",
  "market.c2",
  "market.c0",
  "market.max_import_kw",
  "market.max_export_kw",
  "outdoor_c",
];
const NUMBERS = ["horizon.slot_minutes", "max_rounds", "time_budget_s", "min_homes"];
const TEXTS = ["horizon.start", "horizon.end", "horizon.timezone", "algorithm"];
const SWITCHES = ["certify", "settle", "warm_start"];
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The request that a form's controls describe. A field that is empty or hidden is left to its default. */
export function readRequest(controls) {
  const request = { horizon: {}, market: {} };
  for (const name of SWITCHES) request[name] = controls[name].checked;
  const readers = [[SERIES, readSeries], [NUMBERS, readNumber], [TEXTS, (text) => text], [
    ["parameters"],
    readJson,
  ]];
  for (const [names, read] of readers) {
    for (const name of names) {
      const text = controls[name].closest("[hidden]") ? "" : controls[name].value.trim();
      const [key, group] = name.split(".").reverse();
      if (text) (group ? request[group] : request)[key] = read(text, name);
      else if (group === "horizon") throw fieldFault(name, "is missing");
    }
  }
  if (controls.network.value) request.network = JSON.parse(controls.network.value);
  return request;
}

/** Fills a form's controls from an earlier request. */
export function writeRequest(controls, request) {
  const at = (name) => name.split(".").reduce((data, key) => data[key], request);
  for (const name of [...SERIES, ...NUMBERS, "algorithm"]) controls[name].value = seriesText(at(name));
  controls.parameters.value = Object.keys(request.parameters).length
    ? JSON.stringify(request.parameters)
    : "";
  for (const name of SWITCHES) controls[name].checked = request[name];
  const clock = new Clock(request.horizon);
  writeHorizon(
    controls,
    clock.at(0).input,
    clock.at(clock.slots).input,
    request.horizon.timezone ?? clock.at(0).offset,
  );
}

/** Fills in tomorrow, on the browser's clock. */
export function writeTomorrow(controls) {
  const now = new Date();
  const midnight = (days) => new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate() + days));
  writeHorizon(controls, ...[1, 2].map((days) => midnight(days).toISOString().slice(0, 16)), browserZone);
}

function writeHorizon(controls, start, end, timezone) {
  for (const [key, value] of Object.entries({ start, end, timezone })) {
    controls[`horizon.${key}`].value = value;
  }
}

function readNumber(text, name) {
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw fieldFault(name, `"${text}" is not a number; write one such as 1.5, with no unit or comma`);
}

function readJson(text, name) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw fieldFault(name, `is not JSON: ${error.message}`);
  }
}

/** A comma separates only before a space, so that 0,25 is refused and not read as two values. */
function readSeries(text, name) {
  if (/^[[{]/.test(text)) return readJson(text, name);
  const values = text.split(/[,;]?\s+|;/).map((word) => readNumber(word, name));
  return values.length === 1 ? values[0] : { daily: values };
}

export function seriesText(series) {
  if (series == null) return "";
  if (Array.isArray(series) && new Set(series).size === 1) return series[0];
  if (series.daily) return series.daily.join(" ");
  return typeof series === "object" ? JSON.stringify(series).replaceAll(",", ", ") : series;
}
