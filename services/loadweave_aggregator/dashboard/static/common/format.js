// Numbers and messages as text.

export const NONE = "–";

export function number(value, decimals = 0) {
  const options = {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  };
  return value == null ? NONE : value.toLocaleString("en-GB", options);
}

/** The API's way of saying that there is no limit. */
export const NO_LIMIT_KW = 1e9;

let currency = null;

export const setCurrency = (name) => (currency = name);

/** For a label, as in "Price (EUR per kWh)". */
export const moneyUnit = () => currency ?? "money";

export const money = (value, decimals = 2) =>
  number(value, decimals) + (currency && value != null ? `\u00a0${currency}` : "");

export const power = (kw) => (kw == null ? NONE : `${number(kw, 1)}\u00a0kW`);

export const powerLimit = (kw) => (kw < NO_LIMIT_KW ? power(kw) : "No limit");

export const percent = (share, decimals = 1) => `${number(share * 100, decimals)}%`;

export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds == null) return NONE;
  return seconds < 1 ? `${number(seconds * 1000)} ms` : `${number(seconds, 1)} s`;
}

/** Rounded up, since a proved gap must not look smaller than it is. */
export const provedGap = (gap) => `≤ ${percent(Math.ceil(gap * 1e5) / 1e5, 3)}`;

/** How `now` stands against `before`, where less is better. `format` shows an amount of either. */
export function change(now, before, format) {
  const amount = format(Math.abs(now - before));
  if (amount === format(0)) return { tone: "neutral", text: "No change" };
  const share = Math.abs((now - before) / before);
  // A share of next to nothing, of a credit, or across a change of sign would mislead.
  const size = before > 0 && now >= 0 && share >= 0.0005 && share < 10 ? percent(share) : amount;
  return now < before
    ? { tone: "good", text: `${size} lower`, amount: `${amount} saved` }
    : { tone: "warn", text: `${size} higher`, amount: `${amount} more` };
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** One of the API's messages, which have no full stop. They start in lower case, or with a name. */
export const sentence = (text) => text.replace(/^[a-z]+ /, capitalised) + (/[.?]$/.test(text) ? "" : ".");
