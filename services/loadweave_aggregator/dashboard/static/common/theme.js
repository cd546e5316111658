// Light or dark: the system's choice until the user makes one.

import { el } from "./dom.js";

const KEY = "loadweave-theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");

/** Fires "change" when the colours do. */
export const theme = new EventTarget();

/** A report that is opened in a preview may be denied it. */
function storage() {
  try {
    return localStorage;
  } catch {
    return null;
  }
}

export function themeButton() {
  const toggle = el("button.quiet", { type: "button", id: "theme" });
  let chosen = storage()?.getItem(KEY);
  const dark = () => (chosen ? chosen === "dark" : systemDark.matches);
  const apply = () => {
    document.documentElement.style.colorScheme = dark() ? "dark" : "light";
    toggle.textContent = dark() ? "Light mode" : "Dark mode";
    theme.dispatchEvent(new Event("change"));
  };
  toggle.addEventListener("click", () => {
    chosen = dark() ? "light" : "dark";
    storage()?.setItem(KEY, chosen);
    apply();
  });
  systemDark.addEventListener("change", apply);
  apply();
  return toggle;
}
