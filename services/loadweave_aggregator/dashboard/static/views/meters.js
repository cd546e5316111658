// The meters and gateways that answer for homes: list, enrol and revoke.

import { moment } from "../common/clock.js";
import { button, card, el, empty, fill, heading, notice, searchBox } from "../common/dom.js";
import { count, number, powerLimit } from "../common/format.js";
import { PagedTable } from "../common/table.js";
import { confirmDialog, openDialog } from "../dialog.js";
import { field, form, submitButton } from "../form.js";

export async function metersView(main, api) {
  const changed = () => list.show();
  const revokeButton = (meter) =>
    el("button.link.danger", {
      "aria-label": `Revoke ${meter.name}`,
      "data-key": meter.name,
      onclick: () => revoke(api, meter, changed),
    }, "Revoke");
  const list = new PagedTable({
    columns: [
      { title: "Meter", cell: (meter) => el("bdi", {}, meter.name) },
      { title: "Homes", kind: "number", cell: (meter) => number(meter.homes) },
      { title: "Limit per home", kind: "number minor", cell: (meter) => powerLimit(meter.limit_kw) },
      { title: "Enrolled", kind: "number minor", cell: (meter) => moment(meter.enrolled_at) },
      { title: "Access", kind: "number", cell: revokeButton },
    ],
    load: (page) => api.get("meters", { search: search.value, ...page }),
    whenEmpty: () => (search.value
      ? empty("No meter matches")
      : empty("No meters yet", "Enrol one to give it a login on the broker.")),
  });
  const search = searchBox("Search meters", () => list.show(0));
  const enrolButton = button("Enrol a meter", () => enrol(api, changed), "primary");
  const about = "A meter answers for one home, and a gateway for many.";
  fill(main, heading("Meters", about, enrolButton), card(null, el("div.filters", {}, search), list.node));
  await api.poll(5000, changed);
}

function enrol(api, changed) {
  openDialog("Enrol a meter", (close) => {
    const send = async ({ name, homes, limit_kw }) => {
      const ids = homes.value.split("\n").map((line) => line.trim()).filter(Boolean);
      const meter = {
        name: name.value.trim(),
        homes: ids.length ? ids : null,
        limit_kw: limit_kw.value.trim(),
      };
      const credentials = await api.post("meters", meter);
      close();
      showCredentials(credentials);
      changed();
    };
    return form(
      send,
      field("name", "Name", {
        hint: "Its username on the broker: letters, digits, hyphens and underscores.",
      }),
      field("homes", "Homes", {
        tag: "textarea",
        rows: 3,
        hint: "One id to a line. By default one home, with the meter's name.",
      }),
      field("limit_kw", "Limit per home (kW)", { value: 100, hint: "A reply beyond it is refused." }),
      el("div.actions", {}, button("Cancel", close), submitButton("Enrol")),
    );
  });
}

function showCredentials({ username, password }) {
  const shown = (name, label, value) =>
    field(name, label, { value, readonly: true, onfocus: ({ target }) => target.select() });
  openDialog(`${username} is enrolled`, (close) => [
    notice("warn", "Copy the password now.", "It is shown only this once."),
    shown("username", "Broker username", username),
    shown("password", "Broker password", password),
    el("div.actions", {}, button("Done", close, "primary")),
  ]);
}

function revoke(api, meter, changed) {
  const warning = `Its login stops working, and the fleet loses ${
    count(meter.homes, "home")
  }. Enrolling it again gives it a new password.`;
  confirmDialog(`Revoke ${meter.name}?`, el("p", {}, warning), { yes: "Revoke", no: "Keep it" }, async () => {
    await api.delete(`meters/${meter.name}`);
    changed();
  });
}
