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
const NUMBERS = ["horizon.slot_minutes", "max_rounds", "time_budget_s", "min_homes", "reserve"];
const TEXTS = ["horizon.start", "horizon.end", "horizon.timezone", "algorithm", "label"];
const SWITCHES = ["certify", "settle", "warm_start"];
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The preview that a form's controls describe. A field that is empty or hidden is left to its default. */
export function readRequest(controls) {
  const request = { horizon: {}, market: {}, commit: false };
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
  for (const name of [...SERIES, ...NUMBERS, "algorithm", "label"]) {
    controls[name].value = seriesText(at(name));
  }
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

/** A day from the next noon on the browser's clock, which holds the whole night in which cars charge. */
export function writeNextDay(controls) {
  const now = new Date();
  const first = now.getDate() + (now.getHours() >= 12);
  const noon = (days) => new Date(Date.UTC(now.getFullYear(), now.getMonth(), first + days, 12));
  writeHorizon(controls, ...[0, 1].map((days) => noon(days).toISOString().slice(0, 16)), browserZone);
}

function writeHorizon(controls, start, end, timezone) {
  for (const [key, value] of Object.entries({ start, end, timezone })) {
    controls[`horizon.${key}`].value = value;
  }
}

export function readNumber(text, name) {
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
export const readNumbers = (text, name) => text.split(/[,;]?\s+|;/).map((word) => readNumber(word, name));

export function readSeries(text, name) {
  if (/^[[{]/.test(text)) return readJson(text, name);
  const values = readNumbers(text, name);
  return values.length === 1 ? values[0] : { daily: values };
}

export function seriesText(series) {
  if (series == null) return "";
  if (Array.isArray(series) && new Set(series).size === 1) return series[0];
  if (series.daily) return series.daily.join(" ");
  return typeof series === "object" ? JSON.stringify(series).replaceAll(",", ", ") : series;
}
