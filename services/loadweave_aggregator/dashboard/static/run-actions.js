// The two steps that change what homes do: carrying a preview out, and recalling a run. Both ask first.

import { Clock } from "./common/clock.js";
import { button, el, name, note, notice } from "./common/dom.js";
import { count, power } from "./common/format.js";
import { confirmDialog } from "./dialog.js";

export function carryOutButton(api, run, result) {
  const text = [
    !result.feasible && notice("bad", "This plan breaks a grid limit.", "It is the nearest that was found."),
    el("p", {}, `${count(run.homes, "home")} will be told what to do for ${new Clock(run.horizon).span}.`),
    note(
      `The preview's peak is ${
        power(result.peak_kw)
      }. The homes plan once more, from the state that they are `,
      "in now, so the figures can differ.",
    ),
  ];
  const carryOut = async () => {
    const request = { ...(await api.get(`runs/${run.id}/request`, { extended: true })), commit: true };
    if (result.network?.name) {
      request.network = { name: result.network.name, version: result.network.version };
    }
    location.hash = `#/runs/${(await api.post("runs", request)).id}`;
  };
  const ask = () =>
    confirmDialog("Carry out this plan?", text, { yes: "Carry out", kind: "primary" }, carryOut);
  return button("Carry out", ask, "primary");
}

/** `showAgain` redraws the run. Homes that have not yet dropped the plan are then named above it. */
export function recallButton(api, run, showAgain) {
  const text = el(
    "p",
    {},
    "Homes drop this plan. If it has not begun, the plan before it is back in force. Otherwise each home ",
    "plans for itself, with no regard to the grid's limits, until another run is carried out.",
  );
  const recall = async () => {
    const { waiting, unconfirmed } = await api.post(`runs/${run.id}/recall`);
    await showAgain();
    if (!waiting) return;
    const names = unconfirmed.slice(0, 5).map((id, index) => [index > 0 && ", ", name(id)]);
    document.querySelector(".heading").after(
      notice(
        "bad",
        `${count(waiting, "home")} may still follow it:`,
        names,
        waiting > 5 ? " and others." : ".",
      ),
    );
  };
  const ask = () => confirmDialog("Recall this plan?", text, { yes: "Recall", no: "Keep it" }, recall);
  return button("Recall", ask, "danger");
}
