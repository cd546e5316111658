// The form that previews a run.

import { card, el, fill, heading } from "../common/dom.js";
import { capitalised, count, moneyUnit } from "../common/format.js";
import { field, fieldFault, fields, form, submitButton } from "../form.js";
import { limitFields, priceField, reserveField, settleField, slopeField } from "../market-fields.js";
import { readRequest, writeNextDay, writeRequest } from "../run-request.js";

const choices = (...values) => values.map((value) => [value, value]);
const orUnsaid = (...values) => ({ choices: [["", "As the file says"], ...choices(...values)] });

/** What a price file may leave open, by the names that the API's messages use. */
const FILE_OPTIONS = {
  column: { hint: "The column or price area, by its name or words of it." },
  unit: orUnsaid("per_mwh", "per_kwh", "cents_per_kwh"),
  timezone: { hint: "The clock of times that have no offset.", list: "zones" },
  time_column: { hint: "Where several columns hold times." },
  stamps: { ...orUnsaid("start", "end"), hint: "Which edge of its interval a time is." },
  date_order: orUnsaid("dmy", "mdy", "ymd"),
  decimal: orUnsaid("point", "comma"),
  sheet: { hint: "Of a workbook, or the file in an archive." },
  step_minutes: { hint: "How long a row's value lasts." },
  fill: {
    choices: [["", "Refuse gaps"], ...choices("previous", "linear", "zero")],
    hint: "What stands in for a gap.",
  },
  shift_days: { hint: "7 makes last week stand for this one." },
  scale: { hint: "A factor, such as an exchange rate." },
};

/** Starts from the run `fromId`, or else from a plain day. */
export async function newRunView(main, api, fromId) {
  const [earlier, online, networks] = await Promise.all([
    fromId && api.get(`runs/${fromId}/request`),
    api.get("households", { online: true, limit: 1 }),
    api.get("networks"),
  ]);
  const send = async (controls) => {
    const request = readRequest(controls);
    if (earlier?.group_limits && controls.network.selectedIndex === 0) {
      request.group_limits = earlier.group_limits;
    }
    const sent = controls.source.value === "file"
      ? upload(api, request, controls)
      : api.post("runs", request);
    const run = await sent.catch((error) => {
      error.faults &&= error.faults.flatMap(placed);
      throw error;
    });
    location.hash = `#/runs/${run.id}`;
  };
  const actions = el("div.actions", {}, submitButton("Preview"));
  const node = form(
    send,
    horizonCard(),
    pricesCard(online.total),
    el("div.columns", {}, limitsCard(networkChoices(networks.items, earlier)), methodCard()),
    actions,
  );
  if (earlier) writeRequest(node.elements, earlier);
  else writeNextDay(node.elements);
  const about = `A preview changes nothing in any home; you can carry it out afterwards. Online now: ${
    count(online.total, "home")
  }.`;
  fill(main, heading("New run", about), node);
}

function upload(api, request, controls) {
  const [file] = controls.prices.files;
  if (!file) throw fieldFault("prices", "choose a file");
  const body = new FormData();
  body.set("request", JSON.stringify(request));
  body.set("prices", file);
  for (const option of Object.keys(FILE_OPTIONS)) body.set(option, controls[option].value.trim());
  return api.post("runs/upload", body);
}

/** A fault of the horizon starts with the field that it means. A file's names the option that settles it. */
function placed(fault) {
  if (fault.field === "horizon") {
    return { ...fault, field: `horizon.${/^start/.test(fault.message) ? "start" : "end"}` };
  }
  const settling = Object.keys(FILE_OPTIONS).filter(
    (option) => fault.field === "prices" && fault.message.includes(`--${option.replace("_", "-")}`),
  );
  const message = fault.message.replace(/ \(--[a-z-]+\)/g, ""); // The command line's spelling of an option.
  return [
    { ...fault, message },
    ...settling.map((option) => ({ field: option, message: "this can settle it" })),
  ];
}

