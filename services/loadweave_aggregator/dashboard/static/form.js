// Forms whose faults stand beside their fields. A field's name is its path in the API.

import { ApiError } from "./api.js";
import { el, fill, notice } from "./common/dom.js";
import { sentence } from "./common/format.js";

let fieldsMade = 0;

/** An input, or with `choices` (each a value and its label) a menu. Other options are its attributes. */
export function field(name, label, { hint, choices, wide, tag = "input", ...attributes } = {}) {
  const id = `field-${++fieldsMade}`;
  const common = {
    id,
    name,
    autocomplete: "off",
    spellcheck: "false",
    "aria-describedby": `${id}-fault ${id}-hint`,
  };
  const control = choices ? menu(choices, common) : el(tag, { ...common, ...attributes });
  return el(
    ["div.field", wide && "wide", attributes.type === "checkbox" && "checkbox"].filter(Boolean).join("."),
    {},
    el("label", { for: id }, label),
    control,
    el("p.fault", { id: `${id}-fault` }),
    hint && el("p.note", { id: `${id}-hint` }, hint),
  );
}

export const menu = (choices, attributes) =>
  el("select", attributes, choices.map(([value, label]) => el("option", { value }, label)));

export const fields = (...content) => el("div.fields", {}, content);

/** A fault that the page finds by itself, in the shape of the API's. */
export const fieldFault = (name, message) => new ApiError(422, message, [{ field: name, message }]);

/** `send(controls)` runs on submission, and any refusal that it throws is shown. */
export function form(send, ...content) {
  const general = el("div.stack");
  const node = el("form.stack", { novalidate: true }, general, content);
  node.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (node.ariaBusy) return;
    node.ariaBusy = "true";
    clearFaults(node, general);
    try {
      await send(node.elements);
    } catch (error) {
      if (!(error instanceof ApiError) || error.status === 401) throw error;
      showFaults(node, general, error.faults.length ? error.faults : [{ field: "", message: error.message }]);
    } finally {
      node.ariaBusy = null;
    }
  });
  return node;
}

export const submitButton = (label) => el("button.primary", { type: "submit" }, label);

export function markFault(control, message) {
  control.ariaInvalid = "true";
  control.closest("details")?.setAttribute("open", "");
  control.nextElementSibling.append(`${sentence(message.replace(/^(is|has|reaches) /, "this $1 "))} `);
}

function clearFaults(node, general) {
  for (const place of [general, ...node.querySelectorAll(".fault")]) fill(place);
  for (const control of node.elements) control.ariaInvalid = null;
}

function showFaults(node, general, faults) {
  const controls = [...node.elements].filter((control) => control.name && !control.closest("[hidden]"));
  for (const { field: path, message } of faults) {
    // A fault in `market.c1.daily[2]` belongs to the field `market.c1`.
    const control = controls.find(({ name }) => `${path}.`.replaceAll("[", ".").startsWith(`${name}.`));
    if (control) markFault(control, message);
    else general.append(notice("bad", path ? `${path}:` : "That did not work.", sentence(message)));
  }
  const first = node.querySelector("[aria-invalid]");
  if (first) first.focus();
  else general.scrollIntoView({ block: "center" });
}
