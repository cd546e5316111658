// The prices that schedules plan by, and those of the plan in force.

import { chart } from "../common/chart.js";
import { browserZone, moment } from "../common/clock.js";
import { button, card, el, empty, fill, heading } from "../common/dom.js";
import { money, moneyUnit, number } from "../common/format.js";
import { overTime, pricePlot, steps } from "../common/plots.js";
import { PagedTable } from "../common/table.js";
import { openDialog } from "../dialog.js";
import { field, fieldFault, form, submitButton } from "../form.js";
import { readNumber, readNumbers } from "../run-request.js";
import { runLink } from "./run.js";

const [SLOT_MINUTES, SLOTS] = [15, 192];

const endMs = ({ start, step_minutes, values }) => Date.parse(start) + values.length * step_minutes * 60_000;

export async function pricesView(main, api) {
  const [pushes, { run }] = await Promise.all([api.get("prices"), api.get("now")]);
  const result = run && await api.result(run);
  const list = new PagedTable({
    columns: [
      { title: "From", cell: (push) => moment(push.start) },
      { title: "To", kind: "minor", cell: (push) => moment(endMs(push)) },
      { title: "Step", kind: "number minor", cell: (push) => `${number(push.step_minutes)} min` },
      { title: "Lowest", kind: "number", cell: (push) => money(Math.min(...push.values), 3) },
      { title: "Highest", kind: "number", cell: (push) => money(Math.max(...push.values), 3) },
    ],
    load: (page) => api.get("prices", page),
    whenEmpty: () =>
      empty("No prices are stored", "Add some here, or have a program send them to POST /v1/prices."),
    size: 10,
  });
  const stored = storedPlot(pushes.items);
  const add = button("Add prices", () => addPrices(api, () => pricesView(main, api)), "primary");
  const inForce = result && pricePlot(result.horizon, result.prices, result.market_prices);
  fill(
    main,
    heading(
      "Prices",
      "A schedule can take its market price from the stored prices. Where two overlap, the newer count.",
      add,
    ),
    el(
      "div.columns",
      {},
      stored.series.length > 0 && chart(stored),
      inForce && chart({ ...inForce, title: "Prices of the plan in force", about: runLink(run) }),
    ),
    card("Stored prices, newest first", list.node),
  );
  await list.show();
}

function storedPlot(pushes) {
  const midnight = new Date().setHours(0, 0, 0, 0);
  const horizon = {
    start: new Date(midnight).toISOString(),
    slot_minutes: SLOT_MINUTES,
    slots: SLOTS,
    timezone: browserZone,
  };
  const prices = Array.from({ length: SLOTS }, (_, slot) => {
    const ms = midnight + (slot + 0.5) * SLOT_MINUTES * 60_000;
    const push = pushes.find((each) => Date.parse(each.start) <= ms && ms < endMs(each));
    return push?.values[Math.floor((ms - Date.parse(push.start)) / (push.step_minutes * 60_000))] ?? null;
  });
  return overTime(horizon, {
    title: "Today and tomorrow",
    about: "The stored prices. A gap is a time that has none.",
    unit: `Price (${moneyUnit()} per kWh)`,
    digits: 4,
    fromZero: true,
    now: (Date.now() - midnight) / (SLOT_MINUTES * 60_000),
    series: [steps("Market price", prices, "price")],
  });
}

function addPrices(api, changed) {
  openDialog("Add prices", (close) => {
    const send = async ({ start, step_minutes, values }) => {
      if (!start.value) throw fieldFault("start", "is missing");
      await api.post("prices", {
        start: new Date(start.value).toISOString(),
        step_minutes: readNumber(step_minutes.value.trim(), "step_minutes"),
        values: readNumbers(values.value.trim(), "values"),
      });
      close();
      await changed();
    };
    return form(
      send,
      field("start", "Start", { type: "datetime-local", hint: `On this browser's clock, ${browserZone}.` }),
      field("step_minutes", "Each price lasts (minutes)", { value: 60, inputmode: "numeric" }),
      field("values", `Prices (${moneyUnit()} per kWh)`, {
        tag: "textarea",
        rows: 4,
        hint: "Such as 0.21 0.19 0.30, or one to a line.",
      }),
      el("div.actions", {}, button("Cancel", close), submitButton("Store")),
    );
  });
}
