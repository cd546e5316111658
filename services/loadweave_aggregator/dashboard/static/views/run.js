// One run: live while it lasts, and then its result.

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
  note,
  notice,
  saveFile,
  tile,
} from "../common/dom.js";
import { capitalised, count, duration, money, number, power, sentence } from "../common/format.js";
import { pricePlot, roundsPlot } from "../common/plots.js";
import { facts, resultSections } from "../common/result.js";

const TONES = { queued: "absent", running: "busy", completed: "good", failed: "bad", cancelled: "absent" };
const PHASES = {
  waiting: "Waiting for homes to come online…",
  solving: "Homes are answering prices…",
  committing: "Telling the homes their schedules…",
  certifying: "Proving the gap with the homes' exact solver…",
};

export const statusBadge = ({ status }) => badge(TONES[status], capitalised(status));

export const noRuns = () =>
  empty(
    "No runs yet",
    "A run schedules the homes that are online.",
    el("a.button.primary", { href: "#/new" }, "New run"),
  );

/** Follows the newest run to its end, and then the next. */
export async function latestView(main, api) {
  const nothingYet = card(null, noRuns());
  let shownId;
  await api.poll(2000, async () => {
    const run = await api.latestRun();
    if (!run && !nothingYet.isConnected) fill(main, nothingYet);
    if (run && run.id !== shownId) await runView(main, api, run.id);
    shownId = run?.id;
  });
}

export async function runView(main, api, id) {
  let run = await api.get(`runs/${id}`);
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
    run = await api.get(`runs/${id}`);
    if (unfinished()) live.show(run, history);
  });
  const download = async () => saveFile(await api.file(`runs/${id}/schedule.csv`), `loadweave-${id}.csv`);
  const again = el("a.button", { href: `#/new/${id}` }, "Edit and rerun");
  fill(
    main,
    runHeading(run, result, result && button("Download CSV", download), again),
    result ? resultSections(result) : withoutResult(run, history),
    note(`Run ${id}, submitted ${moment(run.created_at)}.`),
  );
}

const runHeading = (run, result, ...actions) =>
  heading([new Clock(run.horizon).span, statusBadge(run)], facts(result ?? run, run.homes), actions);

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
