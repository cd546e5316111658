// What the fleet is doing now, and what needs the operator.

import { chart } from "../common/chart.js";
import { Clock, moment } from "../common/clock.js";
import { badge, card, el, empty, fill, heading, name, note, notice, tile } from "../common/dom.js";
import { count, NONE, number, power, sentence } from "../common/format.js";
import { limitSteps, overTime, steps } from "../common/plots.js";
import { PagedTable, pageOf } from "../common/table.js";
import { noRuns, runLink } from "./run.js";

const MOST_OFFLINE = 1000;
const EVENT_STATES = {
  followed: ["good", "Followed"],
  partly_followed: ["warn", "Partly followed"],
  not_followed: ["bad", "Not followed"],
  cancelled: ["absent", "Cancelled"],
};

export async function nowView(main, api) {
  let state;
  const [top, figures, load] = [el("div.stack"), el("dl.tiles"), el("div.stack")];
  const homes = new PagedTable({
    columns: [{ title: "Home", cell: ({ id }) => name(id) }, {
      title: "State",
      cell: ({ why }) => why.map((each) => [badge(...each), " "]),
    }],
    load: (page) => pageOf(troubledHomes(state), page),
    whenEmpty: () => empty("None", "No home is offline, off its plan, unconfirmed or suspended."),
    size: 6,
  });
  const events = new PagedTable({
    columns: [
      { title: "Event", cell: (event) => [name(event.name ?? event.id), note(eventTimes(event))] },
      {
        title: "State",
        cell: (event) => [
          badge(...EVENT_STATES[event.status]),
          event.reasons.map((each) => note(sentence(each))),
        ],
      },
    ],
    load: (page) => pageOf(state.utility.events.filter((event) => !event.ended), page),
    whenEmpty: () =>
      empty(
        "None",
        state.utility.configured
          ? "The utility has no event now or to come."
          : "No utility is linked over OpenADR.",
      ),
    size: 6,
  });
  const lists = el(
    "div.columns",
    {},
    card("Homes to look at", homes.node),
    card("Events from the utility", events.node),
  );
  await api.poll(3000, async () => {
    const asked = Date.now();
    state = await readState(api);
    if (!top.isConnected) fill(main, top, figures, load, lists);
    fill(top, heading("Now", about(state)), notices(state));
    fill(figures, powerTiles(state.now), replanTile(state.schedules), homeTiles(state));
    const spec = nowPlot(state.now);
    if (!spec.series.length) fill(load, card(null, state.latest ? noPlan() : noRuns()));
    else if (load.firstChild?.show) load.firstChild.show(spec);
    else fill(load, chart(spec));
    load.firstChild.classList.add("tall");
    await Promise.all([homes.show(), events.show()]);
    // A large fleet is asked less often, so that watching it takes little of the aggregator's time.
    await new Promise((resolve) => setTimeout(resolve, Math.min(5 * (Date.now() - asked), 60_000)));
  });
}

async function readState(api) {
  const [now, offline, suspended, schedules, utility, runs] = await Promise.all([
    api.get("now"),
    api.get("households", { online: false, limit: MOST_OFFLINE }),
    api.get("suspensions"),
    api.get("schedules"),
    api.get("openadr"),
    api.get("runs", { limit: 1, extended: true }),
  ]);
  const standby = offline.items[0]?.online === null;
  return {
    now,
    offline: standby ? null : offline,
    suspended: suspended.items,
    schedules: schedules.items,
    utility,
    latest: runs.items[0],
  };
}

const noPlan = () =>
  empty(
    "No plan is in force",
    "Each home plans for itself.",
    el("a.button.primary", { href: "#/new" }, "New run"),
  );

/** In slots from the start of the hours shown. */
const position = ({ at, plan: { horizon } }) =>
  (Date.parse(at) - Date.parse(horizon.start)) / (horizon.slot_minutes * 60_000);

function about({ now }) {
  const { run, at } = now;
  if (!run) return moment(at);
  return [
    `${moment(at)} · ${Date.parse(run.horizon.start) > Date.parse(at) ? "Next plan" : "In force"}: `,
    runLink(run),
  ];
}