const group = (title, ...content) =>
  card(null, el("fieldset", {}, el("legend", {}, title), el("div.stack", {}, content)));

const more = (summary, ...content) => el("details", {}, el("summary", {}, summary), fields(content));

function horizonCard() {
  const zones = Intl.supportedValuesOf("timeZone").map((value) => el("option", { value }));
  return group(
    "Horizon",
    fields(
      field("label", "Label", { maxlength: 200, hint: "Any text, to find the run by.", wide: true }),
      field("horizon.start", "Start", { type: "datetime-local" }),
      field("horizon.end", "End", { type: "datetime-local" }),
      field("horizon.timezone", "Time zone", { list: "zones", hint: "Such as Europe/Berlin, or UTC+10:00." }),
      field("horizon.slot_minutes", "Slot length (minutes)", {
        value: 60,
        inputmode: "numeric",
        hint: "From 5 to 60.",
      }),
    ),
    el("datalist", { id: "zones" }, zones),
  );
}

function pricesCard(homes) {
  const source = field("source", "Prices come from", {
    choices: [["tariff", "What you type"], ["file", "A price file"]],
  });
  const tariff = priceField();
  const file = field("prices", "Price file", {
    type: "file",
    hint: "CSV, xlsx or JSON: AEMO, ENTSO-E, SMARD, Nord Pool, or any table of times.",
  });
  const options = more(
    "Where the file does not say",
    Object.entries(FILE_OPTIONS).map(([name, option]) =>
      field(name, capitalised(name.replace("_", " ")), option)
    ),
  );
  const showSource = () => {
    tariff.hidden = source.querySelector("select").value === "file";
    file.hidden = options.hidden = !tariff.hidden;
  };
  source.addEventListener("change", showSource);
  showSource();
  return group("Prices", fields(source, tariff, file, slopeField(homes)), options);
}

/** The first is chosen at the start: an earlier run's own, or else a stored one, so that none is forgotten. */
function networkChoices(stored, earlier) {
  const named = stored.map(({ name }) => [JSON.stringify(name), name]);
  const none = ["", "None"];
  if (!earlier) return [...named, none];
  const { network } = earlier;
  if (!network) return [none, ...named];
  const same = [JSON.stringify(network.name ?? network), network.name ?? "That of the earlier run"];
  return [same, ...named.filter(([value]) => value !== same[0]), none];
}

function limitsCard(networks) {
  return group(
    "Grid and weather",
    fields(
      limitFields(),
      field("network", "Network", {
        choices: networks,
        wide: true,
        hint: "A stored network, whose groups and grid are kept within their limits.",
      }),
      field("outdoor_c", "Outdoor temperature (°C)", {
        placeholder: "20",
        wide: true,
        hint: "Like the price, each takes one value, several for the day, or a series in JSON.",
      }),
    ),
  );
}

function methodCard() {
  return group(
    "Method",
    fields(field("algorithm", "Algorithm", { choices: choices("weave", "fast-gradient", "subgradient") })),
    field("certify", "Certify", {
      type: "checkbox",
      hint: "Prove how far the schedule can be from the optimum. It takes longer.",
    }),
    settleField(),
    field("warm_start", "Warm start", {
      type: "checkbox",
      hint: "Begin from the last run's plan and prices.",
    }),
    more(
      "More settings",
      reserveField(),
      field("max_rounds", "Most rounds", { placeholder: "The algorithm's own", inputmode: "numeric" }),
      field("time_budget_s", "Time budget (s)", { placeholder: "None" }),
      field("min_homes", "Wait for this many homes", { placeholder: "1", inputmode: "numeric" }),
      field("market.c0", `Fixed cost, c0 (${moneyUnit()} per slot)`, { placeholder: "0" }),
      field("parameters", "The algorithm's parameters (JSON)", { placeholder: "{}", wide: true }),
    ),
  );
}
