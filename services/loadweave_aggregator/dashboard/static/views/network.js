// The network in one run: by default the newest that has one.

import { card, empty, fill, heading, name } from "../common/dom.js";
import { networkSections } from "../common/network.js";
import { limitNotice } from "../common/result.js";
import { runLink, useBadge } from "./run.js";

export async function networkView(main, api, id) {
  const run = id ? await api.get(`runs/${id}`, { extended: true }) : await api.latestWith("network");
  const result = run && await api.result(run);
  if (!result?.network) {
    const advice = "Store one with loadweave network put, and choose it in a new run or a schedule.";
    return fill(
      main,
      heading("Network"),
      card(null, empty(id ? "This run has no network" : "No run has a network", advice)),
    );
  }
  const { name: stored, version } = result.network;
  fill(
    main,
    heading(["Network", useBadge(run)], [
      stored && [name(stored), `, version ${version} · `],
      "In the run ",
      runLink(run),
    ]),
    limitNotice(result),
    networkSections(result),
  );
}
