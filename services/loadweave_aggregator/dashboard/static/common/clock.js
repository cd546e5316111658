// Local times. A slot's place on an axis is its number, so a clock change neither folds nor tears a chart.

const MINUTE_MS = 60_000;
const DAY_MINUTES = 1440;
const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 240, 360, 720, DAY_MINUTES];
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export const browserZone = Intl.DateTimeFormat().resolvedOptions().timeZone;

/** The UTC offset that ends a text such as "2026-01-15T12:00+01:00" or "GMT+01:00", in minutes. */
function offsetIn(text) {
  const [, sign, hours, minutes] = /([+-])(\d\d):(\d\d)(:\d\d)?$/.exec(text) ?? [0, "+", 0, 0];
  return (sign === "-" ? -1 : 1) * (hours * 60 + Number(minutes));
}

/** An instant as a clock `offset` minutes ahead of UTC shows it. */
function reading(ms, offset) {
  const wall = new Date(ms + offset * MINUTE_MS);
  const size = new Date(Math.abs(offset) * MINUTE_MS).toISOString().slice(11, 16);
  return {
    day: `${WEEKDAYS[wall.getUTCDay()]} ${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`,
    year: wall.getUTCFullYear(),
    time: wall.toISOString().slice(11, 16),
    minute: wall.getUTCHours() * 60 + wall.getUTCMinutes(),
    offset: `UTC${offset < 0 ? "-" : "+"}${size}`,
    input: wall.toISOString().slice(0, 16),
  };
}

/** An instant on the browser's clock. */
export function moment(iso) {
  const date = new Date(iso);
  const { day, time, offset } = reading(date.getTime(), -date.getTimezoneOffset());
  return `${day}, ${time} ${offset}`;
}

/** The clock of one horizon. */
export class Clock {
  constructor(horizon) {
    this.horizon = horizon;
    this.slots = horizon.slots;
    const timeZone = horizon.timezone;
    this.offsets = timeZone && new Intl.DateTimeFormat("en-GB", { timeZone, timeZoneName: "longOffset" });
  }

  /** When a slot starts. `slots` gives the horizon's end. */
  at(slot) {
    const ms = Date.parse(this.horizon.start) + slot * this.horizon.slot_minutes * MINUTE_MS;
    return reading(ms, offsetIn(this.offsets ? this.offsets.format(ms) : this.horizon.start));
  }

  label(slot) {
    const { day, time, offset } = this.at(slot);
    return `${day}, ${time} ${offset}`;
  }

  get span() {
    const [from, to] = [this.at(0), this.at(this.slots)];
    return `${from.day} ${from.year}, ${from.time} to ${to.day === from.day ? "" : `${to.day}, `}${to.time}`;
  }

  get zone() {
    const offsets = [...new Set([this.at(0).offset, this.at(this.slots).offset])].join(" to ");
    const { timezone } = this.horizon;
    return timezone && timezone !== "UTC" ? `${timezone}, ${offsets}` : offsets;
  }

  /** At most about `most` slot edges at round local times, each with its lines of text. */
  ticks(most) {
    const edges = Array.from({ length: this.slots + 1 }, (_, slot) => ({ slot, ...this.at(slot) }));
    const onTheClock = TICK_MINUTES.map((step) => edges.filter((edge) => edge.minute % step === 0));
    const round = onTheClock.find((ticks) => ticks.length <= most) ?? onTheClock.at(-1);
    const ticks = round.length > 1 ? round : edges;
    return ticks
      .filter((_, index) => index % Math.ceil(ticks.length / most) === 0)
      .map(({ slot, time, day }, index, kept) => ({
        slot,
        lines: day === kept[index - 1]?.day ? [time] : [time, day],
      }));
  }
}
