// The enrolled homes. The server searches, sorts and pages them.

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
  saveFile,
  searchBox,
  tile,
} from "../common/dom.js";
import { duration, NONE, number, sentence } from "../common/format.js";
import { homePlot } from "../common/plots.js";
import { PagedTable } from "../common/table.js";
import { confirmDialog, openDialog } from "../dialog.js";
import { menu } from "../form.js";

const PRESENCE = { true: ["good", "Online"], false: ["bad", "Offline"], null: ["absent", "Unknown"] };
const SUSPENDED = ["warn", "Suspended"];

export async function fleetView(main, api) {
  const anew = () => list.show(0);
  const search = searchBox("Search homes and meters", anew);
  const online = menu([["", "Online or not"], ["true", "Online"], ["false", "Offline"]], {
    "aria-label": "Presence",
    onchange: anew,
  });
  const order = menu([["id", "By id"], ["reply_s", "Slowest first"], ["refused", "Most refused first"]], {
    "aria-label": "Order",
    onchange: anew,
  });
  const enrol = el("a.button", { href: "#/meters" }, "Enrol or revoke");
  const list = new PagedTable({
    columns: [
      {
        title: "Home",
        cell: ({ id }) =>
          el("button.link", { "data-key": id, onclick: () => showProfile(api, id) }, name(id)),
      },
      { title: "Meter", kind: "minor", cell: (home) => home.meter },
      { title: "Presence", cell: (home) => badge(...(home.suspended ? SUSPENDED : PRESENCE[home.online])) },
      {
        title: "Last reply",
        kind: "minor",
        cell: (home) => (home.last_reply_at ? moment(home.last_reply_at) : NONE),
      },
      { title: "Reply time", kind: "number minor", cell: (home) => duration(home.reply_s) },
      {
        title: "Refused",
        kind: "number",
        cell: (home) => el(home.refused ? "span.toned.warn" : "span", {}, number(home.refused)),
      },
      { title: "Last refusal", kind: "minor", cell: (home) => home.last_refusal ?? NONE },
      { title: "In runs", kind: "number", cell: (home) => suspendButton(api, home, () => list.show()) },
    ],
    load: async (page) => {
      const [found, suspensions] = await Promise.all([
        api.get("households", { search: search.value, online: online.value, order: order.value, ...page }),
        api.get("suspensions"),
      ]);
      const items = found.items.map((home) => ({ ...home, suspended: suspensions.items.includes(home.id) }));
      return { ...found, items };
    },
    whenEmpty: () => (search.value || online.value
      ? empty("No home matches")
      : empty("No homes yet", "Enrol a meter to add its homes.")),
  });
  const figures = el("dl.tiles");
  const filters = el("div.filters", {}, search, online, order);
  fill(
    main,
    heading("Fleet", "Choose a home to see its net profile.", enrol),
    figures,
    card(null, filters, list.node),
  );
  await api.poll(3000, async () => {
    await list.show();
    fill(figures, await fleetTiles(api));
  });
}

function suspendButton(api, { id, suspended }, changed) {
  const resume = () => api.delete("suspensions/-", { id }).then(changed);
  const suspend = () =>
    confirmDialog(
      ["Suspend ", name(id), "?"],
      el(
        "p",
        {},
        "From the next run on it is not asked, and counts like a home that is offline. It keeps its login.",
      ),
      { yes: "Suspend" },
      () => api.put("suspensions/-", undefined, { id }).then(changed),
    );
  const label = suspended ? "Resume" : "Suspend";
  return el(suspended ? "button.link" : "button.link.danger", {
    "aria-label": `${label} ${id}`,
    "data-key": `suspend ${id}`,
    onclick: suspended ? resume : suspend,
  }, label);
}

async function fleetTiles(api) {
  const first = (query) => api.get("households", { limit: 1, ...query });
  const [online, bySpeed, byRefusals] = await Promise.all(
    [{ online: true }, { order: "reply_s" }, { order: "refused" }].map(first),
  );
  const [slowest, worst, offline] = [bySpeed.items[0], byRefusals.items[0], bySpeed.total - online.total];
  const standby = slowest?.online === null;
  return [
    tile("Enrolled", number(bySpeed.total), "Homes"),
    standby
      ? tile("Online", "Unknown", "A standby does not hear the homes", "absent")
      : tile("Online", number(online.total), `${number(offline)} offline`, offline ? "warn" : "neutral"),
    tile(
      "Slowest reply",
      duration(slowest?.reply_s),
      slowest?.reply_s == null ? "None yet" : name(slowest.id),
    ),
    worst?.refused
      ? tile("Most refused", number(worst.refused), name(worst.id), "warn")
      : tile("Most refused", "0", "No reply refused"),
  ];
}

async function showProfile(api, id) {
  const body = el("div.stack.profile", {}, loading());
  const actions = el("div.actions");
  openDialog(name(id), (close) => {
    actions.append(button("Close", close));
    return [body, actions];
  });
  try {
    const run = await api.latestRun("completed");
    if (!run) return fill(body, empty("No profile yet", "No run has completed."));
    const about = [
      "In the latest completed run, ",
      el("a", { href: `#/runs/${run.id}` }, new Clock(run.horizon).span),
    ];
    fill(body, chart({ ...homePlot(run.horizon, await profile(api, run, id)), about }));
    const download = async () =>
      saveFile(
        await api.file(`runs/${run.id}/schedule.csv`, { household: id }),
        `loadweave-${run.id}-home.csv`,
      );
    actions.prepend(button("Download CSV", download));
  } catch (error) {
    fill(
      body,
      empty(
        "No profile",
        error.status === 404 ? "This home was not in the latest completed run." : sentence(error.message),
      ),
    );
  }
}

async function profile(api, run, id) {
  // A browser takes these two ids for steps in a path, however they are encoded.
  if (id !== "." && id !== "..") return api.get(`runs/${run.id}/households/${encodeURIComponent(id)}`);
  const { households } = await api.get(`runs/${run.id}/result`);
  return households.find((home) => home.id === id) ?? Promise.reject({ status: 404 });
}
