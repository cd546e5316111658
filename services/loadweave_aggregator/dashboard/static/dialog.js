import { el } from "./common/dom.js";

/** Opens a modal dialog with what `content(close)` gives. It goes when it closes, or with its view. */
export function openDialog(title, content) {
  const dialog = el("dialog", { "aria-labelledby": "dialog-title", onclose: () => dialog.remove() });
  const body = content(() => dialog.close());
  dialog.append(el("div.stack", {}, el("h2", { id: "dialog-title" }, title), body));
  document.querySelector("main").append(dialog);
  dialog.showModal();
}
