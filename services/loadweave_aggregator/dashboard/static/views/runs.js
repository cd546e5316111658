// The list of runs, from which two can be picked to compare.

import { mayHaveResult } from "../api.js";
import { Clock, moment } from "../common/clock.js";
import { button, card, el, empty, fill, heading, note } from "../common/dom.js";
import { money, number, power } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { menu } from "../form.js";
import { noRuns, runLink, statusBadge, useBadge } from "./run.js";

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
      { title: "Pick", cell: ({ run }) => pick(run) },
      { title: "Run", cell: ({ run }) => [runLink(run), note(subtitle(run))] },
      {
        title: "Status",
        cell: (
          { run },
        ) => (run.status === "completed" ? useBadge(run) : [statusBadge(run), " ", useBadge(run)]),
      },
      { title: "Saving", kind: "number minor", cell: ({ figures }) => money(figures?.saving) },
      { title: "Peak", kind: "number minor", cell: ({ figures }) => power(figures?.peak_kw) },
      { title: "Homes", kind: "number minor", cell: ({ run }) => number(run.homes) },
      { title: "Unconfirmed", kind: "number minor", cell: unconfirmed },
      { title: "Submitted", kind: "number minor", cell: ({ run }) => moment(run.created_at) },
    ],
    load: (page) => api.get("run-figures", { status: status.value, ...page }),
    whenEmpty: () => (status.value ? empty(`No ${status.value} runs`) : noRuns()),
  });
  fill(
    main,
    heading(
      "Runs",
      "Newest first. The saving is against each home alone. Pick two to see them side by side.",
      status,
      compare,
    ),
    card(null, list.node),
  );
  await api.poll(2000, () => list.show());
}

function subtitle({ label, horizon, algorithm }) {
  const clock = new Clock(horizon);
  return [label && clock.span, clock.zone, algorithm !== "weave" && algorithm].filter(Boolean).join(" · ");
}

const unconfirmed = ({ figures }) =>
  el(figures?.unconfirmed ? "span.toned.warn" : "span", {}, number(figures?.unconfirmed));
