// The list of runs, from which two can be picked to compare.

import { mayHaveResult } from "../api.js";
import { Clock, moment } from "../common/clock.js";
import { button, card, el, empty, fill, heading, note } from "../common/dom.js";
import { money, number } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { menu } from "../form.js";
import { noRuns, statusBadge } from "./run.js";

const STATUSES = ["queued", "running", "completed", "failed", "cancelled"];

export async function runsView(main, api) {
  const picked = new Set();
  const compare = button("Compare", () => (location.hash = `#/compare/${[...picked].join("/")}`));
  compare.disabled = true;
  const pick = (run) =>
    el("input", {
      type: "checkbox",
      checked: picked.has(run.id),
      disabled: !mayHaveResult(run),
      "aria-label": `Compare run ${run.id}`,
      "data-key": `pick ${run.id}`,
      onchange: ({ target }) => {
        picked[target.checked ? "add" : "delete"](run.id);
        compare.disabled = picked.size !== 2;
      },
    });
  const status = menu([["", "Any status"], ...STATUSES.map((each) => [each, `Only ${each}`])], {
    "aria-label": "Status",
    onchange: () => list.show(0),
  });
  const list = new PagedTable({
    columns: [
      { title: "Pick", cell: pick },
      { title: "Horizon", cell: runLink },
      { title: "Status", cell: statusBadge },
      { title: "Algorithm", kind: "minor", cell: (run) => run.algorithm },
      { title: "Homes", kind: "number minor", cell: (run) => number(run.homes) },
      { title: "Rounds", kind: "number minor", cell: (run) => number(run.rounds) },
      { title: "Objective", kind: "number", cell: (run) => money(run.objective) },
      { title: "Submitted", kind: "number minor", cell: (run) => moment(run.created_at) },
    ],
    load: (page) => api.get("runs", { status: status.value, ...page }),
    whenEmpty: () => (status.value ? empty(`No ${status.value} runs`) : noRuns()),
  });
  fill(
    main,
    heading("Runs", "Newest first. Pick two to see them side by side.", status, compare),
    card(null, list.node),
  );
  await api.poll(2000, () => list.show());
}

function runLink(run) {
  const clock = new Clock(run.horizon);
  return [el("a", { href: `#/runs/${run.id}`, "data-key": run.id }, clock.span), note(clock.zone)];
}
