// One run: live while it lasts, and then its result.

import { mayHaveResult } from "../api.js";
import { chart } from "../common/chart.js";
import { Clock, moment } from "../common/clock.js";
import {
  badge,
  button,
  card,
  el,
  empty,
  fill,
  heading,
  loading,
  name,
  note,
  notice,
  saveFile,
  tile,
} from "../common/dom.js";
import { capitalised, count, duration, money, number, power, sentence } from "../common/format.js";
import { pricePlot, roundsPlot } from "../common/plots.js";
import { facts, resultSections } from "../common/result.js";
import { carryOutButton, recallButton } from "../run-actions.js";

const TONES = { queued: "absent", running: "busy", completed: "good", failed: "bad", cancelled: "absent" };
const PHASES = {
  waiting: "Waiting for homes to come online…",
  solving: "Homes are answering prices…",
  committing: "Telling the homes their schedules…",
  certifying: "Proving the gap with the homes' exact solver…",
};

export const statusBadge = ({ status }) => badge(TONES[status], capitalised(status));

/** Whether homes follow it. */
export function useBadge(run) {
  if (run.preview) return badge("busy", "Preview");
  if (run.recalled_at) return badge("warn", "Recalled");
  return mayHaveResult(run) && badge("neutral", "Carried out");
}

export const runTitle = (run) => (run.label ? name(run.label) : new Clock(run.horizon).span);

export const runLink = (run) => el("a", { href: `#/runs/${run.id}`, "data-key": run.id }, runTitle(run));

export const noRuns = () =>
  empty(
    "No runs yet",
    "A run schedules the homes that are online.",
    el("a.button.primary", { href: "#/new" }, "New run"),
  );

export async function runView(main, api, id) {
  const read = () => api.get(`runs/${id}`, { extended: true });
  let run = await read();
  const history = [];
  const live = new LiveRun(api);
  const unfinished = () => run.finished_at === null;
  if (unfinished()) {
    fill(main, live.nodes);
    live.show(run, history);
  }
  let result;
  await api.poll(150, async () => {
    history.push(...(await api.get(`runs/${id}/iterations`, { after: history.at(-1)?.round, wait_s: 1 })));
    // A run's rounds are read once more after it has ended, so that none is missed.
    if (!unfinished()) {
      result = await api.result(run);
      return true;
    }
    run = await read();
    if (unfinished()) live.show(run, history);
  });
  const download = async () => saveFile(await api.file(`runs/${id}/schedule.csv`), `loadweave-${id}.csv`);
  const again = el("a.button", { href: `#/new/${id}` }, "Edit and rerun");
  fill(
    main,
    runHeading(
      run,
      result,
      result?.network && el("a.button", { href: `#/network/${id}` }, "Its network"),
      result?.settlement && el("a.button", { href: `#/payments/${id}` }, "Its payments"),
      result && button("Download CSV", download),
      again,
      result && run.preview && carryOutButton(api, run, result),
      result && !run.preview && !run.recalled_at && recallButton(api, run, () => runView(main, api, id)),
    ),
    result && useNotice(run),
    result ? resultSections(result) : withoutResult(run, history),
    note(`Run ${id}, submitted ${moment(run.created_at)}.`),
  );
}

const runHeading = (run, result, ...actions) =>
  heading(
    [runTitle(run), statusBadge(run), useBadge(run)],
    [run.label && `${new Clock(run.horizon).span} · `, facts(result ?? run, run.homes)],
    actions,
  );

export function useNotice({ preview, recalled_at }) {
  if (preview) return notice("busy", "This is a preview.", "No home follows it, and no payment is due.");
  return recalled_at &&
    notice("warn", `Recalled ${moment(recalled_at)}.`, "Homes were told to drop this plan.");
}

function withoutResult(run, history) {
  return [
    run.status === "failed"
      ? notice("bad", "The run failed.", sentence(run.error))
      : notice("absent", "The run was cancelled.", "Homes keep any schedule that they had confirmed."),
    history.length > 0 && chart(roundsPlot(history)),
  ];
}

class LiveRun {
  #heading = el("div");
  #phase = el("div");
  #figures = el("div.stack");
  #charts = el("div.columns");
  #shown;
  nodes = [this.#heading, this.#phase, this.#figures, this.#charts];

  constructor(api) {
    this.api = api;
  }

  show(run, history) {
    const state = JSON.stringify([run, history.length]);
    if (state === this.#shown) return;
    this.#shown = state;
    const cancel = button("Cancel run", () => this.api.post(`runs/${run.id}/cancel`), "danger");
    cancel.disabled = run.phase === "committing";
    fill(this.#heading, runHeading(run, null, cancel));
    const phase = PHASES[run.phase] ?? "Waiting for its turn in the queue…";
    if (!history.length) return fill(this.#phase, card(null, loading(phase)));
    if (this.#phase.textContent.trim() !== phase || !this.#charts.children.length) {
      fill(this.#phase, notice("busy", phase));
    }
    fill(this.#figures, roundTiles(history.at(-1), run.homes));
    const specs = [roundsPlot(history), pricePlot(run.horizon, history.at(-1).prices)];
    specs.forEach((spec, index) =>
      this.#charts.children[index]?.show(spec) ?? this.#charts.append(chart(spec))
    );
  }
}

function roundTiles({ round, seconds, best, excess_kw, answered }, homes) {
  return el(
    "dl.tiles",
    {},
    tile("Round", number(round), `It took ${duration(seconds)}`),
    best === null
      ? tile("Best so far", "None yet", `${power(excess_kw)} over the grid limit`, "warn")
      : tile("Best so far", money(best), "Cost + discomfort"),
    tile("Answered", number(answered), `Of ${count(homes, "home")}`),
  );
}