function notices({ now, latest, schedules, utility }) {
  const slot = Math.floor(position(now));
  const expected = expectedKw(now.plan);
  const over = now.plan.planned_kw.findIndex((planned, each) => {
    const kw = expected[each] ?? planned;
    const past = Math.max(
      kw - (now.max_import_kw[each] ?? Infinity),
      -kw - (now.max_export_kw[each] ?? Infinity),
    );
    return each >= slot && kw != null && past > 0.05;
  });
  return [
    over >= 0 && notice("bad", "The load passes a limit", `from ${new Clock(now.plan.horizon).label(over)}.`),
    latest?.finished_at === null && notice("busy", "A run is under way:", runLink(latest)),
    latest?.status === "failed" && !latest.preview && !latest.recalled_at &&
    notice("bad", "The last run failed.", sentence(latest.error), " ", runLink(latest)),
    schedules.map(({ name: schedule, error }) =>
      error && notice("bad", `The schedule ${schedule} cannot run.`, sentence(error))
    ),
    utility.trouble && notice("warn", "The utility is out of reach.", sentence(utility.trouble)),
  ];
}

/** The metered load, with each home that has a plan and no reading counted as planned. */
const expectedKw = ({ planned_kw, metered_kw, deviation_kw }) =>
  planned_kw.map((
    kw,
    slot,
  ) => (deviation_kw[slot] == null ? kw == null ? metered_kw[slot] : null : kw + deviation_kw[slot]));

function powerTiles(now) {
  const { plan } = now;
  const slot = Math.floor(position(now));
  const last = [slot, slot - 1].find((each) => plan.metered_kw[each] != null);
  const [limit, off] = [now.max_import_kw[slot], plan.deviation_kw[last]];
  const lines = (...texts) => texts.map((text) => text && el("span", {}, text));
  return [
    plan.planned_kw[slot] == null
      ? tile("Planned now", "No plan", "Each home plans for itself", "absent")
      : tile(
        "Planned now",
        power(plan.planned_kw[slot]),
        lines(
          `${number(plan.planned_homes[slot])} of ${count(plan.homes, "home")}`,
          limit != null && `Limit ${power(limit)}`,
        ),
      ),
    last === undefined ? tile("Metered", NONE, "No meter has reported", "absent") : tile(
      "Metered",
      power(plan.metered_kw[last]),
      lines(
        `${count(plan.metered_homes[last], "home")}, from ${new Clock(plan.horizon).at(last).time}`,
        off != null && `${power(Math.abs(off))} ${off < 0 ? "below" : "above"} their plan`,
      ),
    ),
  ];
}

function replanTile(schedules) {
  const [next] = schedules.toSorted((one, other) => Date.parse(one.next_due) - Date.parse(other.next_due));
  const link = (text) => el("a", { href: "#/schedules" }, text);
  if (!next) return tile("Next replan", "None", link("Add a schedule"), "absent");
  const minutes = Math.max(Math.round((Date.parse(next.next_due) - Date.now()) / 60_000), 0);
  const wait = minutes < 120 ? `${minutes} min` : `${number(minutes / 60)} h`;
  return tile("Next replan", `In ${wait}`, [el("span", {}, moment(next.next_due)), link(next.name)]);
}

function homeTiles({ now: { plan }, offline }) {
  const tone = (amount) => (amount ? "warn" : "neutral");
  return [
    offline
      ? tile("Offline", number(offline.total), `Of ${count(plan.homes, "home")}`, tone(offline.total))
      : tile("Offline", "Unknown", "A standby does not hear the homes", "absent"),
    tile(
      "Off their plan",
      number(plan.off_plan.length),
      `${number(plan.unconfirmed.length)} unconfirmed`,
      tone(plan.off_plan.length + plan.unconfirmed.length),
    ),
  ];
}

function nowPlot(now) {
  const { plan } = now;
  const isPartial = plan.metered_homes.some((homes, slot) => homes > 0 && homes < plan.planned_homes[slot]);
  return overTime(plan.horizon, {
    title: "Plan and metered load",
    about: isPartial && "Not every home reports. In the metered load, the others count as planned.",
    unit: "Net power (kW)",
    digits: 1,
    fromZero: true,
    now: position(now),
    series: [
      steps("Plan in force", plan.planned_kw, "accent"),
      steps("Metered", expectedKw(plan), "price"),
      ...limitSteps(now),
    ],
  });
}

function troubledHomes({ now: { plan }, offline, suspended }) {
  const found = new Map();
  for (
    const [ids, why] of [
      [plan.off_plan, ["warn", "Off its plan"]],
      [plan.unconfirmed, ["warn", "Unconfirmed"]],
      [offline?.items.map((home) => home.id) ?? [], ["bad", "Offline"]],
      [suspended, ["absent", "Suspended"]],
    ]
  ) for (const id of ids) found.set(id, [...(found.get(id) ?? []), why]);
  return [...found].map(([id, why]) => ({ id, why }));
}

function eventTimes({ start, end, payloads }) {
  const kinds = payloads.map((each) => each.toLowerCase().replaceAll("_", " ")).join(", ");
  return [kinds, start && `from ${moment(start)}`, end && `to ${moment(end)}`].filter(Boolean).join(" ");
}
