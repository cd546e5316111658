import { button, el } from "./common/dom.js";
import { form } from "./form.js";

/** Opens a modal dialog with what `content(close)` gives. It goes when it closes, or with its view. */
export function openDialog(title, content) {
  const dialog = el("dialog", { "aria-labelledby": "dialog-title", onclose: () => dialog.remove() });
  const body = content(() => dialog.close());
  dialog.append(el("div.stack", {}, el("h2", { id: "dialog-title" }, title), body));
  document.querySelector("main").append(dialog);
  dialog.showModal();
}

/** Asks first, and then runs `act`. A refusal is shown in the dialog, which stays. */
export function confirmDialog(title, text, { yes, no = "Cancel", kind = "danger" }, act) {
  openDialog(title, (close) =>
    form(
      async () => {
        await act();
        close();
      },
      text,
      el("div.actions", {}, button(no, close), el(`button.${kind}`, { type: "submit" }, yes)),
    ));
}
