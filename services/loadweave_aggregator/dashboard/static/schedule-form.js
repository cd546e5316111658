// The dialog in which a schedule is made or changed. What it has no field for stays as it was.

import { browserZone } from "./common/clock.js";
import { button, el, note } from "./common/dom.js";
import { openDialog } from "./dialog.js";
import { field, fieldFault, fields, form, submitButton } from "./form.js";
import { limitFields, priceField, reserveField, settleField, slopeField } from "./market-fields.js";
import { readNumber, readSeries, seriesText } from "./run-request.js";

const asText = (text) => text;
const READERS = {
  timezone: asText,
  daily_at: asText,
  slot_minutes: readNumber,
  every_minutes: readNumber,
  hours: readNumber,
  reserve: readNumber,
  replan_at_kw: readNumber,
  outdoor_c: readSeries,
  "market.c1": readSeries,
  "market.c2": readSeries,
  "market.max_import_kw": readSeries,
  "market.max_export_kw": readSeries,
};
const SWITCHES = ["pushed_prices", "settle", "openadr"];

export async function editSchedule(api, info, changed) {
  const [networks, homes, others] = await Promise.all([
    api.get("networks"),
    api.get("households", { limit: 1 }),
    api.get("schedules"),
  ]);
  openDialog(info ? `Edit ${info.name}` : "Add a schedule", (close) => {
    const send = async (controls) => {
      const name = controls.name.value.trim();
      if (!/^[A-Za-z0-9][\w-]*$/.test(name)) {
        throw fieldFault("name", "use letters, digits, hyphens and underscores");
      }
      if (!info && others.items.some((each) => each.name === name)) {
        throw fieldFault("name", "another schedule has this name");
      }
      await api.put(`schedules/${name}`, read(controls, info?.schedule));
      close();
      await changed();
    };
    const node = form(
      send,
      fields(scheduleFields(networks.items, homes.total)),
      note("Its runs are carried out without a preview. A new schedule's first run starts at once."),
      el("div.actions", {}, button("Cancel", close), submitButton("Save")),
    );
    node.classList.add("roomy");
    if (info) write(node.elements, info);
    node.addEventListener("change", () => showWhatApplies(node.elements));
    showWhatApplies(node.elements);
    return node;
  });
}

const scheduleFields = (networks, homes) => [
  field("name", "Name"),
  field("rhythm", "It plans", {
    choices: [["rolling", "The coming hours"], ["daily", "The next day"]],
  }),
  field("every_minutes", "Every (minutes)", { value: 60, inputmode: "numeric" }),
  field("hours", "Hours ahead", { value: 24, inputmode: "numeric" }),
  field("daily_at", "At", { type: "time", value: "14:00" }),
  field("slot_minutes", "Slot length (minutes)", { value: 60, inputmode: "numeric" }),
  field("timezone", "Time zone", { value: browserZone }),
  priceField(),
  slopeField(homes),
  limitFields(),
  field("network", "Network", { choices: [...networks.map(({ name }) => [name, name]), ["", "None"]] }),
  field("outdoor_c", "Outdoor temperature (°C)", { placeholder: "20" }),
  reserveField(),
  field("replan_at_kw", "Plan early at (kW)", {
    placeholder: "Never",
    hint: "When metered load is this far from the plan.",
  }),
  field("pushed_prices", "Use the stored prices", { type: "checkbox", hint: "Those on the page Prices." }),
  field("openadr", "Follow the utility", { type: "checkbox", hint: "Its prices and limits, over OpenADR." }),
  settleField(),
];

function showWhatApplies(controls) {
  const isDaily = controls.rhythm.value === "daily";
  const hidden = {
    every_minutes: isDaily,
    hours: isDaily,
    daily_at: !isDaily,
    "market.c1": controls.pushed_prices.checked,
  };
  for (const [name, isHidden] of Object.entries(hidden)) controls[name].parentNode.hidden = isHidden;
}

function read(controls, before = {}) {
  const schedule = { ...before, market: { ...before.market } };
  for (const [name, reader] of Object.entries(READERS)) {
    const text = controls[name].parentNode.hidden ? "" : controls[name].value.trim();
    const [key, group] = name.split(".").reverse();
    (group ? schedule[group] : schedule)[key] = text ? reader(text, name) : undefined;
  }
  for (const name of SWITCHES) schedule[name] = controls[name].checked;
  delete schedule[schedule.daily_at ? "lead_s" : "day_starts"];
  const network = controls.network.value || undefined;
  return { ...schedule, network: network && network === before.network?.name ? before.network : network };
}

function write(controls, { name, schedule }) {
  Object.assign(controls.name, { value: name, readOnly: true });
  controls.rhythm.value = schedule.daily_at ? "daily" : "rolling";
  controls.network.value = schedule.network?.name ?? schedule.network ?? "";
  for (const path of Object.keys(READERS)) {
    const value = path.split(".").reduce((data, key) => data?.[key], schedule);
    if (value != null || path.startsWith("market.")) controls[path].value = seriesText(value);
  }
  for (const each of SWITCHES) controls[each].checked = Boolean(schedule[each]);
}
