// Runs that recur: list, add, change and delete.

import { moment } from "../common/clock.js";
import { badge, button, card, el, empty, fill, heading, note } from "../common/dom.js";
import { NONE, sentence } from "../common/format.js";
import { PagedTable, pageOf } from "../common/table.js";
import { confirmDialog } from "../dialog.js";
import { editSchedule } from "../schedule-form.js";

export async function schedulesView(main, api) {
  const changed = () => list.show();
  const action = (label, { name }, onclick, kind = "") =>
    el(
      `button.link${kind}`,
      { "aria-label": `${label} ${name}`, "data-key": `${label} ${name}`, onclick },
      label,
    );
  const actions = (info) =>
    info.source === "file" ? note("From a file") : [
      action("Edit", info, () => editSchedule(api, info, changed)),
      " ",
      action("Delete", info, () => remove(api, info, changed), ".danger"),
    ];
  const list = new PagedTable({
    columns: [
      { title: "Schedule", cell: (info) => [el("strong", {}, info.name), note(inWords(info.schedule))] },
      {
        title: "State",
        cell: ({ error }) => (error ? [badge("bad", "Blocked"), note(sentence(error))] : badge("good", "On")),
      },
      { title: "Next run", kind: "minor", cell: (info) => moment(info.next_due) },
      {
        title: "Last run",
        kind: "minor",
        cell: ({ last_run: id }) => (id ? el("a", { href: `#/runs/${id}` }, "Open") : NONE),
      },
      { title: "Change", kind: "number", cell: actions },
    ],
    load: async (page) => pageOf((await api.get("schedules")).items, page),
    whenEmpty: () => empty("No schedules", "Add one, and the fleet is planned again and again without you."),
  });
  const add = button("Add a schedule", () => editSchedule(api, null, changed), "primary");
  fill(
    main,
    heading("Schedules", "Each queues runs on a clock, and they are carried out.", add),
    card(null, list.node),
  );
  await api.poll(2000, changed);
}

function inWords({ every_minutes, hours = 24, daily_at, timezone, network, pushed_prices, openadr, commit }) {
  return [
    daily_at ? `The next day, at ${daily_at}` : `The next ${hours} h, every ${every_minutes} min`,
    timezone,
    network && `network ${network.name ?? network}`,
    pushed_prices && "stored prices",
    openadr && "follows the utility",
    commit === false && "previews only",
  ].filter(Boolean).join(" · ");
}

function remove(api, { name }, changed) {
  const text = el("p", {}, "It queues no more runs. Homes keep the plan that they have, to its end.");
  confirmDialog(
    `Delete ${name}?`,
    text,
    { yes: "Delete", no: "Keep it" },
    () => api.delete(`schedules/${name}`).then(changed),
  );
}
